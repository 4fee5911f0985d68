"""From a file or a DataFrame to its table of data and its table of coordinates."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pycondext._messages import listing, option, require
from pycondext._types import Array
from pycondext.errors import InputError, log
from pycondext.reading.files import content_of, file_kind, naming, paths_of
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, cut
from pycondext.reading.tables.cells import numbers
from pycondext.reading.tables.delimited import text_cells
from pycondext.reading.tables.header import from_frame, headed, with_role
from pycondext.reading.tables.layout import table_pieces
from pycondext.reading.tables.places import Stations, has_places
from pycondext.reading.tables.times import time_column
from pycondext.reading.tables.workbook import sheet_cells


def read_table(
    source: Path | pd.DataFrame | Array, stations: Stations | None, options: Options
) -> list[Piece]:
    if not isinstance(source, Path) and stations is not None and _is_matrix(source, stations):
        return [_replicates(source, stations, options)]
    tables = tables_of(source, options)
    if options.sheet is not None:
        if options.sheet not in tables:
            known = f"The sheets are: {listing(tables)}." if "" not in tables else "This is no workbook."
            raise InputError(f"There is no {option('sheet')} {options.sheet!r}. {known}")
        timed = [options.sheet]
    else:
        timed = [name for name, table in tables.items() if _holds_series(table, options.time_column)]
        timed = timed or [max(tables, key=lambda name: tables[name].size)]
    if len(timed) > 1:
        raise InputError(f"Several sheets hold data: {listing(timed)}. Choose one with {option('sheet')}.")
    table = tables.pop(timed[0])
    if not any(table.columns) and table.empty:
        raise InputError("The table is empty.")
    if stations is None and not has_places(table) and len(found := _station_sheets(tables)) == 1:
        log.info("Took the coordinates from the sheet %r.", found[0])
        stations = Stations(tables[found[0]], options)
    return table_pieces(table, stations, options, source if isinstance(source, Path) else None)


def _is_matrix(source: pd.DataFrame | Array, stations: Stations) -> bool:
    """An array, or a DataFrame made from one without naming anything."""
    if not isinstance(source, pd.DataFrame):
        return True
    unnamed = all(axis.names == [None] and axis.equals(pd.RangeIndex(len(axis))) for axis in source.axes)
    return unnamed and stations.count([str(name) for name in source.columns]) < source.shape[1]


def _replicates(matrix: pd.DataFrame | Array, stations: Stations, options: Options) -> Piece:
    sites = stations.in_order(matrix.shape[1])
    values = numbers(pd.DataFrame(matrix), options.decimal)
    return cut(Piece(values, np.arange(len(values)), sites, options.variable or "value"), options)


def read_stations(source: Any, options: Options) -> Stations:
    if isinstance(source, pd.DataFrame):
        return Stations(from_frame(source), options)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{option('coordinates')} is a path or a DataFrame, not a {type(source).__name__}.")
    paths = paths_of(source)
    if len(paths) > 1:
        raise InputError(f"{option('coordinates')} is one table, but {source} matches {len(paths)} files.")
    with naming(paths[0]):
        tables = tables_of(paths[0], options)
        found = _station_sheets(tables) or list(tables)[:1]
        if len(found) > 1:
            raise InputError(f"Several sheets hold coordinates: {listing(found)}. Keep one.")
        return Stations(tables[found[0]], options)


def _holds_series(table: pd.DataFrame, named: str | None = None) -> bool:
    """Whether a sheet is data. Notes have a date at most here and there, and a list of stations no time."""
    if named is not None:
        return named.casefold() in (header.casefold() for header in table.columns)
    if min(table.shape) < 3 or (position := time_column(table, quietly=True)) is None:
        return False
    return position in with_role(table, "date", "year", "day") or not has_places(table)


def _station_sheets(tables: dict[str, pd.DataFrame]) -> list[str]:
    return [name for name, table in tables.items() if has_places(table) and not _holds_series(table)]


def tables_of(source: Path | pd.DataFrame, options: Options) -> dict[str, pd.DataFrame]:
    """The tables by sheet name, which is "" outside a workbook."""
    if isinstance(source, pd.DataFrame):
        return {"": from_frame(source)}
    kind, named = file_kind(source), (options.time_column, options.site_column)
    if kind == "workbook":
        return {name: headed(cells, named) for name, cells in sheet_cells(source).items()}
    if kind == "text":
        return {"": headed(text_cells(content_of(source), options.encoding), named)}
    if kind != "parquet":
        raise InputError("This is no table. A table is CSV, TSV, Excel or Parquet.")
    require("pyarrow", "Parquet")
    try:
        frame = pd.read_parquet(source)
    except (OSError, ValueError) as error:
        raise InputError(f"The Parquet file is damaged ({error}).") from error
    return {"": from_frame(frame)}
