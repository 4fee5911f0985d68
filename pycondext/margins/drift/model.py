"""The season and trend of each site's mean and spread, and of its chance of being dry.

    value = centre + shift(t) + stretch(t) · (standard value − centre)

The standard values have one distribution at all dates, which is that of a middling date. A variable that
scales, such as rain, has its floor for the centre and no shift.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from pycondext._types import Array
from pycondext.margins.drift.regression import (
    Regression,
    fitted_values,
    least_squares,
    log_linear,
    logistic,
    shrunk,
    uncensored,
)
from pycondext.margins.drift.terms import Terms
from pycondext.margins.piles import Bounds

VALUES_PER_TERM = 2
_BLOCK_SIZE = 150_000
#: Amounts above a floor scale if they miss their mean by more than this share of it: rain by 0.8, wind by
#: 0.4, and a sea that freezes by 0.1.
_SCALING_SPREAD = 0.25


class Drift(NamedTuple):
    centre: Array  # (site,)
    scales: Array  # (site,): whether it scales from its floor
    shift: Array  # (site, term)
    stretch: Array  # (site, term): of the logarithm
    wet: Array  # (site, term): of the log odds of being above the floor; NaN unless it scales and is dry
    shift_variance: Array  # (site,): of one coefficient
    stretch_variance: Array

    def at(self, terms: Array, sites: Array | slice) -> tuple[Array, Array]:
        """The (site, row) offset and factor that take standard values to the dates of (row, term) `terms`."""
        factor = self.factor(terms, sites)
        return self.shift[sites] @ terms.T + self.centre[sites, None] * (1 - factor), factor

    def factor(self, terms: Array, sites: Array | slice) -> Array:
        result = self.stretch[sites] @ terms.T
        return np.exp(result.clip(-12, 12, out=result), out=result)

    def log_wet(self, terms: Array, sites: Array) -> Array:
        return special.log_expit(self.wet[sites] @ terms.T)


def blocks(sites: Array, n_rows: int) -> Iterator[Array]:
    """A few of the sites at a time, which keeps the temporaries in the cache."""
    size = max(_BLOCK_SIZE // n_rows, 4)
    return (sites[start : start + size] for start in range(0, len(sites), size))


def scaling_sites(values: Array, rows: Array, bounds: Bounds) -> Array:
    """Which sites of (site, row) values scale from their floor. The others shift."""
    result = np.zeros(len(values), dtype=bool)
    for sites in blocks(np.flatnonzero(np.isfinite(bounds.floor)), len(rows)):
        amount = values[sites] - bounds.floor[sites, None]
        wet = amount > 0
        mean = np.exp(np.clip(log_linear(amount, rows, wet).coefficients @ rows.T, -300, 300))
        missed = np.abs(amount / mean - 1).sum(axis=1, where=wet) / np.maximum(wet.sum(axis=1), 1)
        capped = (values[sites] == bounds.ceiling[sites, None]).any(axis=1)
        result[sites] = (missed > _SCALING_SPREAD) & ~capped
    return result


def fit_drift(values: Array, terms: Terms, rows: Array, bounds: Bounds, scales: Array) -> Drift:
    """Fit (site, row) `values`, and make them standard in place. `rows` holds the terms at their dates."""
    n, size, main = len(values), rows.shape[1], terms.n_main
    shift, stretch, wet = np.zeros((n, size)), np.zeros((n, size)), np.full((n, size), np.nan)
    drift = Drift(np.where(scales, bounds.floor, 0), scales, shift, stretch, wet, *np.zeros((2, n)))
    trend = range(terms.n_season, main)
    varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    if len(shifting := np.flatnonzero(varies & ~scales)):
        mean, spread, drift.centre[shifting] = mean_and_spread(values, shifting, rows, main, bounds)
        shift[shifting], drift.shift_variance[shifting] = shrunk(
            mean, trend, np.exp(spread.coefficients[:, 0])
        )
        stretch[shifting, :main], drift.stretch_variance[shifting] = shrunk(spread)
    if len(scaling := np.flatnonzero(varies & scales)):
        fits = []
        for sites in blocks(scaling, len(rows)):
            amount = values[sites] - bounds.floor[sites, None]
            fits.append(log_linear(amount, rows, amount > 0))
            if (dry := (amount == 0).any(axis=1)).any():
                wet[sites[dry]] = 0
                wet[sites[dry], :main] = logistic(amount[dry] > 0, rows[:, :main], ~np.isnan(amount[dry]))
        stretch[scaling], drift.stretch_variance[scaling] = shrunk(joined(fits), trend)
    drift.centre[:] += shift[:, 0]
    shift[:, 0] = stretch[:, 0] = 0
    for part in shift, stretch, wet:
        part[:] = part.astype(np.float32)  # as they are saved
    for sites in blocks(np.flatnonzero(varies), len(rows)):
        values[sites] = standard(values[sites], drift, rows, sites)
    return drift


def standard(values: Array, drift: Drift, terms: Array, sites: Array) -> Array:
    """The standard values of (site, row) values. The floor of a site that scales stays exactly as it is."""
    centre = drift.centre[sites, None]
    result = values - centre
    result -= drift.shift[sites] @ terms.T
    result /= drift.factor(terms, sites)
    result += centre
    return result


def mean_and_spread(
    values: Array, chosen: Array, rows: Array, n_spread: int, bounds: Bounds
) -> tuple[Regression, Regression, Array]:
    """The `chosen` sites' mean, measured from the origin that comes last, and their log mean deviation.

    Values at a bound are replaced, in place, by what they would have been without it.
    """
    means, spreads, origins = [], [], []
    for sites in blocks(chosen, len(rows)):
        y, (floor, ceiling) = values[sites], bounds.pick(sites)
        if (
            np.isfinite([floor, ceiling]).any()
            and (held := ((floor == y.T) | (ceiling == y.T)).any(axis=0)).any()
        ):
            y[held] = values[sites[held]] = uncensored(y[held], rows[:, :n_spread], bounds.pick(sites[held]))
        present = ~np.isnan(y)
        origins.append(y[np.arange(len(y)), present.argmax(axis=1)])
        y -= origins[-1][:, None]
        y[~present] = 0
        residual = y - fitted_values(y, rows, present)
        spreads.append(log_linear(np.abs(residual), rows[:, :n_spread], present))
        # The calm part of the year says most about the trend.
        relative = (-2 * spreads[-1].coefficients[:, 1:] @ rows[:, 1:n_spread].T).astype(np.float32)
        weight = np.exp(relative.clip(-3, 3)) * present
        means.append(least_squares(y, rows, weight.astype(float)))
    return joined(means), joined(spreads), np.concatenate(origins)


def joined(fits: list[Regression]) -> Regression:
    return Regression(*map(np.concatenate, zip(*fits, strict=True)))
