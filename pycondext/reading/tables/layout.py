"""A table in long or wide form to pieces."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError, log
from pycondext.reading.arrays.axes import choose_variable
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, distinct_sites, spelling_key
from pycondext.reading.tables.cells import holds_numbers, is_number, numbers, texts
from pycondext.reading.tables.header import check_named, name_and_units, named_column, role, with_role
from pycondext.reading.tables.pivot import When, pivoted
from pycondext.reading.tables.places import PLACE_ROLES, Stations, has_places, places
from pycondext.reading.tables.times import timed_rows
from pycondext.reading.tables.units import stated_above, stated_beside
from pycondext.reading.zones import cut_zoned


def table_pieces(
    table: pd.DataFrame, stations: Stations | None, options: Options, path: Path | None = None
) -> list[Piece]:
    when, table, notes = timed_rows(table, stations.names() if stations else set(), options)
    check_named(table)
    if stations is None and not has_places(table):
        raise InputError(
            f"The table does not say where its sites are. Besides the time it has: {listing(table.columns)}. "
            f"Add columns lon and lat, or give a table of site, lon and lat as {option('coordinates')}."
        )
    named = _site_column(table, stations, options)
    names = None if named is None else texts(table.iloc[:, named])
    if stations is not None and names is None:
        if any(stations.count(headers) for headers in _spellings(table)):
            return [cut_zoned(piece, options) for piece in _wide(table, notes, when, stations, options)]
        if path is None or (name := stations.named_in(path)) is None:
            raise InputError(
                f"The table in {option('coordinates')} has none of the sites in the data: "
                f"{listing(filter(None, table.columns))}. "
                f"Name the column of sites with {option('site_column')}"
                + ("." if path is None else ", or put the station in the file's name.")
            )
        names = pd.Series(name, table.index)
    return [cut_zoned(piece, options) for piece in _long(table, notes, when, named, names, stations, options)]


def _spellings(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The headers as they are, and without their units. An unnamed column matches no station."""
    return list(table.columns), [name_and_units(header)[0] for header in table.columns]


def _site_column(table: pd.DataFrame, stations: Stations | None, options: Options) -> int | None:
    """The position of the column that names each row's site."""

    def distinct(position: int) -> list[str]:
        return list(texts(table.iloc[:, position]).unique())

    if options.site_column is not None:
        return named_column(table, options.site_column, "site_column")
    declared = with_role(table, "site")
    if stations is not None:
        if stations.count(list(table.columns)) > 1:
            return None
        others = [i for i in range(table.shape[1]) if not holds_numbers(table.iloc[:, i])]
        known = max(
            declared + others + with_role(table, "site number"),
            key=lambda i: stations.count(distinct(i)),
            default=None,
        )
        return known if known is not None and (known in declared or stations.count(distinct(known))) else None
    # A column "id" may number the rows, and one of another name counts only if it follows the places.
    n_places = len(table.iloc[:, with_role(table, *PLACE_ROLES)].drop_duplicates())
    declared = [i for i in declared if len(distinct(i)) < len(table) or n_places == len(table)]
    if declared:
        return max(declared, key=lambda i: len(distinct(i)))
    for position, header in enumerate(table.columns):
        if (
            role(header) in (None, "run", "member", "replicate", "site number")
            and len(distinct(position)) == n_places
        ):
            together = table.iloc[:, [position, *with_role(table, *PLACE_ROLES)]].drop_duplicates()
            if len(together) == n_places and not all(map(is_number, distinct(position))):
                return position
    return None


def _with_members(table: pd.DataFrame, when: When, site: Array) -> tuple[When, int | None]:
    """A column holds members if it tells repeated times apart, or numbers the one member of its file."""
    for position in with_role(table, "member", "run"):
        labels = texts(table.iloc[:, position])
        keys = pd.DataFrame({"when": when.numbered(), "site": site, "member": labels.to_numpy()})
        alone = role(table.columns[position]) == "member" and labels.nunique() == 1
        parts = keys.duplicated().sum() < keys[["when", "site"]].duplicated().sum()
        if (alone and re.search(r"\d", labels.iloc[0])) or parts:
            if (labels == "").any():
                raise InputError(
                    f"Row {labels.index[labels == ''][0]} has no member in column {labels.name!r}."
                )
            numbered = all(label.isascii() and label.isdigit() for label in labels.unique())
            return replace(when, member=labels.to_numpy(int if numbered else str)), position
    return when, None


def _wide(
    table: pd.DataFrame, notes: pd.DataFrame, when: When, stations: Stations, options: Options
) -> list[Piece]:
    when, member = _with_members(table, when, np.zeros(len(table), int))
    headers, bare = _spellings(table)
    with_units = stations.count(bare) > stations.count(headers)
    sites = stations.find(bare if with_units else headers)
    placed = sites.iloc[:, :2].notna().all(axis=1)
    # A column that is no station is a note or a row number, unless it has a name and numbers.
    keep = [
        placed[i] or (headers[i] != "" and i != member and holds_numbers(table.iloc[:, i]))
        for i in sites.index
    ]
    if ignored := [repr(headers[i]) for i in sites.index[~np.array(keep)] if i != member]:
        log.info("Ignored the column(s) %s.", listing(ignored))
    sites = sites[keep]

    values = np.full((len(table), len(sites)), np.nan)
    known = placed[sites.index].to_numpy()
    values[:, known] = numbers(table.iloc[:, sites.index[known]], options.decimal)
    # These sites are dropped for their missing coordinate, so what they hold must not stop the reading.
    values[0, ~known] = 0

    name = options.variable or "value"
    beside = stated_beside(table, -1, []) if with_role(table, "unit") else None
    units = [
        beside
        if beside is not None
        else stated_above(
            table.iloc[:, i], notes.iloc[:, i], name_and_units(headers[i])[1] if with_units else None
        )
        for i in sites.index[known]
    ]
    used = {text for unit in units for text in ([unit] if isinstance(unit, str) else unit.unique())} - {""}
    if len(used) < 2:
        return [when.piece(values, sites, name, used.pop() if used else "")]
    cells = np.full(values.shape, min(used), dtype=object)
    cells[:, known] = np.column_stack(
        [np.broadcast_to(np.asarray(unit, object), len(table)) for unit in units]
    )
    row, site = np.divmod(np.arange(values.size), len(sites))
    return pivoted(
        values.ravel(), when.at(row), site, sites, name, pd.Series(cells.ravel(), table.index[row])
    )


