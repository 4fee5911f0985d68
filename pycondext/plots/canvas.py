"""Values at sites as a map in true proportion: cells for a grid, and dots for stations."""

from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection
from matplotlib.colorbar import Colorbar
from matplotlib.ticker import MaxNLocator

from pycondext._types import Array
from pycondext.fields.grid import cell_centres, is_gridded, place_names
from pycondext.fields.projection import unwrap
from pycondext.fields.sites import Sited
from pycondext.plots import coast
from pycondext.plots.style import GREY, INK, LAND, plain

#: Degrees serve as axes while a degree of longitude varies by less than this factor over the map.
_DISTORTION = 1.35
_COVER = 0.2  # of a map, at most, under its dots


def in_plane(array: Any) -> Any:
    """The array without lon and lat if a map in degrees would distort it, as near a pole."""
    if place_names(array)[0] == "x" or "x" not in array.coords:
        return array
    width = np.cos(np.radians(array["lat"].values))
    fits = width.max() < _DISTORTION * width.min() and np.ptp(unwrap(array["lon"].values)) < 90
    return array if fits else array.drop_vars(["lon", "lat"])


def places(array: Sited) -> tuple[Array, Array]:
    """Where the sites are on their map."""
    array = in_plane(array)
    east, north = place_names(array)
    first = array[east].values.astype(float)
    return (unwrap(first) if east == "lon" else first), array[north].values.astype(float)


def paint(ax: Axes, values: xr.DataArray, **style: Any) -> Collection:
    """Draw values over `site`, and set up the axes as a map."""
    values = in_plane(sites := values)
    (first, second), cells = places(values), _cells(values)
    artist: Collection
    if cells:
        artist = ax.pcolormesh(*cells, rasterized=True, **style)
        ax.set_facecolor(LAND)
    else:
        size, present = float(np.clip(7000 / values.size, 4, 110)), np.isfinite(values.values)
        # Hollow dots keep a missing value from passing for a place without a station.
        ax.scatter(first[~present], second[~present], size / 3, facecolors="none", edgecolors=GREY, lw=0.6)
        style = {"edgecolors": GREY, "linewidths": 0.4 if values.size < 1000 else 0} | style
        artist = ax.scatter(first[present], second[present], size, values.values[present], **style)
        ax.margins(0.07)
        _widen(ax, first, second)
    frame(ax, latitude := middle_latitude(values))
    if isinstance(artist, PathCollection) and size > (roomy := max(_COVER * _area(ax) / values.size, 12)):
        artist.set_sizes([roomy])
    coast.draw(ax, sites, latitude is None, over=bool(cells))
    return artist


def _area(ax: Axes) -> float:
    """Of the map in true proportion, in square points."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    width = min(box.width, box.height * _shape(ax)) * 72 / ax.figure.dpi
    return float(width**2 / _shape(ax))


def _shape(ax: Axes) -> float:
    """The map's width over its height."""
    return float(np.ptp(ax.get_xlim()) / np.ptp(ax.get_ylim()) / float(ax.get_aspect()))


def middle_latitude(array: Sited) -> float | None:
    return float(array["lat"].min() + array["lat"].max()) / 2 if place_names(array)[0] == "lon" else None


def frame(ax: Axes, latitude: float | None) -> None:
    """Label the axes, and give a km the same length along both at `latitude`, or on the plane."""
    if latitude is None:
        ax.set(xlabel="x (km)", ylabel="y (km)", aspect=1)
        ax.ticklabel_format(useOffset=False)
    else:
        ax.set(xlabel="Longitude", ylabel="Latitude", aspect=1 / np.cos(np.radians(latitude)))
        ax.xaxis.set_major_formatter(lambda lon, _: _degrees((lon + 180) % 360 - 180, "WE"))
        ax.yaxis.set_major_formatter(lambda lat, _: _degrees(lat, "SN"))
    ax.tick_params(labelsize="small")
    # A narrow map has room for few labels.
    shape = _shape(ax)
    for axis, room in (ax.xaxis, shape * 0.8), (ax.yaxis, 1.6 / shape):
        bins = int(np.clip(5 * room, 2, 5))
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=2 if bins < 5 else 3))


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):.8g}°{sides[int(value > 0)] if value % 180 else ''}"


def colour_bar(ax: Axes, artist: Collection, label: str, **options: Any) -> Colorbar:
    # An inset keeps the bar as tall as the map, whatever the map's proportions.
    unit = 0.01 if ax.get_aspect() == "auto" else 0.01 / min(_shape(ax), 1)
    bar = ax.figure.colorbar(artist, cax=ax.inset_axes((1 + 3 * unit, 0, 4 * unit, 1)), **options)
    bar.set_label(plain(fill(label, 38, max_lines=3, placeholder=" …")))
    bar.ax.tick_params(labelsize="small")
    bar.ax.spines["outline"].set_visible(False)
    return bar


def conditioning_sites(array: Sited) -> Array:
    if "conditioning_site" not in array.coords:
        return np.empty(0, int)
    positions = array["conditioning_site"].values
    if "conditioning_variable" in array.coords:  # another variable's positions may be on other sites
        positions = positions[np.char.startswith(str(array.name), array["conditioning_variable"].values)]
    positions = np.unique(positions).astype(int)
    return positions[positions < array.sizes["site"]]


def star(ax: Axes, first: Any, second: Any, hollow: bool = False) -> None:
    """A hollow one shows a station's dot through it."""
    size, inside = (20, "none") if hollow else (12, "white")
    ax.plot(first, second, "*", ms=size, mfc=inside, mec=INK, mew=0.9, zorder=5, clip_on=False)


def cell_corners(sites: xr.DataArray) -> Array | None:
    """(site, corner, 2) where `paint` would draw cells."""
    cells = _cells(in_plane(sites).copy(data=np.arange(sites.size, dtype=float)))
    if cells is None:
        return None
    corners, (row, col) = np.stack(cells[:2], axis=-1), np.nonzero(np.isfinite(cells[2]))
    result = np.empty((sites.size, 4, 2))
    up, right = np.array([[0, 0, 1, 1], [0, 1, 1, 0]])
    result[cells[2][row, col].astype(int)] = corners[row[:, None] + up, col[:, None] + right]
    return result


def _cells(values: xr.DataArray) -> tuple[Array, Array, Array] | None:
    """The corners of the grid's cells and their values, or None if the sites make no area of cells."""
    if not is_gridded(values):
        return None
    row, col, first, second = cell_centres(
        values.assign_coords({place_names(values)[0]: ("site", places(values)[0])})
    )
    box = np.s_[row.min() : row.max() + 1, col.min() : col.max() + 1]
    grid = np.full(first.shape, np.nan)
    grid[row, col] = values.values
    sparse = row.size < 0.1 * grid[box].size
    if sparse or min(grid[box].shape) < 2 or not np.isfinite(first[box] + second[box]).all():
        return None
    return _corners(first[box]), _corners(second[box]), grid[box]


def _corners(centres: Array) -> Array:
    wider = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (wider[1:, 1:] + wider[1:, :-1] + wider[:-1, 1:] + wider[:-1, :-1]) / 4


def _widen(ax: Axes, first: Array, second: Array) -> None:
    """Keep sites along a line from making a map of no height or width."""
    half = max(np.ptp(first), np.ptp(second)) / 5
    ax.update_datalim(np.array([first.mean(), second.mean()]) + np.array([[-half], [half]]))
    ax.autoscale_view()
