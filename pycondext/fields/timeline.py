"""The real time axis under a field's rows: its step, its gaps and its seasons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.years import days_a_year, share_of_day

DAY = 86_400.0
YEAR = 365.25 * DAY

_MONTHS = {"year": 12.0, "month": 1.0}
_SECONDS = {"day": DAY, "hour": 3600.0, "minute": 60.0, "second": 1.0}
_FEWEST_SEASONS = 10  # with fewer, the record is resampled in about `_CHUNKS` parts
_CHUNKS = 16
_EXACT = 0.1  # the share of steps with exactly the usual length that shows the stamps to be steady
_WANDER = 0.04
_UNDATED_BLOCKS = 50


@dataclass(frozen=True)
class Timeline:
    """Every array has one entry for each row, in order of member and time.

    Without dates the rows are independent, and the calendar's arrays are all 0.
    """

    step: str  # "day", "6 hours", "month"; "step" without dates
    step_seconds: float  # NaN without dates
    monthly: bool  # steps are whole calendar months, so their lengths differ
    stride: Array  # steps since the row before; infinite for a member's first, and without dates
    year: Array
    month: Array
    year_phase: Array  # in [0, 1)
    day_phase: Array  # in [0, 1)
    member: Array  # numbered from 0
    steps_per_year: float | None  # of the months that were read, whatever the missing days

    @classmethod
    def of(cls, field: xr.DataArray, months: Sequence[int] | None = None) -> "Timeline":
        """The timeline of a field, or of its `time`, that has been through `in_time_order`.

        `months` are those that were asked for, which a record of under a year cannot show by itself.
        """
        time, member = xr.DataArray(field["time"].values, dims="row"), _members(field)
        if len(time) < 2:
            raise InputError("The field needs values at two or more times.")
        if time.dtype.kind in "iu":
            zeros = np.zeros(len(time), dtype=int)
            return cls("step", np.nan, False, zeros + np.inf, zeros, zeros, zeros, zeros, member, None)
        year, month = time.dt.year.values, time.dt.month.values
        seconds = np.diff(time.values).astype("timedelta64[us]") / np.timedelta64(1, "s")
        follows = (np.diff(member) == 0) & (seconds > 0)
        if not follows.any():
            raise InputError("Each member of the field needs values at two or more times.")
        in_months = np.diff(12 * year + month)
        monthly = bool(in_months[follows].min() >= 1 and _usual(seconds[follows]) >= 28 * DAY)
        lengths = in_months if monthly else seconds
        step = _usual(lengths[follows]) if monthly else _steadied(seconds[follows])
        day_phase = (3600 * time.dt.hour + 60 * time.dt.minute + time.dt.second).values / DAY
        return cls(
            step=_describe(step, _MONTHS if monthly else _SECONDS),
            step_seconds=step * YEAR / 12 if monthly else step,
            monthly=monthly,
            stride=np.append(np.inf, np.where(follows, lengths / step, np.inf)),
            year=year,
            month=month,
            year_phase=(time.dt.dayofyear.values - 1 + day_phase) / time.dt.days_in_year.values,
            day_phase=day_phase,
            member=member,
            steps_per_year=(
                float(min(len(np.unique(month)), 12 / step))
                if monthly
                else days_a_year(time, step / DAY, months) * share_of_day(day_phase, step / DAY) * DAY / step
            ),
        )

    @property
    def dated(self) -> bool:
        return self.steps_per_year is not None

    @property
    def n_years(self) -> float | None:
        """How many years' worth of steps were recorded, by all members together."""
        return None if self.steps_per_year is None else len(self.stride) / self.steps_per_year

    @property
    def stretch(self) -> Array:
        """A label that changes at each gap. The slack allows for clock changes and rounded stamps."""
        return np.cumsum(self.stride >= 1.5)

    def off_season(self) -> tuple[float, float]:
        """The phase at which the longest never-recorded part of the year begins, and its length in years."""
        if not self.dated:
            return 0.0, 0.0
        phases = np.unique(self.year_phase)
        holes = np.diff(phases, append=phases[0] + 1)
        if holes.max() * YEAR < max(1.5 * self.step_seconds, 14 * DAY):
            return 0.0, 0.0
        return float(phases[holes.argmax()]), float(holes.max())

    def seasons(self, events: Array | None = None) -> Array:
        """The year in which each row's season began.

        A record of whole years is cut at New Year, or on 1 July if that disturbs fewer of the rows `events`.
        """
        start, length = self.off_season()
        if not length:
            months = self.month[[] if events is None else events]
            in_july = np.isin(months, (12, 1)).sum() > np.isin(months, (6, 7)).sum()
            return self.year - (in_july & (self.month < 7))
        return self.year if start == self.year_phase.max() else self.year - (self.year_phase <= start)

    def blocks(self, events: Array | None = None) -> Array:
        """Labels from 0, for rows that are resampled together: one member's season, or a part of one."""
        n = len(self.stride)
        if not self.dated:
            return np.arange(n) * min(n, _UNDATED_BLOCKS) // n
        opens = (np.diff(self.seasons(events)) != 0) | (np.diff(self.member) != 0)
        season = np.append(0, np.cumsum(opens))
        sizes = np.bincount(season)
        if len(sizes) >= _FEWEST_SEASONS:
            # Single steps would lose all memory from one to the next, so annual values go by up to ten.
            return season if len(sizes) < n else season // min(n // _FEWEST_SEASONS, 10)
        parts = np.maximum(np.round(sizes * _CHUNKS / n), 1).astype(int)
        into = np.arange(n) - (np.cumsum(sizes) - sizes)[season]
        label = (np.cumsum(parts) - parts)[season] + into * parts[season] // sizes[season]
        return np.unique(label, return_inverse=True)[1]


