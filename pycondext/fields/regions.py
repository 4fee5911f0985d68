"""The sites in a box, a polygon or a mask."""

from typing import Any

import numpy as np
import shapely

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.grid import place_names
from pycondext.fields.sites import Sited
from pycondext.reading.options import Options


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
        return Options(bbox=given).in_box(first, second, degrees)
    raise InputError(
        f"region must be {other_forms}a box (west, south, east, north); a shapely polygon; or True or False "
        f"for each of the {len(first):,} sites. Got {region!r:.80}"
    )
