"""Fields that are extreme somewhere in a region, by the importance sampling of Wadsworth and Tawn.

The anchor is uniform over the region's d sites, so a field with N sites above u is drawn N times too
often, and has the weight 1/N. Then P(max > u) = d · P(one site > u) · the mean weight.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.regions import region_sites
from pycondext.fields.sites import site_coordinates
from pycondext.fields.values import variable
from pycondext.margins.margins import Margins
from pycondext.simulation.episodes import allocate, on_scale
from pycondext.simulation.law import Law
from pycondext.simulation.levels import margins_for
from pycondext.simulation.run import Run

Statistic = Callable[[xr.DataArray], ArrayLike]
_HELD = 10_000_000  # values at a time: the margins have a cost for each call and site


def weighted_blocks(run: Run, region: Array) -> Iterator[tuple[Array, Array, Array]]:
    """The fields' positions, their values (field, site of the region) at lag 0, and their weights."""
    if run.law.episodes.attrs.get("run", 0):
        warn(
            "The fit's episodes start at the first exceedance of each cluster, so they show how events begin "
            "and not a typical extreme step. For events anywhere, extract episodes without lags and run."
        )
    for rows, values in run.blocks():
        fields = values[:, 0, region]
        yield rows, fields, 1 / (fields >= run.threshold).sum(axis=1)


def chance_of_any(run: Run, region: Array, mean_weight: float) -> float:
    # The model is not one joint distribution, so nothing else keeps this below 1.
    return min(1.0, float(len(region) * np.exp(-run.threshold) / 2 * mean_weight))


def warn_if_certain(chance: float) -> None:
    if chance == 1:
        warn(
            "The estimated chance that some site exceeds reached 1 and was cut there: the model makes "
            "too many small events. Try a fit with residual='condition' (--residual condition), a smaller "
            "region or a higher quantile."
        )


def as_fields(run: Run, region: Array, values: Array) -> xr.DataArray:
    coords = {name: coordinate[region] for name, coordinate in site_coordinates(run.law.episodes).items()}
    return xr.DataArray(values, coords, ("episode", "site"))


def simulate_anywhere(law: Law, n: int, where: Any, scale: str, **conditions: Any) -> xr.DataArray:
    """(field, site of the region). `conditions` are the other arguments of `Run`."""
    margins, region = margins_for(scale, law.margins), region_sites(law.episodes, where)
    values, run = allocate(n, region.shape, "cx.regional_risk"), Run(law, n, **conditions, region=region)
    weights = np.empty(run.n)
    for rows, fields, weight in weighted_blocks(run, region):
        values[rows], weights[rows] = fields, weight
    chance = chance_of_any(run, region, weights.mean())
    warn_if_certain(chance)
    result = as_fields(run, region, values).assign_coords(
        threshold=run.threshold,
        conditioning_site=("episode", np.searchsorted(region, run.anchor)),
        weight=variable("episode", weights / weights.sum(), "importance weight"),
    )
    return on_scale(result, run, margins).assign_attrs(probability=chance)


def summarise(
    run: Run, region: Array, size: Array, function: Statistic, margins: Margins | None
) -> tuple[Array, Array, Array]:
    """Each field's weight, its share of `size` past the threshold, and its statistic."""
    weights, shares, values = np.empty((3, run.n))
    held: list[tuple[Array, Array]] = []
    waiting = done = 0
    for rows, fields, weight in weighted_blocks(run, region):
        weights[rows], shares[rows] = weight, (fields >= run.threshold) @ size
        held.append((rows, fields))
        waiting, done = waiting + fields.size, done + len(rows)
        if waiting > _HELD or done == run.n:
            rows, fields = map(np.concatenate, zip(*held, strict=True))
            values[rows], held, waiting = evaluate(function, run, region, margins, fields), [], 0
    return weights, shares, values


def evaluate(function: Statistic, run: Run, region: Array, margins: Margins | None, laplace: Array) -> Array:
    fields = as_fields(run, region, laplace)
    given = function(fields if margins is None else margins.from_laplace(fields))
    try:
        result = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        result = np.array(np.nan)
    if result.shape != (len(laplace),) or not np.isfinite(result).all():
        raise InputError(
            "statistic must return one finite number for each field, like lambda f: f.max('site')"
        )
    return result
