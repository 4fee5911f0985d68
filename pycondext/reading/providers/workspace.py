"""R data, read without R, and the workspace of Simpson, Opitz and Wadsworth's Red Sea analysis.

That holds `data` (days × cells), `loc` (longitude, latitude), and `time`, `year` and `month` for each day.
"""

import calendar
import warnings
import zoneinfo
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import require
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, cut
from pycondext.reading.providers.rlists import list_pieces
from pycondext.reading.tables.places import Stations


def rdata_piece(path: Path, options: Options, stations: Stations | None = None) -> list[Piece]:
    objects, name = _objects(path), options.variable or "data"
    for group in [objects, *objects.values()] if stations is None and options.time_column is None else []:
        if isinstance(group, dict) and {name, "loc", "year", "month"} <= set(group):
            return [_red_sea_piece(group, name, options)]
    return list_pieces(objects, stations, options)


def _objects(path: Path) -> dict[str, Any]:
    library = require("rdata", "R data files")
    classes = {**library.conversion.DEFAULT_CLASS_MAP, "Date": _days, "POSIXct": _instants, "ts": _regular}
    try:
        with warnings.catch_warnings():
            # It warns of other R classes, and then gives the numbers under them, which is enough.
            warnings.simplefilter("ignore", UserWarning)
            if path.suffix.lower() == ".rds":
                return {path.stem: library.read_rds(path, constructor_dict=classes)}
            return {
                str(name): item for name, item in library.read_rda(path, constructor_dict=classes).items()
            }
    except Exception as error:  # the parser has no error class of its own
        raise InputError(f"The file is damaged, or holds more than plain R data ({error!r}).") from error


def _regular(values: Any, attrs: Any) -> Any:
    """A matrix of class ts, with its months or years as row names."""
    start, _, per_year = attrs["tsp"]
    if np.ndim(values) != 2 or per_year not in (1, 4, 12) or start < 1500:
        return values
    months = np.round(12 * (start - 1970 + np.arange(len(values)) / per_year)).astype(int)
    frame = values.to_pandas() if hasattr(values, "to_pandas") else pd.DataFrame(_floats(values, "A series"))
    return xr.DataArray(frame.set_axis(months.astype("datetime64[M]").astype(str)))


def _days(counts: Any, attrs: Any) -> pd.DatetimeIndex:
    return _instants(86_400 * np.floor(_floats(counts, "A date")), {})


def _instants(seconds: Any, attrs: Any) -> pd.DatetimeIndex:
    """R counts from 1970 in UTC, and shows the clock of the zone that it notes."""
    counts = np.round(1e3 * _floats(seconds, "A time")).astype("timedelta64[ms]")
    stamps = pd.DatetimeIndex(np.datetime64("1970-01-01", "us") + counts)
    zone = str(np.ravel(attrs.get("tzone", ""))[0])
    return (
        stamps.tz_localize("UTC").tz_convert(zone)
        if zone not in ("", "UTC", "GMT") and zone in zoneinfo.available_timezones()
        else stamps
    )


def _red_sea_piece(objects: dict[str, Any], name: str, options: Options) -> Piece:
    values, loc, year, month = (_floats(objects[key], key) for key in (name, "loc", "year", "month"))
    if loc.shape[1:] != (2,) or values.shape != (year.size, len(loc)) or month.shape != year.shape:
        raise InputError(
            f"The shapes differ: {name} is {values.shape}, loc {loc.shape}, year {year.shape} and month "
            f"{month.shape}. They should be (days, cells), (cells, 2), (days,) and (days,)."
        )
    if not (np.isin(month, range(1, 13)).all() and np.isin(year, range(1, 10_000)).all()):
        raise InputError("Each day needs a year, and a month from 1 to 12.")
    sites = pd.DataFrame(loc[:, ::-1] if _latitude_first(objects["loc"]) else loc, columns=["lon", "lat"])
    time = _dates(objects.get("time"), year.ravel().astype(int), month.ravel().astype(int))
    return cut(Piece(values, time, sites, name), options)


def _floats(values: Any, name: str) -> Array:
    try:
        if isinstance(values, pd.DataFrame):
            return values.to_numpy(float, na_value=np.nan)
        return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} does not hold numbers.") from error


def _latitude_first(loc: Any) -> bool:
    if isinstance(loc, pd.DataFrame):
        return str(loc.columns[0]).lower().startswith("lat")
    return hasattr(loc, "dims") and str(loc[loc.dims[1]].values[0]).lower().startswith("lat")


def _dates(time: Any, year: Array, month: Array) -> Array:
    """`time` if it gives dates that agree with `year` and `month`. It may be a mere count of days."""
    stamps = np.ravel(time.tz_convert(None) if getattr(time, "tz", None) else time)
    # R's Date counts days from 1970, and its POSIXct counts seconds.
    for unit in ("D", "s") if stamps.dtype.kind in "iuf" else (None,):
        try:
            dated = pd.to_datetime(stamps, unit=unit, format=None if unit else "ISO8601")
        except (ValueError, OverflowError, TypeError):
            continue
        if np.array_equal(dated.year, year) and np.array_equal(dated.month, month):
            return dated.to_numpy("datetime64[us]")
    return _counted_dates(year, month)


def _counted_dates(year: Array, month: Array) -> Array:
    """Dates from each row's place within its month."""
    rows = pd.DataFrame({"year": year, "month": month}).groupby(["year", "month"], sort=False)
    day, count = rows.cumcount().to_numpy() + 1, rows["year"].transform("size").to_numpy()
    length = np.array([calendar.monthrange(*pair)[1] for pair in zip(year, month, strict=True)])
    if np.any(count > length):
        raise InputError("A month has more rows than days, and `time` does not give the dates.")
    number = rows.ngroup().to_numpy()
    inner = (number > 0) & (number < number.max())
    leap_month = inner & (length == 29)
    no_leap = leap_month.any() and np.all(count[length == 29] <= 28) and np.all(count[leap_month] == 28)
    if no_leap:
        length[length == 29] = 28
    if np.any(inner & (count < length)):
        warn("Some months lack days, and `time` does not say which. Their rows are numbered from the 1st.")
    elif number.max() > 0:  # a first month that is not whole runs up to the second
        day = day + np.where(number == 0, length - count, 0)
    if no_leap:
        return np.array([cftime.DatetimeNoLeap(*date) for date in zip(year, month, day, strict=True)])
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    return (months.astype("datetime64[D]") + (day - 1)).astype("datetime64[us]")
