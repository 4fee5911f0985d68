"""The return periods of a statistic's values, and how they differ between two climates."""

import numpy as np
import xarray as xr

from pycondext._messages import figures, option
from pycondext._types import Array
from pycondext.errors import warn
from pycondext.fields.values import variable
from pycondext.risk.assessment import Assessment
from pycondext.risk.figures.levels import FEWEST_BEYOND, all_levels, band
from pycondext.risk.figures.scatter import widened, with_errors

_ROUGH = 0.3  # a period's Monte Carlo error, as a share of it
_GRID = 1500  # periods at which the return levels' limits are worked out


def return_periods(assessment: Assessment, name: str, values: Array, climate: int = -1) -> xr.Dataset:
    """Over `event`: `period`, `lower` and `upper` in years, of these values of the statistic.

    Where `beyond` or `upper_beyond` is set, the period or its upper limit is past the simulation's reach, and
    is at least that.
    """
    statistic, curve = assessment.question.statistics[name], assessment.tally.curve(name, climate)
    signed, events = statistic.sign * np.asarray(values, float), assessment.events_a_year(name)[0]
    rarest, beyond = _rarest(assessment, name, climate), curve.count(signed) < FEWEST_BEYOND
    period, reach = 1 / (events * np.maximum(curve.chance_of(signed), rarest)), 1 / (events * rarest)
    lower, upper, open_ended = np.nan * period, np.nan * period, beyond
    error = period / np.sqrt(np.maximum(curve.support(curve.count(signed)), 1))
    error *= np.sqrt(np.maximum(1 - curve.chance_of(signed), 0))
    if assessment.refits is not None:
        limits = (_of_chances if statistic.is_share else _of_levels)(assessment, name, signed, climate, reach)
        lower, upper = np.minimum(limits[0], period), np.clip(limits[1], period, reach)
        open_ended = beyond | (limits[1] > reach)
        lower, upper = np.exp(
            widened(np.log(period), np.log([lower, upper]), np.where(beyond, 0, error / period))
        )
        lower, upper = np.minimum(lower, period), np.maximum(upper, period)
    short = signed < assessment.calm(name, climate)
    return xr.Dataset(
        {
            "value": variable("event", values, statistic.words, statistic.units),
            "period": variable("event", period, "return period", "years"),
            "period_se": variable("event", error, "Monte Carlo error", "years"),
            "lower": variable("event", lower, "lower limit of the 95% interval", "years"),
            "upper": variable("event", upper, "upper limit of the 95% interval", "years"),
            "beyond": variable("event", beyond, "past the model's reach: the period is at least this"),
            "upper_beyond": variable("event", open_ended, "the upper limit is at least this"),
            "overstated": variable("event", short, "fields with no exceedance would shorten this period"),
        }
    )


def _of_levels(assessment: Assessment, name: str, signed: Array, climate: int, reach: float) -> Array:
    """(2, value): the periods at which the return levels' limits reach the values, or infinity."""
    grid = np.geomspace(min(1 / assessment.events_a_year(name)[0], reach), reach, _GRID)
    limits = band(assessment, name, grid, climate)
    assert limits is not None
    last, first = (np.searchsorted(np.maximum.accumulate(one), signed - 1e-12) for one in limits)
    return np.array([grid[np.clip(first - 1, 0, _GRID - 1)], np.append(grid, np.inf)[last]])


def _of_chances(assessment: Assessment, name: str, signed: Array, climate: int, reach: float) -> Array:
    """(2, value): from the refits' own periods. A share of few sites moves in steps, as its band does."""
    assert assessment.refits is not None
    chances = [tally.curve(name, climate).chance_of(signed) for tally in assessment.tallies]
    logs = -np.log(np.maximum(assessment.events_a_year(name)[:, None] * chances, 1 / reach))
    return np.exp(assessment.refits.limits(logs[0], logs[1:]))


def warn_of_periods(assessment: Assessment, found: xr.Dataset) -> None:
    """Say what the flags of `return_periods` mean, where any is set."""
    period, beyond = found["period"].values, found["beyond"].values
    if beyond.any():
        bound, least = period[beyond].min(), found["lower"].values[beyond].min()
        warn(
            "The event is beyond the model's reach: the simulation all but never gives such a value. "
            f"Its return period is at least {figures(bound, 2)} years, which is only a bound, and holds only "
            "if the fitted tails are right."
            + (f" Allowing for their error, it is at least {figures(least, 2)}." if least < bound else "")
        )
    if (unbounded := found["upper_beyond"].values & ~beyond).any():
        bound = figures(found["upper"].values[unbounded].min(), 2)
        warn(
            f"The data do not bound the return period from above: its upper limit is at least {bound} years."
        )
    if (found["period_se"].values > _ROUGH * period)[~beyond].any():
        warn(f"Few simulated fields reach this value, so its return period is rough. Raise {option('n')}.")
    if found["overstated"].any():
        warn(
            "Steps with no extreme site could also reach this value, and are left out, so the return period "
            "may be too long. Give field= to take them from the record."
        )
    assessment.warn_if_far(period[~beyond])


def change(assessment: Assessment, name: str, values: Array) -> xr.Dataset:
    """Over `event`: from the first climate to the second, `probability_ratio` and `intensity_change`.

    The change in intensity is that of the return level, at the value's period in the second climate.
    """
    statistic, refits = assessment.question.statistics[name], assessment.refits
    signed = statistic.sign * np.asarray(values, float)
    before, after = (
        np.maximum(
            [one.curve(name, k).chance_of(signed) for one in assessment.tallies], _rarest(assessment, name, k)
        )
        for k in (0, 1)
    )
    logs, years = np.log(after / before), 1 / (assessment.events_a_year(name)[0] * after[0])
    shifts = statistic.sign * (
        all_levels(assessment, name, years, 1) - all_levels(assessment, name, years, 0)
    )
    ratio = variable("event", np.exp(logs[0]), "times as likely in the second climate as in the first")
    words = f"change in {statistic.words} at the same return period"
    shift = variable("event", shifts[0], words, statistic.units)
    return xr.Dataset(
        with_errors(
            "probability_ratio", ratio, None, np.exp(refits.limits(logs[0], logs[1:])) if refits else None
        )
        | with_errors(
            "intensity_change", shift, None, refits.limits(shifts[0], shifts[1:]) if refits else None
        )
    )


def _rarest(assessment: Assessment, name: str, climate: int) -> float:
    """The smallest chance that the simulation can tell."""
    return float(assessment.tally.curve(name, climate).chance[:FEWEST_BEYOND].sum())
