"""The one way in: files, xarray objects and tables become a field."""

import io
import os
import re
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing, option
from pycondext.errors import InputError, log, warn
from pycondext.fields.notes import keeps_warnings
from pycondext.reading.archives import unpacked
from pycondext.reading.arrays import axes
from pycondext.reading.arrays.groups import chosen_variable, groups_of
from pycondext.reading.arrays.netcdf import opened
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
Source: TypeAlias = (
    PathLike | Iterable[PathLike] | xr.DataArray | xr.Dataset | xr.DataTree | pd.DataFrame | np.ndarray
)
Found: TypeAlias = Piece | list[Piece] | xr.DataArray

TABLES = ("text", "workbook", "parquet")
STATION_LISTS = r"(stations?|sites?|gauges)([-_ ]?(list|info|meta(data)?))?|coord(inate)?s|locations|metadata"
MEMBER_IN_NAME = (
    r"(?<![a-z\d])(r\d+i\d+p\d+(f\d+)?|(mem(ber)?|ens(emble)?|reali[sz]ation)[-_]?\d+)(?![a-z\d])"
)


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

    An ensemble's members lie end to end along `time`, with a coordinate `member`. Replicates without dates
    get the times 0 to n − 1.

    Parameters
    ----------
    source
        A path, a pattern or a list of paths (NetCDF, GRIB, Zarr, CSV, TSV, Excel, Parquet, R data,
        or an archive of them); a DataArray, Dataset, DataTree or DataFrame; or a matrix of replicates with
        `coordinates`. A field comes back unchanged, apart from the cuts below.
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
    stations = None if coordinates is None else _stations(coordinates, options)
    if isinstance(source, pd.DataFrame) or (isinstance(source, np.ndarray) and source.dtype.kind in "iuf"):
        found = _from_table(source, stations, options)
    elif (
        isinstance(source, xr.DataArray)
        and is_field(source)
        and not stations
        and variable in (None, source.name)
    ):
        return cut_field(source, options)
    elif isinstance(source, xr.DataArray | xr.Dataset | xr.DataTree):
        found = _from_groups(groups_of(source, options.variable), stations, options, alone=True)
    else:
        found = _from_files(_paths(source), stations, options)
    if isinstance(found, xr.DataArray):
        return found
    return make_field(found if isinstance(found, list) else [found], options)


def _paths(source: Any) -> list[Path]:
    several = isinstance(source, Iterable) and not isinstance(source, str | dict | io.IOBase)
    given = list(source) if several else [source]
    if not given or not all(isinstance(item, str | os.PathLike) for item in given):
        raise InputError(
            f"Cannot read this {type(source).__name__}. Give a path, a list of paths, or a DataArray, "
            "Dataset or DataFrame that has times and places."
        )
    return [path for item in given for path in paths_of(item)]


def _from_files(paths: list[Path], stations: Stations | None, options: Options) -> Found:
    pieces: list[Piece] = []
    used: list[str] = []
    skipped: dict[str, InputError] = {}
    for path in paths:
        with unpacked(path) as contents:
            files, listed = _without_station_list(contents, options)
            for name, file in files.items():
                try:
                    with naming(name):
                        own = stations or (listed if file_kind(file) in TABLES else None)
                        found = _from_file(file, own, options, alone=len(paths) == len(files) == 1)
                except axes.AbsentVariableError as error:
                    # Archives often keep each variable in files of its own.
                    skipped[name] = error
                    continue
                if isinstance(found, xr.DataArray):
                    return found
                used.append(name)
                member = re.search(MEMBER_IN_NAME, "/".join(Path(name).parts[:-3:-1]), re.I)
                for piece in found if isinstance(found, list) else [found]:
                    pieces.append(replace(piece, run=member[0]) if member and not piece.run else piece)
    if not pieces:
        raise next(iter(skipped.values()))
    _tell_of_skipped(skipped, used, options.variable or pieces[0].name)
    return pieces


