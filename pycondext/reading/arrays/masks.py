"""The missing values that a variable's attributes imply, and xarray does not mask."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import log, warn

_OTHER_SPELLINGS = ("fillvalue", "missingvalue", "missing", "nodata", "nodatavalue", "badvalue")
#: What NetCDF writes where nothing was. Bytes have no such value, and that of floats is simply huge.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_DOUBTED = "pycondext_zero_fill"


def doubt_zero_fill(dataset: xr.Dataset) -> None:
    """Zarr 2 gives every array the fill_value 0 unless told otherwise, and xarray masks it."""
    for variable in dataset.variables.values():
        attrs = variable.attrs
        # Unsigned packing with an offset sets 0 aside on purpose.
        meant = "missing_value" in attrs or (variable.dtype.kind == "u" and attrs.get("add_offset", 0) != 0)
        if variable.dtype.kind in "iuf" and attrs.get("_FillValue") == 0 and not meant:
            attrs[_DOUBTED] = attrs.pop("_FillValue")


def tidy_declarations(dataset: xr.Dataset) -> None:
    """Put units and missing values that are declared under another name, or in another type, in CF's form."""
    for variable in dataset.variables.values():
        attrs = variable.attrs
        for key in [key for key in attrs if str(key).lower() in ("unit", "units")]:
            if "units" not in attrs and "units" not in variable.encoding:
                attrs["units"] = attrs[key]
        if variable.dtype.kind not in "iuf" or {"_FillValue", "missing_value"} & set(variable.encoding):
            continue
        if "_Unsigned" in attrs:
            attrs["_Unsigned"] = str(attrs["_Unsigned"]).lower()
        codes = []
        for key in [key for key in attrs if key != "_FillValue"]:
            if str(key).lower().replace("_", "") in _OTHER_SPELLINGS:
                with suppress(ValueError, TypeError):
                    codes += np.ravel(attrs[key]).astype(float).tolist()
        if codes and variable.dtype.kind == "f":
            with np.errstate(over="ignore"):
                attrs["missing_value"] = np.unique(np.array(codes).astype(variable.dtype))
        elif codes:
            turn = 256**variable.dtype.itemsize * (attrs.get("_Unsigned") == "true")
            attrs["missing_value"] = np.unique([code + turn * (code < 0) for code in codes])


def packed_codes(array: xr.DataArray) -> list[float]:
    """What the usual codes turn into when packed integers are unpacked."""
    if "scale_factor" not in array.encoding and "add_offset" not in array.encoding:
        return []
    # Packing puts the record's extremes at the ends of the type, and then declares another fill value.
    ends = () if "_FillValue" in array.encoding else (-32768, -32767, 32767, 65535)
    return [
        _unpacked(code, array)
        for code in (*ends, -9999, -999)
        if abs(_unpacked(code, array)) > precision(array)
    ]


def precision(array: xr.DataArray) -> float:
    """The step to which packing has rounded the values."""
    if "scale_factor" not in array.encoding or np.dtype(array.encoding.get("dtype", float)).kind not in "iu":
        return 0.0
    return abs(_unpacked(1, array) - _unpacked(0, array))


def mask_implied(values: Array, array: xr.DataArray) -> None:
    """Blank the (time, site) `values` of `array` that its attributes show to be no data."""
    if _DOUBTED in array.attrs:
        _zero_fill(values, array)
    elif array.encoding.get("_FillValue") == 0 and "compressors" in array.encoding and np.isnan(values).any():
        warn(
            f"The Zarr store of {array.name} has the fill_value 0, so xarray has turned its zeros into "
            "missing values. If they are real, give read() the store's path."
        )
    if values.size:
        _flags(values, array)
    # Arithmetic drops the encoding but keeps the attributes, which then describe other numbers.
    if values.size and "dtype" in array.encoding:
        _default_fill(values, array)
        _invalid(values, array)


def _unpacked(stored: float, array: xr.DataArray) -> float:
    scale, offset = (
        np.ravel(array.encoding.get(*pair))[0] for pair in [("scale_factor", 1), ("add_offset", 0)]
    )
    return float(stored) * float(scale) + float(offset)


def _as_read(stated: Any, array: xr.DataArray) -> Array:
    """An attribute's numbers on the scale of the values. Those of the stored type are packed like them."""
    numbers, stored = np.ravel(stated), np.dtype(array.encoding.get("dtype", float))
    unsigned = array.encoding.get("_Unsigned") == "true" and numbers.dtype.kind in "iu"
    # Zarr's attributes are JSON, in which every whole number has one type.
    untyped = (
        not isinstance(stated, np.ndarray | np.generic) and numbers.dtype.kind == "i" and stored.kind in "iu"
    )
    if not (unsigned or untyped or numbers.dtype == stored):
        return numbers.astype(float)
    turn = 256**stored.itemsize * unsigned
    return np.array([_unpacked(number + turn * (number < 0), array) for number in numbers.tolist()])


