"""pycondext simulate"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from pycondext.cli import console, flags, parsing
from pycondext.cli.flags import Real, Text, Whole, flag
from pycondext.errors import InputError, noting

_KEPT = 100
_at_site = partial(flag, section="At a site")
_anywhere = partial(flag, section="Anywhere")


@dataclass(frozen=True)
class AtSite:
    site: Annotated[Text, _at_site("--site", "LON,LAT|NAME", "Another conditioning site.")] = None
    value: Annotated[Real, _at_site("--value", "X", "Instead of --quantile: its exact Laplace value.")] = None
    level: Annotated[
        Real, _at_site("--level", "Q", "Count sites past this quantile. Default: --quantile.")
    ] = None
    data_level: Annotated[
        Real, _at_site("--data-level", "VALUE", "Instead of --level: a level in the data's units.")
    ] = None


@dataclass(frozen=True)
class Anywhere:
    anywhere: Annotated[bool, _anywhere("--anywhere", None, "Any site may be the extreme one.")] = False
    region: Annotated[Text, _anywhere("--region", "W,S,E,N", "Default: the whole domain.")] = None
    periods: Annotated[Text, _anywhere("--periods", "LIST", "Return periods in years, such as 10,50.")] = None
    extremal_index: Annotated[
        Real, _anywhere("--extremal-index", "VALUE", "1 over the steps that an event lasts.")
    ] = None
    steps_per_year: Annotated[
        Real, _anywhere("--steps-per-year", "N", "For data without dates: the rows that make a year.")
    ] = None


def simulate(
    context: typer.Context,
    saved: Annotated[str, typer.Argument(metavar="FIT", help="A saved fit, or the folder of its report.")],
    at_site: AtSite,
    regional: Anywhere,
    n: Annotated[int, flag("--n", "N", "Episodes behind the summaries. Default: 10000.")] = 10_000,
    quantile: Annotated[
        Real, flag("--quantile", "Q", "Condition on passing this quantile. Default: the fit's.")
    ] = None,
    residuals: Annotated[
        Text,
        flag("--residuals", "delta-laplace|gaussian", "Default: delta-laplace. The paper's is gaussian."),
    ] = None,
    no_uncertainty: Annotated[
        bool, flag("--no-uncertainty", None, "Hold the parameters at their mode.")
    ] = False,
    scale: Annotated[
        Text, flag("--scale", "data|laplace", "Of episodes and return levels. Default: data.")
    ] = None,
    at: Annotated[
        Text, flag("--at", "DATE|YEAR", "For a season or trend: when. Default: the record's last year.")
    ] = None,
    keep: Annotated[Whole, flag("--keep", "N", f"Episodes to write. Default: up to {_KEPT}.")] = None,
    seed: flags.Seed = 0,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """Simulate from a saved fit: how far do extremes reach?

    --out writes summary.nc, summary.csv and episodes.nc.
    """
    from pycondext._arguments import choice, count
    from pycondext.cli import answers, output, settings
    from pycondext.episodes.labels import about_months
    from pycondext.fields.sites import site_variables
    from pycondext.loading import load
    from pycondext.risk.regional import regional_risk
    from pycondext.simulation.law import law_of

    choice("--residuals", "gaussian" if residuals is None else residuals, ("delta-laplace", "gaussian"))
    choice("--scale", "data" if scale is None else scale, ("data", "laplace"))
    draws, summary = _arguments(at_site, regional)
    draws |= {"quantile": quantile, "uncertainty": not no_uncertainty}
    draws["seed"], n = count("--seed", seed, 0), count("--n", n)
    if out is None:
        settings.refuse("without --out", keep=keep)
    keep = min(n, _KEPT) if keep is None else count("--keep", keep, 0)
    folder = None if out is None else output.checked_folder(out, "summary.nc", "summary.csv", "episodes.nc")

    fit = load(Path(saved, "fit.nc") if Path(saved).is_dir() else saved)
    law = law_of(fit, residuals)
    if names := site_variables(law.episodes)[0]:
        raise InputError(
            f"this model has several variables ({', '.join(names)}), and the command takes one. In Python, "
            "cx.load(path).extent(variable=...) simulates them all"
        )
    draws |= {"residuals": law.residuals} if len(law.kinds) > 1 else {}
    units: Any = scale or ("data" if fit.margins else "laplace")
    dated: dict[str, Any] = {} if at is None else {"at": parsing.when(at)}
    if dated and not regional.anywhere and at_site.data_level is None and not (keep and folder):
        settings.refuse("without --data-level, --anywhere or episodes to write in --out", at=at)
    with console.step("Simulating"), noting() as said:
        if regional.anywhere:
            result = regional_risk(fit, n, scale=units, **dated, **draws, **summary)
        else:
            result = fit.extent(n, **({} if at_site.data_level is None else dated), **draws, **summary)
    answer = answers.anywhere(result) if regional.anywhere else answers.at_site(result)
    months = about_months(law.episodes.attrs)
    notes = list(dict.fromkeys([*fit.notes, *said]))
    if as_json:
        console.result_as_json(result.attrs | answer.numbers | {"notes": notes})
    else:
        console.result("\n\n".join(filter(None, [answer.text, months, *(f"Note: {note}" for note in notes)])))
    if folder is not None:
        files = {"summary.nc": result.assign_attrs(command=context.obj), "summary.csv": answer.table}
        if keep:
            with console.step("Simulating the episodes to keep"):
                draw = fit.simulate_anywhere if regional.anywhere else fit.simulate
                files["episodes.nc"] = output.for_maps(draw(keep, scale=units, **dated, **draws))
        output.save(folder, files)


def _arguments(at_site: AtSite, regional: Anywhere) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that say what is drawn, and those that say how it is summarised."""
    from pycondext.cli.settings import refuse

    if not regional.anywhere:
        refuse("without --anywhere", **vars(regional) | {"anywhere": None})
        site = None if at_site.site is None else parsing.site(at_site.site)
        return {"site": site, "value": at_site.value}, {
            "level": at_site.level,
            "data_level": at_site.data_level,
        }
    refuse("with --anywhere", **vars(at_site))
    given = {"extremal_index": regional.extremal_index, "steps_per_year": regional.steps_per_year}
    summary: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if regional.periods is not None:
        summary["periods"] = parsing.periods(regional.periods)
    if regional.region is None:
        return {}, summary
    return {"region": parsing.numbers("--region", regional.region, "WEST,SOUTH,EAST,NORTH")}, summary
