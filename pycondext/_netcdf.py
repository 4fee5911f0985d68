"""Datasets in a form that NetCDF can hold."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

#: The attribute in which a renamed variable keeps the user's name for it.
ORIGINAL = "pycondext_name"
_LONGEST = 240  # bytes, which leaves room under NetCDF's 256 for a number


def storable_name(name: Hashable, taken: Iterable[Hashable] = ()) -> str:
    """The name itself if NetCDF takes it, or else a near one. Either way it is not among `taken`.

    >>> storable_name("wind m/s"), storable_name("% humidity"), storable_name("lat", ["lat"])
    ('wind m_s', 'percent humidity', 'lat_2')
    """
    text = re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", str(name))).strip(" ")
    text = re.sub(r"^[^\w\x80-\U0010ffff]+", "", re.sub("^%", "percent", text))
    text = text.encode(errors="ignore")[:_LONGEST].decode(errors="ignore").rstrip(" ") or "value"
    used = set(taken)
    return next(one for one in (text, *(f"{text}_{n}" for n in range(2, len(used) + 3))) if one not in used)


def restored(data: xr.Dataset) -> xr.Dataset:
    """A dataset that was written through `storable`, under its own names again."""
    data = data.copy()
    return data.rename(
        {key: one.attrs.pop(ORIGINAL) for key, one in data.variables.items() if ORIGINAL in one.attrs}
    )


def storable(data: xr.Dataset, own_packing: bool = False) -> xr.Dataset:
    """A copy with names and attributes that NetCDF takes, and with checksums.

    Packing that came from a source file could lose digits, so it is dropped unless `own_packing`.
    """

    def plain(value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return int(value)
        with suppress(ValueError):  # a ragged list
            if np.asarray(value).dtype.kind in "fiu" and np.ndim(value) < 2:
                return value
        return str(value)

    data = _renamed(data).copy()
    data.attrs = {storable_name(name): plain(value) for name, value in data.attrs.items()}
    for variable in data.variables.values():
        variable.attrs = {storable_name(name): plain(value) for name, value in variable.attrs.items()}
        variable.encoding = dict(variable.encoding) if own_packing else {}
        if variable.dtype.kind in "fiu" and variable.size > 1:
            variable.encoding["fletcher32"] = True
    return data


def _renamed(data: xr.Dataset) -> xr.Dataset:
    names: dict[Hashable, str] = {}
    for key in dict.fromkeys([*data.variables, *data.dims]):
        # A variable lists its coordinates with spaces between them.
        wanted = re.sub(r"\s", "_", str(key)) if key in data.coords and key not in data.dims else key
        if storable_name(wanted) != key:
            names[key] = storable_name(wanted, [*data.variables, *data.dims, *names.values()])
    data = data.rename(names).copy()
    for key, name in names.items():
        if name in data.variables:
            data.variables[name].attrs[ORIGINAL] = str(key)
    return data
