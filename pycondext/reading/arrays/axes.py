"""Which variable of a dataset is the data, which is time, and which give the places."""

import re
from collections.abc import Hashable

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.reading.units import conversion

# For each axis: its CF standard names, a pattern of its CF units, and a pattern of its usual names.
AXES = {
    "lon": (["longitude"], r"degrees?_?e(ast)?", r"(nav_|x|geo|station_)?(lon|long|longitude)s?(_\w+)?"),
    "lat": (["latitude"], r"degrees?_?n(orth)?", r"(nav_|x|geo|station_)?(lat|latitude)s?(_\w+)?"),
    "x": (["projection_x_coordinate", "grid_longitude"], "", r"x|xc|x_\w+|rlon|eastings?"),
    "y": (["projection_y_coordinate", "grid_latitude"], "", r"y|yc|y_\w+|rlat|northings?"),
}
TIME_NAMES = r"t|(\w*_|x|date)?times?(_?(str\w*|stamp|counter|utc))?|dates?"
STATION_NAMES = r"(site|station|stn|location|gauge)s?_?(id|code|name|number)?s?|id|names?"
KM_PER_UNIT = {"km": 1.0, "kilometer": 1.0, "kilometre": 1.0, "m": 1e-3, "meter": 1e-3, "metre": 1e-3}


class AbsentVariableError(InputError):
    """The variable asked for is not in this file, though it may be in others."""


class NoSeriesError(AbsentVariableError):
    """The file comes with a provider's data, but only describes them."""


def is_dates(values: xr.Variable | xr.DataArray) -> bool:
    if values.dtype.kind == "M":
        return True
    return values.dtype == object and values.size > 0 and isinstance(values.values.flat[0], cftime.datetime)


def is_time(key: Hashable, variable: xr.Variable) -> bool:
    declared = variable.attrs.get("standard_name") == "time" or variable.attrs.get("axis") == "T"
    return declared or bool(re.fullmatch(TIME_NAMES, str(key), re.I))


def offset_name(time: Hashable) -> str:
    """The variable that holds a time's offset from UTC, once its zone is taken off."""
    return f"{time}_utc_offset"


def is_coordinate(key: Hashable, variable: xr.Variable) -> bool:
    placing = any(re.fullmatch(usual, str(key), re.I) for *_, usual in AXES.values())
    return placing or is_time(key, variable) or variable.ndim < 2


def is_placed(dataset: xr.Dataset, name: Hashable) -> bool:
    return any(find_axis(dataset, name, axis) is not None for axis in ("lon", "x"))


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
        key
        for key, v in dataset.variables.items()
        if (v.ndim <= 1 or (v.ndim == 2 and is_time(key, v)))
        and key != name
        and set(v.dims) <= dims
        and is_dates(v)
    ]

    def rank(key: Hashable) -> tuple[bool, ...]:
        time = dataset.variables[key]
        declared = time.attrs.get("standard_name") == "time" or time.attrs.get("axis") == "T"
        return (
            time.size > 1,
            declared,
            time.ndim > 1,
            key in dims,
            is_time(key, time),
            "time" in str(key).lower(),
        )

    return dataset[max(dated, key=rank)] if dated else None


def data_variables(dataset: xr.Dataset) -> list[Hashable]:
    """The variables that could be the field, which bounds, masks and coordinates cannot."""
    helpers = {
        word
        for variable in dataset.variables.values()
        for key in ("bounds", "climatology", "grid_mapping", "ancillary_variables")
        for word in str(variable.attrs.get(key, variable.encoding.get(key, ""))).replace(":", " ").split()
    }
    names = [
        name
        for name, array in dataset.data_vars.items()
        if array.dtype.kind in "iuf"
        and name not in helpers
        and not re.search(r"_(bnds|bounds?)$", str(name), re.I)
        and not {"sample_dimension", "instance_dimension", "flag_masks"} & set(array.attrs)
        and not _is_only_flags(array)
        and array.attrs.get("standard_name") not in ("longitude", "latitude")
        and not re.fullmatch(f"{AXES['lon'][2]}|{AXES['lat'][2]}", str(name), re.I)
    ]
    # Each test narrows the choice only if something passes it, so that the error names the real fault.
    timed = [name for name in names if (time := find_time(dataset, name)) is not None and time.ndim] or names
    placed = [name for name in timed if is_placed(dataset, name)] or timed
    return ([name for name in placed if dataset[name].ndim > 1] or placed) if timed is names else placed


def _is_only_flags(array: xr.DataArray) -> bool:
    """A quantity with a unit or a scale may have flags among its values."""
    measured = (
        str(array.attrs.get("units", "")).lower() not in ("", "1", "none") or "scale_factor" in array.encoding
    )
    return "flag_values" in array.attrs and not measured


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
        names = [as_text(value) for value in (values.astype(int) if numeric else values)]
        ranked.append(((declared, len(set(names)) == len(names), not numeric, key in dims), names))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def as_text(value: object) -> str:
    if isinstance(value, bytes):
        try:
            return as_text(value.decode())
        except UnicodeDecodeError:
            return as_text(value.decode("latin-1"))
    return str(value).strip(" \0")


def planar_places(x: Array, y: Array, units: str | None, y_units: str | None) -> dict[str, Array]:
    """Places given as x and y on no known projection: in km, unless they are degrees."""
    if (units or "").strip().lower().startswith("deg"):
        return {"lon": x, "lat": y}
    return {"x": x * km_per(units, x), "y": y * km_per(y_units or units, y)}


def km_per(units: str | None, axis: Array) -> float:
    """The length of an axis' unit."""
    units = (units or "").strip()
    if (km := KM_PER_UNIT.get(units.lower().removesuffix("s"))) is not None:
        return km
    if units and (change := conversion(units, "km")):
        return change[0]
    values = pd.Series(axis.ravel())
    raise InputError(
        f"The x and y coordinates have no known unit (one runs from {values.min():g} to {values.max():g}). "
        f"Set {option('xy_units')} to km, m or degrees."
    )
