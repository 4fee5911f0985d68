"""Extremes last: how many steps make one event, and which steps of the record belong together."""

from math import ceil

import numpy as np

from pycondext._arguments import number
from pycondext._types import Array
from pycondext.episodes.labels import is_undated
from pycondext.errors import InputError
from pycondext.margins.clustering import extremal_index
from pycondext.margins.drift.calendar import Dates
from pycondext.margins.seasonality import monthly_rates, uneven_months
from pycondext.simulation.law import Law

_ENOUGH = 200  # exceedances to estimate from
_SHARES = (0.02, 0.05)  # the least and the most of the record that they may be


def checked_index(given: float | str | None, law: Law) -> float | None:
    """The extremal index, or None if it is to be estimated. That is the default where there is a record."""
    if not isinstance(given, str) and given is not None:
        return number("extremal_index", given, 0, 1, "]")
    if given not in (None, "estimate"):
        raise InputError(f"extremal_index must be a number in (0, 1] or 'estimate', not {given!r}")
    if law.record is None and given:
        raise InputError("extremal_index='estimate' needs the record. Give field=, or use cx.fit_region")
    return 1.0 if law.record is None or is_undated(law.record) else None


def estimated_index(series: Array, pace: Array | None = None) -> float:
    """Ferro and Segers's intervals estimator. Gaps and steps without a value take no time."""
    present = ~np.isnan(series)
    return extremal_index(_exceedances(series[present]), rate=None if pace is None else pace[present])


def seasonal_pace(series: Array, time: Array) -> Array | None:
    """(row,) how common extremes are in each row's month, if that varies: a season is not one long event."""
    present, dates = ~np.isnan(series), Dates.of(time)
    high = (series > np.nanquantile(series, 0.9))[None]
    if uneven_months(high, present[None], dates, 1.5) is None:
        return None
    return monthly_rates(high, present[None], dates)[0]


def peaks(series: Array, theta: float, stretch: Array, lull: int = 0) -> Array:
    """The row of each event's highest value, highest first.

    The longest intervals between exceedances part them, until there are θ times as many events. So does a
    change of `stretch`. Exceedances with up to `lull` − 1 steps between them are always one event.
    """
    rows = np.flatnonzero(~np.isnan(series))
    rows = rows[_exceedances(series[rows])]
    intervals = np.where(np.diff(stretch[rows]) == 0, np.diff(rows), np.inf)
    longest = np.argsort(-intervals, kind="stable")[: max(ceil(theta * len(rows)) - 1, 0)]
    parts = np.isinf(intervals) | (np.isin(np.arange(len(intervals)), longest) & (intervals > lull))
    events = np.split(rows, np.flatnonzero(parts) + 1) if len(rows) else []
    tops = np.array([event[series[event].argmax()] for event in events], dtype=int)
    return tops[np.argsort(-series[tops], kind="stable")]


def _exceedances(values: Array) -> Array:
    level = np.quantile(values, 1 - np.clip(_ENOUGH / len(values), *_SHARES))
    # A share of the region can be at its greatest on many steps.
    return values >= level if level == values.max() > values.min() else values > level


def assumption(theta: float, estimated: bool) -> str:
    if theta < 1 or estimated:
        source = "In the record, extremes" if estimated else "Extremes are taken to"
        return (
            f"{source} last {1 / theta:.3g} steps on average, and a return level is passed in one such event "
            "per period."
        )
    return (
        "Every time step counts as an event: a return level is passed on one step per period on average. "
        "Where extremes last several steps, separate events are rarer than that."
    )
