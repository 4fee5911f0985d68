"""The one way in: files, xarray objects and tables become a field."""

import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import option
from pycondext.errors import InputError, log
from pycondext.fields.notes import keeps_warnings
from pycondext.reading.arrays import axes
from pycondext.reading.arrays.netcdf import decoded, opened
from pycondext.reading.arrays.variable import array_piece
from pycondext.reading.field import make_field
from pycondext.reading.files import file_kind, naming, paths_of
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece
from pycondext.reading.providers.recognise import provider_piece, station_list
from pycondext.reading.providers.workspace import rdata_piece
from pycondext.reading.reread import cut_field, is_field
from pycondext.reading.tables.places import Stations
from pycondext.reading.tables.sources import read_stations, read_table

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | Iterable[PathLike] | xr.DataArray | xr.Dataset | pd.DataFrame | np.ndarray


@keeps_warnings
def read(
    source: Source,
    *,
    variable: str | None = None,
    months: int | Iterable[int] | None = None,
    bbox: Sequence[float] | None = None,
    thin: int | None = None,
    coordinates: PathLike | pd.DataFrame | None = None,
    xy_units: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_column: str | None = None,
    site_column: str | None = None,
) -> xr.DataArray:
    """Read data as a field: a DataArray (time, site), with `x` and `y` in km and NaN for missing.

    Parameters
    ----------
    source
        A path, a pattern or a list of paths (NetCDF, Zarr, CSV, TSV, Excel, Parquet, .rdata), or a
        DataArray, Dataset or DataFrame. A field comes back unchanged, apart from the cuts below.
    variable
        The variable or column to read, where there are several. It gives a wide table's field its name.
    months
        The months to keep, such as (12, 1, 2).
    bbox
        The region to keep, as (west, south, east, north): degrees, or km if the data have no longitude.
    thin
        Keep every `thin`-th row and column of a grid, or every `thin`-th station.
    coordinates
        A table of site, lon and lat, for a table of data that has none.
    xy_units
        "km", "m" or "degrees", for x and y that do not state their unit.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
    decimal
        "." or ",", for numbers such as 1,234.
    encoding
        The code page of a text file that is not Unicode, such as "cp1251".
    sheet
        The name of the sheet to read, where several hold data.
    time_column, site_column
        The columns of a table that give each row's time and site, where their names cannot be guessed.

    Examples
    --------
    >>> table = pd.DataFrame({"date": ["2024-01-01", "2024-01-02"], "Cork": [8.1, 9.4], "Birr": [6.0, 7.2]})
    >>> places = pd.DataFrame({"site": ["Cork", "Birr"], "lon": [-8.49, -7.88], "lat": [51.85, 53.08]})
    >>> field = read(table, coordinates=places)
    >>> field.shape, field.y.values.round().tolist()
    ((2, 2), [-69.0, 68.0])
    """
    options = Options(
        variable, months, bbox, thin, xy_units, date_order, decimal, encoding, sheet, time_column, site_column
    )
    stations = None
    if coordinates is not None:
        stations = station_list(coordinates, options) or read_stations(coordinates, options)
    if isinstance(source, pd.DataFrame) or (isinstance(source, np.ndarray) and source.ndim == 2 and stations):
        return make_field(_listed(read_table(source, stations, options)), options)
    if isinstance(source, xr.DataArray | xr.Dataset):
        _refuse_stations(stations)
        found = _from_xarray(source, options, alone=True)
        return found if isinstance(found, xr.DataArray) else make_field([found], options)

    paths, pieces = _paths(source), []
    skipped: list[InputError] = []
    for path in paths:
        try:
            with naming(path):
                found = _from_file(path, stations, options, alone=len(paths) == 1)
        except axes.AbsentVariableError as error:
            # Archives often keep each variable in files of its own.
            skipped.append(error)
            continue
        if isinstance(found, xr.DataArray):
            return found
        pieces += _listed(found)
    if not pieces:
        raise skipped[0]
    if skipped:
        log.info("Skipped %d file(s) that do not hold %s.", len(skipped), variable)
    return make_field(pieces, options)


def _listed(found: Piece | list[Piece]) -> list[Piece]:
    return found if isinstance(found, list) else [found]


def _paths(source: Any) -> list[Path]:
    several = isinstance(source, Iterable) and not isinstance(source, str | dict | io.IOBase)
    given = list(source) if several else [source]
    if not given or not all(isinstance(item, str | os.PathLike) for item in given):
        raise InputError(
            f"Cannot read this {type(source).__name__}. Give a path, a list of paths, or a DataArray, "
            "Dataset or DataFrame that has times and places."
        )
    return [path for item in given for path in paths_of(item)]


def _from_file(
    path: Path, stations: Stations | None, options: Options, alone: bool
) -> Piece | list[Piece] | xr.DataArray:
    kind = file_kind(path)
    if kind == "text" and (piece := provider_piece(path, stations, options)) is not None:
        return piece
    if kind == "rdata":
        return rdata_piece(path, options, stations)
    if kind in ("text", "workbook", "parquet"):
        return read_table(path, stations, options)
    _refuse_stations(stations)
    with opened(path, kind) as dataset:
        return _from_xarray(dataset, options, alone)


def _from_xarray(source: xr.DataArray | xr.Dataset, options: Options, alone: bool) -> Piece | xr.DataArray:
    if isinstance(source, xr.DataArray):
        if is_field(source) and options.variable in (None, source.name):
            return cut_field(source, options)
        unnamed = source.name is None or source.name in source.coords
        source = source.to_dataset(name=(options.variable or "value") if unnamed else source.name)
    dataset = decoded(source)
    # A variable that is named, or is the only one, needs no vetting.
    certain = options.variable in dataset.data_vars or len(dataset.data_vars) == 1
    names = list(dataset.data_vars) if certain else axes.data_variables(dataset)
    name = axes.choose_variable(names, options.variable)
    if alone and is_field(dataset[name]):
        return cut_field(dataset[name], options).drop_encoding()
    return array_piece(dataset, name, options)


def _refuse_stations(stations: Stations | None) -> None:
    if stations is not None:
        raise InputError(
            f"{option('coordinates')} goes with a table. These data carry their own coordinates."
        )