def in_time_order(field: xr.DataArray) -> Array:
    """The order of rows that sorts the field by member and then by time. A member's times must differ."""
    index = field.indexes.get("time")
    if index is None or not (isinstance(index, xr.CFTimeIndex) or field["time"].dtype.kind in "Miu"):
        raise InputError(
            "The field's time coordinate must hold dates, as it does after cx.read, or the whole numbers "
            "0 to n − 1 for independent replicates."
        )
    if index.hasnans:
        raise InputError("Some of the field's dates are missing.")
    member, rank = _members(field), np.unique(index.values, return_inverse=True)[1]
    order = np.lexsort((rank, member))
    repeats = order[1:][(np.diff(rank[order]) == 0) & (np.diff(member[order]) == 0)]
    if len(repeats):
        within = f" in member {field['member'].values[repeats[0]]}" if member.any() else ""
        raise InputError(f"The time {index[repeats[0]]} occurs more than once{within}.")
    return order


def _members(field: xr.DataArray) -> Array:
    if "member" not in field.coords or field["member"].dims != field["time"].dims:
        return np.zeros(field["time"].size, dtype=int)
    return pd.factorize(field["member"].values, sort=True, use_na_sentinel=False)[0]


def _usual(lengths: Array) -> float:
    # The lower quartile is moved neither by many gaps nor by a few stray stamps.
    quartile, rare = np.quantile(lengths, [0.25, 0.05], method="lower")
    # Where most steps are missing, even the quartile is a gap, and every length is a multiple of the step.
    sparse = rare < quartile and not (lengths % rare).any() and np.mean(lengths == quartile) < 0.25
    return float(rare if sparse else quartile)


def _steadied(seconds: Array) -> float:
    """The usual step, in whole days, hours or minutes if the stamps only wander round them."""
    step = _usual(seconds)
    if np.mean(seconds == step) >= _EXACT:
        return step
    whole = (round(step / unit) * unit for unit in _SECONDS.values())
    return next((one for one in whole if abs(one - step) <= _WANDER * step), step)


def _describe(step: float, units: dict[str, float]) -> str:
    name = next((name for name, size in units.items() if step % size == 0), "second")
    count = step / units[name]
    return name if count == 1 else f"{count:g} {name}s"
