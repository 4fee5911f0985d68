"""What stands for a site's sample.

Up to the threshold a site has a table of values at equal steps, so that the way back needs no search. The
steps are half ranks where the whole sample is kept, which is exact. A large record keeps only the table,
at equal steps of the Laplace scale, and its most extreme values.
"""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.margins.laplace import from_probability, to_probability
from pycondext.margins.tail.fitting import Ordered, Tail

#: A sample of up to this many values, over all sites, is kept whole: under 10 MB, compressed.
WHOLE = 1_250_000
#: A larger one keeps this many in single precision, but at least `_FEWEST` at each site.
_KEPT = 1_900_000
_FEWEST = 300
_BLOCK = 64  # sites at a time


def kept_sample(ordered: Ordered, tail: Tail, rounded: Array, sign: int) -> dict[str, Any]:
    """The variables that stand for the sample in the margins' dataset."""
    sample, count, threshold = ordered.sample, ordered.count, tail.threshold
    size = max(_KEPT // len(sample), _FEWEST)
    if sample.size <= WHOLE or sample.shape[1] <= _FEWEST:
        return {"sample": (("site", "rank"), sign * sample)}
    n_top = min(size // 2, sample.shape[1] // 4)
    n_knots = min(size - n_top, 2 * sample.shape[1])
    parts = [
        _laplace_tables(
            ordered.pick(some), Tail(*(part[some] for part in tail)), rounded[some], n_top, n_knots
        )
        for some in (slice(first, first + _BLOCK) for first in range(0, len(sample), _BLOCK))
    ]
    bulk, start, step, last = map(np.concatenate, zip(*parts, strict=True))
    column = np.maximum(count - n_top, 0)[:, None] + np.arange(n_top)
    top = np.where(column < count[:, None], ordered.at(column), np.nan)
    # Single precision holds the distance from an origin, which is 0 unless the values are far from it.
    origin = np.where(np.abs(threshold) > 10 * (threshold - sample[:, 0]), threshold, 0)[:, None]
    top, bulk = (sign * (origin + (part - origin).astype(np.float32)) for part in (top, bulk))
    return {
        "sample": (("site", "rank"), top),
        "bulk": (("site", "knot"), bulk),
        "origin": ("site", sign * origin[:, 0]),
        "bulk_start": ("site", start),
        "bulk_step": ("site", step),
        "bulk_last": ("site", last),
    }


def _laplace_tables(
    ordered: Ordered, tail: Tail, rounded: Array, n_top: int, n_knots: int
) -> tuple[Array, Array, Array, Array]:
    """The table, its first Laplace value, its step, and the knot at the threshold.

    It goes on past the threshold, to where the `n_top` values that are kept begin.
    """
    fitted, threshold, probability = np.isfinite(tail.scale), tail.threshold, tail.tail_probability
    sites, count = np.flatnonzero(fitted), ordered.count
    bodies = [
        _knots(ordered.sample[s, : count[s]], threshold[s], probability[s], ordered.n_low[s], rounded[s])
        for s in sites
    ]
    ranks = np.ones((3, len(count)))
    ranks[:2, sites] = np.reshape([(rank[0], rank[-1]) for _, rank in bodies], (-1, 2)).T
    ranks[2] = np.maximum(count - n_top + 1, ranks[1])
    start, joint, end = from_probability(ranks / (np.maximum(count, 1) + 1))
    span = np.maximum(end - start, 1e-9)
    last = np.maximum(((joint - start) / span * (n_knots - 1)).astype(int), joint > start)
    step = np.where(last > 0, (joint - start) / np.maximum(last, 1), span / (n_knots - 1))
    wanted = to_probability(start[:, None] + step[:, None] * np.arange(n_knots)) * (count[:, None] + 1)
    table, past = np.zeros(wanted.shape), last[sites].min(initial=n_knots - 1)
    below, fraction = np.divmod(wanted[:, past:] - 1, 1)
    low, high = (ordered.at(below.astype(int) + shift) for shift in (0, 1))
    table[fitted, past:] = (low + fraction * (high - low))[fitted]
    for site, (knots, rank) in zip(sites, bodies, strict=True):
        table[site, : last[site] + 1] = np.interp(wanted[site, : last[site] + 1], rank, knots)
    return table, start, step, last


def half_rank_tables(data: xr.Dataset, sign: int) -> tuple[Array, Array, Array]:
    sample, count, n_low = data["sample"].values, data["n_values"].values, data["n_low"].values
    threshold, probability = sign * data["threshold"].values, data["tail_probability"].values
    rounded = data["resolution"].values > 0
    table, start, last = (
        np.zeros((len(sample), 2 * sample.shape[1] + 2)),
        np.ones(len(sample)),
        np.zeros_like(count),
    )
    for site in np.flatnonzero(data["dropped"].values == 0):
        knots, ranks = _knots(
            sign * sample[site, : count[site]], threshold[site], probability[site], n_low[site], rounded[site]
        )
        start[site], last[site] = ranks[0], np.ceil(2 * (ranks[-1] - ranks[0]))
        wanted = ranks[0] + np.arange(last[site] + 1) / 2
        table[site, : len(wanted)] = np.interp(wanted, ranks, knots)
        if len(ranks) > 1:  # the threshold lies within the last step, so the line is carried on through it
            table[site, last[site]] += (
                (wanted[-1] - ranks[-1]) * (knots[-1] - knots[-2]) / (ranks[-1] - ranks[-2])
            )
    return table, start, last


def _knots(
    sample: Array, threshold: float, probability: float, n_low: int, rounded: bool
) -> tuple[Array, Array]:
    """The distinct values up to the threshold with their mean ranks, joined to the start of the tail.

    A lower bound has the rank at the top of its atom instead, so that all below that is the bound itself.
    Half way between `rounded` values, one's ranks end and the next one's begin.
    """
    body = sample[: np.searchsorted(sample, threshold, side="right")]
    rises, joint = body[1:] != body[:-1], (1 - probability) * (len(sample) + 1)
    if rises.all():
        knots, ranks = body, np.arange(1.0, len(body) + 1)
    else:
        bounds = np.flatnonzero(np.concatenate([[True], rises, [True]]))
        knots, ranks = body[bounds[:-1]], (bounds[:-1] + bounds[1:] + 1) / 2
        if rounded:
            upper = np.arange(2 if n_low else 1, len(knots))
            ranks = np.insert(ranks, upper, bounds[upper] + 0.5)
            knots = np.insert(knots, upper, (knots[upper - 1] + knots[upper]) / 2)
    if n_low:
        ranks[0] = joint if knots[0] == threshold else min(n_low + 0.5, joint)
    if knots[-1] == threshold or ranks[-1] >= joint:
        return knots, ranks
    return np.concatenate([knots, [threshold]]), np.concatenate([ranks, [joint]])
