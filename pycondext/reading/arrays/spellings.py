"""Dates that are written as text, as digits, or as a count of months."""

import datetime
import re
from collections.abc import Hashable

import cftime
import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.reading.arrays.axes import as_text, is_time
from pycondext.reading.steps import DAY
from pycondext.reading.zones import ZONE, offset_of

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
    """The clock times of ISO dates, also with WRF's underscore before the hour, and of Python's own."""
    return np.array([cftime.datetime(*date.timetuple()[:6], calendar=calendar) for date in _parsed(values)])


def offsets_in_text(values: Array) -> Array | None:
    """Their offsets from UTC, if any states one."""
    offsets = np.array([date.utcoffset() for date in _parsed(values)], "m8[s]").reshape(values.shape)
    return None if np.isnat(offsets).all() else offsets


def _parsed(values: Array) -> list[datetime.datetime]:
    texts = (re.sub(r"^(\d{4}-\d\d)$", r"\1-01", as_text(one)) for one in values.ravel())
    return [datetime.datetime.fromisoformat(text) for text in texts]


def with_plain_zone(units: str) -> str:
    """xarray and cftime overlook a zone's name, and take UTC+1 for an hour west of Greenwich.

    >>> with_plain_zone("hours since 2000-01-01 00:00 UTC+1"), with_plain_zone("days since 2000-1-1 EST")
    ('hours since 2000-01-01 00:00 +01:00', 'days since 2000-1-1 00:00 -05:00')
    """
    found = re.fullmatch(rf"(.* since [\d-]+)([T ]+[\d:.]+)? +\(?({ZONE})\)?", units, re.I)
    if found is None or (offset := offset_of(found[3])) is None:
        return units
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"{found[1]}{found[2] or ' 00:00'} {'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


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
    if not width and re.fullmatch(r"(decimal[ _])?years?( a\.?d\.?| ce)?", spelt or str(key), re.I):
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
        months = 12 * (numbers - 1)
        # 2001.08 is February, to two decimals.
        whole = np.abs(months - months.round()).max() < 0.07
        return from_months(months.round() if whole else months, "1-1-1", calendar)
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
