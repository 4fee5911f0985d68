"""How rare an event was."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array, Seed
from pycondext.errors import InputError, noting, warn
from pycondext.fields.notes import as_attribute
from pycondext.risk.assessment import Assessment
from pycondext.risk.figures.rarity import change, return_periods, warn_of_periods
from pycondext.risk.observed import peak_of
from pycondext.risk.statistics import Measure
from pycondext.studies.running.jobs import Progress, Runner

_NAME = "statistic"


def return_period(
    model: Any,
    event: Any,
    *,
    statistic: Any = None,
    region: Any = None,
    at: Any = None,
    weights: Any = None,
    threshold: Any = None,
    quantile: float | None = None,
    variable: str | None = None,
    field: xr.DataArray | None = None,
    extremal_index: float | str | None = None,
    steps_per_year: float | None = None,
    n: int = 10_000,
    refits: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The mean time in years between separate events that are at least as extreme as this one.

    Parameters
    ----------
    event : an observed step or spell over the sites, in the data's units, or one or more values of the
        statistic. A spell is judged by its most extreme step.
    statistic : "mean" (the default), "max" (the most extreme site), "area" (the share affected), weights over
        the sites (the sum of weight × value), or a function as in `regional_risk`.
    at : the date or year whose climate is meant, by default the record's last year. A pair (then, now)
        compares two climates.
    weights : such as population, in place of each site's area in "mean" and "area".
    threshold : for "area", the value past which a site is affected; by default it is past its `quantile`.

    The other arguments are those of `regional_risk`.

    Returns
    -------
    period, lower, upper : with the 95% limits, in years. `value` is the event's statistic, and
        `period_se` the Monte Carlo error.
    beyond, upper_beyond : True where the period, or its upper limit, is past the model's reach. The number
        given is then a lower bound.
    probability_ratio, intensity_change : with two climates, how many times as likely the event is in the
        second, and by how much an event of that rarity has changed. Each has `_lower` and `_upper`, and the
        periods are over `climate`.
    """
    climates = list(at) if isinstance(at, tuple | list) else [at]
    if len(climates) != 2 and isinstance(at, tuple | list):
        raise InputError(f"at must be one date or year, or a pair (then, now), not {at!r:.60}")
    with noting() as notes:
        assessment = Assessment(
            model,
            {_NAME: Measure(statistic, weights, threshold, variable)},
            n,
            quantile=quantile,
            region=region,
            climates=climates,
            field=field,
            extremal_index=extremal_index,
            steps_per_year=steps_per_year,
            refits=refits,
            seed=seed,
            runner=Runner(workers, scheduler, progress),
        )
        result = event_period(assessment, _NAME, event)
    return result.assign_attrs(as_attribute(notes))


def event_period(assessment: Assessment, name: str, event: Any) -> xr.Dataset:
    """What `return_period` gives, for one statistic of an assessment."""
    question, coords = assessment.question, {}
    if len(question.climates) == 2:
        _check_comparable(assessment, name)
    if isinstance(event, Mapping) or (isinstance(event, xr.DataArray) and _is_field(event)):
        value, time = peak_of(assessment, name, event)
        values, coords = np.array(value), {} if time is None else {"time": time}
    else:
        values = _as_values(event, question.statistics[name].is_share)
        if (
            isinstance(event, np.ndarray | pd.Series)
            and event.size > 2
            and event.size in (assessment.law.n_sites, len(assessment.sites))
        ):
            raise InputError(
                "event is an array with as many values as there are sites. Give a field as a DataArray over "
                "site, and values of the statistic as a list"
            )
    each = [return_periods(assessment, name, values.ravel(), k) for k in range(len(question.climates))]
    result = each[0]
    if len(each) == 2:
        result = xr.concat(each, "climate", data_vars=[key for key in result if key != "value"])
        labels = [climate.label for climate in question.climates]
        are_years = all(isinstance(label, Integral) for label in labels)
        result = result.assign_coords(climate=labels if are_years else list(map(str, labels)))
        result.update(change(assessment, name, values.ravel()))
        if result["upper_beyond"].any():
            warn(
                "In one climate the event may be beyond the model's reach, so the probability ratio and its "
                "limits may be further from 1 than given."
            )
    warn_of_periods(assessment, result)
    result = result if values.ndim else result.isel(event=0)
    return result.assign_coords(coords).assign_attrs(assessment.attrs(name))


def _is_field(event: xr.DataArray) -> bool:
    return (
        "site" in event.dims
        or len(set(event.dims) - {"time"}) > 1
        or any(name in event.coords and event[name].ndim for name in ("x", "lon"))
    )


def _as_values(event: Any, is_share: bool) -> Array:
    try:
        values = np.asarray(event)
    except ValueError:
        values = np.empty(0)
    if values.dtype.kind not in "fiu" or values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError(
            "event must be a field over the sites, like field.sel(time='2019-07-25'), or finite values of "
            f"the statistic, not {event!r:.60}"
        )
    if is_share and not ((values >= 0) & (values <= 1)).all():
        raise InputError(f"the area affected is a share from 0 to 1, not {event!r:.60}")
    return values.astype(float)


def _check_comparable(assessment: Assessment, name: str) -> None:
    if assessment.question.statistics[name].is_relative:
        raise InputError(
            "the area past each site's own quantile is the same in every climate. "
            "Give threshold= in the data's units"
        )
    if assessment.margins is None or assessment.margins.stationary:
        raise InputError("two climates need margins that change: fit them with trend= or season=True")
