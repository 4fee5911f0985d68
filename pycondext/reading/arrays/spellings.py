"""Dates that are written as text, as digits, or as a count of months."""

import datetime
import re
from collections.abc import Hashable

import cftime
import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.reading.arrays.axes import is_time
from pycondext.reading.steps import DAY

_CALENDARS = {"360": "360_day", "365": "noleap", "366": "all_leap", "no_leap": "noleap", "": "standard"}
_REAL = ("standard", "gregorian", "proleptic_gregorian")


def calendar_of(variable: xr.Variable) -> str:
    stated = str(variable.attrs.get("calendar", variable.attrs.get("calendar_type", ""))).strip().lower()
    return _CALENDARS.get(stated, stated)


def in_numpy(dates: Array, calendar: str) -> Array:
    if dates.dtype != object or calendar not in _REAL or dates.min().year < 1583:
        return dates
    return np.array([date.isoformat() for date in dates], dtype="datetime64[us]")


def from_text(values: Array, calendar: str) -> Array:
    """ISO dates, also with WRF's underscore before the hour, and Python's own."""
    texts = [one.decode() if isinstance(one, bytes) else str(one) for one in values.ravel()]
    dates = [
        datetime.datetime.fromisoformat(re.sub(r"^(\d{4}-\d\d)$", r"\1-01", text.strip(" \0")))
        for text in texts
    ]
    if len({date.utcoffset() for date in dates}) > 1 and len({date.time() for date in dates}) > 1:
        dates = [date.astimezone(datetime.UTC) for date in dates]
    return np.array([cftime.datetime(*date.timetuple()[:6], calendar=calendar) for date in dates])


def from_months(months: Array, start: str, calendar: str) -> Array:
    """Calendar months, where UDUNITS would count twelfths of a mean year and drift."""
    start = re.sub(r"^\d+(-\d+)?$", lambda short: short[0] + ("-1" if short[1] else "-1-1"), start.strip())
    origin, dates = cftime.num2date(0, f"days since {start}", calendar), []
    for count in np.ravel(months).round(3).tolist():
        year, month = divmod(12 * origin.year + origin.month - 1 + int(count // 1), 12)
        first = origin.replace(year=year, month=month + 1, day=1)
        days = min(origin.day, first.daysinmonth) - 1 + count % 1 * first.daysinmonth
        dates.append(first + datetime.timedelta(hours=round(24 * days)))
    return np.array(dates)


def from_digits(key: Hashable, variable: xr.Variable, units: str, calendar: str) -> Array | None:
    """Numbers that spell their date, such as 20240131.25."""
    numbers = variable.values.ravel().astype(float)
    spelt = re.sub(r"^\w+ as |\.%f$|[-%]", "", units).lower()
    width = {"ymd": 8, "ym": 6, "y": 4}.get(spelt) or (
        len(spelt) if re.fullmatch("yyyy(mm(dd(hh)?)?)?", spelt) else 0
    )
    if not width and spelt in ("", "year", "years") and re.fullmatch("years?", spelt or str(key), re.I):
        width = 4 * bool(numbers.min() >= 1000)
    elif not units and is_time(key, variable):
        width = next(
            (
                n
                for n in (8, 10)
                if 1.7 * 10 ** (n - 1) < numbers.min() <= numbers.max() < 2.4 * 10 ** (n - 1)
            ),
            0,
        )
    if not width:
        return None
    if width == 4:
        return from_months(12 * (numbers - 1), "1-1-1", calendar)
    if width == 6:
        if not np.isin(numbers % 100 // 1, range(1, 13)).all():
            return None
        return from_months(12 * (numbers // 100 - 1) + numbers % 100 - 1, "1-1-1", calendar)
    days, shares = np.divmod(numbers, 1) if width == 8 else (numbers // 100, numbers % 100 / 24)
    if np.any(shares > 1):
        return None
    return np.array(
        [
            cftime.datetime(day // 10_000, day // 100 % 100, day % 100, calendar=calendar)
            + datetime.timedelta(seconds=round(share * DAY))
            for day, share in zip(days.astype(int).tolist(), shares, strict=True)
        ]
    )
