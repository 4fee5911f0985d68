"""The time of each row of a table."""

import re

import cftime
import numpy as np
import pandas as pd

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.reading.options import Options
from pycondext.reading.tables.cells import is_number, texts, whole
from pycondext.reading.tables.dates import dates, is_compact, looks_like_date, month_number
from pycondext.reading.tables.header import named_column, one_with_role, role, with_role
from pycondext.reading.tables.pivot import When
from pycondext.reading.tables.rows import check_one_header, data_rows, months_down
from pycondext.reading.zones import are_zones, column_offsets, in_header

PARTS = ("year", "month", "day", "doy", "hour", "minute")


def time_column(table: pd.DataFrame, quietly: bool = False) -> int | None:
    """The position of the column that holds the dates, or else the years."""

    def sample(position: int) -> pd.Series:
        return whole(table.iloc[:50, position])

    def is_dated(position: int) -> bool:
        return sample(position).map(looks_like_date).mean() > 0.5

    named, years = with_role(table, "date"), with_role(table, "year")
    if dated := [position for position in named + with_role(table, "day") if is_dated(position)]:
        # Of a date and a full time stamp, the stamp says more.
        return max(dated, key=lambda position: table.iloc[:, position].nunique())
    if years and with_role(table, "month", "doy"):
        return years[0]
    if undecided := [position for position in named if not sample(position).str.contains(":").all()]:
        return undecided[0]
    # Numbers are no dates, and a wide table may have thousands of such columns.
    others = [i for i, dtype in enumerate(table.dtypes) if dtype.kind not in "iuf" and is_dated(i)]
    if len(others) > 1 and not quietly:
        warn(
            f"Several columns hold dates: {listing(repr(table.columns[i]) for i in others)}. The first was "
            f"taken for the time. Choose with {option('time_column')}."
        )
    first = [0] if table.size and role(table.columns[0]) != "site" else []
    compact = [i for i in first + with_role(table, "day", "month") if is_compact(sample(i))]
    return next(iter(others or named or compact), None)


def split_time(table: pd.DataFrame, station_names: set[str], options: Options) -> tuple[Array, pd.DataFrame]:
    """The times of a table that is one series, and the rest of it. Only a change of offset brings in UTC."""
    when, table, _ = timed_rows(table, station_names, options)
    time, offset = when.time, when.utc_offset
    if time.dtype.kind == "i":
        raise InputError("The table counts its rows, and has no dates or years.")
    if offset is not None and np.unique(offset).size > 1 and np.ptp(time - time.astype("datetime64[D]")):
        time = np.where(np.isnat(offset), time, time - offset)
    return time, table


def timed_rows(
    table: pd.DataFrame, station_names: set[str], options: Options
) -> tuple[When, pd.DataFrame, pd.DataFrame]:
    """The times; then, without the time columns, the rows of data and the rows of units or notes."""
    # A station called HH or Mon is no part of the time.
    spared = station_names | {options.site_column}
    table = months_down(table, spared, options.variable or "value")
    headers = table.columns
    position = (
        None if options.time_column is None else named_column(table, options.time_column, "time_column")
    )
    table = _with_parts_named(
        table.set_axis(["\0" if name in spared - {""} else name for name in headers], axis=1)
    )
    if position is None:
        position = time_column(table)
    if position is None:
        position = _undated_column(table, headers)
    if position is None:
        table = table.set_axis(headers, axis=1)
        is_data = (
            np.ones(len(table), bool)
            if table.dtypes.map(lambda kind: kind.kind in "iuf").any()
            else table.map(is_number).any(axis=1)
        )
        return When(np.arange(np.sum(is_data))), table[is_data], table[~is_data]

    rows = data_rows(table, position)
    notes = table.drop(rows.index)
    check_one_header(notes.set_axis(headers, axis=1).loc[rows.index[0] :], position)
    when = _when(rows, position, options)
    used = {position, *with_role(table, "date", "zone", *PARTS)}
    rest = [index for index in range(table.shape[1]) if index not in used]
    rows, notes = (part.set_axis(headers, axis=1).iloc[:, rest] for part in (rows, notes))
    return when, rows, notes


def _with_parts_named(table: pd.DataFrame) -> pd.DataFrame:
    """Anywhere but among the parts of a date, mm is more likely to be rain."""
    headers = list(table.columns)
    if with_role(table, "year") and with_role(table, "day") and not with_role(table, "month"):
        doubtful = [i for i, header in enumerate(headers) if header in ("MM", "mm")]
        for position in doubtful[:1]:
            headers[position] = "month"
        for position in doubtful[1:]:
            if role(headers[position - 1]) == "hour" and position < len(headers) - 1:
                headers[position] = "minute"
    return table.set_axis(headers, axis=1)


def _undated_column(table: pd.DataFrame, headers: pd.Index) -> int | None:
    """The column of years or of replicates' numbers. None if every column is a station: no time is hidden."""
    if found := with_role(table, "year") or with_role(table, "replicate"):
        return found[0]
    stations = [i for i, header in enumerate(table.columns) if header == "\0"]
    rest = [i for i in range(table.shape[1]) if i not in stations and i not in with_role(table, "member")]
    if len(stations) > 1 and all(headers[i] == "" and _counts(table.iloc[:, i]) for i in rest):
        return None
    raise InputError(
        f"The table has no time column. Its columns are: {listing(map(repr, headers))}. It needs one named "
        f"date or time, columns year, month and day, or a column replicate. "
        f"Name any other with {option('time_column')}."
    )


