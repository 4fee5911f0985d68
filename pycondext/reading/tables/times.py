"""The time of each row of a table."""

import cftime
import numpy as np
import pandas as pd

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError, log, warn
from pycondext.reading.options import Options
from pycondext.reading.tables.cells import MISSING, is_number, texts
from pycondext.reading.tables.dates import dates, looks_like_date, month_number
from pycondext.reading.tables.header import one_with_role, with_role

PARTS = ("year", "month", "day", "doy", "hour", "minute")


def time_column(table: pd.DataFrame) -> int | None:
    """The position of the column that holds the dates, or else the years."""

    def sample(position: int) -> pd.Series:
        return texts(table.iloc[:50, position])

    def is_dated(position: int) -> bool:
        return sample(position).map(looks_like_date).mean() > 0.5

    named, years = with_role(table, "date"), with_role(table, "year")
    if dated := [position for position in named + with_role(table, "day") if is_dated(position)]:
        # Of a date and a full time stamp, the stamp says more.
        return max(dated, key=lambda position: table.iloc[:, position].nunique())
    if years and with_role(table, "month", "doy"):
        return years[0]
    undecided = [position for position in named if not sample(position).str.contains(":").all()]
    others = (position for position in range(table.shape[1]) if is_dated(position))
    compact = [position for position in range(table.shape[1])[:1] if _is_compact(sample(position))]
    return next(iter(undecided or list(others) or named or compact), None)


def _is_compact(sample: pd.Series) -> bool:
    return bool(sample.str.fullmatch(r"[12]\d{3}[01]\d[0-3]\d").all())


def split_time(table: pd.DataFrame, station_names: set[str], options: Options) -> tuple[Array, pd.DataFrame]:
    """The times, and the table without its time columns and without rows that are not data."""
    headers = table.columns
    # A station called HH or Mon is no part of the time.
    table = table.set_axis(["" if header in station_names else header for header in headers], axis=1)
    if with_role(table, "year") and with_role(table, "day") and not with_role(table, "month"):
        # Anywhere else, mm is more likely to be rain.
        table = table.rename(columns={"MM": "month", "mm": "month"})
    position = time_column(table)
    if position is None:
        raise InputError(
            f"The table has no time column. Its columns are: {listing(map(repr, headers))}. "
            "It needs one named date or time, or columns year, month and day."
        )
    table = _data_rows(table, position)
    column = table.iloc[:, position]
    if isinstance(column.iloc[0], cftime.datetime):
        time = column.to_numpy()
    elif position in with_role(table, "year"):
        time = _from_parts(table, position)
    else:
        time = dates(column, options.date_order)
        if np.all(time == time.astype("datetime64[D]")) and (clock := _clock(table, position)) is not None:
            time = dates(
                (texts(column).str.replace(r"[T ]00:00:00$", "", regex=True) + clock), options.date_order
            )
    used = {position, *with_role(table, "date", *PARTS)}
    rest = [index for index in range(table.shape[1]) if index not in used]
    return time, table.set_axis(headers, axis=1).iloc[:, rest]


def _data_rows(table: pd.DataFrame, position: int) -> pd.DataFrame:
    """Leave out rows of units above the data, and totals or notes below them."""
    written = texts(table.iloc[:, position])
    distinct = written.drop_duplicates()
    # A cell with digits may be a faulty date, which must not pass for a note.
    is_note = ~distinct.str.contains(r"\d") | distinct.str.match(
        r"#|(?:\S*\s+)?[^\W\d]{4,}.*\s.*\s.*\s.*\s|.*:\s"
    )
    undated = written.isin([text for text in distinct[is_note] if not looks_like_date(text)]).to_numpy()
    if undated.all():
        what = f"no dates in column {written.name!r}" if len(table) else "no rows of data"
        raise InputError(f"The table has {what}.")
    first, last = np.flatnonzero(~undated)[[0, -1]]
    totals, notes = [], []
    for row in np.flatnonzero(undated):
        if not any(map(is_number, table.iloc[row])):
            notes.append(table.index[row])
        elif row > last or (row < first and not MISSING.fullmatch(written.iloc[row])):
            totals.append(table.index[row])
        else:
            raise InputError(
                f"Row {table.index[row]} has values but no date: column {written.name!r} holds "
                f"{written.iloc[row]!r}. Fill in the date, or remove the row."
            )
    if notes:
        log.info("Skipped row(s) %s, with neither a date nor a number.", listing(notes))
    if totals:
        warn(f"Left out row(s) {listing(totals)}, which have numbers but no date, as a row of totals does.")
    return table[~undated]


def _clock(table: pd.DataFrame, date_position: int) -> pd.Series | None:
    """The time of day as text to put after a date, where other columns give it."""
    for position in with_role(table, "date", "hour"):
        written = texts(table.iloc[:, position])
        if position != date_position and written.str.match(r"\d\d?:\d\d|\d{3,4}$").all():
            return (" " + written).rename(table.columns[date_position])
    hour, minute = one_with_role(table, "hour"), one_with_role(table, "minute")
    if hour is None:
        return None
    clock = " " + texts(hour) + ":" + ("00" if minute is None else texts(minute).str.zfill(2))
    return clock.rename(table.columns[date_position])


def _from_parts(table: pd.DataFrame, position: int) -> Array:
    year = texts(table.iloc[:, position])
    if (short := ~year.str.fullmatch(r"\d{4}").astype(bool)).any():
        raise InputError(
            f"{year[short].iloc[0]!r} in row {year.index[short][0]} is not a year of four digits."
        )
    month, day, doy = (one_with_role(table, part) for part in ("month", "day", "doy"))
    clock = _clock(table, position)
    ending = "" if clock is None else clock
    if month is not None and (day is not None or doy is None):
        written = year + "-" + texts(month).map(month_number) + "-" + ("1" if day is None else texts(day))
        return dates((written + ending).rename("year, month, day"), None)
    starts = dates((year + "-1-1" + ending).rename(year.name), None)
    days = pd.to_numeric(doy, errors="coerce").fillna(0).to_numpy(int)
    time = starts + (days - 1).astype("timedelta64[D]")
    if (wrong := time.astype("datetime64[Y]") != starts.astype("datetime64[Y]")).any():
        raise InputError(f"Row {table.index[wrong][0]} has a day of the year that is not in its year.")
    return time
