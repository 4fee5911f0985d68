"""The dataset and the variable to read, among a file's groups or a tree's nodes."""

import warnings
from collections.abc import Hashable
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing, option
from pycondext.errors import InputError
from pycondext.reading.arrays import axes
from pycondext.reading.arrays.masks import tidy_declarations
from pycondext.reading.arrays.times import with_dates


def groups_of(source: xr.DataArray | xr.Dataset | xr.DataTree, variable: str | None) -> dict[str, xr.Dataset]:
    if isinstance(source, xr.DataTree):
        return {
            str(PurePosixPath("/", node.relative_to(source))): node.to_dataset() for node in source.subtree
        }
    if isinstance(source, xr.DataArray):
        unnamed = source.name is None or source.name in source.coords
        source = source.to_dataset(name=(variable or "value") if unnamed else source.name)
    return {"/": source}


def chosen_variable(groups: dict[str, xr.Dataset], wanted: str | None) -> tuple[xr.Dataset, Hashable]:
    """The decoded dataset that holds the variable, and its name there. `wanted` may be "group/name"."""
    if len(groups) == 1:
        dataset = decoded(*groups.values())
        # A variable that is named, or is the only one, needs no vetting.
        certain = wanted in dataset.data_vars or len(dataset.data_vars) == 1
        names = list(dataset.data_vars) if certain else axes.data_variables(dataset)
        return dataset, axes.choose_variable(names, wanted)
    found: dict[str, tuple[xr.Dataset, Hashable]] = {}
    for path, own in groups.items():
        dataset = decoded(_with_outside_coordinates(path, groups))
        for name in [wanted] if wanted in own.data_vars else axes.data_variables(dataset):
            if name in own.data_vars:
                found[f"{path}/{name}".lstrip("/")] = dataset, name
    if wanted is None:
        found = {
            key: one for key, one in found.items() if one[0][one[1]].ndim > 1 and axes.is_placed(*one)
        } or found
        # The root's variables come before those of groups, which often hold diagnostics.
        dated = {key: one for key, one in found.items() if axes.find_time(*one) is not None} or found
        found = {key: one for key, one in dated.items() if "/" not in key} or dated
    elif (wanted := wanted.lstrip("/")) not in found:
        alike = [key for key, (_, name) in found.items() if str(name).casefold() == wanted.casefold()]
        if len(alike) > 1:
            raise InputError(
                f"Several groups hold {wanted}: {listing(alike)}. Choose one with {option('variable')}."
            )
        wanted = alike[0] if alike else wanted
    return found[str(axes.choose_variable(list(found), wanted))]


def _with_outside_coordinates(path: str, groups: dict[str, xr.Dataset]) -> xr.Dataset:
    """A group sees its ancestors' variables, and times and places that are kept in a group of their own."""
    dataset = groups[path]
    ancestors = [str(parent) for parent in PurePosixPath(path).parents if str(parent) in groups]
    for other in dict.fromkeys([*ancestors, *groups]):
        source = groups[other]
        if other not in ancestors and not all(axes.is_coordinate(*item) for item in source.variables.items()):
            continue
        sizes = {"nv": 2, "bnds": 2, **dataset.sizes}
        fitting = {
            key: variable
            for key, variable in source.variables.items()
            if key not in dataset.variables
            and all(
                sizes.get(dim) == size or (variable.dtype == "S1" and dim not in sizes)
                for dim, size in variable.sizes.items()
            )
        }
        dataset = dataset.assign(fitting)
    return dataset.assign_attrs({**(groups["/"].attrs if "/" in groups else {}), **dataset.attrs})


def decoded(dataset: xr.Dataset) -> xr.Dataset:
    """Unpacked, masked, dated and in NumPy's own types. A dataset that is so already stays as it is."""
    stacked = [dim for dim in dataset.dims if dim in dataset.indexes and dataset.indexes[dim].nlevels > 1]
    dataset = (dataset.reset_index(stacked) if stacked else dataset).copy()
    for key, variable in list(dataset.variables.items()):
        if not isinstance(variable.dtype, np.dtype):
            dataset = _in_numpy(dataset, key)
    tidy_declarations(dataset)
    with warnings.catch_warnings():
        # These say that two fill values are both masked, or that a calendar needs cftime.
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"The dataset's attributes cannot be decoded: {error}") from error
        return with_dates(dataset)


def _in_numpy(dataset: xr.Dataset, key: Hashable) -> xr.Dataset:
    """pandas' categories, nullable numbers, periods and zones. A zone leaves its clock and its offset."""
    variable = dataset.variables[key]
    column = pd.Series(variable.to_index() if key in dataset.indexes else variable.data)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        offset = column.dt.tz_localize(None) - column.dt.tz_convert(None)
        dataset = dataset.assign_coords({axes.offset_name(key): (variable.dims, offset.to_numpy())})
        values = column.dt.tz_localize(None).to_numpy()
    elif isinstance(column.dtype, pd.PeriodDtype):
        values = column.dt.start_time.to_numpy()
    elif isinstance(column.dtype, pd.IntervalDtype):
        values = pd.IntervalIndex(column).mid.to_numpy()
    elif pd.api.types.is_numeric_dtype(column.dtype) and column.hasnans:
        values = column.to_numpy(float, na_value=np.nan)
    else:
        values = np.array(column.tolist())
    plain = {key: xr.Variable(variable.dims, values, variable.attrs)}
    return dataset.assign_coords(plain) if key in dataset.coords else dataset.assign(plain)
