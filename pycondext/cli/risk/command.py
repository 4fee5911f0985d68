"""The flags of `pycondext risk`, and its steps."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from pycondext.cli import console, flags, parsing
from pycondext.cli.flags import Real, Text, Texts, Whole, flag
from pycondext.errors import InputError, hushed, noting, warn

_question = partial(flag, section="The question")
_effort = partial(flag, section="Simulation")
_catalogue = partial(flag, section="Catalogue")


@dataclass(frozen=True)
class Question:
    region: Annotated[
        Text, _question("--region", "W,S,E,N|FILE", "A box, or GeoJSON. Default: all the sites.")
    ] = None
    weights: Annotated[
        Text, _question("--weights", "[NAME=]FILE", "Such as population or insured value, by site.")
    ] = None
    threshold: Annotated[
        Real, _question("--threshold", "VALUE", "Also count the sites past this, in the data's units.")
    ] = None
    at: Annotated[Text, _question("--at", "DATE|YEAR", "The climate. Default: the record's last year.")] = (
        None
    )
    versus: Annotated[
        Text, _question("--versus", "DATE|YEAR", "With --trend: compare with this climate.")
    ] = None
    event: Annotated[Text, _question("--event", "DATE[/DATE]|FILE", "How rare was this step or spell?")] = (
        None
    )
    event_value: Annotated[Real, _question("--event-value", "VALUE", "How rare is this regional mean?")] = (
        None
    )
    periods: Annotated[
        Text, _question("--periods", "LIST", "Return periods in years. Default: 1 to 1000.")
    ] = None
    quantile: Annotated[
        float, _question("--quantile", "Q", "A site is extreme past this. Default: 0.95.")
    ] = 0.95
    steps_per_year: Annotated[
        Real, _question("--steps-per-year", "N", "For data without dates: the rows that make a year.")
    ] = None
    extremal_index: Annotated[
        Text,
        _question("--extremal-index", "VALUE|estimate", "1 over the steps in a spell. Default: estimate."),
    ] = None


@dataclass(frozen=True)
class Effort:
    n: Annotated[
        int, _effort("--n", "N", "Simulated fields, and events in the catalogue. Default: 10000.")
    ] = 10_000
    refits: Annotated[
        Whole, _effort("--refits", "N", "For the intervals; 0 for none. Default: 12 to 40, by size.")
    ] = None


@dataclass(frozen=True)
class Exports:
    export: Annotated[
        Texts, _catalogue("--export", "csv|climada|oasis", "Also write it so. Repeat it for several.")
    ] = None
    export_threshold: Annotated[
        Real, _catalogue("--export-threshold", "VALUE", "For CLIMADA and Oasis: leave out milder values.")
    ] = None
    event_is: Annotated[
        Text, _catalogue("--event-is", "step|spell", "What its frequencies count. Default: step.")
    ] = None


def risk(
    context: typer.Context,
    reading: flags.Reading,
    marginal: flags.Marginal,
    question: Question,
    effort: Effort,
    exports: Exports,
    parallel: flags.Parallel,
    seed: flags.Seed = 0,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """How often is a region extreme, and how badly?

    It needs no site. It models a season where the data have one, and pools the tails' shape.
    --out writes report.html, fit.nc, catalogue.nc and CSV files.
    """
    from pycondext.cli import settings
    from pycondext.cli.pipeline import MarginStep, ReadStep
    from pycondext.cli.risk.files import Files
    from pycondext.cli.risk.inputs import Inputs
    from pycondext.cli.risk.text import text
    from pycondext.regional.arguments import relevant
    from pycondext.regional.fitting import fit_region
    from pycondext.report.risk.brief import Brief
    from pycondext.report.risk.findings import Findings
    from pycondext.report.risk.plain import as_numbers

    asked = _asked(question, effort, seed) | settings.parallel(parallel)
    if out is None:
        settings.refuse("without --out", **vars(exports) | {"export": exports.export or None})
    files = None if out is None else Files(out, **vars(exports))
    reader, margin_step = ReadStep(reading), MarginStep(marginal, shape="pooled", find_season=True)
    with noting() as said:
        inputs = Inputs(question.region, question.weights, question.event, reading)
        field = reader.read()
        inputs.check(field, question.steps_per_year)
    if files:
        files.check(field)
    with hushed() as held:
        field, margins = margin_step.fit(field)
    for message in relevant(map(str, held)):
        warn(message)
    with console.step("Fitting the regional model"):
        model = fit_region(field, margins=margins, quantile=question.quantile)
    asked |= inputs.arguments(field)
    with console.step("Simulating, and refitting for the intervals") as count:
        found = Findings(model, Brief(**asked), count, [*said, *map(str, held)])
    paths = files.write(found, context.obj) if files else {}
    if as_json:
        console.result_as_json(as_numbers(found) | {"files": paths})
    else:
        console.result(text(found) + (f"\n\nReport: {paths['report']}" if paths else ""))


def _asked(question: Question, effort: Effort, seed: int) -> dict[str, Any]:
    """What needs no data, checked before any is read."""
    from pycondext._arguments import count, number
    from pycondext.episodes.arguments import laplace_threshold

    laplace_threshold(question.quantile)
    if question.event is not None and question.event_value is not None:
        raise InputError("give --event or --event-value, not both")
    if effort.refits is not None and 0 < count("--refits", effort.refits, 0) < 5:
        raise InputError(f"--refits must be at least 5, or 0 for no intervals, not {effort.refits}")
    asked: dict[str, Any] = {
        "n": count("--n", effort.n, 100),
        "refits": effort.refits,
        "seed": count("--seed", seed, 0),
    }
    for name, key, lowest in (
        ("threshold", "threshold", ()),
        ("event_value", "event", ()),
        ("steps_per_year", "steps_per_year", (0,)),
    ):
        if (value := getattr(question, name)) is not None:
            asked[key] = number(f"--{name.replace('_', '-')}", value, *lowest)
    for name in ("at", "versus"):
        if (when := getattr(question, name)) is not None:
            asked[name] = parsing.when(when)
    if question.extremal_index not in (None, "estimate"):
        [index] = parsing.numbers("--extremal-index", str(question.extremal_index), "a number or estimate")
        asked["extremal_index"] = number("--extremal-index", index, 0, 1, "]")
    if question.periods is not None:
        asked["periods"] = [number("each of --periods", one, 0) for one in parsing.periods(question.periods)]
    return asked
