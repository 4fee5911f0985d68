"""Checks of the margins' generalised Pareto tails."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from pycondext._arguments import instance
from pycondext._intervals import LEVELS, Z95
from pycondext._types import Array
from pycondext.episodes.arguments import requested_sites
from pycondext.errors import InputError
from pycondext.fields.sites import Site, locate
from pycondext.margins.estimation import MIN_EXCESSES
from pycondext.margins.gpd import fit_gpd
from pycondext.margins.margins import Margins, stored

_QUANTILES = (0.8, 0.85, 0.9, 0.925, 0.95, 0.96, 0.97, 0.98, 0.99)


def tail_quantiles(margins: Margins, sites: Sequence[Site] | None = None) -> xr.Dataset:
    """The data for quantile plots of the fitted tails, at all fitted sites or at a list of `sites`.

    Over (site, rank), with the most extreme value first and in the data's units and sign: `observed`, the
    values past the threshold; `fitted`, the tail's quantile for that rank; and `lower` and `upper`, which
    hold that rank's value 95% of the time if the tail is right and the values are independent.
    `probability` is the fitted chance of a value more extreme than `fitted`. Over site, `gap` is the
    largest difference between the excesses' empirical and fitted distribution functions.
    """
    data, sign = _chosen(margins, sites)
    threshold, scale, shape, n = (
        data[k].values[:, None] for k in ("threshold", "scale", "shape", "n_excesses")
    )
    excess = _excesses(data, sign, sign * threshold[:, 0])
    rank = np.arange(1, excess.shape[1] + 1)
    survival = {"fitted": np.where(rank <= n, rank / (n + 1), np.nan)}
    # The chance of exceeding the k-th largest of n values is Beta(k, n + 1 − k). Most sites share their n.
    counts, which = np.unique(n.ravel(), return_inverse=True)
    for name, level in zip(("upper", "lower")[::sign], LEVELS[::2], strict=True):
        survival[name] = stats.beta.ppf(level, rank, counts[:, None] + 1 - rank)[which]
    tail, dims = stats.genpareto(shape, scale=scale), ("site", "rank")
    values = {"observed": excess} | {name: tail.isf(chance) for name, chance in survival.items()}
    result = _empty(data).assign_coords(rank=rank)
    for name, value in values.items():
        result[name] = (dims, threshold + sign * value, {"units": margins.units})
    result["probability"] = (dims, survival["fitted"] * data["tail_probability"].values[:, None])
    gap = np.nanmax(np.abs(tail.sf(excess) - (rank - 0.5) / n) + 0.5 / n, axis=1)
    return result.assign(gap=("site", gap))


def threshold_stability(
    margins: Margins, sites: Sequence[Site] | None = None, *, quantiles: ArrayLike | None = None
) -> xr.Dataset:
    """The tail refitted above each of several `quantiles`, at all fitted sites or at a list of `sites`.

    Over (site, quantile): `threshold` v, `n_excesses`, `scale` s, `shape` ξ, and `modified_scale`,
    s − ξ·(v − v₀), which is the scale carried back to the margins' own threshold v₀. Above a threshold that
    is high enough, `shape` and `modified_scale` stay level. Both have 95% limits, `_lower` and `_upper`,
    for independent values; they are missing where ξ ≤ −½, for which the usual theory fails.
    """
    data, sign = _chosen(margins, sites)
    levels = _levels(quantiles, data.attrs["quantile"])
    last = data["n_values"].values[:, None] - 1
    below, fraction = np.divmod(np.round(levels * last, 9), 1)
    low, high = (
        sign * np.take_along_axis(data["sample"].values, np.minimum(below.astype(int) + step, last), axis=1)
        for step in (0, 1)
    )
    threshold = low + fraction * (high - low)  # (site, quantile), with extremes large
    n, (scale, shape) = np.zeros(threshold.shape, dtype=int), np.full((2, *threshold.shape), np.nan)
    for i in range(len(levels)):
        excess = _excesses(data, sign, threshold[:, i])
        n[:, i] = np.isfinite(excess).sum(axis=1)
        if (enough := n[:, i] >= MIN_EXCESSES).any():
            scale[enough, i], shape[enough, i] = fit_gpd(excess[enough])
    rise = threshold - sign * data["threshold"].values[:, None]
    # The inverse information of (s, ξ) is (1 + ξ)/n · [[2s², −s], [−s, 1 + ξ]].
    factor = np.where(shape > -0.5, (1 + shape) / np.maximum(n, 1), np.nan)
    columns = {"threshold": sign * threshold, "n_excesses": n, "scale": scale}
    for name, value, variance in (
        ("shape", shape, 1 + shape),
        ("modified_scale", scale - shape * rise, 2 * scale**2 + 2 * scale * rise + (1 + shape) * rise**2),
    ):
        half = Z95 * np.sqrt(factor * variance)
        columns |= {name: value, f"{name}_lower": value - half, f"{name}_upper": value + half}
    result = _empty(data).assign_coords(quantile=levels)
    for name, column in columns.items():
        has_units = name == "threshold" or "scale" in name
        result[name] = (("site", "quantile"), column, {"units": margins.units} if has_units else {})
    return result


def _chosen(margins: Margins, sites: Any) -> tuple[xr.Dataset, int]:
    instance("margins", margins, Margins)
    data = stored(margins)
    if data["dropped"].any():
        data = data.isel(site=data["dropped"].values == 0)
    if sites is not None:
        data = data.isel(site=[locate(data, site)[0] for site in requested_sites(None, sites)])
    return data, -1 if margins.lower else 1


def _empty(data: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(coords=data["threshold"].coords, attrs=data.attrs).drop_encoding()


def _levels(quantiles: ArrayLike | None, own: float) -> Array:
    try:
        levels = np.unique(np.asarray([*_QUANTILES, own] if quantiles is None else quantiles, dtype=float))
    except (TypeError, ValueError):
        levels = np.empty(0)
    if not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise InputError(f"quantiles must be probabilities between 0 and 1, not {quantiles!r:.80}")
    return levels


def _excesses(data: xr.Dataset, sign: int, threshold: Array) -> Array:
    """(site, rank), largest first, then NaN."""
    sample = data["sample"].values
    most = max((sign * sample > threshold[:, None]).sum(axis=1).max(), 1)
    ranks = data["n_values"].values[:, None] - 1 - np.arange(most)
    excess = sign * np.take_along_axis(sample, ranks.clip(min=0), axis=1) - threshold[:, None]
    return np.where((excess > 0) & (ranks >= 0), excess, np.nan)
