"""Each site's threshold and tail, from its ordered values, which may be rounded or piled at a bound."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pycondext._types import Array
from pycondext.margins.tail.gpd import LOWEST_SHAPE, depth_of, excess_at, fit_gpd

MIN_EXCESSES = 5
#: Rounding to less than this share of the mean excess moves the shape by about 0.01, and is ignored.
_COARSE = 0.05


@dataclass(frozen=True)
class Ordered:
    """The sites' values, with the sign that makes extremes large."""

    sample: Array  # (site, rank): ascending, then NaN
    count: Array
    n_low: Array  # values at a bound below
    n_high: Array  # values at a bound above

    def at(self, positions: Array) -> Array:
        """The values at (site,) or (site, k) positions, which are kept within each site's sample."""
        columns = np.clip(positions.T, 0, np.maximum(self.count - 1, 0)).T.reshape(len(self.count), -1)
        return np.take_along_axis(self.sample, columns, axis=1).reshape(positions.shape)

    def pick(self, sites: Array | slice) -> "Ordered":
        return Ordered(*(part[sites] for part in vars(self).values()))


class Tail(NamedTuple):
    """All are (site,) but `excesses`. Where there are too few of those, the scale and shape are NaN."""

    threshold: Array
    tail_probability: Array
    n_excesses: Array
    scale: Array
    shape: Array
    excesses: Array  # (site, excess): largest first, then NaN; ties from rounding are spread out


