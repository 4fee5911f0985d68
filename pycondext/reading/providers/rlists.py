"""R objects of any names: a matrix with its coordinates and dates, loose or in a list, or a data frame."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing, option
from pycondext.errors import InputError, warn
from pycondext.reading.arrays.axes import choose_variable
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece
from pycondext.reading.tables.cells import as_text, numbers, texts
from pycondext.reading.tables.dates import looks_like_date
from pycondext.reading.tables.header import from_frame, role, with_role
from pycondext.reading.tables.layout import table_pieces
from pycondext.reading.tables.pivot import When
from pycondext.reading.tables.places import PLACE_ROLES, Stations, has_places
from pycondext.reading.tables.times import PARTS, time_column, timed_rows
from pycondext.reading.zones import cut_zoned

PLACES = r"(\w+[._])?(coord\w*|locs?|locations?|lon_?lat|xy|sites|stations)([._]\w+)?"


def list_pieces(objects: dict[str, Any], stations: Stations | None, options: Options) -> list[Piece]:
    found = dict(_flattened(objects))
    grids = {name: _frame(item) for name, item in found.items() if np.ndim(item) == 2}
    lists = {name: frame for name, frame in grids.items() if _is_station_list(name, frame)}
    data = [name for name in grids if name not in lists]
    if not data:
        raise InputError(f"The R data hold no matrix or data frame of values. They hold: {listing(found)}.")
    short = [_last(name) for name in data]
    labels = data if options.variable in data or len(set(short)) < len(short) else short
    only_table = len(data) == 1 and isinstance(found[data[0]], pd.DataFrame)
    name = data[0] if only_table else data[labels.index(str(choose_variable(list(labels), options.variable)))]
    frame = grids[name]

    if isinstance(found[name], pd.DataFrame) and _has_time(table := from_frame(frame), options):
        if stations is None and not has_places(table):
            stations = _stations(name, found, lists, options)
        named = options.variable in (name, _last(name)) and options.variable not in table.columns
        return table_pieces(
            table, stations, replace(options, variable=None) if named and has_places(table) else options
        )

    stations = stations or _stations(name, found, lists, options)
    n_sites = len(stations.places)
    if frame.shape[1] != n_sites and (frame.shape[0] == n_sites or _names_sites(frame.index, stations)):
        frame = frame.T
    if _names_sites(frame.columns, stations):
        sites = stations.find(list(map(as_text, frame.columns)))
        frame = frame.iloc[:, sites.index]
    elif frame.shape[1] == n_sites:
        sites = stations.in_order(n_sites)
        if "site" not in sites and not _is_numbered(frame.columns):
            sites = sites.assign(site=list(map(as_text, frame.columns)))
    else:
        raise InputError(f"The shapes differ: {name} is {frame.shape}, and there are {n_sites} places.")
    when = _when(name, frame, found, options)
    return [cut_zoned(when.piece(numbers(frame, options.decimal), sites, _last(name), ""), options)]


def _flattened(objects: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, item in objects.items():
        if isinstance(item, list):
            item = {str(number): entry for number, entry in enumerate(item, 1)}
        if isinstance(item, dict):
            yield from _flattened(item, f"{prefix}{name}$")
        else:
            yield f"{prefix}{name}", item


def _last(name: str) -> str:
    return name.rpartition("$")[2]


def _nearest(name: str, others: list[str]) -> list[str]:
    """Those in the same list as `name`, or else in the list around that, or else anywhere."""
    scopes = name.split("$")[:-1]
    for depth in range(len(scopes), -1, -1):
        if near := [other for other in others if other.split("$")[:-1] == scopes[:depth]]:
            return near
    return others


def _frame(item: Any) -> pd.DataFrame:
    if isinstance(item, xr.DataArray):
        return item.to_pandas().rename_axis(index=None, columns=None)
    if isinstance(item, pd.DataFrame):
        return item
    return pd.DataFrame(np.ma.filled(item.astype(float), np.nan) if np.ma.isMaskedArray(item) else item)


def _is_numbered(labels: pd.Index) -> bool:
    """Whether the labels are the ones that R or pandas make up."""
    written = [re.sub("^[VX]", "", as_text(label)) for label in labels]
    return any(written == [str(i + start) for i in range(len(written))] for start in (0, 1))


def _names_sites(labels: pd.Index, stations: Stations) -> bool:
    return (
        not isinstance(labels, pd.RangeIndex)
        and stations.count(list(map(as_text, labels))) > len(labels) / 2
        and (
            not _is_numbered(labels)
            or len(labels) != len(stations.places)
            or "site" in stations.in_order(len(labels))
        )
    )


def _has_time(table: pd.DataFrame, options: Options) -> bool:
    return options.time_column is not None or time_column(table, quietly=True) is not None


def _is_station_list(name: str, frame: pd.DataFrame) -> bool:
    if frame.shape[1] > 50:
        return False
    if has_places(table := from_frame(frame)):
        repeats = table.iloc[:, with_role(table, *PLACE_ROLES)].duplicated().mean() >= 0.5
        return not repeats and not with_role(table, "date", "year", "replicate")
    return frame.shape[1] == 2 and re.fullmatch(PLACES, _last(name), re.I) is not None


def _stations(name: str, found: dict[str, Any], lists: dict[str, pd.DataFrame], options: Options) -> Stations:
    near = _nearest(name, list(lists))
    # Projected coordinates are often kept beside the degrees.
    near = [key for key in near if any(role(as_text(h)) == "lon" for h in lists[key].columns)] or near
    if len(near) > 1:
        raise InputError(
            f"Several objects hold coordinates: {listing(near)}. Give one table as {option('coordinates')}."
        )
    if not near:
        vectors = _nearest(
            name,
            [
                key
                for key, item in found.items()
                if np.ndim(item) == 1 and role(_last(key)) in ("lon", "lat", "x", "y", "site")
            ],
        )
        if len({len(found[key]) for key in vectors}) == 1 and has_places(
            table := pd.DataFrame({_last(key): np.asarray(found[key]) for key in vectors})
        ):
            return Stations(table, options)
        raise InputError(
            f"The file lacks loc, coords or another object with columns lon and lat. It "
            f"holds: {listing(found)}. Add one, or give a table as {option('coordinates')}."
        )
    frame = lists[near[0]]
    if not has_places(from_frame(frame)):
        if options.xy_units is None and _last(near[0]) != "loc":
            warn(
                f"The columns of {near[0]} have no names, and were taken for longitude and latitude. "
                f"If they are x and y, set {option('xy_units')}."
            )
        frame = frame.set_axis(["x", "y"] if options.xy_units else ["lon", "lat"], axis=1)
    if _is_numbered(frame.index):
        return Stations(from_frame(frame.reset_index(drop=True)).iloc[:, -frame.shape[1] :], options)
    return Stations(from_frame(frame.rename_axis("name")), options)


def _names_time(name: str) -> bool:
    return role(name) in ("date", *PARTS) or name.lower() in ("days", "years", "months")


def _with_class(name: str, vector: Any) -> pd.Series:
    """R's dates lose their class in a loop or a matrix, and are then days since 1970."""
    column = pd.Series(vector)
    bare = column.dtype.kind in "iuf" and re.fullmatch("dates?|days", _last(name), re.I)
    if not bare or not column.abs().max() < 50_000 or column.between(0, 366).all() or column.min() in (0, 1):
        return column
    days = pd.to_datetime(column, unit="D")
    warn(f"{name} holds numbers, read as days since 1970: {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}.")
    return days


