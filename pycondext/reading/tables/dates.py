"""Dates as people write them."""

import datetime
import re

import numpy as np
import pandas as pd

from pycondext._messages import option
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.reading.tables.cells import whole
from pycondext.reading.zones import ZONE, offset_of

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(MONTHS)})[a-z]*"
_CLOCK = (
    r"(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?)? ?(?P<half>[ap]m)?"
    rf" ?(?P<zone>{ZONE})?(?:\[[\w/+-]+\])?"
)
DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<a>\d{{4}}|\d\d?|{_NAME})(?:st|nd|rd|th)?[-/. ]+"
    rf"(?P<b>\d\d?|{_NAME})(?:st|nd|rd|th)?[-/., ]+(?P<c>\d{{4}}|\d\d?)(?:(?:t|,? |_){_CLOCK})?",
    re.I | re.ASCII,
)
_YEAR, _MONTH = r"((?:1[5-9]|2[0-3])\d\d)", r"(0?[1-9]|1[0-2])"
# A month is stamped with its first day.
MONTH_FORMS = {
    rf"(?i)^{_YEAR}(?:[-/_m]|-m){_MONTH}$": r"\1-\2-01",
    rf"^{_MONTH}[-/]{_YEAR}$": r"\2-\1-01",
    rf"(?i)^({_NAME})\.?[-/, ]*{_YEAR}$": r"\2-\1-01",
    rf"(?i)^{_YEAR}[-/ ]?({_NAME})$": r"\1-\2-01",
}
_SAS = re.compile(r"^(\d\d?)([A-Za-z]{3})(\d{4})(?::(\d\d:.*))?$")
# Other spellings, rewritten into one that DATE knows.
REWRITES = {
    **MONTH_FORMS,
    r"^([12]\d{3})(\d\d)(\d\d)(?:[Tt _-]?(\d\d.*))?$": r"\1-\2-\3 \4",
    r"^(\d{4})[-/](\d\d?)$": r"\1-\2-01",
    _SAS.pattern: r"\1 \2 \3 \4",
    r"^(\d{4})年(\d\d?)月(\d\d?)日": r"\1-\2-\3",
    r"^(\d{4})年(\d\d?)月$": r"\1-\2-01",
    r"(?i)([ap])\. ?m\.": r"\1m",
}
_ANY_MONTH = re.compile("|".join(form.removeprefix("(?i)") for form in MONTH_FORMS), re.I)


def looks_like_date(text: str) -> bool:
    return bool(DATE.fullmatch(text) or _ANY_MONTH.fullmatch(text) or _SAS.match(text))


def is_compact(written: pd.Series) -> bool:
    """Whether a column of bare digits could be dates such as 19981130, 1998113006 or 199811."""
    return bool(
        written.str.fullmatch(rf"[12]\d{{3}}[01]\d[0-3]\d[T_ ]?(\d\d){{0,3}}Z?|{_YEAR}(0[1-9]|1[0-2])").all()
    )


def _spelt_out(distinct: pd.Series, order: str | None) -> pd.Series:
    """Bare digits, whose meaning only the whole column shows: years, months, or days of the year."""

    def fits(pattern: str) -> bool:
        return bool(distinct.str.fullmatch(pattern).all())

    if fits(_YEAR):
        return distinct + "-01-01"
    if fits(rf"{_YEAR}-?[0-3]\d\d"):
        years = pd.to_datetime(distinct.str[:4], format="%Y").dt.as_unit("s")
        days = years + pd.to_timedelta(distinct.str[-3:].astype(int) - 1, unit="D").dt.as_unit("s")
        return days.dt.strftime("%Y-%m-%d").where(days.dt.year == years.dt.year, distinct)
    if not fits(r"\d{6}"):
        return distinct
    header = re.sub(r"[\W_]", "", str(distinct.name).lower())
    if fits(rf"{_YEAR}(0[1-9]|1[0-2])") and "dd" not in header:
        # 200101, 200201 and 200301 are three Januaries, or the first days of three months of 2020.
        either = len(distinct) > 1 and fits(r"\d\d(0[1-9]|1[0-2])01") and not re.search("yyyy|month", header)
        if not either:
            return distinct.str[:4] + "-" + distinct.str[4:] + "-01"
        if order is None:
            raise InputError(
                f"{distinct.iloc[0]!r} in column {distinct.name!r} could be YYYYMM or YYMMDD. For the first, "
                f"name the column yyyymm. For the second, set {option('date_order')} to ymd."
            )
    return distinct.str.replace(r"(..)(..)(..)", r"\1-\2-\3", regex=True)


def _standard_stamps(distinct: pd.Series) -> Array | None:
    """The quick way, for a column of sound dates that start with the year and have no zone."""
    forms = {r"[12]\d{7}": "%Y%m%d", r"\d{4}-\d\d?-\d\d?([T ]\d\d?:\d\d(:\d\d)?)?": "ISO8601"}
    for pattern, form in forms.items():
        if all(map(re.compile(pattern, re.ASCII).fullmatch, distinct)):
            stamps = pd.to_datetime(distinct, format=form, errors="coerce")
            return None if stamps.isna().any() else stamps.to_numpy("datetime64[us]")
    return None


def dates(column: pd.Series, order: str | None) -> tuple[Array, Array | None]:
    """A column's clock times as datetime64, and their offsets from UTC if any states one.

    `order` is "dmy", "mdy" or "ymd", for dates that do not show it.
    """
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        if column.dt.tz is None:
            return column.to_numpy("datetime64[us]"), None
        local, utc = (
            stamps.to_numpy("datetime64[us]")
            for stamps in (column.dt.tz_localize(None), column.dt.tz_convert(None))
        )
        return local, (local - utc).astype("timedelta64[s]")
    written = whole(column)
    distinct = written.drop_duplicates()
    if (stamps := _standard_stamps(distinct)) is not None:
        return stamps[pd.Index(distinct).get_indexer(written)], None
    standard = _spelt_out(distinct, order)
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
        raise InputError(
            f"{cell_at(unknown)} is not a date. {hint}Dates such as 2024-01-31 always work. "
            f"If another column holds them, name it with {option('time_column')}."
        )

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
    rows = pd.Index(distinct).get_indexer(written)
    if parts["zone"].isna().all():
        return stamps[rows], None
    offsets = {zone: offset_of(zone) for zone in parts["zone"].dropna().unique()}
    offset = np.array([offsets.get(zone) for zone in parts["zone"]], "timedelta64[s]")
    if (impossible := parts["zone"].notna() & np.isnat(offset)).any():
        raise InputError(
            f"{cell_at(impossible)} has an impossible offset from UTC. Give one time, not a span."
        )
    return stamps[rows], offset[rows]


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
    hour, minute, second = (parts[name].astype(float).fillna(0) for name in ("hour", "minute", "second"))
    hour = hour.where(parts["half"].isna(), hour % 12 + 12 * (parts["half"] == "pm"))
    seconds = (3600 * hour + 60 * minute + second).where((hour <= 24) & (minute < 60) & (second <= 60))
    return pd.to_timedelta(seconds.round(), unit="s")
