"""Fields that are extreme somewhere in a region, by the importance sampling of Wadsworth and Tawn.

The anchor is uniform over the region's d sites, so a field with N sites above u is drawn N times too
often, and has the weight 1/N. Then P(max > u) = d · P(one site > u) · the mean weight.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from pycondext._types import Array
from pycondext.errors import warn
from pycondext.fields.regions import region_sites
from pycondext.fields.sites import site_coordinates, site_sizes
from pycondext.fields.values import variable
from pycondext.simulation.episodes import allocate, on_scale
from pycondext.simulation.law import Law
from pycondext.simulation.levels import margins_for
from pycondext.simulation.run import Run

_STEEPEST = 20.0  # the highest power of the share that a chance is tilted by


def simulate_anywhere(
    law: Law, n: int, where: Any, scale: str, at: Any = None, among: Array | None = None, **conditions: Any
) -> xr.DataArray:
    """(field, site of the region), with `lag` between them if the model's episodes follow any extreme step.

    `among` are those of the region's sites of which one must be extreme; by default all. `conditions` are the
    other arguments of `Run`.
    """
    margins, region = margins_for(scale, law.margins), region_sites(law.episodes, where)
    among, lags = region if among is None else among, 1 if law.record is None else law.lags
    values = allocate(n, (lags, len(region)), "cx.regional_risk")
    run, size = Run(law, n, **conditions, region=among), shares_of(law, among)
    weights, shares = np.empty((2, run.n))
    _warn_if_declustered(law)
    for rows, block in run.blocks():
        past = block[:, 0, among] >= run.threshold
        values[rows], weights[rows], shares[rows] = block[:, :lags, region], 1 / past.sum(axis=1), past @ size
    chance = at_most_certain(with_rate(weights, shares, run.threshold), shares)
    coords = {name: coordinate[region] for name, coordinate in site_coordinates(law.episodes).items()}
    result = xr.DataArray(values, coords, ("episode", "lag", "site")).assign_coords(
        lag=np.arange(lags),
        threshold=run.threshold,
        conditioning_site=("episode", np.searchsorted(region, run.anchor)),
        weight=variable("episode", chance / chance.sum(), "importance weight"),
    )
    result = on_scale(result if lags > 1 else result.isel(lag=0, drop=True), run, margins, at)
    return result.assign_attrs(probability=min(float(chance.sum()), 1.0))


def chance_and_share(law: Law, n: int, seed: int) -> tuple[float, float]:
    """The chance that any site is past the threshold, and the mean share of the domain that then is."""
    region = np.arange(law.n_sites)
    run, size = Run(law, n, None, False, seed, region=region), shares_of(law, region)
    past = (fields >= run.threshold for _, fields in regional_blocks(run, region))
    counts, shares = np.concatenate([[one.sum(axis=1), one @ size] for one in past], axis=1)
    chance = at_most_certain(with_rate(1 / counts, shares, run.threshold), shares)
    return min(float(chance.sum()), 1.0), float(chance @ shares / chance.sum())


def regional_blocks(run: Run, region: Array) -> Iterator[tuple[Array, Array]]:
    """The fields' positions, and their values (field, site of the region) at lag 0."""
    _warn_if_declustered(run.law)
    whole = len(region) == run.law.n_sites
    for rows, values in run.blocks():
        yield rows, values[:, 0] if whole else values[:, 0, region]


def _warn_if_declustered(law: Law) -> None:
    if law.episodes.attrs.get("run", 0):
        warn(
            "The fit's episodes start at the first exceedance of each cluster, so they show how events begin "
            "and not a typical extreme step. For events anywhere, extract episodes without lags and run."
        )


def shares_of(law: Law, region: Array) -> Array:
    """Each site's share of the region: by area where that is known."""
    size = site_sizes(law.episodes)[0][region]
    return size / size.sum()


def tail_chance(level: Any) -> Any:
    """That one site is past a positive Laplace level."""
    return np.exp(-level) / 2


def with_rate(weights: Array, shares: Array, level: float) -> Array:
    """The fields' chances at one step, scaled so that the mean share past `level` is one site's chance."""
    return weights * (tail_chance(level) / (weights @ shares))


def at_most_certain(chance: Array, shares: Array) -> Array:
    """Chances that add up to at most 1, with the same mean share.

    The model is not one joint distribution, so nothing else keeps them below 1. Cutting them all alike
    would make every site too seldom extreme, so the excess is taken from the smallest events.
    """
    if chance.sum() <= 1 + 1e-9:
        return chance
    warn(
        f"The model puts the chance that some site is extreme at {chance.sum():.2f}, as it makes too many "
        "small events. That was cut to 1, and the true chance may be far lower. cx.fit_region (pycondext "
        "risk) is made for this question. A smaller region or a higher quantile also helps."
    )

    def tilted(power: float) -> Array:
        weights = chance * (shares / shares.max()) ** power
        return weights * (chance @ shares / (weights @ shares))

    if tilted(_STEEPEST).sum() > 1:  # no field covers as much as the mean share must be
        return chance / chance.sum()
    return tilted(brentq(lambda power: tilted(power).sum() - 1, 0, _STEEPEST))
