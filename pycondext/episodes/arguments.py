"""What `extract_episodes` asks of its arguments."""

from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.values import as_probability
from pycondext.margins.laplace import laplace_value

_ARRAYS = (np.ndarray, np.generic, pd.Index, pd.Series, xr.DataArray)


def laplace_threshold(quantile: float) -> float:
    if as_probability(quantile) <= 0.5:
        raise InputError(
            f"quantile={quantile:g} puts the threshold at or below the median, and it must be above. "
            "For low extremes, fit the margins with lower=True (--lower)."
        )
    return laplace_value(quantile)


def as_steps(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of time steps, 1 or more, not {value!r}.")
    return int(value)


def requested_sites(site: Any, sites: Any) -> list[Any]:
    """One request for each conditioning site. Two numbers in `site` are always a place."""
    if (site is None) == (sites is None):
        raise InputError("Give either site, as (lon, lat), a name or a position, or a list of them as sites.")
    given = _plain(site if sites is None else sites)
    if sites is None:
        if not isinstance(given, tuple) or (len(given) == 2 and all(isinstance(v, Real) for v in given)):
            return [given]
    elif not isinstance(given, tuple):
        raise InputError(f"sites must be a list. For one site, pass site={sites!r}.")
    if not given or any(isinstance(v, float) for v in given):
        raise InputError(f"Each site must be a pair (lon, lat), a name or a position, but got {list(given)}.")
    return list(given)


def _plain(value: Any) -> Any:
    """Arrays and lists as nested tuples of Python's own numbers and strings."""
    if isinstance(value, _ARRAYS):
        value = np.asarray(value).tolist()
    return tuple(_plain(item) for item in value) if isinstance(value, list | tuple | range) else value


def check_laplace_scale(field: xr.DataArray, positions: Array) -> None:
    """Refuse values that are plainly in other units."""
    # Any part of a Laplace field passes the loose test, even one season of it. Only a field that claims other
    # units, and has not been through `to_laplace`, must have the Laplace quantiles themselves.
    claims_units = field.attrs.get("units", "1") not in ("", "1") or field.attrs.get("anomalies") == 1
    strict = claims_units and field.attrs.get("scale") != "laplace"
    values = field.values[:, :: 1 + field.sizes["site"] // 200] if strict else field.values[:, positions]
    if np.isnan(values).all():
        return
    q25, median, q75, q95, q99 = np.nanquantile(values, [0.25, 0.5, 0.75, 0.95, 0.99])
    if strict:
        plausible = abs(median) < 0.75 and abs(q95 - np.log(10)) < 0.25 and abs(q99 - np.log(50)) < 0.35
    else:
        plausible = abs(median) <= 5 and q75 - q25 <= 10
    if not plausible:
        raise InputError(
            f"The field is not on the Laplace scale: its median is {median:.3g} and its 0.95 and 0.99 "
            f"quantiles are {q95:.3g} and {q99:.3g}, not 0, 2.3 and 3.91. "
            "Pass cx.fit_margins(field).to_laplace(field)."
            + (' If you transformed it yourself, set attrs["scale"] = "laplace".' if strict else "")
        )
