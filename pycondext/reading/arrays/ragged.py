"""CF's forms for stations that each have their own times, spread out to (time, station)."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.reading.arrays import axes
from pycondext.reading.options import Options


def unragged(dataset: xr.Dataset, name: Hashable, options: Options) -> xr.Dataset:
    """The contiguous and the indexed ragged array, and times over (station, obs). Others stay as they are."""
    time = axes.find_time(dataset, name)
    found = None if time is None else _stations(dataset, name, time)
    if time is None or found is None:
        return dataset
    dim, station = found
    array = dataset[name].squeeze(
        [one for one, size in dataset[name].sizes.items() if size == 1 and one not in time.dims]
    )
    if set(array.dims) != set(time.dims):
        raise InputError(f"{name} has more than one value for each station and time. Pick one level first.")
    stamps, values = time.values.ravel(), array.transpose(*time.dims).values.ravel()
    used = np.flatnonzero(~pd.isna(stamps[: station.size]) & (station >= 0))
    times, when = np.unique(stamps[used], return_inverse=True)
    # A time that a station has twice gets two rows, which the joining then compares.
    repeat = pd.Series(when).groupby([when, station[used]]).cumcount().to_numpy()
    rows, row = np.unique(repeat * times.size + when, return_inverse=True)
    options.check_size(dataset.sizes[dim] // options.thin, rows.size * options.thin)
    spread = np.full((rows.size, dataset.sizes[dim]), np.nan)
    spread[row, station[used]] = values[used]
    rest = dataset.drop_dims([one for one in time.dims if one != dim]).drop_vars("time", errors="ignore")
    rest = rest.assign_coords(time=("time", times[rows % max(times.size, 1)], {"standard_name": "time"}))
    return rest.assign({name: xr.Variable(("time", dim), spread, array.attrs, array.encoding)})


def _stations(dataset: xr.Dataset, name: Hashable, time: xr.DataArray) -> tuple[Hashable, Array] | None:
    """The stations' dimension, and the station of each observation, which is −1 for none."""
    if time.ndim == 2:
        place = next(
            (one for axis in ("lon", "x") if (one := axes.find_axis(dataset, name, axis)) is not None), None
        )
        if place is None or place.ndim != 1 or place.dims[0] not in time.dims:
            return None
        return place.dims[0], np.indices(time.shape)[time.dims.index(place.dims[0])].ravel()
    for key, variable in dataset.variables.items():
        if variable.ndim == 1 and (variable.attrs.get("sample_dimension"),) == time.dims:
            counts = np.nan_to_num(variable.values).astype(int)
            if counts.min(initial=0) < 0 or counts.sum() > time.size:
                raise InputError(
                    f"The file is damaged: {key} counts {counts.sum():,} of {time.size:,} observations."
                )
            return variable.dims[0], np.repeat(np.arange(counts.size), counts)
        if variable.dims == time.dims and (dim := variable.attrs.get("instance_dimension")) in dataset.dims:
            index = np.nan_to_num(variable.values, nan=-1).astype(int)
            if index.max(initial=0) >= dataset.sizes[dim]:
                raise InputError(
                    f"{key} runs to {index.max()}, but must count the {dataset.sizes[dim]} stations from 0."
                )
            return dim, index
    return None
