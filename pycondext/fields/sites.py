"""Finding and naming the sites of a field."""

import difflib
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._messages import listing, option, place_text
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.grid import cell_centres, is_gridded, place_names
from pycondext.fields.projection import EARTH, projection_of

Site = int | str | Sequence[float] | Array
Sited = xr.DataArray | xr.Dataset


def site_xy(array: Sited) -> Array:
    """The sites in km, as (site, 2)."""
    if "x" not in array.coords or "y" not in array.coords:
        raise InputError("The array has no x and y coordinates on its sites. Pass the data through read().")
    return np.column_stack([array["x"].values, array["y"].values]).astype(float)


def site_names(array: Sited) -> list[str] | None:
    """The stations' names, if they have any."""
    if "site" not in array.coords or array["site"].dtype.kind in "iuf":
        return None
    return [str(name) for name in array["site"].values]


def describe_site(array: Sited, position: int) -> str:
    """A site in words, such as "Dublin (6.25°W, 53.43°N)"."""
    first, second = (float(array[name].values[position]) for name in place_names(array))
    place, names = place_text(first, second, _in_degrees(array)), site_names(array)
    return f"{names[position]} ({place})" if names else place


def places_to_xy(array: Sited, places: ArrayLike) -> Array:
    """Places as (n, 2) km on the array's plane. They are (lon, lat), or (x, y) if the data have no lon."""
    pairs = _pairs(array, places)
    if not _in_degrees(array):
        return pairs
    if np.any(np.abs(pairs[:, 1]) > 90) or np.any(np.abs(pairs[:, 0]) > 360):
        raise InputError("Places are (longitude, latitude) in degrees, with latitudes from -90 to 90.")
    return np.column_stack(projection_of(array)(pairs[:, 0], pairs[:, 1]))


def locate(array: Sited, site: Site) -> tuple[int, float]:
    """The position along `site` of a place, name or position, and how many km from the place it lies."""
    site_xy(array)
    if isinstance(site, str):
        return _by_name(array, site), 0.0
    if isinstance(site, int | np.integer) and not isinstance(site, bool):
        return _by_position(array, int(site)), 0.0
    places = _pairs(array, site)
    if len(places) != 1:
        raise InputError(f"{option('site')} takes one place, not {len(places)}.")
    return _by_place(array, places[0])


def _in_degrees(array: Sited) -> bool:
    return place_names(array)[0] == "lon"


def _pairs(array: Sited, places: ArrayLike) -> Array:
    try:
        pairs = np.atleast_2d(np.asarray(places, dtype=float))
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not np.isfinite(pairs).all():
        kind = "(longitude, latitude)" if _in_degrees(array) else "(x, y) in km"
        raise InputError(f"A place is a pair of finite numbers, {kind}. Got {places!r:.80}.")
    return pairs


def _by_position(array: Sited, position: int) -> int:
    count = array.sizes["site"]
    if 0 <= position < count:
        return position
    named = str(position) in (site_names(array) or [])
    hint = f" For the station of that name, give it as text: '{position}'." if named else ""
    raise InputError(f"There is no site at position {position}: positions run from 0 to {count - 1}.{hint}")


def _by_name(array: Sited, name: str) -> int:
    names = site_names(array)
    if names is None:
        raise InputError(f"There is no site {name!r}: these sites have no names. Give coordinates instead.")
    if name in names:
        return names.index(name)
    wanted, *folded = (unicodedata.normalize("NFC", text).strip().casefold() for text in [name, *names])
    if folded.count(wanted) == 1:
        return folded.index(wanted)
    close = difflib.get_close_matches(wanted, folded, n=4)
    similar = [known for known, text in zip(names, folded, strict=True) if text in close]
    hint = f"Did you mean {listing(similar)}?" if similar else f"The sites are {listing(names)}."
    raise InputError(f"There is no site named {name!r}. {hint}")


def _by_place(array: Sited, place: Array) -> tuple[int, float]:
    degrees = _in_degrees(array)
    first, second = (array[name].values for name in place_names(array))
    if not _near(array, place):
        low, high = (place_text(end(first), end(second), degrees) for end in (np.min, np.max))
        order = "longitude first, then latitude" if degrees else "x first, then y"
        swapped = f" Swapped, ({place[1]:g}, {place[0]:g}) would fit: give {order}."
        raise InputError(
            f"The site ({place[0]:g}, {place[1]:g}) is outside the data, which run from {low} to {high}."
            + (swapped if _near(array, place[::-1]) else "")
        )
    distances = _distances(place, first, second, degrees)
    position = int(distances.argmin())
    if is_gridded(array):
        own_cell = np.nanmin(_distances(place, *cell_centres(array)[2:], degrees))
        # The margin lets a place on the edge between a land cell and a sea cell count as sea.
        if distances[position] > 1.02 * own_cell + 1e-3:
            raise InputError(
                f"The site ({place[0]:g}, {place[1]:g}) is on land, or in another cell with no data. "
                f"The nearest cell with data is ({first[position]:g}, {second[position]:g}), "
                f"{distances[position]:.0f} km away."
            )
    return position, float(distances[position])


def _near(array: Sited, place: Array) -> bool:
    """Whether a place is within one cell of the grid, or a quarter of a network's width from the network."""
    degrees = _in_degrees(array)
    if degrees and (abs(place[1]) > 90 or abs(place[0]) > 360):
        return False
    if is_gridded(array) and "area" in array.coords:
        reach = np.sqrt(2 * array["area"].values.max())
        return bool(np.nanmin(_distances(place, *cell_centres(array)[2:], degrees)) <= reach)
    xy = site_xy(array)
    width = float(np.hypot(*np.ptp(xy, axis=0)))
    first, second = (array[name].values for name in place_names(array))
    if _distances(place, first, second, degrees).min() <= max(width / 4, 1):
        return True
    outline = shapely.MultiPoint(np.column_stack([first, second])).convex_hull
    turns = (-360, 0, 360) if degrees else (0,)
    return any(outline.covers(shapely.Point(place[0] + turn, place[1])) for turn in turns)


def _distances(place: Array, first: Array, second: Array, degrees: bool) -> Array:
    if not degrees:
        return np.hypot(first - place[0], second - place[1])
    return EARTH.inv(np.full(first.shape, place[0]), np.full(first.shape, place[1]), first, second)[2] / 1000


def site_coordinates(array: Sited) -> dict[str, xr.Variable]:
    return {str(k): c.variable.copy() for k, c in array.coords.items() if c.dims == ("site",)}


def site_variables(array: Sited) -> tuple[list[str], Array]:
    """The names of the variables whose sites lie end to end, if any, and each site's position among them."""
    if "variable" not in array.coords or array["variable"].dims != ("site",):
        return [], np.zeros(array.sizes["site"], int)
    group, names = pd.factorize(array["variable"].values)
    return list(names), group


def site_sizes(array: Sited) -> tuple[Array, str]:
    """(site,) weights for shares, and what they are shares of."""
    area = array.coords.get("area")
    if area is not None and area.dims == ("site",) and (area.values > 0).all():
        return area.values.astype(float), "area"
    return np.ones(array.sizes["site"]), "sites"
