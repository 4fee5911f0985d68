"""Estimating every site's margin, as the Dataset that `Margins` holds."""

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.values import list_sites, warn_if_mostly_zero
from pycondext.margins.gpd import fit_gpd

MIN_EXCESSES = 5
_FEW_EXCESSES = 10

# The values of `dropped`, from 1. A site that was fitted has 0.
_REASONS = ("without values", "constant", f"with fewer than {MIN_EXCESSES} values in the tail")


def estimate_margins(field: xr.DataArray, quantile: float, lower: bool) -> xr.Dataset:
    """Parameters and ordered samples at all the field's sites, with those that cannot be fitted flagged.

    `sample` and `threshold` have the data's own sign. With `lower`, the sample runs from high to low.
    """
    sign = -1.0 if lower else 1.0
    sample = np.multiply(field.values.T, sign, order="C")  # (site, rank)
    sample.sort(axis=1)
    count = (~np.isnan(sample)).sum(axis=1)
    sample = sample[:, : max(count.max(), 1)]

    sites, last = np.arange(len(sample)), np.maximum(count - 1, 0)
    # Rounding keeps a whole-numbered position from landing a hair below its order statistic.
    below, fraction = np.divmod(np.round(quantile * last, 9), 1)
    below = below.astype(int)
    low, high = sample[sites, below], sample[sites, np.minimum(below + 1, last)]
    threshold = low + fraction * (high - low)
    n_excesses = (sample > threshold[:, None]).sum(axis=1)
    constant = (sample[:, 0] == sample[sites, last]) & (count > 1)
    dropped = np.select([count == 0, constant, n_excesses < MIN_EXCESSES], [1, 2, 3]).astype(np.int8)
    _report(field, dropped, n_excesses, quantile)
    warn_if_mostly_zero(field.values, count)

    kept = np.flatnonzero(dropped == 0)
    ranks = last[kept, None] - np.arange(n_excesses.max())  # (kept site, excess), largest first
    excesses = sample[kept[:, None], ranks.clip(min=0)] - threshold[kept, None]
    scale, shape = np.full((2, len(sample)), np.nan)
    scale[kept], shape[kept] = fit_gpd(np.where((excesses > 0) & (ranks >= 0), excesses, np.nan))
    tied = n_excesses < last - below
    tail_probability = np.where(tied, n_excesses / np.maximum(count, 1), 1 - quantile)

    sample *= sign
    return xr.Dataset(
        {
            "threshold": ("site", sign * threshold),
            "scale": ("site", scale),
            "shape": ("site", shape),
            "tail_probability": ("site", tail_probability),
            "n_values": ("site", count),
            "n_excesses": ("site", n_excesses),
            "dropped": ("site", dropped),
            "sample": (("site", "rank"), sample),
        },
        coords={
            name: coord.variable.copy() for name, coord in field.coords.items() if coord.dims == ("site",)
        },
        attrs={
            **{key: str(field.attrs[key]) for key in ("units", "long_name", "crs") if key in field.attrs},
            "variable": "" if field.name is None else str(field.name),
            "quantile": quantile,
            "lower": int(lower),
            "anomalies": int(field.attrs.get("anomalies") == 1),
        },
    )


def _report(field: xr.DataArray, dropped: Array, n_excesses: Array, quantile: float) -> None:
    causes = "; ".join(
        f"{(dropped == code).sum()} {reason} ({list_sites(field, dropped == code)})"
        for code, reason in enumerate(_REASONS, start=1)
        if (dropped == code).any()
    )
    if dropped.all():
        advice = f" Use a longer record or a quantile below {quantile:g}." if (dropped == 3).any() else ""
        raise InputError(f"No site's margin can be fitted: {causes}.{advice}")
    if dropped.any():
        warn(f"Dropped {(dropped > 0).sum()} of {len(dropped)} sites: {causes}.")
    rough = (dropped == 0) & (n_excesses < _FEW_EXCESSES)
    if rough.any():
        warn(
            f"The tail rests on fewer than {_FEW_EXCESSES} values at {rough.sum()} of {len(rough)} sites, "
            f"so do not rely on it beyond the data there: {list_sites(field, rough)}."
        )
