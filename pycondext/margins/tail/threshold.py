"""Choosing the threshold by the expected quantile discrepancy (EQD) of Murphy, Tawn and Varty.

At each candidate the excesses are resampled and refitted, and the fitted quantiles are set against the
resample's own. A threshold that is too low misfits, and one that is too high is noisy.
"""

import numpy as np

from pycondext._types import Array
from pycondext.margins.tail.fitting import Ordered, fit_tail
from pycondext.margins.tail.gpd import excess_at, fit_gpd

CANDIDATES = np.array([0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95, 0.96, 0.97, 0.98, 0.99])
_FEWEST = 20  # excesses at a candidate
_MOST_SITES = 30
_RESAMPLES = 120  # over all the sites
_PROBABILITIES = np.arange(1, 501) / 501


def discrepancies(ordered: Ordered, resolution: Array) -> Array:
    """The EQD at each candidate: the mean over a spread of sites, each relative to its own mean.

    It is NaN where the sites have too few excesses.
    """
    free = ordered.count - ordered.n_low
    usable = np.flatnonzero((free >= _FEWEST) & (free >= np.median(free) / 2) & (ordered.n_high == 0))
    if not len(usable):
        return np.full(len(CANDIDATES), np.nan)
    sites = usable[np.unique(np.linspace(0, len(usable) - 1, _MOST_SITES).astype(int))]
    ordered, rng = ordered.pick(sites), np.random.default_rng(0)  # the same data give the same threshold
    scores = np.full((len(CANDIDATES), len(sites)), np.nan)
    for row, quantile in zip(scores, CANDIDATES, strict=True):
        tail = fit_tail(ordered, quantile, resolution[sites])
        if np.median(tail.n_excesses) >= _FEWEST and (fitted := np.isfinite(tail.scale)).any():
            row[fitted] = _discrepancy(tail.excesses[fitted], -(-_RESAMPLES // len(sites)), rng)
    # A threshold among the dry values repeats the one at their top, and would only add a noisy copy.
    dry = np.median(ordered.n_low / ordered.count)
    tried = np.isfinite(scores).any(axis=1) & ((dry < CANDIDATES) | (CANDIDATES[-1] <= CANDIDATES))
    whole = np.isfinite(scores[tried]).all(axis=0)
    result = np.full(len(CANDIDATES), np.nan)
    if tried.any() and whole.any():
        scores = scores[tried][:, whole]
        result[tried] = (scores / scores.mean(axis=0)).mean(axis=1)
    return result


def _discrepancy(excesses: Array, resamples: int, rng: np.random.Generator) -> Array:
    excesses = np.repeat(excesses, resamples, axis=0)
    count = (~np.isnan(excesses)).sum(axis=1)[:, None]
    drawn = np.take_along_axis(excesses, rng.integers(count, size=excesses.shape), axis=1)
    drawn = np.sort(np.where(np.isnan(excesses), np.nan, drawn), axis=1)
    scale, shape = fit_gpd(drawn)
    below, fraction = np.divmod(_PROBABILITIES * (count - 1), 1)
    low, high = (np.take_along_axis(drawn, below.astype(int) + step, axis=1) for step in (0, 1))
    fitted = excess_at(-np.log1p(-_PROBABILITIES), scale[:, None], shape[:, None])
    return (
        np.abs(fitted - low - fraction * (high - low))
        .reshape(-1, resamples * len(_PROBABILITIES))
        .mean(axis=1)
    )
