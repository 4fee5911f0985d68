"""The risk of an extreme anywhere in a region."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._arguments import count, generator, number
from pycondext._types import Array, Seed
from pycondext.errors import InputError, warn
from pycondext.fields.regions import region_sites
from pycondext.fields.sites import site_sizes
from pycondext.fields.values import variable
from pycondext.simulation import anywhere
from pycondext.simulation.law import law_of
from pycondext.simulation.levels import margins_for
from pycondext.simulation.run import MAX_DRAWS, Run

_SHARES = np.linspace(0, 1, 101)
_RESAMPLES = 200
_FEWEST_BEYOND = 10  # fields past a return level, for it to be given


def regional_risk(
    fit: Any,
    n: int = 10_000,
    *,
    quantile: float | None = None,
    region: Any = None,
    statistic: Callable[[xr.DataArray], ArrayLike] | None = None,
    periods: Sequence[float] = (1, 2, 5, 10, 20, 50, 100),
    extremal_index: float = 1.0,
    steps_per_year: float | None = None,
    residuals: Literal["gaussian", "delta-laplace"] | None = None,
    uncertainty: bool = True,
    scale: Literal["laplace", "data"] | None = None,
    seed: Seed = None,
) -> xr.Dataset:
    """How often any site of a region passes its `quantile`, how much of it then does, and return levels.

    Parameters
    ----------
    n, quantile, region, residuals, uncertainty, seed : as in `Fit.simulate_anywhere`.
    statistic : turns fields (episode, site) into one value each, which must not fall as a field grows more
        extreme. By default the regional mean, by area where it is known.
    periods : the return periods in years.
    extremal_index : 1 over the mean number of steps in a cluster of the statistic's exceedances. At the
        default, every step counts as an event, so a level is passed on one step per period on average.
    steps_per_year : by default that of the fit's episodes.
    scale : of the fields that `statistic` gets. By default "data" if the fit has margins.

    Returns
    -------
    probability : that some site passes the level at a given step. `steps_a_year` is the number of such steps.
    mean_share, share_survival (share) : the mean share of the region affected at those steps, and the
        chance that it is at least `share`.
    return_level (period) : of the statistic. NaN where the simulation cannot tell.
    understated (period) : True where fields with no site past the level would add to the return level.

    All but `understated` have a Monte Carlo standard error, `*_se`. `attrs["assumption"]` says in words
    how clustering in time was treated.
    """
    law, rng = law_of(fit, residuals), generator(seed)
    margins = margins_for(scale or ("data" if law.margins else "laplace"), law.margins)
    if statistic is not None and not callable(statistic):
        raise InputError(
            "statistic must be a function of fields (episode, site), like lambda f: f.max('site')"
        )
    years = np.array([number("each of periods", period, 0) for period in np.ravel(periods).tolist()])
    theta = number("extremal_index", extremal_index, 0, 1, "]")
    if steps_per_year is None and "steps_per_year" not in law.episodes.attrs:
        raise InputError("the episodes do not say how many time steps a year has; give steps_per_year=")
    steps = law.episodes.attrs["steps_per_year"] if steps_per_year is None else steps_per_year
    steps, sites = number("steps_per_year", steps, 0), region_sites(law.episodes, region)
    n = count("n", n, 100, MAX_DRAWS)
    run = Run(law, n, quantile, uncertainty, rng, region=sites)
    size, whole = site_sizes(law.episodes)
    size = size[sites] / size[sites].sum()
    # The mean of low extremes has its return levels in the lower tail.
    sign = -1 if statistic is None and margins is not None and margins.lower else 1
    function = statistic or (lambda fields: sign * (fields.values @ size))

    # No field without an exceedance has a greater statistic than the one with every site at the level.
    bound = anywhere.evaluate(function, run, sites, margins, np.full((2, len(sites)), run.threshold))[0]
    weights, shares, values = anywhere.summarise(run, sites, size, function, margins)
    order = np.argsort(-values)
    values, weights, shares, batch = values[order], weights[order], shares[order], run.batch[order]
    share_bin = np.searchsorted(_SHARES, shares + 1e-9, side="right") - 1

    def estimates(weight: Array) -> dict[str, Any]:
        chance, mass = anywhere.chance_of_any(run, sites, weight.mean()), weight / weight.sum()
        rank = np.searchsorted(chance * mass.cumsum(), 1 / (years * steps * theta))
        return {
            "probability": chance,
            "steps_a_year": chance * steps,
            "mean_share": mass @ shares,
            "share_survival": np.minimum(np.bincount(share_bin, mass, len(_SHARES))[::-1].cumsum()[::-1], 1),
            "return_level": sign * values[np.minimum(rank, n - 1)],
            "rank": rank,
        }

    # Fields of one batch share a posterior draw and anchors, so whole batches are resampled.
    found, k = estimates(weights), batch.max() + 1
    again = [estimates(weights * times[batch]) for times in rng.multinomial(k, np.full(k, 1 / k), _RESAMPLES)]
    anywhere.warn_if_certain(found["probability"])
    known = _known(found["rank"], years, n)
    units = "" if statistic else "1" if margins is None else margins.units
    name = "the statistic" if statistic else "the regional mean"
    name += " on the Laplace scale" if margins is None else " (anomalies)" if margins.anomalies else ""
    result = xr.Dataset(
        coords={
            "share": variable("share", _SHARES, f"share of the region's {whole} past the level"),
            "period": variable("period", years, "return period", "years"),
        }
    )
    for key, dims, words, unit in (
        ("probability", (), "chance that some site passes the level at one step", "1"),
        ("steps_a_year", (), "steps a year at which some site passes the level", "steps"),
        ("mean_share", (), f"mean share of the {whole} affected, when any is", "1"),
        ("share_survival", ("share",), "chance of at least this share, when any site is affected", "1"),
        ("return_level", ("period",), f"return level of {name}", units),
    ):
        blank, se = np.where(known, 0, np.nan) if dims == ("period",) else 0, [one[key] for one in again]
        result[key] = variable(dims, found[key] + blank, words, unit)
        result[f"{key}_se"] = variable(dims, np.std(se, axis=0, ddof=1) + blank, "Monte Carlo error", unit)
    understated = known & (sign * found["return_level"] < bound)
    result["understated"] = variable(
        "period", understated, "fields with no exceedance would add to this level"
    )
    attrs = {"share_of": whole, "n_sites": len(sites), "steps_per_year": steps, "extremal_index": theta}
    attrs |= {"scale": "laplace" if margins is None else "data", "assumption": _assumption(theta)}
    return result.assign_attrs(run.attrs | attrs)


def _known(rank: Array, years: Array, n: int) -> Array:
    """Whether each return level lies among the simulated fields, given the number of them past it."""
    for lost, why in (
        (rank < _FEWEST_BEYOND, "too few simulated fields are so extreme. Raise n or quantile"),
        (rank >= n, "the region passes the quantile less often than that. Lower quantile"),
    ):
        if lost.any():
            warn(f"There is no return level for {', '.join(f'{t:g}' for t in years[lost])} years: {why}.")
    return (rank >= _FEWEST_BEYOND) & (rank < n)


def _assumption(theta: float) -> str:
    if theta < 1:
        return (
            f"Extremes are taken to last {1 / theta:.3g} steps on average, and a return level is passed in "
            "one such event per period."
        )
    return (
        "Every time step counts as an event: a return level is passed on one step per period on average. "
        "Where extremes last several steps, separate events are rarer than that."
    )
