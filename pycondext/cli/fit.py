"""pycondext fit"""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pycondext.cli import console, flags, parsing
from pycondext.errors import InputError, noting

if TYPE_CHECKING:
    import xarray as xr

    from pycondext.posterior.fit import Fit


def fit(
    context: typer.Context,
    analysis: flags.Analysis,
    resampling: flags.Resampling,
    parallel: flags.Parallel,
    model: Annotated[str, flags.flag("--model", "0..6", "One of the paper's models. Default: 3.")] = "3",
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """Fit a model to the extremes at a site.

    Several sites give one pooled fit. The engine is R-INLA where it works, and else the built-in one.
    --out writes report.html, fit.nc and CSV files.
    """
    from pycondext.cli import output, settings
    from pycondext.cli.pipeline import Pipeline
    from pycondext.fields.notes import as_attribute, warnings_in
    from pycondext.posterior import fitting

    if len(numbers := parsing.model_numbers([model])) > 1:
        raise InputError("fit takes one --model. For several, use pycondext compare")
    pipeline = Pipeline(analysis, numbers)
    [chosen] = pipeline.models
    refits = settings.bootstrap(resampling, parallel)
    folder = None if out is None else output.checked_folder(out, "report.html", "fit.nc")
    how = settings.engine(analysis.engine, default="auto")

    with noting() as said:  # the covariates' and the mesh's warnings do not travel with the data
        episodes, margins = pipeline.episodes()
        mesh = pipeline.mesh(episodes)
    episodes = episodes.assign_attrs(as_attribute([*warnings_in(episodes.attrs), *said]))
    with console.step(f"Fitting {chosen.name}"):
        result = fitting.fit(episodes, chosen, mesh=mesh, priors=pipeline.priors, margins=margins, **how)
    if folder is not None:
        # Before the long steps that follow, any of which may be interrupted.
        result.save(output.made(folder) / "fit.nc")
    if not as_json:
        console.result(repr(result))
    intervals = None
    if refits is not None:
        from pycondext.report.reach import for_bootstrap
        from pycondext.report.words import Subject
        from pycondext.studies.resampling import bootstrap

        summary = partial(for_bootstrap, site=Subject(result).site) if folder else None
        refits |= how if how["engine"] == "inla" else {}
        with console.step("Bootstrap") as count:
            intervals = bootstrap(result, summary=summary, progress=count, **refits)
    if as_json:
        console.result_as_json(_summary(result, intervals))
    elif intervals is not None:
        console.result(_bootstrap_text(intervals))
    if folder is not None:
        from pycondext.report.write import write_report

        with console.step("Writing the report"):
            if intervals is not None:
                output.save(folder, {"bootstrap.nc": intervals})
            report = write_report(result, folder, bootstrap=intervals, settings={"command": context.obj})
        if as_json:
            console.notice(f"Report: {report}")
        else:
            console.result(f"\nReport: {report}")


def _bootstrap_text(intervals: "xr.Dataset") -> str:
    from pycondext.cli.output import text_table

    attrs, names = intervals.attrs, {"lower": "2.5%", "upper": "97.5%", "widening": "times wider"}
    lines = [f"\nBootstrap: {intervals.sizes['replicate']} refits to {attrs['n_blocks']} {attrs['blocks']}s"]
    for table in _bootstrap_tables(intervals).values():
        if len(frame := table.reset_coords(drop=True).to_dataframe()):
            frame = frame.rename(columns=names, index={"range": "range (km)"})
            lines.append(text_table(frame, {"times wider": "{:.1f}"}))
    return "\n\n".join(lines)


def _bootstrap_tables(intervals: "xr.Dataset") -> dict[str, "xr.Dataset"]:
    tables = {"hyperparameters": intervals[["mode", "lower", "upper", "widening"]]}
    if "effect" in intervals:
        names = {"effect": "mean", "effect_lower": "lower", "effect_upper": "upper"}
        tables["effects"] = intervals[list(names)].rename(names)
    return tables


def _summary(fit: "Fit", intervals: "xr.Dataset | None") -> dict[str, Any]:
    """What --json prints."""
    import numpy as np

    from pycondext.cli.output import by_row

    bootstrap = None
    if intervals is not None:
        bootstrap = {name: intervals.attrs[name] for name in ("blocks", "n_blocks", "n_failed", "engine")}
        bootstrap["n"] = intervals.sizes["replicate"]
        bootstrap |= {name: by_row(table) for name, table in _bootstrap_tables(intervals).items()}
    n_episodes, n_lags, n_sites = fit.episodes.shape
    return {
        "engine": fit.engine,
        "model": fit.model.name,
        "site": fit.episodes.attrs["site_description"],
        "n_sites": n_sites,
        "n_episodes": n_episodes,
        "n_lags": n_lags,
        "n_nodes": len(fit.mesh.nodes),
        "converged": fit.converged,
        "seconds": fit.seconds,
        "hyperparameters": by_row(fit.hyperparameters),
        "fixed": dict(fit.priors.fixed),
        "effects": by_row(fit.effects),
        "anisotropy": None if fit.anisotropy is None else by_row(fit.anisotropy),
        "scores": {name: score.values for name, score in fit.scores.items()},
        "bootstrap": bootstrap,
        "months": np.atleast_1d(fit.episodes.attrs.get("record_months", [])).tolist(),
        "notes": fit.notes,
    }