def _tell_of_skipped(skipped: dict[str, InputError], used: list[str], variable: str) -> None:
    """Unless files are named for their variables, a year or a station may only spell this one otherwise."""
    lacking = [
        Path(name).name for name, error in skipped.items() if not isinstance(error, axes.NoSeriesError)
    ]
    named = re.compile(rf"(?<![a-z]){re.escape(variable)}(?![a-z])", re.I)
    if lacking and (not all(map(named.search, used)) or any(named.search(name) for name in lacking)):
        warn(f"Skipped {len(lacking)} file(s) that do not hold {variable}: {listing(lacking, 5)}.")
    elif skipped:
        log.info("Skipped %d file(s) that do not hold %s.", len(skipped), variable)


def _without_station_list(
    files: dict[str, Path], options: Options
) -> tuple[dict[str, Path], Stations | None]:
    """An archive's files of data, and the table of coordinates that came with them."""
    for name, file in files.items():
        if len(files) > 1 and re.fullmatch(STATION_LISTS, file.stem, re.I):
            with suppress(InputError):
                stations = _stations(file, options)
                log.info("Found a table of coordinates in %s.", name)
                return {other: path for other, path in files.items() if other != name}, stations
    return files, None


def _stations(source: PathLike | pd.DataFrame, options: Options) -> Stations:
    return station_list(source, options) or read_stations(source, options)


def _from_file(path: Path, stations: Stations | None, options: Options, alone: bool) -> Found:
    kind = file_kind(path)
    if kind == "text" and (piece := provider_piece(path, stations, options)) is not None:
        return piece
    if kind in TABLES:
        return read_table(path, stations, options)
    if kind == "rdata":
        return rdata_piece(path, options, stations)
    if kind == "numpy":
        try:
            matrix = np.load(path, allow_pickle=False)
        except (ValueError, EOFError) as error:
            raise InputError(f"The file is damaged, or holds no matrix of numbers ({error}).") from error
        return _from_table(matrix, stations, options)
    with opened(path, kind) as groups:
        return _from_groups(groups, stations, options, alone)


def _from_table(table: pd.DataFrame | np.ndarray, stations: Stations | None, options: Options) -> Found:
    if isinstance(table, np.ndarray) and (table.ndim != 2 or stations is None):
        raise InputError(
            f"Cannot read this ndarray of shape {table.shape}. A matrix has a row for each replicate and a "
            f"column for each site, and needs a table of their places as {option('coordinates')}."
        )
    return read_table(table, stations, options)


def _from_groups(
    groups: dict[str, xr.Dataset], stations: Stations | None, options: Options, alone: bool
) -> Found:
    dataset, name = chosen_variable(groups, options.variable)
    array = dataset[name]
    if stations is not None:
        if array.ndim != 2 or axes.is_placed(dataset, name):
            raise InputError(
                f"{option('coordinates')} goes with a table or a matrix. "
                "These data carry their own coordinates."
            )
        dataset = _with_places(dataset, name, stations)
    elif alone and is_field(array):
        return cut_field(array, options).drop_encoding()
    return array_piece(dataset, name, options)


def _with_places(dataset: xr.Dataset, name: Hashable, stations: Stations) -> xr.Dataset:
    """A matrix's sites are found by their names, or else are in the order of the table."""
    time = axes.find_time(dataset, name)
    dims = [dim for dim in dataset[name].dims if time is None or dim not in time.dims]
    dim = next((dim for dim in dims if re.fullmatch(axes.STATION_NAMES, str(dim), re.I)), dims[-1])
    names = axes.find_names(dataset, (dim,))
    places = stations.find(names).sort_index() if names else stations.in_order(dataset.sizes[dim])
    if "site" in places:
        dataset = dataset.assign_coords({dim: np.array(list(places["site"]))})
        places = places.drop(columns="site")
    units = {"lon": "degrees_east", "lat": "degrees_north", "x": "km", "y": "km"}
    return dataset.assign_coords(
        {key: (dim, places[key].to_numpy(), {"units": units[key]}) for key in places}
    )
