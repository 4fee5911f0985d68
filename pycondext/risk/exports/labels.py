"""The dates and the words that go with a catalogue's events."""

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.risk.exports.source import Intensity


def event_names(events: xr.Dataset) -> list[str]:
    """The catalogue's own labels, or its positions. Exports number their events from 1 besides."""
    return [str(label) for label in events["event"].values]


def event_times(events: xr.Dataset) -> xr.DataArray | None:
    time = events.get("time")
    if time is None or time.dims != ("event",) or time.dtype.kind in "iuf":
        return None
    if time.isnull().any() or not hasattr(time, "dt") or time.dtype.kind == "m":
        raise InputError("The catalogue's `time` must hold a date for every event. Mend it or drop it.")
    return time


def gregorian(year: Array, month: Array, day: Array) -> Array:
    """Dates, where a day that the month lacks (models have 30 February) becomes its last.

    >>> gregorian(np.array([2031, 2032]), np.array([2, 2]), np.array([30, 30])).astype(str).tolist()
    ['2031-02-28', '2032-02-29']
    """
    months = (12 * (year.astype(np.int64) - 1970) + month - 1).astype("datetime64[M]")
    one_day = np.timedelta64(1, "D")
    last = (months + np.timedelta64(1, "M")).astype("datetime64[D]") - one_day
    return np.minimum(months.astype("datetime64[D]") + (day - 1) * one_day, last)


def meaning(events: xr.Dataset) -> dict[str, str]:
    """What a reader of any export has to be told."""
    return {name: str(events.attrs[name]) for name in ("event_is", "warnings") if name in events.attrs}


def warn_of_gaps(missing: int, intensity: Intensity, program: str) -> None:
    if missing == intensity.values.size:
        raise InputError(f"Every value of {intensity.key} is missing.")
    if missing:
        warn(
            f"{missing:,} of the {intensity.values.size:,} values of {intensity.key} are missing. "
            f"{program} takes them as no hazard, which understates losses."
        )
