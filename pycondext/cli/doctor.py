"""pycondext doctor"""

import platform
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pycondext import __version__
from pycondext.cli import console, flags
from pycondext.cli.command import FAILED
from pycondext.errors import EngineError, hushed

if TYPE_CHECKING:
    from pycondext.engines import Probe

#: The engines agree if their modes differ by no more than this many posterior standard deviations.
AGREEMENT = 0.25
#: Optional packages: what each is for, and the extra that installs it.
_EXTRAS = {
    "basemap-data": ("coastlines on maps", "maps"),
    "cfgrib": ("GRIB", "grib"),
    "distributed": ("--workers and --scheduler", "parallel"),
    "openpyxl": ("Excel", "formats"),
    "pyarrow": ("Parquet", "formats"),
    "rdata": (".rdata files", "formats"),
    "zarr": ("Zarr", "formats"),
}


def doctor(
    require_inla: Annotated[
        bool, flags.flag("--require-inla", None, "Exit with 1 unless R-INLA works.")
    ] = False,
    as_json: flags.Json = False,
) -> None:
    """Check the installation, with a tiny fit on each engine.

    It exits with 1 if an engine is installed but fails, or if the two disagree.
    """
    from pycondext.engines import probe

    with console.step("Looking for R and INLA"):
        found = probe()
    versions: dict[str, str | None] = {"pycondext": __version__, "Python": platform.python_version()}
    versions |= {name: found.versions.get(name) for name in ("R", "rpy2", "INLA")}
    versions |= {name: _version(name) for name in _EXTRAS}
    engines = _trials(found)
    healthy = engines["builtin"]["works"] and (engines["inla"]["works"] or not (found.works or require_inla))
    if as_json:
        console.result_as_json({"ok": healthy, "versions": versions, "engines": engines})
    else:
        console.result(_text(versions, engines))
    if not healthy:
        raise typer.Exit(FAILED)


def _version(package: str) -> str | None:
    import importlib.metadata

    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def _trials(found: "Probe") -> dict[str, dict[str, Any]]:
    """How each engine fares on model 4, which takes R-INLA through its rgeneric interface too."""
    from pycondext.episodes.extraction import extract_episodes
    from pycondext.latent.mesh import Mesh
    from pycondext.margins.margins import fit_margins
    from pycondext.model.example import example_sea
    from pycondext.posterior.fitting import fit

    sea = example_sea(summers=5)
    sea = sea.isel(site=((sea["row"] % 4 == 0) & (sea["col"] % 2 == 0)).values)
    with hushed():
        episodes = extract_episodes(fit_margins(sea).to_laplace(sea), sea.attrs["site"], quantile=0.98)
    mesh, tables = Mesh.around(episodes, max_edge=120), {}
    trials: dict[Any, dict[str, Any]] = {
        "builtin": {"problem": "", "remedy": "pip install --force-reinstall numpy scipy"},
        "inla": {"problem": found.problem, "remedy": found.remedy or "Install another version of INLA"},
    }
    for engine, trial in trials.items():
        if trial["problem"]:
            continue
        try:
            with console.step(f"Trying the engine {engine}"), hushed():
                result = fit(episodes, 4, engine=engine, mesh=mesh)
        except EngineError as error:
            trial["problem"] = str(error)
            if engine == "inla":
                trial["remedy"] = "The cause is in the message above. Look it up in docs/troubleshooting.md"
        else:
            tables[engine] = result.hyperparameters
            trial |= {"seconds": result.seconds, "problem": "" if result.converged else result.notes[0]}
    if len(tables) == len(trials):
        ours, theirs = tables["builtin"], tables["inla"]
        gap = float((abs(ours["internal_mode"] - theirs["internal_mode"]) / ours["internal_sd"]).max())
        trials["inla"]["difference"] = gap
        if not gap <= AGREEMENT:
            trials["inla"]["problem"] = (
                f"its mode is {gap:.2g} standard deviations from the built-in engine's"
            )
    return {
        engine: {"works": not trial["problem"]} | trial | ({} if trial["problem"] else {"remedy": ""})
        for engine, trial in trials.items()
    }


def _text(versions: dict[str, str | None], engines: dict[str, dict[str, Any]]) -> str:
    lines = []
    for name, version in versions.items():
        hint = ". For {}: pip install 'pycondext[{}]'".format(*_EXTRAS[name]) if name in _EXTRAS else ""
        lines.append(f"{name:<13} {version or 'not found' + hint}")
    lines.append("")
    for label, trial in zip(("The built-in engine", "R-INLA"), engines.values(), strict=True):
        if trial["works"]:
            lines.append(f"{label} works: a tiny fit took {trial['seconds']:.1f} s.")
        else:
            lines += [f"{label} does not work: {trial['problem']}", f"What to do: {trial['remedy']}"]
    if all(trial["works"] for trial in engines.values()):
        lines.append(f"They agree: their modes differ by {engines['inla']['difference']:.2g} posterior sd.")
    elif engines["builtin"]["works"]:
        lines.append("Every command runs without R-INLA, on the built-in engine.")
    return "\n".join(lines)
