"""Dates as the margins see them, and the part of the year that a record covers."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, timedelta
from numbers import Integral
from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.timeline import DAY, Timeline

_DAYS = 12 * 31
_MONTHS = pd.date_range("2001", periods=12, freq="MS").month_name()


class Dates(NamedTuple):
    year: Array
    day: Array  # 31 to a month from 0, so that a day has the same number in every year and calendar
    day_phase: Array  # in [0, 1)
    year_phase: Array  # in [0, 1)

    @classmethod
    def of(cls, times: Array, monthly: bool = False) -> "Dates":
        """A month's value is dated to the middle of it, wherever it was stamped."""
        times = np.ravel(times)
        if times.dtype.kind == "M":
            if np.isnat(times).any():
                raise InputError("Some of the dates are missing.")
            days, months, years = (times.astype(f"M8[{unit}]") for unit in "DMY")
            year, month, day = years.astype(int) + 1970, months.astype(int) % 12, (days - months).astype(int)
            day_phase = (times - days) / np.timedelta64(1, "D")
            into, length = (days - years).astype(int), ((years + 1).astype("M8[D]") - years).astype(int)
        else:
            time = xr.DataArray(times, dims="row").dt
            year, month, day = time.year.values, time.month.values - 1, time.day.values - 1
            day_phase = (3600 * time.hour + 60 * time.minute + time.second).values / DAY
            into, length = time.dayofyear.values - 1, time.days_in_year.values
        if monthly:
            return cls(year, 31 * month + 14, np.zeros(len(year)), (month + 0.5) / 12)
        return cls(year, 31 * month + day, day_phase, (into + day_phase) / length)

    def pick(self, rows: Any) -> "Dates":
        return Dates(*(part[rows] for part in self))

    def text(self, row: int) -> str:
        return f"{self.year[row]:04}-{self.day[row] // 31 + 1:02}-{self.day[row] % 31 + 1:02}"


def are_dates(times: Array) -> bool:
    return times.dtype.kind == "M" or (times.size > 0 and isinstance(times.flat[0], cftime.datetime))


