"""One variable of an xarray dataset to a piece. Only the chosen months and region are loaded."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.projection import unwrap
from pycondext.reading.arrays import axes
from pycondext.reading.fills import mask_invalid, packed_codes
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, cut_sites

VALUES_PER_READ = 20_000_000
# No network in km is this far from its origin, so such x and y are in another unit.
LARGEST_KM = 20_000


def array_piece(dataset: xr.Dataset, name: Hashable, options: Options) -> Piece:
    array = dataset[name]
    if array.dtype.kind not in "iuf":
        raise InputError(f"The variable {name} does not hold numbers.")
    time = _time(dataset, name)
    space, sites = _sites(dataset, name, time, options)

    others = [dim for dim in array.dims if dim not in (*time.dims, *space)]
    if extra := [f"{dim} ({array.sizes[dim]})" for dim in others if array.sizes[dim] != 1]:
        raise InputError(
            f"{name} has dimensions besides time and place: {listing(extra)}. Pick one level or member "
            "first, as in read(xarray.open_dataset(path).isel(depth=0))."
        )
    stamps = time.values.ravel()
    if stamps.dtype.kind == "M":
        # Times stored as fractions of a day come out a few microseconds off.
        stamps = pd.DatetimeIndex(stamps).round("s").to_numpy("datetime64[us]")
    if (undated := pd.isna(stamps)).any():
        warn(f"Dropped {undated.sum()} time step(s) whose time is missing.")
    when = np.flatnonzero(~undated)
    when = when[options.in_months(stamps[when])]

    variable = array.variable.isel(dict.fromkeys(others, 0))
    values = _load(variable, time.dims, when, space, sites.index.to_numpy())
    mask_invalid(values, array)
    attrs, codes = dict(array.attrs), packed_codes(array.encoding)
    return Piece(values, stamps[when], sites.reset_index(drop=True), str(name), attrs, codes)


def _time(dataset: xr.Dataset, name: Hashable) -> xr.DataArray:
    time = axes.find_time(dataset, name)
    if time is None:
        raise InputError(
            f"{name} has no time axis that holds dates. Its dimensions are {listing(dataset[name].dims)}. "
            "A time coordinate needs dates, or units such as 'days since 2000-01-01'."
        )
    return time


def _sites(
    dataset: xr.Dataset, name: Hashable, time: xr.DataArray, options: Options
) -> tuple[tuple[Hashable, ...], pd.DataFrame]:
    """The dimensions of space, and the chosen sites, indexed by their flat position in those dimensions."""
    first, second = (axes.find_axis(dataset, name, axis) for axis in ("lon", "lat"))
    planar = first is None or second is None
    if planar:
        first, second = (axes.find_axis(dataset, name, axis) for axis in ("x", "y"))
    if first is None or second is None:
        raise InputError(
            f"{name} has no longitude and latitude, nor x and y, among: {listing(dataset[name].coords)}. "
            "Name the coordinates lon and lat, or give them the units degrees_east and degrees_north."
        )
    east, north = (_fixed_in_time(axis.variable, time) for axis in (first, second))
    space = tuple(dict.fromkeys([*north.dims, *east.dims]))
    if len(space) > 2:
        raise InputError(f"The places of {name} vary along more than two dimensions: {listing(space)}.")
    x, y = east.values.astype(float), north.values.astype(float)
    rectilinear = len(space) == 2 and x.ndim == y.ndim == 1
    crs = axes.find_crs(dataset, name) if planar else None
    if rectilinear and crs is not None:
        rectilinear = False
    if not rectilinear:
        sizes = {dim: dataset.sizes[dim] for dim in space}
        x, y = (axis.set_dims(sizes).values.astype(float) for axis in (east, north))

    places = {"lon": x, "lat": y}
    if planar:
        if crs is None and first.attrs.get("standard_name") == "grid_longitude":
            raise InputError(f"{name} is on a rotated grid, but has no grid mapping or true longitudes.")
        by_convention = space == ("site",) and not np.any(np.abs([x, y]) > LARGEST_KM)
        units = options.xy_units or first.attrs.get("units", "km" if by_convention and crs is None else None)
        places = axes.planar_places(x, y, units, crs)
    if rectilinear:
        return space, cut_sites(_rectilinear(places, options), options)
    sites = pd.DataFrame({key: np.ravel(values) for key, values in places.items()})
    if len(space) == 2:
        sites["row"], sites["col"] = np.divmod(sites.index.to_numpy(), x.shape[1])
    elif names := axes.find_names(dataset, space):
        sites["site"] = names
    return space, cut_sites(sites, options)


def _fixed_in_time(place: xr.Variable, time: xr.DataArray) -> xr.Variable:
    if not set(time.dims) & set(place.dims):
        return place
    start, end = (place.isel({time.dims[0]: index}) for index in (0, -1))
    if not start.equals(end):
        raise InputError(
            "The places change along the time axis, as in a track or a list of observations. "
            "Fixed sites are needed. For a list, pass the table: read(dataset.to_dataframe())."
        )
    return start


def _rectilinear(places: dict[str, Array], options: Options) -> pd.DataFrame:
    """Cutting the two axes first spares a global grid from listing all its cells."""
    (east, x), (north, y) = places.items()
    cols, rows = (
        np.flatnonzero(options.box.spans_width(x, east == "lon")),
        np.flatnonzero(options.box.spans_height(y)),
    )
    # Taking unique values also drops the repeat of 0° at 360°.
    cols = cols[np.unique(unwrap(x[cols]) if east == "lon" else x[cols], return_index=True)[1]]
    rows = rows[np.argsort(y[rows])]
    row, col = (index.ravel() for index in np.indices((rows.size, cols.size)))
    cells = {east: x[cols[col]], north: y[rows[row]], "row": row, "col": col}
    return pd.DataFrame(cells, index=rows[row] * x.size + cols[col])


def _load(
    variable: xr.Variable, time: tuple[Hashable, ...], when: Array, space: tuple[Hashable, ...], sites: Array
) -> Array:
    """Values as (time, site), read in slices: NetCDF reads a list of indices one element at a time."""
    values = np.empty((when.size, sites.size))
    if values.size == 0:
        return values
    cells = np.unravel_index(sites, [variable.sizes[dim] for dim in space]) if space else ()
    box = {dim: slice(index.min(), index.max() + 1) for dim, index in zip(space, cells, strict=True)}
    within = [index - index.min() for index in cells]
    step = max(1, VALUES_PER_READ // int(np.prod([index.max() + 1 for index in within])))
    for run in np.split(np.arange(when.size), np.flatnonzero(np.diff(when) > 1) + 1):
        for rows in np.split(run, range(step, run.size, step)):
            span = {dim: slice(when[rows[0]], when[rows[-1]] + 1) for dim in time}
            block = variable.isel({**span, **box}).compute().transpose(*time, *space).values
            values[rows] = (block if time else block[None])[:, *within].reshape(rows.size, -1)
    return values
