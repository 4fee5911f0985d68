"""How much of a year a record stands for: the part it was meant to cover, whatever is missing from it."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pycondext._types import Array

_SHORTEST_BREAK = 14  # days; a shorter hole in the calendar is missing data, not the end of a season
_LONGEST_OUTAGE = 120  # days; a longer hole is an off-season even if the record passes it only once
_SLACK = 3  # days; a season that ends this near to a month's end runs up to it
_SHORTEST_SEASON = 59  # days; less than two months, seen once, is a sample of the year and not a season


def days_a_year(time: xr.DataArray, step: float, months: Sequence[int] | None = None) -> float:
    """The days in one year's season. `step` is in days, and `months` are those that were asked for."""
    lengths, weight = _calendar(time.dt.calendar)
    month_of = np.repeat(np.arange(1, 13), lengths)  # (day of the calendar,)
    day = (np.cumsum(lengths) - lengths)[time.dt.month.values - 1] + time.dt.day.values - 1
    elapsed = time.dt.year.values * len(weight) + day
    first, last = elapsed.min(), elapsed.max()
    short = last - first < len(weight) - 1
    if short and months is not None:
        return float(weight[np.isin(month_of, months)].sum())

    seen, inside = np.unique(day), np.ones(len(weight), dtype=bool)
    slack = max(_SLACK, int(np.ceil(step)))
    for before, after in zip(seen, np.append(seen[1:], seen[0] + len(weight)), strict=True):
        if after - before <= max(_SHORTEST_BREAK, 1.5 * step):
            continue
        hole = np.arange(before + 1, after) % len(weight)
        passes = (last - hole[0]) // len(weight) - (first - hole[0]) // len(weight)
        whole_months = [month for month in set(month_of[hole]) if (month_of[hole] == month).sum() > slack]
        hole = hole[np.isin(month_of[hole], whole_months)]
        asked = months is not None and not np.isin(whole_months, months).any()
        at_an_end = last % len(weight) == before or first % len(weight) == after % len(weight)
        if asked or passes > 1 or at_an_end or len(hole) > _LONGEST_OUTAGE:
            inside[hole] = False
    in_part = set(month_of[inside]) & set(month_of[~inside])
    if short and (in_part or inside.sum() < _SHORTEST_SEASON):
        return float(weight.sum())
    return float(weight[inside].sum())


def share_of_day(day_phase: Array, step: float) -> float:
    """The share of each day that is recorded: 1, unless some hours never are. `step` is in days."""
    if step >= 1 or len(day_phase) * step < 2:
        return 1.0
    phases = np.unique(day_phase)
    holes = np.diff(phases, append=phases[0] + 1)
    return float(1 - (holes[holes > max(1.5 * step, 1 / 24)] - step).sum())


def _calendar(name: str) -> tuple[Array, Array]:
    """The most days that each month has, and the share of years that have each of those days."""
    if name == "360_day":
        return np.full(12, 30), np.ones(360)
    weight = np.ones(366)
    weight[59] = {"noleap": 0, "365_day": 0, "all_leap": 1, "366_day": 1}.get(name, 0.25)
    return np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]), weight
