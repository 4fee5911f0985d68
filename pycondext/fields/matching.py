"""Matching two sets of sites by their labels: an array to its margins, an argument to a model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.sites import Sited, site_names
from pycondext.fields.values import list_sites

_SAME_PLACE_KM = 0.005  # wide enough for degrees that were stored in single precision
_EARTH_KM = 6371.0
_AXES = {"longitude": "lon", "latitude": "lat"}


def match_sites(array: xr.DataArray, fitted: xr.Dataset) -> Array:
    """The position in `fitted` of each site of `array`: by name, else by place, else by order."""
    places = _places(array, fitted)
    if "site" in array.indexes and "site" in fitted.indexes and fitted.indexes["site"].is_unique:
        positions = pd.Index(fitted["site"].values).get_indexer(array["site"].values)
    elif places is not None:
        positions = _by_place(*places, "the margins")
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


def over_sites(name: str, given: Any, sited: Sited) -> Array:
    """The argument `name` as (site,), in the order of the sites of `sited`.

    A DataArray, Series or mapping is matched by its names, else by its places, and may hold other sites too.
    A DataArray over the grid's two axes is read at each cell. Only what has no labels is taken in order.
    """
    n = sited.sizes["site"]
    if isinstance(given, Mapping) and not isinstance(given, xr.Dataset):
        given = pd.Series(given)
    if isinstance(given, pd.Series):
        counted = given.index.dtype.kind in "iu" and site_names(sited) and set(given.index) == set(range(n))
        labels = {"site": np.asarray(given.index)}
        given = given.sort_index().to_numpy() if counted else xr.DataArray(given.to_numpy(), labels, "site")
    if isinstance(given, xr.DataArray) and given.ndim:
        if given.dims != ("site",):
            return _at_cells(name, given, sited)
        if (positions := site_positions(name, given, sited)) is not None:
            if (missing := positions < 0).any():
                raise InputError(
                    f"{name} is matched to the sites by its labels, and has no value for {missing.sum():,} "
                    f"of the {n:,}: {list_sites(sited, missing)}."
                )
            return given.values[positions]
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.empty(0)
    if values.shape not in ((), (1,), (n,)):
        raise InputError(
            f"{name} must be one value, or one for each of the {n:,} sites, not {values.size:,}."
        )
    return np.broadcast_to(values, n).copy()


def site_positions(name: str, given: xr.DataArray, sited: Sited) -> Array | None:
    """Where each site of `sited` is in `given`, with −1 for those it lacks, or None if nothing says."""
    places = _places(sited, given)
    if "site" in given.coords and "site" in sited.coords and (places is None or site_names(given)):
        keys = ["site", "variable"] if all("variable" in one.coords for one in (given, sited)) else ["site"]
        known, wanted = (
            pd.MultiIndex.from_arrays(
                [np.broadcast_to(one[key].values, one.sizes["site"]).astype(str) for key in keys]
            )
            for one in (given, sited)
        )
        if known.equals(wanted):
            return np.arange(len(known))
        if not known.is_unique:
            raise InputError(f"{name} names the site {known[known.duplicated()][0][0]!r} more than once.")
        positions = known.get_indexer(wanted)
    elif places is not None:
        positions = _by_place(*places, name)
        positions[np.linalg.norm(places[0] - places[1][positions], axis=1) > _SAME_PLACE_KM] = -1
    elif "site" not in given.coords:
        return None
    elif site_names(given):
        raise InputError(f"{name} is labelled by name, but these sites have no names to match.")
    else:
        positions = pd.Series(np.arange(given.size), given["site"].values).groupby(level=0).first()
        positions = positions.reindex(range(sited.sizes["site"]), fill_value=-1).to_numpy()
    return positions


def _at_cells(name: str, given: xr.DataArray, sited: Sited) -> Array:
    axes = {str(dim): _AXES.get(str(dim), str(dim)) for dim in given.dims}
    if (
        set(axes.values()) != {"lon", "lat"}
        or not set(axes) <= set(given.indexes)
        or "lon" not in sited.coords
    ):
        raise InputError(f"{name} must lie over site, or over the sites' lon and lat, not over {given.dims}.")
    cells = {}
    for dim, axis in axes.items():
        apart = sited[axis].values[:, None] - given[dim].values  # (site, cell)
        apart = np.abs((apart + 180) % 360 - 180 if axis == "lon" else apart)
        half = np.abs(np.diff(np.sort(given[dim].values))).min(initial=np.inf) / 2
        if (outside := apart.min(axis=1) > 1.01 * half).any():
            raise InputError(f"The grid of {name} does not reach {list_sites(sited, outside)}.")
        cells[dim] = xr.DataArray(apart.argmin(axis=1), dims="site")
    return given.isel(cells).values


def _places(array: Sited, fitted: Sited) -> tuple[Array, Array] | None:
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


def _by_place(wanted: Array, known: Array, name: str) -> Array:
    from scipy.spatial import KDTree  # slow to import, and reading needs nothing else of SciPy

    if np.array_equal(wanted, known, equal_nan=True):
        return np.arange(len(known))
    if not (np.isfinite(wanted).all() and np.isfinite(known).all()):
        raise InputError("Some sites have neither a name nor coordinates, so they cannot be matched.")
    distance, nearest = KDTree(known).query(wanted, k=2)
    if (distance[:, 1] <= _SAME_PLACE_KM).any():
        raise InputError(
            f"Two sites of {name} share a place and have no names, so they cannot be told apart."
        )
    return nearest[:, 0]
