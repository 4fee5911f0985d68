"""A statistic's return levels."""

import numpy as np
import xarray as xr

from pycondext._messages import option
from pycondext._types import Array
from pycondext.errors import warn
from pycondext.fields.values import variable
from pycondext.risk.assessment import Assessment
from pycondext.risk.figures.scatter import reweighted, with_errors
from pycondext.risk.tally import Curve

#: Simulated steps past a return level, for it to be given.
FEWEST_BEYOND = 10
_ROUGH = 3  # steps of equal weight
_UPWARD = 2.3  # standard errors: more than 1.96, as a tail's likelihood falls slowly upward
#: The chances at which a tail starts, which give its scale, and, by steps of ten, its shape.
_TAIL = np.array([0.05, 0.02, 0.005, 0.0005])
_LIGHTEST = -0.25  # shape: the variance of a lighter tail's fit is not to be trusted


def return_levels(assessment: Assessment, name: str, periods: Array, climate: int = -1) -> xr.Dataset:
    """`return_level` with `_se`, `_lower` and `_upper`, and `understated`, over the periods in years."""
    statistic, curve = assessment.question.statistics[name], assessment.tally.curve(name, climate)
    years = np.asarray(periods, float)
    chance = 1 / (years * assessment.events_a_year(name)[0])
    known, level = _known(curve, chance, years), curve.level(chance)
    assessment.warn_if_far(years[known])
    values = assessment.tally.values[name][climate]
    error = np.std(
        [Curve(values, one, curve.order).level(chance) for one in reweighted(assessment)], 0, ddof=1
    )
    limits = band(assessment, name, years, climate)
    figure = np.where(known, statistic.sign * level, np.nan)
    result = with_errors(
        "return_level",
        variable("period", figure, f"return level of {statistic.words}", statistic.units),
        error,
        None if limits is None else statistic.sign * limits,
        statistic.bounds,
    )
    short = known & (level < assessment.calm(name, climate))
    result["understated"] = variable("period", short, "fields with no exceedance would add to this level")
    return xr.Dataset(result, {"period": variable("period", years, "return period", "years")})


def all_levels(assessment: Assessment, name: str, years: Array, climate: int) -> Array:
    """(the model and then each refit, period), with the sign that makes more extreme greater."""
    pairs = zip(assessment.tallies, assessment.events_a_year(name), strict=True)
    return np.array([tally.curve(name, climate).level(1 / (years * events)) for tally, events in pairs])


def band(assessment: Assessment, name: str, years: Array, climate: int) -> Array | None:
    """(2, period): the return levels' limits, with the sign that makes more extreme greater."""
    if assessment.refits is None:
        return None
    levels = all_levels(assessment, name, years, climate)
    if assessment.question.statistics[name].is_share:
        return assessment.refits.share_limits(levels[0], levels[1:])
    start, further, rare, rarer = assessment.tally.curve(name, climate).level(_TAIL)
    limits = assessment.refits.level_limits(levels[0], levels[1:], start, further - start)
    if assessment.years:
        events = _TAIL[0] * assessment.events_a_year(name)[0]
        shape = np.log10(np.clip((rarer - rare) / max(rare - start, 1e-300), 10**_LIGHTEST, 0.999))
        least = _unseen(levels[0], start, events * years, events * assessment.years, shape)
        limits[1] = np.maximum(limits[1], least)
    return limits


def _unseen(level: Array, start: float, rarity: Array, seen: float, shape: float) -> Array:
    """The least that a level's upper limit may be.

    No resample holds a greater event than the record does, so a record that happens to lack one gives refits
    that agree on too low a level. This is the limit that `seen` events past `start` give by themselves, for a
    level that one in `rarity` of them passes: from a generalised Pareto fit's variance at a negative `shape`.
    """
    depth = np.log(np.maximum(rarity, 1.001))
    slope = depth / -np.expm1(-shape * depth) - 1 / shape  # of the log excess, against the shape
    variance = (1 + shape) * (2 - 2 * slope + (1 + shape) * slope**2) / max(seen, 1)
    return level + np.maximum(level - start, 0) * np.expm1(_UPWARD * np.sqrt(variance))


def _known(curve: Curve, chance: Array, years: Array) -> Array:
    """Whether each return level lies among the simulated fields."""
    reaching = curve.count(curve.level(chance))  # with ties, as of a share that is often 100%
    few, short = reaching <= FEWEST_BEYOND, curve.rank(chance) >= len(curve.values)
    for lost, why in (
        (few, f"too few simulated fields are so extreme. Raise {option('n')} or quantile"),
        (short, "the region passes the quantile less often than that. Lower quantile"),
    ):
        if lost.any():
            warn(f"There is no return level for {_listed(years[lost])} years: {why}.")
    if (rough := ~few & ~short & (curve.support(reaching) < _ROUGH)).any():
        warn(f"The level for {_listed(years[rough])} years rests on one or two fields. Raise {option('n')}.")
    return ~few & ~short


def _listed(years: Array) -> str:
    return ", ".join(f"{one:g}" for one in years)