def resolution_of(ordered: Ordered, quantile: float) -> Array:
    """The step to which each site's values near the threshold are rounded, or 0 if it does not matter."""
    free = ordered.count - ordered.n_high
    size = np.maximum(np.ceil((1 - quantile) * free).astype(int), 10)
    positions = (free - 1 - size // 2)[:, None] - np.arange(2 * size.max())
    gaps = ordered.at(positions) - ordered.at(positions - 1)
    near = (positions > ordered.n_low[:, None]) & (np.arange(positions.shape[1]) < 2 * size[:, None])
    steps = np.sort(np.where(near & (gaps > 0), gaps, np.inf), axis=1)
    n_steps = np.isfinite(steps).sum(axis=1)
    step = steps[np.arange(len(steps)), n_steps // 4]
    # If one value fills the whole window, the step is the way from it to the next.
    for site in np.flatnonzero((n_steps == 0) & near.any(axis=1)):
        rises = np.diff(ordered.sample[site, ordered.n_low[site] : free[site]])
        step[site] = rises[rises > 0].min(initial=np.inf)
    tied = (near & (gaps == 0)).sum(axis=1) > near.sum(axis=1) / 4
    top = ordered.at((free - 1)[:, None] - np.minimum(np.arange(size.max()), size[:, None]))
    mean_excess = (top - ordered.at(free - 1 - size)[:, None]).sum(axis=1) / size
    return np.where(tied & np.isfinite(step) & (step > _COARSE * mean_excess), step, 0.0)


def fit_tail(ordered: Ordered, quantile: float, resolution: Array) -> Tail:
    """The tail past the `quantile` of the values under any upper bound. Those at the bound join it."""
    last = np.maximum(ordered.count - ordered.n_high - 1, 0)
    # Rounding keeps a whole-numbered position from landing a hair below its order statistic.
    below, fraction = np.divmod(np.round(quantile * last, 9), 1)
    below = below.astype(int)
    low, high = ordered.at(below), ordered.at(np.minimum(below + 1, last))
    threshold = low + fraction * (high - low)
    n = (ordered.sample[:, below.min() :] > threshold[:, None]).sum(axis=1)
    # A rounded value stands for an interval, so the tail begins between two values, and not at one.
    half_step = np.minimum(resolution, ordered.at(ordered.count - n) - low) / 2
    threshold = np.where((resolution > 0) & (below >= ordered.n_low), low + half_step, threshold)
    counted = (n < last - below) | (resolution > 0) | (ordered.n_high > 0)
    probability = np.where(counted, n / np.maximum(ordered.count, 1), 1 - quantile)

    excesses = excesses_of(ordered, threshold, n)
    scale, shape = np.full((2, len(n)), np.nan)
    piled = (n >= MIN_EXCESSES) & (ordered.n_high > 0) & (n > ordered.n_high)
    if (free := (n >= MIN_EXCESSES) & (ordered.n_high == 0)).any():
        scale[free], shape[free], excesses[free] = fit_rounded(excesses[free], resolution[free])
    if piled.any():
        scale[piled], shape[piled] = _fit_under_bound(excesses[piled], ordered.n_high[piled])
    # Ties may leave nothing between the threshold and the bound. The tail is then the bound alone.
    bare = (n >= MIN_EXCESSES) & (n == ordered.n_high)
    threshold = np.where(bare, np.nextafter(ordered.at(ordered.count - 1), -np.inf), threshold)
    scale[bare], shape[bare] = excesses[bare, 0], 0
    return Tail(threshold, probability, n, scale, shape, excesses)


def excesses_of(ordered: Ordered, threshold: Array, n: Array) -> Array:
    """(site, excess): each site's `n` largest values less its threshold, largest first, then NaN."""
    rank = np.arange(max(n.max(), 1))
    values = ordered.at(ordered.count[:, None] - 1 - rank)
    return np.where(rank < n[:, None], values - threshold[:, None], np.nan)


def fit_rounded(excesses: Array, resolution: Array) -> tuple[Array, Array, Array]:
    """The scale and shape of excesses that stand for intervals, and the excesses as that tail places them.

    This is the EM algorithm with quantiles for its expectations: the ties in each interval are spread as the
    tail would spread them, and the tail is refitted, until it settles.
    """
    placed, open_ = excesses.copy(), np.flatnonzero(resolution > 0)
    placed[open_] = untied(excesses[open_], resolution[open_], np.full(len(open_), np.nan), None)
    scale, shape = fit_gpd(placed)
    for _ in range(20):
        if not len(open_):
            break
        placed[open_], before = (
            untied(excesses[open_], resolution[open_], scale[open_], shape[open_]),
            shape[open_],
        )
        scale[open_], shape[open_] = fit_gpd(placed[open_])
        open_ = open_[np.abs(shape[open_] - before) > 0.002]
    return scale, shape, placed


def cover_largest(tail: Tail, ordered: Ordered, resolution: Array) -> None:
    """Move out, in place, an end point that falls short of the largest rounded value, and keep the mean.

    The likelihood only needs it within that value's interval, but the value itself must stay possible.
    """
    end = ordered.at(ordered.count - 1) - tail.threshold + resolution / 4
    short = (resolution > 0) & (ordered.n_high == 0) & (tail.scale < -tail.shape * end)
    mean = (tail.scale / (1 - tail.shape.clip(max=0)))[short]
    tail.shape[short] = np.maximum(mean / (mean - end[short]), LOWEST_SHAPE)
    tail.scale[short] = -tail.shape[short] * end[short]


def untied(excesses: Array, resolution: Array, scale: Array, shape: Array | None) -> Array:
    """Ordered excesses, with each run of ties spread over its interval: evenly if there is no `shape`."""
    column = np.arange(excesses.shape[1])
    opens, closes = np.ones((2, *excesses.shape), dtype=bool)
    opens[:, 1:] = closes[:, :-1] = excesses[:, 1:] != excesses[:, :-1]
    first = np.maximum.accumulate(np.where(opens, column, 0), axis=1)
    last = np.minimum.accumulate(np.where(closes, column, column[-1])[:, ::-1], axis=1)[:, ::-1]
    share = (column - first + 0.5) / (last - first + 1)
    high, low = excesses + resolution[:, None] / 2, np.maximum(excesses - resolution[:, None] / 2, 0)
    if shape is None:
        return high + share * (low - high)
    tail = scale[:, None], shape[:, None]
    least, most = np.exp(-depth_of(high, *tail)), np.exp(-depth_of(low, *tail))
    with np.errstate(divide="ignore"):
        return np.clip(excess_at(-np.log(least + share * (most - least)), *tail), low, high)


def _fit_under_bound(excesses: Array, n_piled: Array) -> tuple[Array, Array]:
    """The likeliest tail among those that reach the bound as often as the data do."""
    count = (~np.isnan(excesses)).sum(axis=1)
    depth = np.log(count / n_piled)
    inside = np.nan_to_num(np.where(np.arange(excesses.shape[1]) < n_piled[:, None], 0, excesses))
    shapes = np.linspace(LOWEST_SHAPE, 1, 41)
    scales = excesses[:, 0] / excess_at(depth, np.ones(1), shapes[:, None])  # (shape, site)
    costs = [
        (count - n_piled) * np.log(scale) + (1 + shape) * depth_of(inside, scale[:, None], shape).sum(axis=1)
        for scale, shape in zip(scales, shapes, strict=True)
    ]
    best = np.argmin(costs, axis=0)
    return scales[best, np.arange(len(best))], shapes[best]
