"""Where the sites of a variable are: on a grid or not, in degrees or on a projection."""

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.projection import unwrap
from pycondext.reading.arrays import axes
from pycondext.reading.options import MAX_SITES, Options
from pycondext.reading.piece import cut_sites

# No place in km is this far from its origin, so such x and y are in another unit.
LARGEST_KM = 20_000
#: A grid may be mostly land, but one with more cells than this is refused before they are even listed.
MAX_CELLS = 40 * MAX_SITES


def find_sites(
    dataset: xr.Dataset, name: Hashable, time_dims: tuple[Hashable, ...], options: Options
) -> tuple[tuple[Hashable, ...], pd.DataFrame]:
    """The dimensions of space, and the chosen sites, indexed by their flat position in those dimensions."""
    first, second = (axes.find_axis(dataset, name, axis) for axis in ("lon", "lat"))
    planar = first is None or second is None
    if planar:
        first, second = (axes.find_axis(dataset, name, axis) for axis in ("x", "y"))
    if first is None or second is None:
        raise InputError(
            f"{name} has no longitude and latitude, nor x and y, among: {listing(dataset[name].coords)}. "
            "Name the coordinates lon and lat, or give them the units degrees_east and degrees_north, "
            f"or give a table of the stations as {option('coordinates')}."
        )
    east, north = (_fixed_in_time(axis.variable, time_dims) for axis in (first, second))
    space = tuple(dict.fromkeys([*north.dims, *east.dims]))
    if len(space) > 2:
        raise InputError(f"The places of {name} vary along more than two dimensions: {listing(space)}.")
    mapping = _grid_mapping(dataset, name, first.name) if planar else None
    rectilinear = len(space) == 2 and east.ndim == north.ndim == 1 and mapping is None
    if rectilinear:
        x, y = east.values.astype(float), north.values.astype(float)
    else:
        sizes = {dim: dataset.sizes[dim] for dim in space}
        if options.bbox is None:
            _check_cells(int(np.prod(list(sizes.values()))) // options.thin**2, options)
        x, y = (axis.set_dims(sizes).values.astype(float) for axis in (east, north))

    if not planar:
        places = {"lon": _degrees(x, first, "w"), "lat": _degrees(y, second, "s")}
    elif mapping is not None:
        places = _unprojected(
            x, y, [options.xy_units or axis.attrs.get("units") for axis in (first, second)], mapping
        )
    else:
        places = _on_plane(x, y, first, second, space == ("site",), options)
    if rectilinear:
        return space, cut_sites(_rectilinear(places, options), replace(options, bbox=None, thin=1))
    sites = pd.DataFrame({key: np.ravel(values) for key, values in places.items()})
    if len(space) == 2:
        sites["row"], sites["col"] = np.divmod(sites.index.to_numpy(), x.shape[1])
    elif names := axes.find_names(dataset, space):
        sites["site"] = names
    return space, cut_sites(sites, options)


def _check_cells(count: int, options: Options) -> None:
    if count > MAX_CELLS:
        options.check_size(count)


def _fixed_in_time(place: xr.Variable, time_dims: tuple[Hashable, ...]) -> xr.Variable:
    along = [dim for dim in time_dims if dim in place.dims]
    if not along:
        return place
    start, end = (place.isel(dict.fromkeys(along, index)) for index in (0, -1))
    if not start.equals(end):
        raise InputError(
            "The places change with the time or the member, as in a track or a list of observations. "
            "Fixed sites are needed. For a list, pass the table: read(dataset.to_dataframe())."
        )
    return start


def _degrees(values: Array, axis: xr.DataArray, backwards: str) -> Array:
    units = str(axis.attrs.get("units", "")).strip().lower()
    if re.fullmatch(r"rad(ians?)?(_\w+)?", units):
        if not np.any(np.abs(values) > 2.01 * np.pi):
            return np.degrees(values)
        warn(f"{axis.name} has the unit {units}, but is too large for radians, and is read as degrees.")
    return -values if re.fullmatch(rf"degrees?[_ ]?{backwards}(est|outh)?", units) else values


def _on_plane(
    x: Array, y: Array, first: xr.DataArray, second: xr.DataArray, on_site: bool, options: Options
) -> dict[str, Array]:
    if first.attrs.get("standard_name") == "grid_longitude" or (
        first.name == "rlon" and not options.xy_units
    ):
        raise InputError("The data are on a rotated grid, but have no grid mapping or true longitudes.")
    units = options.xy_units or first.attrs.get("units")
    if units is None and on_site and not np.any(np.abs([x, y]) > LARGEST_KM):
        warn(
            f"x and y state no unit, and are taken as km: x runs from {np.nanmin(x):g} to {np.nanmax(x):g}. "
            f"Set {option('xy_units')} to km, m or degrees."
        )
        units = "km"
    return axes.planar_places(x, y, units, options.xy_units or second.attrs.get("units"))


def _grid_mapping(dataset: xr.Dataset, name: Hashable, x_name: Hashable) -> dict[str, Any] | None:
    """The attributes of the projection of x and y, named alone or as in "crs: x y wgs: lon lat"."""
    array = dataset[name]
    link = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping", ""))).strip()
    listed = re.findall(r"([^\s:]+)\s*:((?:\s*[^\s:]+(?![^\s]|\s*:))*)", link)
    link = next((key for key, names in listed if x_name in names.split()), listed[0][0] if listed else link)
    if link not in dataset.variables:
        return None
    attrs = {str(key): value for key, value in dataset[link].attrs.items()}
    # pyproj looks at nothing else if there is a WKT, and knows no attribute that is not CF's.
    in_cf = {key: value for key, value in attrs.items() if key not in ("crs_wkt", "spatial_ref")}
    others = [
        {"crs_wkt": f"EPSG:{value}" if str(value).isdigit() else str(value)}
        for key, value in attrs.items()
        if re.fullmatch(r"epsg(_?code)?|proj4?(_?(params|string|text))?", key, re.I)
    ]
    for mapping in [attrs, in_cf, *others]:
        with suppress(KeyError, ValueError, TypeError, pyproj.exceptions.CRSError):
            crs = pyproj.CRS.from_cf(mapping)
            # Programs give places in km on a plane that is named outside CF, which is sound if it is true.
            return None if mapping in others and _is_true_plane(crs) else mapping
    warn(
        f"The grid mapping {link} is not understood, so x and y stay on their own plane, without longitude "
        "and latitude. For those, give it an attribute crs_wkt, such as EPSG:27700."
    )
    return None


def _is_true_plane(crs: pyproj.CRS) -> bool:
    """Whether its distances are about right, unlike those of degrees or of a cylinder round the equator."""
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    return crs.is_projected and not re.search(r"(?<!Transverse )(?<!Oblique )Mercator|Cylindrical", method)


def _unprojected(x: Array, y: Array, units: list[str | None], mapping: dict[str, Any]) -> dict[str, Array]:
    crs, xy = pyproj.CRS.from_cf(mapping), [x, y]
    if crs.is_projected:
        own = crs.axis_info[0].unit_conversion_factor
        for i, origin in enumerate(("false_easting", "false_northing")):
            stated = str(units[i] or units[0] or "").strip()
            if stated.lower().startswith("rad") and "perspective_point_height" in mapping:
                metres = float(mapping["perspective_point_height"])  # a satellite's scanning angle
            else:
                metres = 1000 * axes.km_per(stated, xy[i]) if stated else own
            # CF gives the false origin in the unit of its axis. Some files give metres, which its size shows.
            offset = float(mapping.get(origin, 0))
            if abs(np.nanmean(xy[i]) - offset) * metres < 1000 * LARGEST_KM:
                mapping = mapping | {origin: offset * metres}
            xy[i] = xy[i] * metres / own
        if not units[0] and not np.any(np.abs(xy) > LARGEST_KM):
            warn(f"x and y state no unit, and are taken as metres. If they are km, set {option('xy_units')}.")
        crs = pyproj.CRS.from_cf(mapping)
    elif str(units[0]).lower().startswith("rad"):
        xy = [np.degrees(x), np.degrees(y)]
    lon, lat = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(xy[0], xy[1])
    return {"lon": np.where(np.isfinite(lon), lon, np.nan), "lat": np.where(np.isfinite(lat), lat, np.nan)}


def _rectilinear(places: dict[str, Array], options: Options) -> pd.DataFrame:
    """Cutting the two axes first spares a global grid from listing all its cells."""
    (east, x), (north, y) = places.items()
    for name, axis in places.items():
        if (count := np.unique(axis, equal_nan=False).size) < axis.size:
            raise InputError(
                f"The grid's {name} has only {count} distinct value(s) among {axis.size}, so cells are at "
                "the same place. The coordinates were never filled in, or are damaged."
            )
    if options.bbox is not None and x.size * y.size <= MAX_CELLS // 10:
        options.note_places(np.tile(x, y.size), np.repeat(y, x.size), east == "lon")
    cols = np.flatnonzero(options.box.spans_width(x, east == "lon"))
    rows = np.flatnonzero(options.box.spans_height(y))
    # Taking unique values also drops the repeat of 0° at 360°.
    cols = cols[np.unique(unwrap(x[cols]) if east == "lon" else x[cols], return_index=True)[1]][
        :: options.thin
    ]
    rows = rows[np.argsort(y[rows])][:: options.thin]
    _check_cells(rows.size * cols.size, options)
    row, col = (index.ravel() for index in np.indices((rows.size, cols.size)))
    cells = {east: x[cols[col]], north: y[rows[row]], "row": row, "col": col}
    return pd.DataFrame(cells, index=rows[row] * x.size + cols[col])
