"""The grid under a field's sites, which the coordinates `row` and `col` record."""

from typing import TypeVar

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.projection import centred_crs

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def is_gridded(array: xr.DataArray | xr.Dataset) -> bool:
    """Whether the sites are cells of a grid, so that `to_grid` applies."""
    return all(name in array.coords and array[name].dims == ("site",) for name in ("row", "col"))


def place_names(array: xr.DataArray | xr.Dataset) -> tuple[str, str]:
    """The coordinates in which a user gives places."""
    return ("lon", "lat") if "lon" in array.coords and "lat" in array.coords else ("x", "y")


def to_grid(array: Labelled) -> Labelled:
    """Put values at sites back on their grid, with NaN on land.

    `site` becomes (lat, lon), or (y, x) where the data have no longitude. A curvilinear grid gets
    (row, col), with two-dimensional `lon` and `lat`.
    """
    if not is_gridded(array):
        raise InputError("These sites are stations or scattered points, so they have no grid to go back on.")
    east, north = place_names(array)
    row, col, first, second = cell_centres(array)
    position = np.full(first.shape, -1)
    position[row, col] = np.arange(row.size)

    if np.all(first == first[:1]) and np.all(second == second[:, :1]):
        dims = (north, east)
        coords = {north: xr.Variable(north, second[:, 0]), east: xr.Variable(east, first[0])}
    else:
        dims = ("row", "col")
        coords = {north: xr.Variable(dims, second), east: xr.Variable(dims, first)}
    for name, coordinate in coords.items():
        coordinate.attrs = dict(array[name].attrs)

    def spread(values: xr.DataArray) -> xr.DataArray:
        if "site" not in values.dims:
            return values
        cells = xr.DataArray(position, dims=dims)
        spread_out = values.isel(site=cells).where(cells >= 0).transpose(..., *dims)
        return spread_out.assign_attrs(values.attrs).rename(values.name).drop_encoding()

    bare = array.drop_vars([name for name, values in array.coords.items() if "site" in values.dims])
    gridded = bare.map(spread, keep_attrs=True) if isinstance(bare, xr.Dataset) else spread(bare)
    gridded = gridded.assign_coords({**bare.coords, **coords})
    # GIS programs would take `crs` to describe the grid's own axes.
    gridded.attrs = {key: value for key, value in array.attrs.items() if key != "crs"}
    return gridded


def cell_centres(array: xr.DataArray | xr.Dataset) -> tuple[Array, Array, Array, Array]:
    """Each site's row and column, and the place of every cell, land included, as two (row, col) arrays."""
    first, second = (array[name].values.astype(float) for name in place_names(array))
    (row, n_rows), (col, n_cols) = _indices(array["row"]), _indices(array["col"])
    along_row, along_col = _axis(col, first, n_cols), _axis(row, second, n_rows)
    if along_row is not None and along_col is not None:
        return row, col, *np.meshgrid(along_row, along_col)

    # Map libraries refuse NaN in coordinates, so land cells get places by smooth interpolation.
    known, places = np.column_stack([row, col]), np.column_stack([first, second])
    centres = np.full((n_rows, n_cols, 2), np.nan)
    centres[row, col] = places
    land = np.isnan(centres[..., 0])
    if land.any() and np.linalg.matrix_rank(known - known[0]) == 2:
        centres[land] = _interpolated(known, places, np.argwhere(land), place_names(array)[0] == "lon")
    return row, col, centres[..., 0], centres[..., 1]


def _interpolated(known: Array, places: Array, wanted: Array, degrees: bool) -> Array:
    """(n, 2) places at the cells `wanted`: in degrees, or on a plane if the grid is more regular there."""
    from scipy.interpolate import RBFInterpolator  # slow to import, and most grids never need it

    some = np.random.default_rng(0).permutation(len(known))[:400]

    def through(points: Array) -> Array:
        return RBFInterpolator(known[some], points, smoothing=1e-9)(wanted)

    def irregularity(points: Array) -> float:
        basis = np.column_stack([known[some], np.ones(some.size)])
        misfit = points - basis @ np.linalg.lstsq(basis, points)[0]
        return float(np.sum(misfit.var(axis=0) / (points.var(axis=0) + 1e-30)))

    if degrees:
        # Degrees jump at a pole, and bend sharply near one.
        projection = pyproj.Proj(centred_crs(*places.T))
        plane = np.column_stack(projection(*places[some].T))
        if irregularity(plane) < irregularity(places[some]):
            x, y = through(plane).T
            lon, lat = projection(x, y, inverse=True)
            middle = (places[:, 0].min() + places[:, 0].max()) / 2
            return np.column_stack([middle + (lon - middle + 180) % 360 - 180, lat])
    return through(places[some])


def _indices(index: xr.DataArray) -> tuple[Array, int]:
    values = index.values.astype(int)
    if np.ptp(values) == 0:  # one line of cells says nothing of where the other lines lie
        return values - values[0], 1
    return values, max(int(index.attrs.get("length", 0)), values.max() + 1)


def _axis(index: Array, values: Array, length: int) -> Array | None:
    """The coordinate as a function of one index, if it is one."""
    known, first, inverse = np.unique(index, return_index=True, return_inverse=True)
    if not np.allclose(values[first][inverse], values, rtol=0, atol=1e-6):
        return None
    if known.size == 1:
        return values[:1]
    wanted, slopes = np.arange(length), np.diff(values[first]) / np.diff(known)
    before = (known.searchsorted(wanted) - 1).clip(0, known.size - 2)
    axis = values[first][before] + slopes[before] * (wanted - known[before])
    axis[known] = values[first]
    return axis


def cell_areas(array: xr.DataArray) -> Array:
    """The km² of each site's cell: the cross product of the grid's two steps there."""
    row, col, first, second = cell_centres(array)
    if "lon" in array.coords:
        to_space = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:4978", always_xy=True)
        points = np.stack(to_space.transform(first, second.clip(-90, 90), np.zeros_like(first)), -1) / 1000
    else:
        points = np.stack([first, second, np.zeros_like(first)], -1)
    down, across = (np.gradient(points, axis=axis)[row, col] for axis in (0, 1))
    return np.linalg.norm(np.cross(down, across), axis=-1)


def find_lattice(first: Array, second: Array) -> tuple[Array, Array] | None:
    """The row and column of each point, where a plain list of points turns out to be cells of a grid."""
    row, col = _steps(second), _steps(first)
    if row is None or col is None:
        return None
    cells = pd.MultiIndex.from_arrays([row, col])
    # Rounded station coordinates lie on a lattice too, but seldom on neighbouring cells.
    shares = [pd.MultiIndex.from_arrays(step).isin(cells).mean() for step in ([row + 1, col], [row, col + 1])]
    return (row, col) if cells.is_unique and min(shares) >= 0.5 else None


def _steps(values: Array) -> Array | None:
    known, inverse = np.unique(values.round(5), return_inverse=True)
    if known.size < 2 or not np.isfinite(known).all():
        return None
    gaps = np.diff(known)
    steps = gaps / np.median(gaps[gaps < 1.5 * gaps.min()])
    # The slack allows for coordinates printed to few decimals.
    if np.abs(steps - steps.round()).max() > 0.26 or steps.sum() > 10 * known.size:
        return None
    return np.concatenate([[0], steps.round().cumsum()]).astype(int)[inverse]