def _counts(column: pd.Series) -> bool:
    return bool(whole(column).drop_duplicates().str.fullmatch(r"\d{1,7}").all())


def _when(rows: pd.DataFrame, position: int, options: Options) -> When:
    column, kind = rows.iloc[:, position], role(rows.columns[position])
    if isinstance(column.iloc[0], cftime.datetime):
        return When(column.to_numpy())
    if kind != "year" and _counts(column) and not is_compact(whole(column)):
        number = whole(column).to_numpy(int)
        # Larger numbers may be a spreadsheet's days, or seconds since 1970.
        if kind == "replicate" or number.min() <= 1:
            if not re.match("rep|draw", str(column.name), re.I):
                warn(f"Column {column.name!r} is a count, and no date. Its rows are taken as independent.")
            return When(number)
    if kind == "year" and with_role(rows, "month", "doy"):
        time, offset = _from_parts(rows, position)
    elif kind == "year" and with_role(rows, "day", "hour"):
        raise InputError("The table has years, and days or hours, but no column month or doy.")
    else:
        time, offset = dates(column, options.date_order)
        if np.all(time == time.astype("datetime64[D]")) and (clock := _clock(rows, position)) is not None:
            # The days are written out anew, so that what was doubtful in them is not warned of twice.
            days = pd.Series(time.astype("datetime64[D]").astype(str), rows.index, dtype=object)
            time, own = dates((days + clock).rename(column.name), None)
            offset = offset if own is None else own
    return When(time, _stated_offsets(rows, position, time) if offset is None else offset)


def _stated_offsets(rows: pd.DataFrame, position: int, time: Array) -> Array | None:
    """The offsets from UTC that the header of the time, or a column of zones, gives."""
    clocks = [
        i for i in with_role(rows, "date", "hour") if not looks_like_date(texts(rows.iloc[:1, i]).iloc[0])
    ]
    for header in rows.columns[[position, *clocks[:1]]]:
        if (fixed := in_header(header)) is not None:
            return np.full(len(time), fixed, "timedelta64[s]")
    vague = (i for i, header in enumerate(rows.columns) if header.lower() in ("zone", "offset"))
    if not (zones := with_role(rows, "zone") or [i for i in vague if are_zones(texts(rows.iloc[:, i]))]):
        return None
    keys = rows.iloc[:, with_role(rows, "site", "lon", "lat", "member", "variable")]
    again = pd.DataFrame(
        {i: texts(keys.iloc[:, i]).to_numpy() for i in range(keys.shape[1])} | {-1: time}
    ).duplicated()
    return column_offsets(texts(rows.iloc[:, zones[0]]), time, again.to_numpy())


def _clock(table: pd.DataFrame, date_position: int) -> pd.Series | None:
    """The time of day as text to put after a date, where other columns give it."""
    for position in with_role(table, "date", "hour"):
        written = texts(table.iloc[:, position])
        if position != date_position and written.str.match(r"\d\d?:\d\d|\d{3,4}$").all():
            return (" " + written).rename(table.columns[date_position])
        written = whole(table.iloc[:, position])
        # Hours, or HHMM without its leading zeros. A count of days is the same all through a date.
        bare = position != date_position and written.str.fullmatch(r"\d{1,4}").all()
        if bare and role(table.columns[position]) == "date":
            days = [
                texts(table.iloc[:, i]) for i in (date_position, *with_role(table, "month", "day", "doy"))
            ]
            if written.groupby([day.to_numpy() for day in days]).nunique().max() > 1:
                clock = written.str.zfill(4) if written.astype(int).max() > 24 else written + ":00"
                return (" " + clock).rename(table.columns[date_position])
    hour, minute = one_with_role(table, "hour"), one_with_role(table, "minute")
    if hour is None:
        return None
    clock = " " + whole(hour) + ":" + ("00" if minute is None else whole(minute).str.zfill(2))
    return clock.rename(table.columns[date_position])


def _from_parts(table: pd.DataFrame, position: int) -> tuple[Array, Array | None]:
    year = whole(table.iloc[:, position])
    if (short := ~year.str.fullmatch(r"\d{4}").astype(bool)).any():
        raise InputError(
            f"{year[short].iloc[0]!r} in row {year.index[short][0]} is not a year of four digits."
        )
    month, day, doy = (one_with_role(table, part) for part in ("month", "day", "doy"))
    clock = _clock(table, position)
    ending = "" if clock is None else clock
    if month is not None and (day is not None or doy is None):
        written = year + "-" + whole(month).map(month_number) + "-" + ("1" if day is None else whole(day))
        return dates((written + ending).rename("year, month, day"), None)
    starts, offset = dates((year + "-1-1" + ending).rename(year.name), None)
    days = pd.to_numeric(doy, errors="coerce").fillna(0).to_numpy(int)
    time = starts + (days - 1).astype("timedelta64[D]")
    if (wrong := time.astype("datetime64[Y]") != starts.astype("datetime64[Y]")).any():
        raise InputError(f"Row {table.index[wrong][0]} has a day of the year that is not in its year.")
    return time, offset
