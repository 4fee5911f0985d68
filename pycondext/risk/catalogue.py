"""A hazard catalogue: thousands of plausible events, each with its annual frequency."""

import os
from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array, Seed
from pycondext.episodes.labels import is_undated
from pycondext.errors import InputError, noting
from pycondext.fields.notes import as_attribute
from pycondext.fields.values import variable
from pycondext.margins.margins import stored
from pycondext.risk.assessment import Assessment
from pycondext.risk.sampling.calibration import Calibration
from pycondext.risk.sampling.climate import as_fields
from pycondext.risk.sampling.extreme import ExtremeSteps
from pycondext.risk.shelf import Shelf, shelved
from pycondext.risk.statistics import Measure
from pycondext.risk.trust import warn_if_untrustworthy
from pycondext.risk.variables import chosen_variable, names_of
from pycondext.simulation.law import law_of
from pycondext.studies.running.progress import Progress, reporter

_RAREST = 1000  # years: the highest level drawn from is a site's own for this period
_QUIET = 10  # at most one event in so many is a quiet step of the record
_MEAN = "mean"


def catalogue(
    model: Any,
    n: int = 10_000,
    *,
    region: Any = None,
    at: Any = None,
    seed: Seed = None,
    path: str | os.PathLike[str] | None = None,
    field: xr.DataArray | None = None,
    extremal_index: float | str = 1.0,
    steps_per_year: float | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """`n` events in the data's units: `intensity` (event, site), and `frequency` (event) a year.

    An event is one time step. Rare events are drawn far more often than they happen, so every sum and average
    must use `frequency`. Up to a tenth are the record's own steps with no extreme site, marked `from_record`.

    Parameters
    ----------
    at : the date or year whose climate is meant. With a season or trend, each event has a `time` in it.
    path : a NetCDF file to write in chunks, from which the result is then read as it is needed. Without it, a
        catalogue of over 50 million values goes to a temporary file.
    extremal_index : at 1, a spell of five steps is five events. "estimate", or a number, multiplies the
        frequencies so that a spell counts once, and an event stands for its peak.
    progress : called with the work done and its total.

    The other arguments are those of `regional_risk`. With several variables, each has its intensity under its
    own name. `attrs["event_is"]` says in words what an event is.
    """
    if law_of(model).margins is None:
        raise InputError(
            "a catalogue is in the data's units, and this fit has no margins. Pass margins= to cx.fit"
        )
    report = reporter(progress, "catalogue")
    with noting() as notes:
        options = {"region": region, "field": field, "steps_per_year": steps_per_year, "seed": seed}
        plan = Assessment(
            model, {_MEAN: Measure()}, n, climates=[at], extremal_index=extremal_index, refits=0, **options
        )
        law, rng, record = plan.law, plan.spare, plan.record
        quiet, share = (
            record.quiet(law.threshold, n // _QUIET, rng) if record else (np.empty(0, int), np.empty(0))
        )
        steps = ExtremeSteps(law, plan.sites, n - len(quiet), rng, rarest=1 / (_RAREST * plan.steps))
        small = _labels(plan, quiet)
        with shelved(small, _intensities(plan), path) as shelf:
            chance, uncut = _fill(shelf, plan, steps, quiet, share, small, report)
            if law_of(model).record is None:
                warn_if_untrustworthy(plan, uncut)
            shelf.finish(
                chance * plan.steps * plan.extremal_index(_MEAN), _attrs(plan, steps) | as_attribute(notes)
            )
    return shelf.result()


def _fill(
    shelf: Shelf,
    plan: Assessment,
    steps: ExtremeSteps,
    quiet: Array,
    share: Array,
    small: xr.Dataset,
    report: Progress,
) -> tuple[Array, float]:
    """Put the events on the shelf. Returns their chances, and the simulated ones' sum before any cut.

    They wait there on the Laplace scale until all are known, as each site's calibration depends on all.
    """
    order, done, n = [], 0, plan.n
    for drawn, laplace in steps.blocks():
        shelf.put(done, laplace)
        order.append(drawn)
        report(done := done + len(drawn), 2 * n)
    chance, uncut = steps.chances()
    chance, calibration = chance[np.concatenate(order)], Calibration(steps.levels, len(plan.sites))
    for rows in shelf.slices(done):
        calibration.add(shelf.get(rows), chance[rows])
    calibration.settle()
    if plan.record is not None:
        chance = np.append(chance, share * max(1 - chance.sum(), 0))
        for part in plan.record.parts(quiet):
            shelf.put(done, plan.record.laplace(part))
            done += len(part)
    for rows in shelf.slices(n):
        dates = small["time"].values[rows] if "time" in small.coords else None
        fields = plan.question.climates[0].convert(
            plan.law, plan.sites, calibration.apply(shelf.get(rows)), dates
        )
        shelf.put(rows.start, fields.values)
        report(n + rows.stop, 2 * n)
    return chance, uncut


def _labels(plan: Assessment, quiet: Array) -> xr.Dataset:
    """The variables along `event`, with `frequency` still empty."""
    climate, drawn = plan.question.climates[0], np.arange(plan.n - len(quiet))
    own = variable("event", np.arange(plan.n) >= len(drawn), "a step of the record with no extreme site")
    coords: dict[str, Any] = {"event": np.arange(1, plan.n + 1), "from_record": own}
    if (dates := climate.dates(drawn)) is not None:
        moved = [climate.anniversaries(plan.record.time.values[quiet])] if plan.record and len(quiet) else []
        coords["time"] = ("event", np.concatenate([dates, *moved]))
    frequency = variable("event", np.zeros(plan.n), "annual frequency of the event", "year-1")
    return xr.Dataset({"frequency": frequency}, coords)


def _intensities(plan: Assessment) -> dict[str, tuple[slice, xr.DataArray]]:
    """For each variable, its columns in the region, and an array over its sites that describes it."""
    law, sites, result = plan.law, plan.sites, {}
    described = law.split(as_fields(law, sites, np.zeros((1, len(sites))))[0])
    for name in names_of(law, sites):
        columns, _, margins = chosen_variable(law, sites, name)
        assert margins is not None
        array, source = (described, law.episodes) if name is None else (described[name],) * 2
        what = source.attrs.get("long_name") or name or stored(margins).attrs.get("variable") or "intensity"
        attrs = {"long_name": what + ", as anomalies" * margins.anomalies, "units": margins.units}
        attrs |= {"lower": int(margins.lower), "anomalies": int(margins.anomalies)}
        key = "intensity" if name is None else f"intensity_{name}" if name in ("frequency", "event") else name
        result[key] = columns, array.assign_attrs(attrs)
    return result


def _attrs(plan: Assessment, steps: ExtremeSteps) -> dict[str, Any]:
    law, theta, climate = plan.law, plan.extremal_index(_MEAN), plan.question.climates[0]
    step = law.episodes.attrs.get("step", "step")
    step = f"step of {step}" if step[0].isdigit() else step
    if theta < 1:
        words = f"An event is the peak {step} of a spell, which lasts {1 / theta:.3g} steps and counts once."
    elif is_undated(law.episodes):
        words = "An event is one of the data's independent replicates."
    else:
        words = f"An event is one {step}, so a spell of five counts as five events."
        if plan.record is not None:
            length = 1 / plan.counted_index(_MEAN)
            unit = "step" if " " in step else step
            words += f" In the record, extremes of the regional mean last {length:.2g} {unit}s on average."
    if plan.record is None:
        words += " Steps with no extreme site are left out."
    attrs = {"event_is": words, "extremal_index": theta, "steps_per_year": plan.steps}
    attrs |= {"lower": int(law.margins is not None and law.margins.lower)}
    return steps.run.attrs | attrs | ({"climate": climate.words} if climate.words else {})
