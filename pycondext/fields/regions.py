"""The sites in a box, a polygon or a mask."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.grid import place_names
from pycondext.fields.matching import over_sites
from pycondext.fields.sites import Sited

# Single-precision coordinates miss a box's edge by about this much.
_EDGE = 1e-4
#: A box with no more than this share of the sites may have been typed in another order.
_LITTLE = 0.25
_DENSER = 4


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
        return ~((first - west + _EDGE) % 360 > self.width(degrees) + 2 * _EDGE)

    def width(self, degrees: bool) -> float:
        span = self.east - self.west
        return span if not degrees else 360 if span >= 360 else span % 360

    def area(self, degrees: bool) -> float:
        return abs(self.width(degrees) * (self.north - self.south))

    def spans_height(self, second: Array) -> Array:
        return ~((second < self.south - _EDGE) | (second > self.north + _EDGE))

    def holds(self, first: Array, second: Array, degrees: bool) -> Array:
        return self.spans_width(first, degrees) & self.spans_height(second)


def order_hint(box: Box, first: Array, second: Array, degrees: bool) -> str:
    """Advice if the box holds little of the data, and more when read as (west, east, south, north)."""
    other = Box(box.west, box.east, box.south, box.north)
    if other.south > other.north or (degrees and max(abs(other.south), abs(other.north)) > 90):
        return ""
    known = np.isfinite(first + second)
    held, meant = (int((one.holds(first, second, degrees) & known).sum()) for one in (box, other))
    if held > _LITTLE * known.sum() or meant <= held:
        return ""
    # In Europe, any small box holds more in the other order, which is then vast and all but empty.
    if held * other.area(degrees) > _DENSER * meant * box.area(degrees):
        return ""
    return (
        f"A box is (west, south, east, north). If ({', '.join(f'{edge:g}' for edge in box)}) is in the order "
        f"west, east, south, north, give ({', '.join(f'{edge:g}' for edge in other)}), which holds "
        f"{meant:,} of the {known.sum():,} sites and not {held:,}."
    )


def warn_if_misordered(box: Box, first: Array, second: Array, degrees: bool, name: str) -> None:
    """`first` and `second` are the places of all the data, and `name` is the argument that gave the box."""
    if hint := order_hint(box, first, second, degrees):
        warn(f"{name} holds little or none of the data. {hint}")


def _is_labelled_mask(region: Any) -> bool:
    if isinstance(region, xr.DataArray | pd.Series):
        return bool(region.dtype == bool)
    return isinstance(region, Mapping)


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
        given = over_sites("region", region, array) if _is_labelled_mask(region) else np.asarray(region)
    except InputError:
        raise
    except ValueError:
        given = np.empty(0)
    if given.dtype == bool and given.shape == first.shape:
        return given
    is_four_numbers = given.dtype.kind in "fiu" and given.shape == (4,) and np.isfinite(given).all()
    if is_four_numbers and given[1] <= given[3]:
        box = Box(*given.tolist())
        warn_if_misordered(box, first, second, degrees, "region")
        return box.holds(first, second, degrees)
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