def _long(
    table: pd.DataFrame,
    notes: pd.DataFrame,
    when: When,
    named: int | None,
    names: pd.Series | None,
    stations: Stations | None,
    options: Options,
) -> list[Piece]:
    if names is not None and (names == "").any():
        raise InputError(f"Row {names.index[names == ''][0]} has no site in column {names.name!r}.")
    if stations is not None and names is not None:
        codes, distinct = pd.factorize(_one_spelling(names, stations))
        sites = stations.find(list(distinct))
        site = np.argsort(sites.index)[codes]
    else:
        rows = places(table, options)
        sites, site = distinct_sites(rows if names is None else rows.assign(site=names.to_numpy()))

    if when.time.dtype.kind == "i" and len(sites) > 1 and np.unique(when.time).size == len(site):
        raise InputError(
            f"The rows are numbered, but no two sites share a number. "
            f"Name its time with {option('time_column')}."
        )
    when, member = _with_members(table, when, site)
    stacked, kept = _stacked_variable(table, when, site, options)
    if stacked is not None:
        table, when, site, options = table[kept], when.at(kept), site[kept], replace(options, variable=None)
    # One station's file may be dry or empty throughout.
    alone = named is None and names is not None and sum(map(bool, table.columns)) == 1
    if alone and options.variable is None:
        options = replace(options, variable=next(filter(None, table.columns)))
    position, rivals = _value_column(table, {named, member}, site, options)
    column = table.iloc[:, position]
    name, in_header = name_and_units(str(column.name))
    units = stated_beside(table, position, rivals)
    if units is None:
        units = stated_above(column, notes.iloc[:, position], in_header)
    return pivoted(
        numbers(column.to_frame(), options.decimal)[:, 0], when, site, sites, stacked or name, units
    )


def _one_spelling(names: pd.Series, stations: Stations) -> pd.Series:
    """A station is respelt only if the table of coordinates does not have it as it is written."""
    distinct = list(names.unique())
    if len({spelling_key(name) for name in distinct}) == len(distinct):
        return names
    known = stations.names()
    usual = {spelling_key(name): name for name in sorted(distinct, key=lambda name: name in known)}
    return names.map({name: name if name in known else usual[spelling_key(name)] for name in distinct})


def _stacked_variable(
    table: pd.DataFrame, when: When, site: Array, options: Options
) -> tuple[str | None, Array]:
    """Where a column such as "parameter" says what each row holds: the one to read, and its rows."""
    wanted = (options.variable or "").casefold()
    is_header = any(
        wanted == header.casefold() for headers in _spellings(table) for header in headers if header
    )
    for position in [] if is_header else with_role(table, "variable"):
        labels = texts(table.iloc[:, position])
        several = (
            labels.nunique() > 1 and pd.DataFrame({"when": when.numbered(), "site": site}).duplicated().any()
        )
        if several or (wanted and not holds_numbers(labels)):
            chosen = str(choose_variable(list(labels.unique()), options.variable))
            return chosen, (labels == chosen).to_numpy()
    return None, np.ones(len(table), bool)


def _value_column(
    table: pd.DataFrame, taken: set[int | None], site: Array, options: Options
) -> tuple[int, list[int]]:
    """The position of the values, and of the other columns that hold numbers."""
    placing = ("lon", "lat") if with_role(table, "lon") else PLACE_ROLES
    taken = taken | {*with_role(table, "site", *placing)}
    free = [i for i, header in enumerate(table.columns) if header and i not in taken]
    if options.variable is None:
        free = [i for i in free if _could_be_data(table.iloc[:, i], site)]
        if not free:
            raise InputError(
                f"No column holds numbers that change with time, among: {listing(table.columns)}. "
                f"Name the column of values with {option('variable')}."
            )
    headers = [table.columns[i] for i in free]
    bare = [name_and_units(header)[0] for header in headers]
    labels = headers if options.variable in headers or len(set(bare)) < len(bare) else bare
    chosen = str(choose_variable(list(labels), options.variable))
    if labels.count(chosen) > 1:
        raise InputError(f"Two columns are named {chosen!r}. Rename one.")
    position = free[labels.index(chosen)]
    before_units = [i - 1 for i in with_role(table, "unit") if i - 1 in free and i - 1 != position]
    return position, [i for i in before_units if _could_be_data(table.iloc[:, i], site)]


def _could_be_data(column: pd.Series, site: Array) -> bool:
    """Numbers, and not a property of the site such as its elevation."""
    if not holds_numbers(column):
        return False
    written = texts(column) if column.dtype.kind not in "iuf" else column
    return bool(written.where(written != "").groupby(site).nunique().max() > 1 or len(set(site)) == len(site))