@dataclass(frozen=True)
class Record:
    """What the margins remember of their record's dates."""

    calendar: str  # "" for NumPy's
    step_seconds: float
    monthly: bool
    first_second: float  # of a day's first step
    days: str  # "1" for each of the 12 × 31 days that is in the season, else "0"
    first_year: int
    last_year: int  # in which the last whole season began
    steps_per_year: float
    n_years: float

    @classmethod
    def of(cls, times: Array, timeline: Timeline) -> "Record":
        dates, step = Dates.of(times, timeline.monthly), timeline.step_seconds
        seen = np.unique(dates.day)
        covered = np.zeros(_DAYS, dtype=bool)
        covered[seen] = True
        if timeline.monthly:
            covered = np.repeat(covered[14::31], 31)
        else:
            # A short hole is missing data, or days that the month does not have.
            for start, hole in zip(seen, np.diff(seen, append=seen[0] + _DAYS), strict=True):
                if hole <= max(17, 1.5 * step / DAY + 3):
                    covered[np.arange(start, start + hole) % _DAYS] = True
            covered[59:62] |= covered[58]  # the end of February, in leap years and in other calendars
        opens = _opening(covered)
        season, into = dates.year - (dates.day < opens), (dates.day - opens) % _DAYS
        ended = season[into >= into.max() - max(3, step / DAY) + (timeline.monthly and 3)]
        assert timeline.steps_per_year is not None and timeline.n_years is not None
        return cls(
            calendar="" if times.dtype.kind == "M" else times[0].calendar,
            step_seconds=float(step),
            monthly=timeline.monthly,
            first_second=float(np.round(dates.day_phase[0] * DAY) % min(step, DAY)),
            days="".join(map(str, covered.astype(int))),
            first_year=int(season.min()),
            last_year=int(ended.max()),
            steps_per_year=float(timeline.steps_per_year),
            n_years=float(timeline.n_years),
        )

    @classmethod
    def stored_in(cls, data: xr.Dataset) -> "Record | None":
        return cls(**json.loads(data.attrs["record"])) if "record" in data.attrs else None

    def as_text(self) -> str:
        return json.dumps(asdict(self))

    @property
    def covered(self) -> Array:
        return np.frombuffer(self.days.encode(), dtype="S1") == b"1"

    def within(self, months: Any) -> "Record":
        """The same, with only the part of its season that lies in these months, from 1 to 12."""
        covered = self.covered & np.isin(np.arange(_DAYS) // 31 + 1, months)
        if not covered.any() or np.array_equal(covered, self.covered):
            return self
        last, opens = Dates.of(self.steps(self.last_year), self.monthly), _opening(covered)
        last = last.pick(kept := covered[last.day])
        end = ((last.day - opens) % _DAYS).argmax()
        return replace(
            self,
            days="".join(map(str, covered.astype(int))),
            last_year=int(last.year[end] - (last.day[end] < opens)),
            steps_per_year=float(self.steps_per_year * kept.mean()),
        )

    def check(self, dates: Dates) -> None:
        if (outside := ~self.covered[dates.day]).any():
            months = ", ".join(_MONTHS[self.covered.reshape(12, 31)[:, :28].any(axis=1)])
            raise InputError(
                f"The date {dates.text(int(outside.argmax()))} is outside the season that was read (days in "
                f"{months}), and the margins say nothing about it."
            )

    def steps(self, year: int) -> Array:
        """The dates of the season that begins in `year`."""
        if self.calendar:
            first = cftime.datetime(year, 1, 1, calendar=self.calendar)
            days = xr.date_range(first, periods=732, calendar=self.calendar, use_cftime=True).values
        else:
            days = (np.datetime64(f"{year:04}-01-01") + np.arange(732)).astype("M8[s]")
        dates, covered = Dates.of(days), self.covered
        wanted = covered[dates.day] & (dates.year - (dates.day < _opening(covered)) == year)
        days = days[wanted & (dates.day % 31 == 14) if self.monthly else wanted]
        return later(days[:, None], np.arange(self.first_second, DAY, self.step_seconds)).ravel()

    def moment(self, when: Any) -> int | Array:
        """`when` as a year, or as an array of one date in the season."""
        if isinstance(when, xr.DataArray | np.ndarray) and when.size == 1:
            when = np.ravel(when)[0]
        if isinstance(when, str) and when.strip().isdigit() and len(when.strip()) <= 4:
            when = int(when)
        if isinstance(when, Integral) and not isinstance(when, bool) and 1 <= int(when) <= 9997:
            return int(when)
        try:
            times = self._date(when)
        except (TypeError, ValueError):
            raise InputError(
                f"at= and margins.at take a year such as 2040, or a date such as '2040-07-15' that the "
                f"record's calendar has, not {when!r:.60}."
            ) from None
        self.check(Dates.of(times, self.monthly))
        return times

    def _date(self, when: Any) -> Array:
        clock: Any
        if isinstance(when, str):
            # ISO 8601 alone, since 01/02/2040 can be read two ways. A month stands for its middle.
            text = when.strip() + ("-15" if len(when.strip()) == 7 else "")
            year, month, day = map(int, text[:10].split("-"))
            clock = datetime.fromisoformat(f"2001-01-01{text[10:]}")
            if text[4] != "-":
                raise ValueError
        elif isinstance(when, np.datetime64 | date | cftime.datetime):
            clock = when if isinstance(when, cftime.datetime) else pd.Timestamp(when)
            year, month, day = clock.year, clock.month, clock.day
        else:
            raise TypeError
        parts = year, month, day, clock.hour, clock.minute, clock.second
        if self.calendar:
            return np.array([cftime.datetime(*parts, calendar=self.calendar)])
        return np.array([datetime(*parts)], dtype="M8[s]")

    def lagged(self, times: Array, lags: Array) -> Array:
        """`times` moved on by `lags` steps. The two broadcast."""
        seconds = lags * self.step_seconds
        if self.monthly:  # from the middle of a month, the months' mean length lands in the right one
            seconds = seconds + (14 - Dates.of(times).day.reshape(times.shape) % 31) * DAY
        return later(times, seconds)


def later(times: Array, seconds: Array) -> Array:
    if times.dtype.kind == "M":
        return times + np.round(seconds).astype("m8[s]")
    return times + np.vectorize(lambda one: timedelta(seconds=round(one)), otypes=[object])(seconds)


def _opening(covered: Array) -> int:
    """The day on which the season begins: the one after the longest part of the year that it leaves out."""
    seen = np.flatnonzero(covered)
    return int(seen[np.diff(seen, prepend=seen[-1] - _DAYS).argmax()])
