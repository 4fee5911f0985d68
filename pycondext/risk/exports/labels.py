"""The dates and the words that go with a catalogue's events."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.risk.exports.source import Intensity


def event_ids(events: xr.Dataset) -> Array:
    """Loss models need whole numbers from 1, whatever the catalogue's labels."""
    return np.arange(1, events.sizes["event"] + 1)


def event_names(events: xr.Dataset) -> list[str]:
    return [
        str(label) for label in (events["event"].values if "event" in events.coords else event_ids(events))
    ]


def event_table(events: xr.Dataset) -> pd.DataFrame:
    """A row for each event, with all that the catalogue says of it, and its label if that is not its id."""
    ids, names = event_ids(events), event_names(events)
    columns: dict[str, Any] = {"event_id": ids}
    if names != ids.astype(str).tolist():
        columns["event"] = events["event"].values
    columns["frequency"] = events["frequency"].values.astype(float)
    if (times := event_times(events)) is not None:
        timed = (times.dt.hour + times.dt.minute + times.dt.second).any()
        columns["time"] = times.dt.strftime("%Y-%m-%dT%H:%M:%S" if timed else "%Y-%m-%d").values
    for name, variable in events.variables.items():
        if variable.dims == ("event",) and name != "event":
            columns.setdefault(str(name), variable.values)
    return pd.DataFrame(columns)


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
    told = ("event_is", "climate", "warnings")
    return {name: str(events.attrs[name]) for name in told if name in events.attrs}


def warn_of_gaps(missing: int, intensity: Intensity, program: str) -> None:
    if missing == intensity.values.size:
        raise InputError(f"Every value of {intensity.name} is missing.")
    if missing:
        warn(
            f"{missing:,} of the {intensity.values.size:,} values of {intensity.name} are missing. "
            f"{program} takes them as no hazard, which understates losses."
        )
