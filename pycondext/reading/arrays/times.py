"""A dataset's times as dates, in whichever way they are written."""

import re
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import log, warn
from pycondext.reading.arrays import spellings
from pycondext.reading.arrays.axes import is_dates, is_time, offset_name
from pycondext.reading.steps import DAY, earlier
from pycondext.reading.zones import offset_of

_SECONDS = {"d": DAY, "h": 3600, "m": 60, "s": 1}
_ROUND_TIMES = (DAY, DAY // 2, DAY // 4, DAY // 8, 3600, 1800, 900, 600, 300, 60, 30, 10)
_PARTS = ("year", "month", "day", "hour", "minute")


def with_dates(dataset: xr.Dataset) -> xr.Dataset:
    """Each variable is decoded alone. One that cannot be is left, as it may have no part in the field."""
    bounds = {_bounds_name(dataset, key) for key in dataset.variables}
    changed: dict[Hashable, xr.Variable] = {}
    for key, variable in dataset.variables.items():
        if key in bounds or variable.ndim > (2 if is_time(key, variable) else 1) or not variable.size:
            continue
        with suppress(ValueError, OverflowError, TypeError):
            if (time := _dates(key, variable)) is not None:
                zone = _zone_in_units(time)
                if not _are_instants(dataset, key):
                    time = _within_bounds(time, dataset.variables.get(_bounds_name(dataset, key)), variable)
                if time is not variable:
                    changed[key] = time
                offsets = None
                if zone:
                    # They are in UTC by now, which could put a day's value on another day.
                    daily = time.ndim == 1 and time.size > 1 and np.ptp(_clock(time.values)) <= 1
                    offsets = np.full(time.shape, zone * int(daily), "m8[s]")
                    if daily:
                        changed[key] = time.copy(data=earlier(time.values, np.full(time.shape, -zone)))
                elif variable.dtype.kind in "SUO" and not is_dates(variable):
                    offsets = spellings.offsets_in_text(variable.values)
                if offsets is not None:
                    changed[offset_name(key)] = xr.Variable(time.dims, offsets)
    dataset = dataset.assign_coords(changed) if changed else dataset
    return _with_valid_time(_with_parts_joined(dataset))


def _dates(key: Hashable, variable: xr.Variable) -> xr.Variable | None:
    if is_dates(variable):
        return _rounded(variable, variable.encoding)
    units, calendar = str(variable.attrs.get("units", "")).strip(), spellings.calendar_of(variable)
    timelike = is_time(key, variable) or variable.dims == (key,)
    if variable.dtype.kind in "SUO":
        values = spellings.from_text(variable.values, calendar) if is_time(key, variable) else None
    elif variable.dtype.kind not in "iuf":
        return None
    elif counted := re.fullmatch(r"(?:calendar[ _])?(month|year)s? since (.*)", units, re.I):
        months = variable.values * (12.0 if counted[1].lower() == "year" else 1.0)
        values = spellings.from_months(months, counted[2], calendar) if timelike else None
    elif re.search(" since ", units, re.I):
        units = re.sub(r"^.* since ", lambda start: start[0].lower(), units, flags=re.I)
        attrs = {"units": spellings.with_plain_zone(units), "calendar": calendar}
        numbers = variable.values.astype(float) if variable.dtype.kind == "f" else variable.values
        time = xr.coders.CFDatetimeCoder().decode(xr.Variable(variable.dims, numbers, attrs))
        kept = {name: value for name, value in variable.attrs.items() if name not in attrs}
        return _rounded(xr.Variable(time.dims, time.values, kept, attrs), attrs | {"dtype": variable.dtype})
    else:
        values = spellings.from_digits(key, variable, units, calendar) if timelike else None
    if values is None:
        return None
    kept = {name: value for name, value in variable.attrs.items() if name not in ("units", "calendar")}
    return xr.Variable(variable.dims, spellings.in_numpy(values, calendar).reshape(variable.shape), kept)


def _clock(dates: Array) -> Array:
    """Seconds since midnight."""
    if dates.dtype == object:
        return np.array(
            [3600 * one.hour + 60 * one.minute + one.second + one.microsecond / 1e6 for one in dates]
        )
    return np.nan_to_num((dates - dates.astype("datetime64[D]")) / np.timedelta64(1, "s"))


def _rounded(time: xr.Variable, stored: dict[Hashable, Any]) -> xr.Variable:
    """Single precision holds days since 1970 to three minutes: take the roundest times that fit."""
    units = str(stored.get("units", ""))
    if (
        np.dtype(stored.get("dtype", float)) != np.float32
        or units[:1] not in _SECONDS
        or " since " not in units
    ):
        return time
    dates = time.values.ravel()
    known = dates[~pd.isna(dates)]
    ends = [
        one if dates.dtype == object else pd.Timestamp(one).floor("s").to_pydatetime()
        for one in (known.min(), known.max())
    ]
    largest = np.abs(cftime.date2num(ends, units, stored.get("calendar", "standard"))).max()
    error, clock = float(np.spacing(np.float32(largest))) * _SECONDS[units[0]], _clock(dates)
    for step in _ROUND_TIMES:
        late = (clock + step / 2) % step - step / 2
        if step > error and np.abs(late).max() <= 0.51 * error + 1e-3:
            return xr.Variable(
                time.dims, earlier(dates, late).reshape(time.shape), time.attrs, {"units": units}
            )
    return time


def _bounds_name(dataset: xr.Dataset, key: Hashable) -> Hashable | None:
    variable = dataset.variables[key]
    names = [
        str(variable.attrs.get("bounds", variable.encoding.get("bounds"))),
        f"{key}_bnds",
        f"{key}_bounds",
    ]
    return next((name for name in names if name in dataset.variables), None)


def _within_bounds(time: xr.Variable, bounds: xr.Variable | None, stored: xr.Variable) -> xr.Variable:
    """A mean that is stamped at the end of its interval would fall in the next day or month."""
    if bounds is None or bounds.size != 2 * time.size or not set(time.dims) < set(bounds.dims):
        return time
    bounds = bounds.transpose(*time.dims, ...).to_base_variable()
    inherited = {key: stored.attrs[key] for key in ("units", "calendar") if key in stored.attrs}
    bounds.attrs = (
        bounds.attrs | inherited
        if " since " not in str(bounds.attrs.get("units"))
        else inherited | bounds.attrs
    )
    try:
        edges = _dates("time", bounds)
        if edges is None:
            return time
        start, end = np.sort(edges.values.reshape(-1, 2), axis=1).T
        stamps = time.values.ravel()
        length, late = ((one - start).astype("m8[us]") / np.timedelta64(1, "s") for one in (end, stamps))
    except (ValueError, OverflowError, TypeError):
        return time
    at_end = (length > 0) & (np.abs(late - length) <= 0.01 * length)
    # Totals since one start have no middle of their own.
    if at_end.sum() > 1 and np.all(start == start[0]) and np.any(end != end[0]):
        return time
    if not at_end.any():
        return time
    log.info("The times are at the ends of their intervals, so each is moved to the middle of its own.")
    moved = earlier(stamps, np.where(at_end, late - length / 2, 0))
    return xr.Variable(time.dims, moved.reshape(time.shape), time.attrs)


def _zone_in_units(time: xr.Variable) -> int | None:
    """Its offset from UTC in seconds."""
    zone = re.search(r":\d\d(?:\.\d*)? ?([-+]\d\d?:?(?:\d\d)?)$", str(time.encoding.get("units", "")))
    return None if zone is None else offset_of(zone[1])


def _are_instants(dataset: xr.Dataset, time: Hashable) -> bool:
    """Whether the values hold at their stamps, whatever bounds the time has."""
    methods = (str(one.attrs.get("cell_methods", "")) for one in dataset.data_vars.values())
    return {word for text in methods for word in re.findall(rf"{re.escape(str(time))}: (\w+)", text)} == {
        "point"
    }


def warn_of_lost_bounds(dataset: xr.Dataset, time: xr.DataArray) -> None:
    """A DataArray leaves its dataset's bounds behind. Months from February to January show the loss."""
    stated = time.attrs.get("bounds", time.encoding.get("bounds"))
    if stated is None or stated in dataset.variables or time.ndim != 1 or time.size < 2:
        return
    parts = time.dt
    if (parts.day == 1).all() and not parts.hour.any() and parts.month[[0, -1]].values.tolist() == [2, 1]:
        warn(
            f"The bounds of the times, {stated}, are not here, and the months run from February to January. "
            "If each is stamped at its end, it is read a month late: give read() the file or the Dataset."
        )


def _with_parts_joined(dataset: xr.Dataset) -> xr.Dataset:
    """Variables year, month and day along one dimension are its time, if it has no other."""
    parts = {str(key).lower(): one for key, one in dataset.variables.items() if str(key).lower() in _PARTS}
    if not {"year", "month"} <= set(parts) or len(dims := {one.dims for one in parts.values()}) > 1:
        return dataset
    if parts["year"].ndim != 1 or any(
        is_dates(one) and one.dims in dims for one in dataset.variables.values()
    ):
        return dataset
    with suppress(ValueError, TypeError):
        dates = pd.to_datetime(pd.DataFrame({"day": 1} | {key: one.values for key, one in parts.items()}))
        # Replicates may be labelled with their year and month.
        if dates.duplicated().any():
            return dataset
        return dataset.drop_vars(
            [key for key in dataset.variables if str(key).lower() in _PARTS]
        ).assign_coords(date=(dims.pop(), dates.to_numpy()))
    return dataset


def _with_valid_time(dataset: xr.Dataset) -> xr.Dataset:
    """A forecast's time is its start plus its lead."""
    leads = [
        one
        for key, one in dataset.variables.items()
        if one.dims == (key,)
        and (one.dtype.kind == "m" or one.attrs.get("standard_name") == "forecast_period")
    ]
    dated = [one for one in dataset.variables.values() if is_dates(one)]
    if len(leads) != 1 or len(dated) != 1 or leads[0].dims[0] in dated[0].dims or dated[0].dtype == object:
        return dataset
    lead = leads[0].to_base_variable()
    if lead.dtype.kind != "m":
        unit = str(lead.attrs.get("units", "")).lower().rstrip("s")
        if unit not in ("day", "hour", "minute", "second"):
            return dataset
        lead = lead.copy(data=np.round(lead.values * float(_SECONDS[unit[0]])).astype("m8[s]"))
    valid = dated[0].to_base_variable() + lead
    return dataset.assign_coords(valid_time=(valid.dims, valid.values, {"standard_name": "time"}))
