"""Datasets in a form that NetCDF can hold."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr


def storable(data: xr.Dataset, own_packing: bool = False) -> xr.Dataset:
    """A copy with attributes that NetCDF takes, and with checksums.

    Packing that came from a source file could lose digits, so it is dropped unless `own_packing`.
    """

    def plain(value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return int(value)
        with suppress(ValueError):  # a ragged list
            if np.asarray(value).dtype.kind in "fiu" and np.ndim(value) < 2:
                return value
        return str(value)

    data = data.copy()
    data.attrs = {name: plain(value) for name, value in data.attrs.items()}
    for variable in data.variables.values():
        variable.attrs = {name: plain(value) for name, value in variable.attrs.items()}
        variable.encoding = dict(variable.encoding) if own_packing else {}
        if variable.dtype.kind in "fiu" and variable.size > 1:
            variable.encoding["fletcher32"] = True
    return data
