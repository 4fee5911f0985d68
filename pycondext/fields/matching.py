"""Finding an array's sites among those that margins were fitted at."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.values import list_sites

_SAME_PLACE_KM = 0.005  # wide enough for degrees that were stored in single precision
_EARTH_KM = 6371.0


def match_sites(array: xr.DataArray, fitted: xr.Dataset) -> Array:
    """The position in `fitted` of each site of `array`: by name, else by place, else by order."""
    places = _places(array, fitted)
    if "site" in array.indexes and "site" in fitted.indexes and fitted.indexes["site"].is_unique:
        positions = pd.Index(fitted["site"].values).get_indexer(array["site"].values)
    elif places is not None:
        positions = _by_place(*places)
    else:
        kept = np.flatnonzero(fitted["dropped"].values == 0)
        if array.sizes["site"] not in (len(kept), fitted.sizes["site"]):
            raise InputError(
                f"The array has {array.sizes['site']} sites and the margins have {len(kept)}. It needs site "
                "names or the coordinates x and y to say which they are."
            )
        positions = kept if array.sizes["site"] == len(kept) else np.arange(fitted.sizes["site"])

    unknown = positions < 0
    if places is not None:
        unknown |= np.linalg.norm(places[0] - places[1][positions], axis=1) > _SAME_PLACE_KM
    if unknown.any():
        raise InputError(
            f"The margins were not fitted at {unknown.sum()} of these {len(unknown)} sites, or not at the "
            f"same places: {list_sites(array, unknown)}."
        )
    return positions


def _places(array: xr.DataArray, fitted: xr.Dataset) -> tuple[Array, Array] | None:
    """Both sets of sites as points in km. Degrees come first, since two fields' projections can differ."""
    both = {name for name in array.coords if name in fitted.coords and array[name].dims == ("site",)}
    if {"lon", "lat"} <= both:
        return _on_sphere(array), _on_sphere(fitted)
    if {"x", "y"} <= both:
        return np.column_stack([array["x"], array["y"]]), np.column_stack([fitted["x"], fitted["y"]])
    return None


def _on_sphere(array: xr.DataArray | xr.Dataset) -> Array:
    lon, lat = (np.radians(array[name].values.astype(float)) for name in ("lon", "lat"))
    return _EARTH_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _by_place(wanted: Array, known: Array) -> Array:
    if np.array_equal(wanted, known, equal_nan=True):
        return np.arange(len(known))
    if not (np.isfinite(wanted).all() and np.isfinite(known).all()):
        raise InputError("Some sites have neither a name nor coordinates, so their margins cannot be found.")
    distance, nearest = KDTree(known).query(wanted, k=2)
    if (distance[:, 1] <= _SAME_PLACE_KM).any():
        raise InputError("Two sites share a place and have no names, so their margins cannot be told apart.")
    return nearest[:, 0]
