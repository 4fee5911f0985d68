"""A table in long or wide form to a piece."""

import numpy as np
import pandas as pd

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError, log
from pycondext.reading.arrays.axes import choose_variable
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, cut, distinct_sites, repeated
from pycondext.reading.tables.cells import holds_numbers, is_number, numbers, texts
from pycondext.reading.tables.header import check_named, name_and_units, role, with_role
from pycondext.reading.tables.places import PLACE_ROLES, Stations, has_places, places
from pycondext.reading.tables.times import split_time


def table_piece(table: pd.DataFrame, stations: Stations | None, options: Options) -> Piece:
    time, table = split_time(table, stations.names() if stations else set(), options)
    check_named(table)
    if stations is None and not has_places(table):
        raise InputError(
            f"The table does not say where its sites are. Besides the time it has: {listing(table.columns)}. "
            f"Add columns lon and lat, or give a table of site, lon and lat as {option('coordinates')}."
        )
    named = _site_column(table, stations)
    if stations is not None and named is None:
        return cut(_wide(table, time, stations, options), options)
    return cut(_long(table, time, named, stations, options), options)


def _site_column(table: pd.DataFrame, stations: Stations | None) -> int | None:
    """The position of the column that names each row's site."""

    def distinct(position: int) -> list[str]:
        return list(texts(table.iloc[:, position]).unique())

    declared = with_role(table, "site")
    if stations is not None:
        if stations.count(list(table.columns)) > 1:
            return None
        others = [i for i in range(table.shape[1]) if not holds_numbers(table.iloc[:, i])]
        known = max(declared + others, key=lambda i: stations.count(distinct(i)), default=None)
        return known if known is not None and (known in declared or stations.count(distinct(known))) else None
    # A column "id" may number the rows, and one of another name counts only if it follows the places.
    n_places = len(table.iloc[:, with_role(table, *PLACE_ROLES)].drop_duplicates())
    declared = [i for i in declared if len(distinct(i)) < len(table) or n_places == len(table)]
    if declared:
        return max(declared, key=lambda i: len(distinct(i)))
    for position, header in enumerate(table.columns):
        if role(header) is None and len(distinct(position)) == n_places:
            together = table.iloc[:, [position, *with_role(table, *PLACE_ROLES)]].drop_duplicates()
            if len(together) == n_places and not all(map(is_number, distinct(position))):
                return position
    return None


def _wide(table: pd.DataFrame, time: Array, stations: Stations, options: Options) -> Piece:
    headers = list(table.columns)
    bare, units = zip(*map(name_and_units, headers), strict=True) if headers else ((), ())
    with_units = stations.count(list(bare)) > stations.count(headers)
    sites = stations.find(list(bare) if with_units else headers)
    placed = sites.iloc[:, :2].notna().all(axis=1)
    # A column that is no station is a note or a row number, unless it has a name and numbers.
    keep = [placed[i] or (headers[i] != "" and holds_numbers(table.iloc[:, i])) for i in sites.index]
    if ignored := [repr(headers[i]) for i in sites.index[~np.array(keep)]]:
        log.info("Ignored the column(s) %s.", listing(ignored))
    sites = sites[keep]

    values = np.full((len(table), len(sites)), np.nan)
    known = placed[sites.index].to_numpy()
    values[:, known] = numbers(table.iloc[:, sites.index[known]], options.decimal)
    # These sites are dropped for their missing coordinate, so what they hold must not stop the reading.
    values[0, ~known] = 0
    used = {units[i] for i in sites.index[known]} - {None} if with_units else set()
    if len(used) > 1:
        raise InputError(f"The columns are in different units: {listing(sorted(used))}. Convert them to one.")
    return Piece(values, time, sites, options.variable or "value", {"units": used.pop()} if used else {})


def _long(
    table: pd.DataFrame, time: Array, named: int | None, stations: Stations | None, options: Options
) -> Piece:
    names = None if named is None else texts(table.iloc[:, named])
    if names is not None and (names == "").any():
        raise InputError(f"Row {names.index[names == ''][0]} has no site in column {names.name!r}.")
    if stations is not None and names is not None:
        codes, distinct = pd.factorize(names)
        sites = stations.find(list(distinct))
        site = np.argsort(sites.index)[codes]
    else:
        rows = places(table, options)
        sites, site = distinct_sites(rows if names is None else rows.assign(site=names.to_numpy()))

    position = _value_column(table, named, site, options)
    given = numbers(table.iloc[:, [position]], options.decimal)[:, 0]
    when, stamps = pd.factorize(time)
    values = np.full((len(stamps), len(sites)), np.nan)
    present = ~np.isnan(given)
    values[when[present], site[present]] = given[present]
    clash = present & ~np.isclose(values[when, site], given, rtol=1e-6, atol=0)
    # Rows without a name or a place all share one site, which is dropped.
    clash &= sites.iloc[:, :2].notna().all(axis=1).to_numpy()[site]
    if clash.any():
        row = clash.argmax()
        raise repeated(time[row], sites.iloc[site[row]], given[row], values[when[row], site[row]])
    name, units = name_and_units(table.columns[position])
    return Piece(values, np.asarray(stamps), sites, name, {"units": units} if units else {})


def _value_column(table: pd.DataFrame, named: int | None, site: Array, options: Options) -> int:
    placing = ("lon", "lat") if with_role(table, "lon") else PLACE_ROLES
    taken = {named, *with_role(table, "site", *placing)}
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
    return free[labels.index(chosen)]


def _could_be_data(column: pd.Series, site: Array) -> bool:
    """Numbers, and not a property of the site such as its elevation."""
    if not holds_numbers(column):
        return False
    written = texts(column) if column.dtype.kind not in "iuf" else column
    return bool(written.where(written != "").groupby(site).nunique().max() > 1 or len(set(site)) == len(site))
