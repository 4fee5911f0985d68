"""Where a table's header is, and what its columns mean."""

import re

import pandas as pd

from pycondext._messages import listing
from pycondext.errors import InputError, warn
from pycondext.reading.arrays.axes import STATION_NAMES
from pycondext.reading.tables.cells import as_text, holds_numbers, is_number, texts
from pycondext.reading.tables.dates import looks_like_date

_DEGREES = r"(_(deg\w*|dd|wgs_?84|[en]))?"
ROLES = {
    "date": r"(obs\w*_|valid_|local_)?(dates?|datum|fecha|(date_?)?times?|time_?stamp|zeit)(_utc|_local)?",
    "year": r"year|yr|yyyy|jahr|año|année",
    "month": r"month|mon|mo|monat|mes|mois",
    "day": r"day|dy|dd|tag|día|jour",
    "doy": r"doy|yday|day_?of_?year",
    "hour": r"hour|hr|hh",
    "minute": r"minute",
    "lon": rf"((station|site|decimal)_?)?(lon|long|lng|longitude?){_DEGREES}",
    "lat": rf"((station|site|decimal)_?)?(lat|latitude?){_DEGREES}",
    "x": r"(x|easting)(_k?m)?",
    "y": r"(y|northing)(_k?m)?",
    "site": STATION_NAMES,
}
HEADER_WITHIN = 300


def name_and_units(header: str) -> tuple[str, str | None]:
    """
    >>> name_and_units("Flow (m3/s)")
    ('Flow', 'm3/s')
    """
    found = re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", header)
    return (found[1], found[2]) if found else (header, None)


def role(header: str) -> str | None:
    """
    >>> role("Station ID"), role("Latitude [°N]"), role("rain")
    ('site', 'lat', None)
    """
    key = re.sub(r"[\W_]+", "_", name_and_units(header)[0].casefold()).strip("_")
    return next((name for name, pattern in ROLES.items() if re.fullmatch(pattern, key)), None)


def with_role(table: pd.DataFrame, *roles: str) -> list[int]:
    """The positions of the columns that have one of these roles."""
    return [position for position, header in enumerate(table.columns) if role(header) in roles]


def one_with_role(table: pd.DataFrame, wanted: str) -> pd.Series | None:
    columns = [table.iloc[:, position] for position in with_role(table, wanted)]
    if any(not column.equals(columns[0]) for column in columns[1:]):
        raise InputError(f"Two columns give the {wanted}: {columns[0].name!r} and {columns[-1].name!r}.")
    return columns[0] if columns else None


def headed(cells: pd.DataFrame) -> pd.DataFrame:
    """The rows below the header, with the header as column names, less empty rows and columns."""
    text = pd.DataFrame({position: texts(cells[position]) for position in cells.columns})
    filled = (text != "").to_numpy(bool)
    if not filled.any():
        return pd.DataFrame()
    cells, text = (frame.loc[filled.any(axis=1), filled.any(axis=0)] for frame in (cells, text))
    top = _header_position(text.head(HEADER_WITHIN))
    header = text.iloc[top]
    # Files joined end to end repeat their header.
    body = cells.iloc[top + 1 :].loc[(text.iloc[top + 1 :] != header).any(axis=1)]
    used = (header != "") | (text.iloc[top + 1 :] != "").any()
    short = body[body[header.index[header != ""][-1]].isna()]
    if rows := [number for number, row in short.iterrows() if any(map(is_number, row))]:
        warn(f"Row(s) {listing(rows)} have fewer fields than the header. The last ones are taken as missing.")
    return body.loc[:, used].set_axis(list(header[used]), axis=1)


def check_named(table: pd.DataFrame) -> None:
    """A number beyond the last name means that fields have shifted, as an unquoted comma makes them."""
    if table.shape[1] > 1 and table.columns[-1] == "" and holds_numbers(table.iloc[:, -1]):
        stray = texts(table.iloc[:, -1])
        row = stray.index[stray != ""][0]
        raise InputError(
            f"Row {row} has more fields than the header: {stray[row]!r} is left over. "
            "Give every column a name, and put quotes around any field that holds the separator."
        )


def _header_position(text: pd.DataFrame) -> int:
    """The undated row with most known names, or else with most distinct cells. Titles have few."""
    rows = [set(row) - {""} for row in text.iloc[:, :200].to_numpy()]
    dated = [any(map(looks_like_date, row)) for row in rows]
    last = max((position for position, is_dated in enumerate(dated) if is_dated), default=len(rows))

    def rank(position: int) -> tuple[int, int]:
        row = rows[position]
        return sum(role(cell) is not None for cell in row) * (len(row) > 2), len(row)

    # A row of details such as "Exported, 2024-01-31" is dated too, but has data below it.
    end = last if last < len(rows) and len(rows[last]) > 2 else len(rows)
    return max((position for position in range(end) if not dated[position]), key=rank, default=0)


def from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame with its index among its columns, and text for column names."""
    while frame.columns.nlevels > 1:
        constant = [i for i in range(frame.columns.nlevels) if frame.columns.unique(level=i).size == 1]
        if not constant:
            raise InputError("The table has several levels of column names. Select one variable first.")
        frame = frame.droplevel(constant[0], axis=1)
    frame = frame.set_axis([as_text(name) for name in frame.columns], axis=1)
    index = frame.index
    if index.names == [None] and index.dtype.kind in "iu" and with_role(frame, "site"):
        return frame.reset_index(drop=True)
    levels = index.to_frame(index=False).set_axis([as_text(name) for name in index.names], axis=1)
    fresh = [name == "" or name not in frame.columns for name in levels.columns]
    return pd.concat([levels.loc[:, fresh], frame.reset_index(drop=True)], axis=1)
