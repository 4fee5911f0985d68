"""Checks of the margins' generalised Pareto tails."""

from collections.abc import Sequence
from dataclasses import replace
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
from pycondext.fields.sites import Site, describe_site, locate
from pycondext.margins.dating import At
from pycondext.margins.laplace import log_survival
from pycondext.margins.margins import Margins, returns_of, stored, transform_of
from pycondext.margins.tail.fitting import Ordered, excesses_of, fit_tail, untied

_QUANTILES = (0.8, 0.85, 0.9, 0.925, 0.95, 0.96, 0.97, 0.98, 0.99)
_FIRST = np.zeros(1, dtype=int)
_MOST_POINTS = 150


def tail_quantiles(margins: Margins, sites: Sequence[Site] | None = None) -> xr.Dataset:
    """The data for quantile plots of the fitted tails, at all fitted sites or at a list of `sites`.

    Over (site, rank), with the most extreme value first and in the data's units and sign: `observed`, the
    values past the threshold; `fitted`, the tail's quantile for that rank; and `lower` and `upper`, which
    hold that rank's value 95% of the time if the tail is right and the values are independent.
    `probability` is the fitted chance of a value more extreme than `fitted`. Over site, `gap` is the
    largest difference between the excesses' empirical and fitted distribution functions. With a
    season or trend, the values are first moved to a middling date, or to the one of `margins.at`.
    """
    data, ordered, step = _chosen(margins, sites, tail_only=True)
    sign = -1 if margins.lower else 1
    threshold, scale, shape, n = (
        data[k].values[:, None] for k in ("threshold", "scale", "shape", "n_excesses")
    )
    excess = excesses_of(ordered, sign * threshold[:, 0], n[:, 0])
    rank = np.arange(1, excess.shape[1] + 1)
    survival = {"fitted": np.where(rank <= n, rank / (n + 1), np.nan)}
    # The chance of exceeding the k-th largest of n values is Beta(k, n + 1 − k). Most sites share their n.
    counts, which = np.unique(n.ravel(), return_inverse=True)
    for name, level in zip(("upper", "lower")[::sign], LEVELS[::2], strict=True):
        survival[name] = stats.beta.ppf(level, rank, counts[:, None] + 1 - rank)[which]
    tail, dims = stats.genpareto(shape, scale=scale), ("site", "rank")
    values = {"observed": excess} | {name: tail.isf(chance) for name, chance in survival.items()}
    result = _empty(data).assign_coords(rank=rank)
    # Values that are piled at a bound stop the tail there.
    reach = np.where(ordered.n_high[:, None] > 0, excess[:, :1], np.inf)
    for name, value in values.items():
        result[name] = (dims, threshold + sign * np.minimum(value, reach), {"units": margins.units})
    result["probability"] = (dims, survival["fitted"] * data["tail_probability"].values[:, None])
    excess[step > 0] = untied(*(part[step > 0] for part in (excess, step, scale[:, 0], shape[:, 0])))
    gaps = np.abs(tail.sf(excess) - (rank - 0.5) / n) + 0.5 / n
    gap = np.nanmax(np.where(rank <= ordered.n_high[:, None], 0, gaps), axis=1)
    return result.assign(gap=("site", gap))


def threshold_stability(
    margins: Margins, sites: Sequence[Site] | None = None, *, quantiles: ArrayLike | None = None
) -> xr.Dataset:
    """The tail refitted above each of several `quantiles`, at all fitted sites or at a list of `sites`.

    Over (site, quantile): `threshold` v, `n_excesses`, `scale` s, `shape` ξ, and `modified_scale`,
    s − ξ·(v − v₀), which is the scale carried back to the margins' own threshold v₀. Above a threshold that
    is high enough, `shape` and `modified_scale` stay level. Both have 95% limits, `_lower` and `_upper`,
    for independent values; they are missing where ξ ≤ −½, for which the usual theory fails.

    If the margins chose their threshold, `discrepancy` (quantile) has what they chose by: the expected
    quantile discrepancy over the whole field, relative to its mean. It is least at `attrs["quantile"]`.
    """
    data, ordered, step = _chosen(margins, sites, tail_only=False)
    sign, attrs = -1 if margins.lower else 1, stored(margins).attrs
    levels = _levels(quantiles, [attrs["quantile"], *attrs.get("candidates", ())])
    tails = [fit_tail(ordered, level, step)[:5] for level in levels]
    # (site, quantile), with extremes large
    threshold, _, n, scale, shape = (np.column_stack(part) for part in zip(*tails, strict=True))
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
    if "candidates" in attrs:
        scores = dict(zip(attrs["candidates"], attrs["discrepancies"], strict=True))
        result["discrepancy"] = ("quantile", [scores.get(level, np.nan) for level in levels])
    return result


def level_curve(
    margins: Margins, site: Site, at: At, steps_per_year: float | None
) -> tuple[xr.Dataset, xr.DataArray]:
    """One site's return levels over a range of periods, and its observed extremes over their own periods.

    About 1 + θ(k − 1) events reach the k-th most extreme step, which gives its period in the record.
    """
    own, position = stored(margins), locate(margins.parameters, site)[0]
    one = Margins(own.isel(site=[np.flatnonzero(own["dropped"].values == 0)[position]]))
    returns, base = returns_of(one, at, steps_per_year), transform_of(one).base
    top = base.ordered(_FIRST, min(stored(one)["n_excesses"].item(), _MOST_POINTS)).sample[:, ::-1]
    rate = returns.steps_per_year * returns.index[0]
    periods = (base.count[0] + 1) / (returns.steps_per_year + rate * np.arange(top.size))
    # The band itself shows what extrapolation costs.
    curve = returns.levels(np.geomspace(periods[-1], max(100, 5 * periods[0]), 40), cautious=False).isel(
        site=0
    )
    levels = base.sign * top[0]
    if "terms" in own.attrs:
        fitted = np.exp(-log_survival(base.to_laplace(top, _FIRST)[0])) / rate
        levels = returns.levels(fitted, cautious=False)["level"].values[:, 0]
    seen = xr.DataArray(levels, {"period": periods})
    return curve.assign_attrs(site_description=describe_site(margins.parameters, position)), seen


def _chosen(margins: Margins, sites: Any, tail_only: bool) -> tuple[xr.Dataset, Ordered, Array]:
    """The parameters, the ordered values and the step of their rounding."""
    instance("margins", margins, Margins)
    data, own = margins.parameters, stored(margins)
    positions = np.flatnonzero(own["dropped"].values == 0)
    if sites is not None:
        chosen = [locate(data, site)[0] for site in requested_sites(None, sites)]
        data, positions = data.isel(site=chosen), positions[chosen]
    base = transform_of(margins).base
    ordered = base.ordered(positions, int(data["n_excesses"].max()) if tail_only else None)
    factor = data["scale"].values / base.scale[positions]
    if "fixed" in own.attrs:
        above = factor[:, None] * (ordered.sample - base.threshold[positions, None])
        ordered = replace(ordered, sample=base.sign * data["threshold"].values[:, None] + above)
    return data, ordered, factor * own["resolution"].values[positions]


def _empty(data: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(coords=data["threshold"].coords, attrs=data.attrs).drop_encoding()


def _levels(quantiles: ArrayLike | None, own: list[float]) -> Array:
    try:
        levels = np.unique(np.asarray([*_QUANTILES, *own] if quantiles is None else quantiles, dtype=float))
    except (TypeError, ValueError):
        levels = np.empty(0)
    if not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise InputError(f"quantiles must be probabilities between 0 and 1, not {quantiles!r:.80}")
    return levels
