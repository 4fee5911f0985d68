"""Where a table's header is, and what its columns mean."""

import re
from functools import lru_cache

import pandas as pd

from pycondext._messages import listing, option
from pycondext.errors import InputError, warn
from pycondext.reading.arrays.axes import STATION_NAMES
from pycondext.reading.tables.cells import as_text, holds_numbers, is_number, texts
from pycondext.reading.tables.dates import looks_like_date

_DEGREES = r"(_(deg\w*|rad(ians?)?|dd|dms|wgs_?84|[en]))?"
_AXES = {"lon": "(lon|long|lng|longitude?)", "lat": "(lat|latitude?)"}
_PARTS_OF_ANGLE = {
    "min": "m|min|minutes?",
    "sec": "sec|seconds?",
    "side": "hem|hemisphere|dir|direction|ns|ew",
    "max": "max",
}
ROLES = {
    "date": r"(obs\w*_|valid_|local_|mess_)?(dates?|datum|fecha|(date_?)?times?|time_?stamp|zeit)"
    r"(_utc|_gmt|_local)?|yyyy_?mm(_?dd(_?hh(_?mm)?)?)?|year_?month",
    "year": r"year|yr|yyyy|jahr|año|année",
    "month": r"month|mon|mo|monat|mes|mois",
    "day": r"day|dy|dd|tag|día|jour",
    "doy": r"doy|yday|day_?of_?year",
    "hour": r"hour|hr|hh",
    "minute": r"minute",
    "zone": r"(time_?)?zone_?(name|offset)|time_?zone|tz(_cd|_?name)?"
    r"|(tz|utc|gmt)_?offset(_(seconds|secs?|minutes|mins?|hours|hrs?))?",
    "replicate": r"replicates?|rep|sample|event|draw|step|index|row",
    "member": r"((ens|ensemble)_?)?member(_?id)?|ens|ensemble|reali[sz]ation|variant_label",
    "run": r"run|number|model|simulation",
    "unit": r"units?(_of_measure(ment)?)?|uom|einheit|unités?|unidad(es)?|eenheid",
    "variable": r"variable|parameter|element|pollutant|datatype",
    "height": r"(elev(ation)?|alt(itude)?|height|hght|depth)(_m)?",
    **{axis: rf"((station|site|decimal)_?)?{name}{_DEGREES}" for axis, name in _AXES.items()},
    **{
        f"{axis} {part}": f"{name}_?({words})"
        for axis, name in _AXES.items()
        for part, words in _PARTS_OF_ANGLE.items()
    },
    "x": r"(x|easting)(_k?m)?",
    "y": r"(y|northing)(_k?m)?",
    "site": STATION_NAMES,
    "site number": r"staid|(site|station|stn)_?(no|nr|num)",
}
# These words are as likely in a title as in a header.
_WEAK_ROLES = (None, "zone", "replicate", "member", "run", "unit", "variable", "height")
HEADER_WITHIN = 300


def name_and_units(header: str) -> tuple[str, str | None]:
    """
    >>> name_and_units("Flow (m3/s)")
    ('Flow', 'm3/s')
    """
    found = re.fullmatch(r"(.+?) ?[(\[（](.+)[)\]）]", header)
    return (found[1], found[2]) if found else (header, None)


@lru_cache(maxsize=4096)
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


def named_column(table: pd.DataFrame, name: str, argument: str) -> int:
    """The position of the column that the user named. Case and units may be left out."""
    for key in (str, str.casefold, lambda header: name_and_units(header)[0].casefold()):
        found = [i for i, header in enumerate(table.columns) if key(header) == key(as_text(name))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{option(argument)} {name!r} fits {len(found)} columns. Rename the others.")
    raise InputError(f"{option(argument)} {name!r} is not among the columns: {listing(table.columns, 40)}.")


def one_with_role(table: pd.DataFrame, wanted: str) -> pd.Series | None:
    columns = [table.iloc[:, position] for position in with_role(table, wanted)]
    if any(not column.equals(columns[0]) for column in columns[1:]):
        raise InputError(f"Two columns give the {wanted}: {columns[0].name!r} and {columns[-1].name!r}.")
    return columns[0] if columns else None


def headed(cells: pd.DataFrame, named: tuple[str | None, ...] = (), top: int | None = None) -> pd.DataFrame:
    """The rows below the header, with the header as column names, less empty rows and columns.

    `named` are columns that the header is known to have, and `top` is its position if that is known.
    """
    text = pd.DataFrame({position: texts(cells[position]) for position in cells.columns})
    filled = (text != "").to_numpy(bool)
    if not filled.any():
        return pd.DataFrame()
    cells, text = (frame.loc[filled.any(axis=1), filled.any(axis=0)] for frame in (cells, text))
    if top is None:
        top = _header_position(text.head(HEADER_WITHIN), {name.casefold() for name in named if name})
    header = text.iloc[top]
    # Files joined end to end repeat their header. If it changes, as its units may, each one matters.
    alike = text.iloc[top + 1 :] == header
    again = alike.all(axis=1)
    changes = header.iloc[0] != "" and (alike.iloc[:, 0] & ~again).any()
    body = cells.iloc[top + 1 :].loc[~again | changes]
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


def _header_position(text: pd.DataFrame, named: set[str]) -> int:
    """The undated row with most known names, or else with most distinct cells. Titles have few."""
    rows = [set(row) - {""} for row in text.iloc[:, :200].to_numpy()]
    dated = [any(map(looks_like_date, row)) for row in rows]
    last = max((position for position, is_dated in enumerate(dated) if is_dated), default=len(rows))

    def rank(position: int) -> tuple[int, int]:
        row = rows[position]
        known = sum(role(cell) not in _WEAK_ROLES or cell.casefold() in named for cell in row)
        # pandas and R leave the first column unnamed.
        return known * (len(row) > 2), len(row) + (text.iloc[position, 0] == "")

    # A row of details such as "Exported, 2024-01-31" is dated too, but has data below it.
    end = last if last < len(rows) and len(rows[last]) > 2 else len(rows)
    return max((position for position in range(end) if not dated[position]), key=rank, default=0)


def from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame with its index among its columns, and text for column names."""
    while frame.columns.nlevels > 1:
        constant = [i for i in range(frame.columns.nlevels) if frame.columns.unique(level=i).size == 1]
        members = [name for name in frame.columns.names if role(as_text(name)) in ("member", "run")]
        if members and not constant:
            frame = frame.stack(members[0], future_stack=True)
            continue
        if not constant:
            raise InputError("The table has several levels of column names. Select one variable first.")
        frame = frame.droplevel(constant[0], axis=1)
    frame = frame.set_axis([as_text(name) for name in frame.columns], axis=1)
    if any(isinstance(dtype, pd.CategoricalDtype) for dtype in frame.dtypes):
        frame = frame.apply(lambda column: column.astype(object) if column.dtype == "category" else column)
    index = frame.index
    if index.names == [None] and index.dtype.kind in "iu" and with_role(frame, "site"):
        return frame.reset_index(drop=True)
    levels = index.to_frame(index=False).set_axis([as_text(name) for name in index.names], axis=1)
    fresh = [name == "" or name not in frame.columns for name in levels.columns]
    return pd.concat([levels.loc[:, fresh], frame.reset_index(drop=True)], axis=1)
