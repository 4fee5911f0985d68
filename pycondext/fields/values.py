"""Checks and wording shared by the steps that take a field."""

from numbers import Real

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._messages import place_text
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.grid import place_names

#: The most that one array of episodes may hold.
MAX_VALUES = 200_000_000
_SHOWN = 10


def as_field(field: xr.DataArray, caller: str) -> xr.DataArray:
    """The field as float64 (time, site)."""
    if not isinstance(field, xr.DataArray) or set(field.dims) != {"time", "site"}:
        found = f"one over {field.dims}" if isinstance(field, xr.DataArray) else f"a {type(field).__name__}"
        raise InputError(f"{caller} needs a DataArray over (time, site), as cx.read returns, not {found}.")
    if not field.size:
        raise InputError(f"The field is empty: {field.sizes['time']} times and {field.sizes['site']} sites.")
    return as_numbers(field.transpose("time", "site"))


def as_numbers(array: xr.DataArray) -> xr.DataArray:
    if array.dtype.kind not in "fiu":
        raise InputError(f"The values must be numbers, not of type {array.dtype}.")
    values = np.asarray(array, dtype=float)
    if np.isinf(values).any():
        raise InputError(f"{np.isinf(values).sum()} values are infinite. Mark missing values with NaN.")
    return with_values(array, values)


def with_values(array: xr.DataArray, values: Array) -> xr.DataArray:
    """New values under the same labels. The source file's packing is left behind, as it would clip them."""
    return xr.DataArray(
        values, coords=array.coords, dims=array.dims, name=array.name, attrs=dict(array.attrs)
    )


def as_probability(quantile: object) -> float:
    if not isinstance(quantile, Real) or not 0 < float(quantile) < 1:
        raise InputError(f"quantile must be a probability below 1, such as 0.95, not {quantile!r}.")
    return float(quantile)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def list_sites(array: xr.DataArray | xr.Dataset, chosen: Array) -> str:
    """Name the first few of the sites that the mask `chosen` picks."""
    positions = np.flatnonzero(chosen)
    axes = place_names(array)
    if "site" in array.coords:
        labels = [repr(str(name)) for name in array["site"].values[positions[:_SHOWN]]]
    elif all(name in array.coords and array[name].dims == ("site",) for name in axes):
        places = zip(*(array[name].values[positions[:_SHOWN]].tolist() for name in axes), strict=True)
        labels = [f"({place_text(first, second, axes[0] == 'lon')})" for first, second in places]
    else:
        labels = [f"site {position}" for position in positions[:_SHOWN]]
    return ", ".join(labels) + (f" and {len(positions) - _SHOWN} more" if len(positions) > _SHOWN else "")


def variable(dims: str | tuple[str, ...], values: ArrayLike, long_name: str, units: str = "1") -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": long_name, "units": units})
