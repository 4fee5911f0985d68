"""Which variable of a dataset is the data, which is time, and which give the places."""

import re
from collections.abc import Hashable

import cftime
import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError

# For each axis: its CF standard names, a pattern of its CF units, and a pattern of its usual names.
AXES = {
    "lon": (["longitude"], r"degrees?_?e(ast)?", r"(nav_|x|geo|station_)?(lon|long|longitude)s?(_\w+)?"),
    "lat": (["latitude"], r"degrees?_?n(orth)?", r"(nav_|x|geo|station_)?(lat|latitude)s?(_\w+)?"),
    "x": (["projection_x_coordinate", "grid_longitude"], "", r"x|xc|x_\w+|rlon|eastings?"),
    "y": (["projection_y_coordinate", "grid_latitude"], "", r"y|yc|y_\w+|rlat|northings?"),
}
STATION_NAMES = r"(site|station|stn|location|gauge)s?_?(id|code|name|number)?s?|id|names?"
KM_PER_UNIT = {"km": 1.0, "kilometer": 1.0, "kilometre": 1.0, "m": 1e-3, "meter": 1e-3, "metre": 1e-3}


class AbsentVariableError(InputError):
    """The variable asked for is not in this file, though it may be in others."""


def is_dates(values: xr.Variable | xr.DataArray) -> bool:
    if values.dtype.kind == "M":
        return True
    return values.dtype == object and values.size > 0 and isinstance(values.values.flat[0], cftime.datetime)


def find_axis(dataset: xr.Dataset, name: Hashable, axis: str) -> xr.DataArray | None:
    """The coordinate of a variable along one of `AXES`: by CF attributes first, then by name."""
    standard_names, units, usual = AXES[axis]
    array, ranked = dataset[name], []
    listed = str(array.encoding.get("coordinates", array.attrs.get("coordinates", ""))).split()
    for key, candidate in dataset.variables.items():
        if key == name or candidate.dtype.kind not in "iuf" or not set(candidate.dims) <= set(array.dims):
            continue
        standard = candidate.attrs.get("standard_name")
        if axis in ("lon", "lat") and standard in ("grid_longitude", "grid_latitude"):
            continue
        evidence = (
            standard in standard_names,
            bool(units and re.fullmatch(units, str(candidate.attrs.get("units", "")), re.I)),
            str(candidate.attrs.get("axis", "")).lower() == axis,
            bool(re.fullmatch(usual, str(key), re.I))
            and (key in dataset.coords or candidate.ndim < array.ndim),
        )
        if any(evidence):
            ranked.append(((candidate.ndim > 0, key in listed, *evidence), key))
    return dataset[max(ranked, key=lambda pair: pair[0])[1]] if ranked else None


def find_time(dataset: xr.Dataset, name: Hashable) -> xr.DataArray | None:
    dims = set(dataset[name].dims)
    dated = [
        key for key, v in dataset.variables.items() if v.ndim <= 1 and set(v.dims) <= dims and is_dates(v)
    ]

    def rank(key: Hashable) -> tuple[bool, ...]:
        time = dataset.variables[key]
        declared = time.attrs.get("standard_name") == "time" or time.attrs.get("axis") == "T"
        return time.size > 1, declared, key in dims, "time" in str(key).lower()

    return dataset[max(dated, key=rank)] if dated else None


def data_variables(dataset: xr.Dataset) -> list[Hashable]:
    """The variables that could be the field, which bounds, masks and coordinates cannot."""
    helpers = {
        word
        for variable in dataset.variables.values()
        for key in ("bounds", "climatology", "grid_mapping", "ancillary_variables")
        for word in str(variable.attrs.get(key, variable.encoding.get(key, ""))).split()
    }
    names = [
        name
        for name, array in dataset.data_vars.items()
        if array.dtype.kind in "iuf"
        and name not in helpers
        and not re.search(r"_(bnds|bounds?)$", str(name), re.I)
        and not {"flag_values", "flag_masks"} & set(array.attrs)
        and array.attrs.get("standard_name") not in ("longitude", "latitude")
        and not re.fullmatch(f"{AXES['lon'][2]}|{AXES['lat'][2]}", str(name), re.I)
    ]
    # Each test narrows the choice only if something passes it, so that the error names the real fault.
    timed = [name for name in names if (time := find_time(dataset, name)) is not None and time.ndim] or names
    placed = [name for name in timed if any(find_axis(dataset, name, a) is not None for a in ("lon", "x"))]
    return placed or timed


def choose_variable(names: list[Hashable], wanted: str | None) -> Hashable:
    if wanted is not None:
        alike = [name for name in names if str(name).casefold() == str(wanted).strip().casefold()]
        if wanted in names or len(alike) == 1:
            return wanted if wanted in names else alike[0]
        raise AbsentVariableError(
            f"{option('variable')} {wanted!r} is not in the data, which hold: {listing(names, 40)}."
        )
    if not names:
        raise InputError("The data hold no numeric variable.")
    if len(names) > 1:
        raise InputError(
            f"The data hold several variables: {listing(names, 40)}. Choose one with {option('variable')}."
        )
    return names[0]


def find_names(dataset: xr.Dataset, dims: tuple[Hashable, ...]) -> list[str] | None:
    """The stations' names, if a variable along their dimension holds them."""
    ranked = []
    for key, candidate in dataset.variables.items():
        declared = candidate.attrs.get("cf_role") == "timeseries_id"
        usual = bool(re.fullmatch(STATION_NAMES, str(key), re.I))
        if candidate.dims != dims or not (declared or usual or key in dims) or is_dates(candidate):
            continue
        values = candidate.values.ravel()
        numeric = values.dtype.kind in "iuf"
        if numeric and (np.any(values % 1 != 0) or np.array_equal(values, np.arange(values.size))):
            continue
        names = [_as_text(value) for value in (values.astype(int) if numeric else values)]
        ranked.append(((declared, len(set(names)) == len(names), not numeric, key in dims), names))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        try:
            return _as_text(value.decode())
        except UnicodeDecodeError:
            return _as_text(value.decode("latin-1"))
    return str(value).strip(" \0")


def planar_places(x: Array, y: Array, units: str | None, crs: pyproj.CRS | None = None) -> dict[str, Array]:
    """Places given as x and y: as lon and lat if their projection is known, or else in km."""
    units = (units or "").strip().lower()
    km = KM_PER_UNIT.get(units.removesuffix("s"))
    if crs is not None:
        if km is not None and crs.is_projected:
            x, y = (axis * km * 1000 / crs.axis_info[0].unit_conversion_factor for axis in (x, y))
        lon, lat = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
        return {
            "lon": np.where(np.isfinite(lon), lon, np.nan),
            "lat": np.where(np.isfinite(lat), lat, np.nan),
        }
    if units.startswith("deg"):
        return {"lon": x, "lat": y}
    if km is None:
        raise InputError(
            f"The x and y coordinates have no known unit (x runs from {pd.Series(x.ravel()).min():g} to "
            f"{pd.Series(x.ravel()).max():g}). Set {option('xy_units')} to km, m or degrees."
        )
    return {"x": x * km, "y": y * km}


def find_crs(dataset: xr.Dataset, name: Hashable) -> pyproj.CRS | None:
    array = dataset[name]
    mapping = array.attrs.get("grid_mapping", array.encoding.get("grid_mapping"))
    if mapping not in dataset.variables:
        return None
    try:
        return pyproj.CRS.from_cf(dataset[mapping].attrs)
    except (KeyError, pyproj.exceptions.CRSError):
        return None
