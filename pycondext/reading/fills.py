"""Fill values that `_FillValue` and `missing_value` do not declare."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import warn

HUGE = 1e19
# 99 and 99.9 are left out: they are too likely as real values.
NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 9.99e8, 1e10)
CODES = (-99, -99.9, -99.99, *NINES, *(-code for code in NINES), -32768, -32767, 32767, 65535, -2147483647)


def packed_codes(encoding: Mapping[Any, Any]) -> list[float]:
    """What the usual codes turn into when packed integers are unpacked."""
    if "scale_factor" not in encoding and "add_offset" not in encoding:
        return []
    return [_unpacked(code, encoding) for code in (-32768, -32767, 32767, 65535, -9999, -999)]


def _unpacked(stored: float, encoding: Mapping[Any, Any]) -> float:
    scale, offset = (np.ravel(encoding.get(*pair))[0] for pair in [("scale_factor", 1), ("add_offset", 0)])
    return float(stored) * float(scale) + float(offset)


def mask_invalid(values: Array, array: xr.DataArray) -> None:
    """Blank the values outside the variable's `valid_range`, as CF asks and xarray does not."""
    attrs = array.attrs
    limits = np.ravel(
        attrs.get("valid_range", [attrs.get("valid_min", np.nan), attrs.get("valid_max", np.nan)])
    )
    # Arithmetic drops the encoding but keeps the attributes, which then describe other numbers.
    if "dtype" not in array.encoding or limits.shape != (2,) or limits.dtype.kind not in "iuf":
        return
    stated = next((attrs[key] for key in ("valid_range", "valid_min", "valid_max") if key in attrs), np.nan)
    packed = np.asarray(stated).dtype == array.encoding["dtype"]
    low, high = (_unpacked(limit, array.encoding) if packed else limit for limit in limits)
    outside = (values < low - 1e-6 * abs(low)) | (values > high + 1e-6 * abs(high))
    # Many different values outside the range may be the very extremes that are wanted.
    if outside.any() and np.any(~outside & ~np.isnan(values)) and np.unique(values[outside]).size <= 3:
        shown = listing(f"{value:g}" for value in np.unique(values[outside]))
        warn(f"Read {outside.sum():,} value(s) outside the valid range of {array.name} as missing: {shown}.")
        values[outside] = np.nan
    elif outside.any():
        warn(
            f"{outside.sum():,} value(s) of {array.name} are outside its stated valid range, {low:g} to "
            f"{high:g}. They are too varied to be fill values, and are kept."
        )


def mask_fills(arrays: list[Array], extra_codes: list[list[float]], name: object) -> None:
    """Blank the fill codes in each array, with one warning for them all."""
    found = []
    for values, codes in zip(arrays, extra_codes, strict=True):
        fills = find_fills(values, codes)
        found.append(values[fills])
        values[fills] = np.nan
    if (met := np.concatenate(found)).size:
        shown = listing(f"{code:g}" for code in np.unique(met))
        warn(f"Read {met.size:,} undeclared fill value(s) of {name} as missing: {shown}.")


def find_fills(values: Array, extra_codes: list[float]) -> Array:
    """Where the values are fill codes. A code counts only if it stands well clear of the other values.

    >>> find_fills(np.array([3.0, 8.0, -9999.0, 1e20]), []).tolist()
    [False, False, True, True]
    >>> find_fills(np.array([985.0, 999.9, 1020.0]), []).tolist()
    [False, False, False]
    """
    ordered = np.sort(values[np.abs(values) < HUGE])
    codes = np.array([*CODES, *extra_codes], dtype=float)
    # The slack covers codes that have been through single precision.
    low, high = codes - 2e-7 * np.abs(codes), codes + 2e-7 * np.abs(codes)
    starts, stops = ordered.searchsorted(low), ordered.searchsorted(high, side="right")
    plain = np.ones(ordered.size, dtype=bool)
    for start, stop in zip(starts, stops, strict=True):
        plain[start:stop] = False

    clear = stops > starts
    if plain.any():
        least, most = ordered[plain.argmax()], ordered[-1 - plain[::-1].argmax()]
        margin = (most - least) / 2
        clear &= (codes > most + margin) | (codes < least - margin) | ((codes < 0) & (least >= 0))
    fills = np.abs(values) >= HUGE
    for start, stop in zip(low[clear], high[clear], strict=True):
        fills |= (values >= start) & (values <= stop)
    return fills
