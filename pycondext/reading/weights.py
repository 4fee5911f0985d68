"""Weights over the sites, such as population or insured value, from a table or a NetCDF file."""

import os

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing
from pycondext.errors import InputError
from pycondext.reading.arrays.groups import decoded
from pycondext.reading.arrays.netcdf import opened
from pycondext.reading.files import file_kind, naming, paths_of
from pycondext.reading.options import Options
from pycondext.reading.tables.cells import numbers, texts
from pycondext.reading.tables.header import named_column, one_with_role, with_role
from pycondext.reading.tables.places import has_places, places
from pycondext.reading.tables.sources import tables_of

_PLACES = {"longitude": "lon", "latitude": "lat"}
_FIGURE = r"[^\w]*\d[\d\W]*([eE][-+]?\d+)?"
_TOTALS = ("total", "sum", "grand total")


def read_weights(
    source: str | os.PathLike[str], name: str | None = None, options: Options | None = None
) -> xr.DataArray:
    """With the labels by which `over_sites` matches them. `name` chooses one of several columns."""
    (path, *others), options = paths_of(source), options or Options()
    if others:
        raise InputError(f"Weights come from one file, but {source} matches {len(others) + 1}.")
    with naming(path):
        if (kind := file_kind(path)) not in ("netcdf", "zarr", "grib"):
            return _of_table(next(iter(tables_of(path, options).values())), name, options)
        with opened(path, kind) as groups:
            return _of_dataset(decoded(next(iter(groups.values()))), name)


def _only(names: list[str]) -> str:
    if len(names) != 1:
        raise InputError(
            f"Say which is the weight, as in --weights NAME=FILE. There are: {listing(names) or 'none'}."
        )
    return names[0]


def _of_table(table: pd.DataFrame, name: str | None, options: Options) -> xr.DataArray:
    if table.empty:
        raise InputError("The table holds no weights.")
    coords = {}
    if (labels := one_with_role(table, "site")) is not None and (texts(labels) != "").any():
        coords["site"] = ("site", texts(labels).to_numpy(str))
    if has_places(table):
        coords |= {key: ("site", one.to_numpy()) for key, one in places(table, options).items()}
    if not coords:
        raise InputError(
            "Weights need a column that names sites, or columns lon and lat. The table has: "
            f"{listing(table.columns)}."
        )
    spent = with_role(table, "site", "lon", "lat", "x", "y")
    others = [i for i, header in enumerate(table.columns) if i not in spent and header]
    # A column of remarks is no rival. One with a single number is, as the rest may be mistyped.
    figures = [i for i in others if texts(table.iloc[:, i]).str.fullmatch(_FIGURE).any()] or others
    column = named_column(table, name or _only([table.columns[i] for i in figures]), "--weights")
    weights = xr.DataArray(numbers(table.iloc[:, [column]], options.decimal)[:, 0], coords, "site")
    # A site that loses its row here is named when the weights are matched.
    weights = weights[np.isfinite(weights.values)]
    if not weights.size:
        raise InputError(f"The column {table.columns[column]!r} holds no weights.")
    if "site" in coords and weights["site"].item(-1).casefold() in _TOTALS:
        return weights[:-1]
    return weights


def _of_dataset(dataset: xr.Dataset, name: str | None) -> xr.DataArray:
    dataset = dataset.set_coords([key for key in (*_PLACES, *_PLACES.values()) if key in dataset])
    names = [
        str(key) for key, one in dataset.items() if one.ndim and not str(key).endswith(("bnds", "bounds"))
    ]
    if name and name not in names:
        raise InputError(f"There is no variable {name!r}. There are: {listing(names)}.")
    array = dataset[name or _only(names)].squeeze(drop=True).load()
    array = array.rename({key: short for key, short in _PLACES.items() if key in array.coords})
    if array.ndim == 1:
        array = array.rename({array.dims[0]: "site"}) if array.dims != ("site",) else array
        if "site" in array.coords and array["site"].dtype.kind == "S":
            array = array.assign_coords(site=np.char.decode(array["site"].values))
    return array