def _when(name: str, frame: pd.DataFrame, found: dict[str, Any], options: Options) -> When:
    vectors = {key: item for key, item in found.items() if np.ndim(item) == 1 and len(item) > 1}
    if options.time_column is not None:
        timing = [key for key in vectors if options.time_column in (key, _last(key))]
        if not timing:
            raise InputError(
                f"{option('time_column')} {options.time_column!r} is not among: {listing(vectors)}."
            )
    else:
        timing = [
            key
            for key, item in vectors.items()
            if _names_time(_last(key)) or looks_like_date(as_text(item[0]))
        ]
    timing = _nearest(name, timing)
    fitting = {
        _last(key): _with_class(key, vectors[key]) for key in timing if len(vectors[key]) == len(frame)
    }
    if not fitting and looks_like_date(as_text(frame.index[0])):
        fitting = {"date": pd.Series(frame.index)}
    if timing and not fitting:
        raise InputError(
            f"The shapes differ: {name} has {len(frame)} times, "
            f"and {timing[0]} has {len(vectors[timing[0]])}."
        )
    if not fitting:
        return When(np.arange(len(frame)))
    table = pd.DataFrame(fitting).set_axis(range(1, len(frame) + 1))
    if (blank := texts(table.iloc[:, 0]) == "").any():
        raise InputError(f"Entry {table.index[blank][0]} of {table.columns[0]} is missing.")
    when = timed_rows(table, set(), replace(options, time_column=options.time_column and table.columns[0]))[0]
    if len(when.time) != len(frame):
        raise InputError(f"Some entries of {table.columns[0]} are not dates.")
    return when