def _matching(values: Array, code: float, array: xr.DataArray) -> Array:
    return np.abs(values - code) <= (precision(array) / 2 or 1e-9 * abs(code))


def _zero_fill(values: Array, array: xr.DataArray) -> None:
    zeros = values == _unpacked(0, array)
    if zeros.any():
        land = zeros.all(axis=0) & (len(values) > 1)
        values[:, land] = np.nan
        warn(
            f"The Zarr store gives {array.name} the fill_value 0, Zarr's default. Its zeros are kept as "
            "values" + (f", except at {land.sum():,} site(s) that have nothing else." if land.any() else ".")
        )


def _flags(values: Array, array: xr.DataArray) -> None:
    stated = array.attrs.get("flag_values")
    if isinstance(stated, str):
        stated = [int(word) for word in re.findall(r"-?\d+", stated)]
    if stated is None or np.ravel(stated).dtype.kind not in "iuf":
        return
    if np.ravel(stated).dtype.kind in "iu":  # flags are stored numbers, whatever their own type
        stated = np.ravel(stated).tolist()
    marked = {code: _matching(values, code, array) for code in _as_read(stated, array)}
    plain = values[~np.any([np.isnan(values), *marked.values()], axis=0)]
    # A flag among the values, or at zero, only describes a value, as "open water" does.
    for code in [
        code for code in marked if plain.size and code != 0 and not plain.min() < code < plain.max()
    ]:
        if marked[code].any():
            log.info(
                "Read %d value(s) of %s with the flag %g as missing.", marked[code].sum(), array.name, code
            )
            values[marked[code]] = np.nan


def _default_fill(values: Array, array: xr.DataArray) -> None:
    stored = np.dtype(array.encoding["dtype"]).str[1:]
    if stored not in _DEFAULT_FILLS or {"_FillValue", "_Unsigned"} & set(array.encoding):
        return
    code = _unpacked(_DEFAULT_FILLS[stored], array)
    filled = _matching(values, code, array)
    if not filled.any():
        return
    steps = np.abs(values[~filled & ~np.isnan(values)] - code) / (precision(array) or 1)
    # Packing that uses the type from end to end puts a true extreme on this very number.
    if steps.size and (steps.min() < 20 or steps.max() > 256 ** int(stored[1]) - 4):
        return
    warn(f"Read {filled.sum():,} undeclared fill value(s) of {array.name} as missing: {code:g}.")
    values[filled] = np.nan


def _invalid(values: Array, array: xr.DataArray) -> None:
    attrs = array.attrs
    stated = (
        [attrs["valid_range"]]
        if "valid_range" in attrs
        else [attrs.get(f"valid_{end}", np.nan) for end in ("min", "max")]
    )
    if any(np.ravel(one).dtype.kind not in "iuf" for one in stated):
        return
    limits = np.concatenate([_as_read(one, array) for one in stated])
    if limits.shape != (2,) or np.isnan(limits).all():
        return
    low, high = limits[::-1] if limits[0] > limits[1] else limits
    outside = (values < low - 1e-6 * abs(low)) | (values > high + 1e-6 * abs(high))
    if not outside.any():
        return
    distinct, counts = np.unique(values[outside], return_counts=True)
    # Values outside the range may be true extremes: codes are few, and repeat or lie far out.
    inside = values[~outside & ~np.isnan(values)]
    codes = distinct[:0]
    if inside.size and (distinct.size <= 3 or (distinct.size <= 8 and counts.min() > 2)):
        beyond = np.fmax(distinct - inside.max(), inside.min() - distinct)
        is_byte = np.dtype(array.encoding["dtype"]).itemsize == 1
        codes = distinct[(counts > 2) | (beyond > np.ptp(inside) / 2) | is_byte]
    if codes.size:
        coded, shown = np.isin(values, codes), listing(f"{value:g}" for value in codes)
        warn(f"Read {coded.sum():,} value(s) outside the valid range of {array.name} as missing: {shown}.")
        values[coded] = np.nan
    if kept := counts[~np.isin(distinct, codes)].sum():
        warn(
            f"{kept:,} value(s) of {array.name} are outside its stated valid range, {low:g} to {high:g}. "
            "They look like true extremes and not like fill values, and are kept."
        )
