"""Dates as people write them."""

import datetime
import re

import numpy as np
import pandas as pd

from pycondext._messages import option
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.reading.tables.cells import texts

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(MONTHS)})[a-z]*"
_CLOCK = (
    r"(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?)? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
)
DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<a>\d{{4}}|\d\d?|{_NAME})(?:st|nd|rd|th)?[-/. ]+"
    rf"(?P<b>\d\d?|{_NAME})(?:st|nd|rd|th)?[-/., ]+(?P<c>\d{{4}}|\d\d?)(?:(?:t|,? |_){_CLOCK})?",
    re.I | re.ASCII,
)
# Other spellings, rewritten into one that DATE knows.
REWRITES = {
    r"^([12]\d{3})(\d\d)(\d\d)(?:[Tt ]?(\d\d.*))?$": r"\1-\2-\3 \4",
    r"^(\d{4})[-/](\d\d?)$": r"\1-\2-01",
    r"^(\d\d?)([A-Za-z]{3})(\d{4})$": r"\1 \2 \3",
    r"^(\d{4})年(\d\d?)月(\d\d?)日": r"\1-\2-\3",
}


def looks_like_date(text: str) -> bool:
    return DATE.fullmatch(text) is not None


def dates(column: pd.Series, order: str | None) -> Array:
    """A column as datetime64. `order` is "dmy", "mdy" or "ymd", for dates that do not show it."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M" and column.dt.tz is None:
        return column.to_numpy("datetime64[us]")
    written = texts(column)
    distinct = written.drop_duplicates()
    standard = distinct
    for pattern, replacement in REWRITES.items():
        standard = standard.str.replace(pattern, replacement, regex=True)
    parts = standard.str.strip().str.lower().str.extract(f"^(?:{DATE.pattern})$")
    parts = parts.reset_index(drop=True)

    def cell_at(faulty: pd.Series) -> str:
        position = int(np.argmax(faulty))
        return f"{distinct.iloc[position]!r} in row {distinct.index[position]}, column {column.name!r}"

    if (unknown := parts["a"].isna()).any():
        serial = re.fullmatch(r"[\d.,]+", distinct.iloc[int(np.argmax(unknown))])
        hint = (
            "A plain number does not say where it counts from: format the column as dates. " if serial else ""
        )
        raise InputError(f"{cell_at(unknown)} is not a date. {hint}Dates such as 2024-01-31 always work.")

    year_first = parts["a"].str.fullmatch(r"\d{4}").astype(bool)
    named = parts["a"].str.isalpha().astype(bool) | parts["b"].str.isalpha().astype(bool)
    loose = ~year_first & ~named
    if loose.any() and not loose.all():
        raise InputError(
            f"The dates are written in two ways: {cell_at(loose)}, and {cell_at(~loose)}. A spreadsheet that "
            "took only some of them for dates may have swapped day and month. Export them again in one form."
        )
    orders = [order] if order else ["dmy", "mdy", "ymd"] if loose.any() else ["dmy"]
    readings = {name: _days(parts, name, year_first) for name in orders}
    best = min(readings.values(), key=lambda days: days.isna().sum())
    if best.isna().any():
        how = f"with {option('date_order')} {order}" if order else "when read like the others"
        raise InputError(f"{cell_at(best.isna())} is no day of the calendar {how}.")
    possible = {name: days for name, days in readings.items() if days.notna().all()}
    for days in possible.values():
        if (days != best).any():
            raise InputError(
                f"{cell_at(days != best)} does not show which number is the day, nor does any other date. "
                f"Set {option('date_order')} to {' or '.join(possible)}."
            )
    if (~year_first & (parts["c"].str.len() < 4)).any():
        warn(f"The years have two digits, and were read as {best.dt.year.min()} to {best.dt.year.max()}.")

    clock = _clock(parts)
    if clock.isna().any():
        raise InputError(f"{cell_at(clock.isna())} has an impossible time of day.")
    stamps = best.to_numpy("datetime64[us]") + clock.to_numpy("timedelta64[us]")
    return stamps[pd.Index(distinct).get_indexer(written)]


def month_number(text: str) -> str:
    """
    >>> month_number("March"), month_number("11")
    ('3', '11')
    """
    return str(MONTHS.index(text[:3].lower()) + 1) if re.fullmatch(_NAME, text, re.I) else text


def _days(parts: pd.DataFrame, order: str, year_first: pd.Series) -> pd.Series:
    """The day of each date, or NaT. A four-digit year or a month's name outranks `order`."""
    this_year = datetime.date.today().year
    days: list[np.datetime64] = []
    for a, b, c, leads in zip(parts["a"], parts["b"], parts["c"], year_first, strict=True):
        own = "ymd" if leads else "mdy" if a.isalpha() else "dmy" if b.isalpha() and order != "ymd" else order
        year, month, day = ((a, b, c)[own.index(letter)] for letter in "ymd")
        try:
            full_year = int(year) if len(year) == 4 else this_year - (this_year - int(year)) % 100
            days.append(np.datetime64(datetime.date(full_year, int(month_number(month)), int(day))))
        except ValueError:
            days.append(np.datetime64("NaT"))
    return pd.Series(np.array(days, dtype="datetime64[us]"))


def _clock(parts: pd.DataFrame) -> pd.Series:
    """The time since midnight, or NaT."""
    hour, minute, second, zone_hour, zone_minute = (
        parts[name].astype(float).fillna(0)
        for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    hour = hour.where(parts["half"].isna(), hour % 12 + 12 * (parts["half"] == "pm"))
    seconds = (3600 * hour + 60 * minute + second).where((hour <= 24) & (minute < 60) & (second <= 60))
    zone = (3600 * zone_hour + 60 * zone_minute) * np.where(parts["sign"] == "-", -1, 1)
    # Local time keeps each value on its own day. UTC is needed only where a change of the clocks
    # would repeat or skip an hour of the record.
    if zone.nunique() > 1 and seconds.nunique() > 1:
        seconds = seconds - zone
    return pd.to_timedelta(seconds.round(), unit="s")
