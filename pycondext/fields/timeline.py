"""The real time axis under a field's rows: its step, its gaps and its seasons."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError

DAY = 86_400.0
YEAR = 365.25 * DAY

_MONTHS = {"year": 12.0, "month": 1.0}
_SECONDS = {"day": DAY, "hour": 3600.0, "minute": 60.0, "second": 1.0}


@dataclass(frozen=True)
class Timeline:
    """Every array has one entry for each row, in order of time."""

    step: str  # "day", "6 hours", "month"
    step_seconds: float
    monthly: bool  # steps are whole calendar months, so their lengths differ
    stride: Array  # steps since the row before; infinite for the first
    year: Array
    month: Array
    year_phase: Array  # in [0, 1)
    day_phase: Array  # in [0, 1)

    @classmethod
    def of(cls, field: xr.DataArray) -> "Timeline":
        """The timeline of a field that has been through `in_time_order`."""
        time = xr.DataArray(field["time"].values, dims="row")
        if len(time) < 2:
            raise InputError("The field needs values at two or more times.")
        year, month = time.dt.year.values, time.dt.month.values
        seconds = np.diff(time.values).astype("timedelta64[us]") / np.timedelta64(1, "s")
        months = np.diff(12 * year + month)
        monthly = bool(months.min() >= 1 and _usual(seconds) >= 28 * DAY)
        lengths = months if monthly else seconds
        step = _usual(lengths)
        units = _MONTHS if monthly else _SECONDS
        day_phase = (3600 * time.dt.hour + 60 * time.dt.minute + time.dt.second).values / DAY
        return cls(
            step=_describe(step, units),
            step_seconds=step * YEAR / 12 if monthly else step,
            monthly=monthly,
            stride=np.append(np.inf, lengths / step),
            year=year,
            month=month,
            year_phase=(time.dt.dayofyear.values - 1 + day_phase) / time.dt.days_in_year.values,
            day_phase=day_phase,
        )

    @property
    def stretch(self) -> Array:
        """A label that changes at each gap. The slack allows for clock changes and rounded stamps."""
        return np.cumsum(self.stride >= 1.5)

    def off_season(self) -> tuple[float, float]:
        """The phase at which the longest never-recorded part of the year begins, and its length in years."""
        phases = np.unique(self.year_phase)
        holes = np.diff(phases, append=phases[0] + 1)
        if holes.max() * YEAR < max(1.5 * self.step_seconds, 14 * DAY):
            return 0.0, 0.0
        return float(phases[holes.argmax()]), float(holes.max())

    def seasons(self, events: Array) -> tuple[Array, float]:
        """The year in which each row's season began, and the record's length in seasons.

        A record of whole years is cut at New Year, or on 1 July if that disturbs fewer of the rows `events`.
        """
        start, length = self.off_season()
        if not length:
            months = self.month[events]
            in_july = np.isin(months, (12, 1)).sum() > np.isin(months, (6, 7)).sum()
            season = self.year - (in_july & (self.month < 7))
        elif start == self.year_phase.max():
            season = self.year
        else:
            season = self.year - (self.year_phase <= start)
        # The first and last seasons may be partial, and count for the share that the record covers.
        into = self.year - season + self.year_phase
        span = np.ptp(into) + min(self.step_seconds / YEAR, 1)
        return season, len(np.unique(season)) - float(into[0] - into.min() + into.max() - into[-1]) / span


def in_time_order(field: xr.DataArray) -> Array:
    """The order of rows that sorts the field by its dates, which must be distinct."""
    index = field.indexes.get("time")
    if index is None or not (isinstance(index, xr.CFTimeIndex) or field["time"].dtype.kind == "M"):
        raise InputError("The field's time coordinate must hold dates, as it does after cx.read.")
    if index.hasnans:
        raise InputError("Some of the field's dates are missing.")
    if not index.is_unique:
        raise InputError(f"The time {index[index.duplicated()][0]} occurs more than once.")
    return np.argsort(index.values)


def _usual(lengths: Array) -> float:
    # The lower quartile is moved neither by many gaps nor by a few stray stamps.
    return float(np.quantile(lengths, 0.25, method="lower"))


def _describe(step: float, units: dict[str, float]) -> str:
    name = next((name for name, size in units.items() if step % size == 0), "second")
    count = step / units[name]
    return name if count == 1 else f"{count:g} {name}s"
