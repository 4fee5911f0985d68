"""The sites in a box, a polygon or a mask."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.grid import place_names
from pycondext.fields.sites import Sited

# Single-precision coordinates miss a box's edge by about this much.
_EDGE = 1e-4


class Box(NamedTuple):
    """A missing coordinate counts as inside, so that its site is listed when it is dropped."""

    west: float
    south: float
    east: float
    north: float

    def spans_width(self, first: Array, degrees: bool) -> Array:
        west, east = self.west, self.east
        if not degrees:
            return ~((first < west - _EDGE) | (first > east + _EDGE))
        width = 360 if east - west >= 360 else (east - west) % 360
        return ~((first - west + _EDGE) % 360 > width + 2 * _EDGE)

    def spans_height(self, second: Array) -> Array:
        return ~((second < self.south - _EDGE) | (second > self.north + _EDGE))

    def holds(self, first: Array, second: Array, degrees: bool) -> Array:
        return self.spans_width(first, degrees) & self.spans_height(second)


def in_region(array: Sited, region: Any, other_forms: str = "") -> Array:
    """(site,) True in the region. A box holds the sites that `read(bbox=)` would keep.

    `other_forms` are those that the caller takes itself, for the error message.
    """
    names = place_names(array)
    first, second, degrees = *(array[name].values.astype(float) for name in names), names[0] == "lon"
    if isinstance(region, shapely.Geometry):
        turns = (-360, 0, 360) if degrees else (0,)
        return np.any([shapely.intersects_xy(region, first + turn, second) for turn in turns], axis=0)
    try:
        given = np.asarray(region)
    except ValueError:
        given = np.empty(0)
    if given.dtype == bool and given.shape == first.shape:
        return given
    is_four_numbers = given.dtype.kind in "fiu" and given.shape == (4,) and np.isfinite(given).all()
    if is_four_numbers and given[1] <= given[3]:
        return Box(*given.tolist()).holds(first, second, degrees)
    raise InputError(
        f"region must be {other_forms}a box (west, south, east, north); a shapely polygon; or True or False "
        f"for each of the {len(first):,} sites. Got {region!r:.80}"
    )


def region_sites(array: Sited, region: Any) -> Array:
    """The positions of the sites in a box, a polygon or a mask."""
    if region is None:
        return np.arange(array.sizes["site"])
    inside = in_region(array, region)
    if not inside.any():
        names = place_names(array)
        east, north = (array[name].values for name in names)
        raise InputError(
            f"the region holds no site: {names[0]} runs from {east.min():g} to {east.max():g}, "
            f"and {names[1]} from {north.min():g} to {north.max():g}"
        )
    return np.flatnonzero(inside)
