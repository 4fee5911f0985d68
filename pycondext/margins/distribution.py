"""The sites' stationary distributions as a map to and from the Laplace scale, with extremes large.

Up to the threshold a site has a table of values at equal steps, so that the way back needs no search. The
steps are half ranks where the whole sample is kept, which is exact. A large record keeps only the table,
at equal steps of the Laplace scale, and its most extreme values.
"""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.margins.laplace import (
    CEILING,
    from_log_survival,
    from_probability,
    log_survival,
    to_probability,
)
from pycondext.margins.tail.fitting import Ordered
from pycondext.margins.tail.gpd import depth_of, excess_at

#: A sample of up to this many values, over all sites, is kept whole: under 10 MB, compressed.
WHOLE = 1_250_000
#: A larger one keeps this many in single precision, but at least `_FEWEST` at each site.
_KEPT = 1_900_000
_FEWEST = 300


class Distribution:
    """Its methods take (site, row) values at the fitted `sites`."""

    def __init__(self, data: xr.Dataset) -> None:
        self.sign = sign = -1 if data.attrs["lower"] else 1
        self.threshold, self.count = sign * data["threshold"].values, data["n_values"].values
        self.scale, self.shape = data["scale"].values, data["shape"].values
        with np.errstate(divide="ignore"):
            self.log_tail = np.log(data["tail_probability"].values)
        self.tail_start = from_log_survival(self.log_tail)
        self._data, self._thinned = data, "bulk" in data
        if self._thinned:
            self._table = sign * data["bulk"].values
            self._start, self._step, self._last = (
                data[f"bulk_{name}"].values for name in ("start", "step", "last")
            )
            self._table[np.arange(len(self._last)), self._last] = self.threshold
            bound = sign * data["floor" if sign > 0 else "ceiling"].values
            self._table[:, 0] = np.where(data["n_low"].values > 0, bound, self._table[:, 0])
        else:
            self._table, self._start, self._last = _half_rank_tables(data, sign)
            self._start, self._step = self._start / (self.count + 1), 0.5 / (self.count + 1)
        self.lowest = self._table[:, 0]

    def to_laplace(self, values: Array, sites: Array) -> Array:
        """A value at a lower bound gets the top of its atom, and one under the whole sample the lowest's."""
        position, steps = np.empty(values.shape), np.arange(self._table.shape[1], dtype=float)
        for row, site in enumerate(sites):
            size = self._last[site] + 1
            position[row] = np.interp(values[row], self._table[site, :size], steps[:size])
        result = self._start[sites, None] + self._step[sites, None] * position
        if not self._thinned:
            result = from_probability(np.minimum(result, 1 - 1e-15))
        result[np.isnan(values)] = np.nan
        tail = np.nonzero(values > self.threshold[sites, None])
        site = sites[tail[0]]
        depth = depth_of(values[tail] - self.threshold[site], self.scale[site], self.shape[site])
        end = np.where(self.shape[site] < 0, CEILING, np.inf)
        result[tail] = np.minimum(from_log_survival(self.log_tail[site] - depth), end)
        return result

    def from_laplace(self, values: Array, sites: Array) -> Array:
        result = self._look_up(values, sites, self._last[sites])
        tail = np.flatnonzero(values > self.tail_start[sites, None])
        site = sites[tail // values.shape[1]]
        depth = self.log_tail[site] - log_survival(values.take(tail))
        np.put(result, tail, self.threshold[site] + excess_at(depth, self.scale[site], self.shape[site]))
        return result

    def ordered(self, sites: Array, most: int | None = None) -> Ordered:
        """The sites' samples, or just their `most` largest values. What was not kept comes from the table."""
        count, kept = self.count[sites], self.sign * self._data["sample"].values[sites]
        size = count if most is None else np.minimum(count, most)
        rank = (count - size)[:, None] + np.arange(size.max())
        column = rank - np.maximum(count - kept.shape[1], 0)[:, None]
        sample = np.take_along_axis(kept, column.clip(0, kept.shape[1] - 1), axis=1)
        if (column < 0).any():
            laplace = from_probability(np.minimum(rank + 1, count[:, None]) / (count[:, None] + 1))
            table = self._look_up(laplace, sites, np.full(len(sites), self._table.shape[1] - 1))
            if (step := self._data["resolution"].values[sites, None]).any():
                rounded = kept[:, :1] + np.round((table - kept[:, :1]) / np.where(step > 0, step, 1)) * step
                table = np.where(step > 0, np.maximum(rounded, self.lowest[sites, None]), table)
            sample = np.where(column < 0, np.minimum(table, kept[:, :1]), sample)
        n_low, n_high = (self._data[name].values[sites] for name in ("n_low", "n_high"))
        return Ordered(
            np.where(rank < count[:, None], sample, np.nan), size, (n_low - count + size).clip(0), n_high
        )

    def _look_up(self, laplace: Array, sites: Array, last: Array) -> Array:
        position = (laplace if self._thinned else to_probability(laplace)) - self._start[sites, None]
        position *= 1 / self._step[sites, None]
        np.clip(position, 0, last[:, None], out=position)
        with np.errstate(invalid="ignore"):  # a missing value gets any knot, and stays missing
            knot = position.astype(np.intp, order="C")
        position -= knot
        knot += sites[:, None] * self._table.shape[1]
        low = self._table.take(knot, mode="clip")
        result = self._table.ravel()[1:].take(knot, mode="clip")
        result -= low
        result *= position
        result += low
        return result


def kept_sample(
    ordered: Ordered, threshold: Array, probability: Array, fitted: Array, sign: int
) -> dict[str, Any]:
    """The variables that stand for the sample in the margins' dataset."""
    sample, count = ordered.sample, ordered.count
    size = max(_KEPT // len(sample), _FEWEST)
    if sample.size <= WHOLE or sample.shape[1] <= _FEWEST:
        return {"sample": (("site", "rank"), sign * sample)}
    n_top = min(size // 2, sample.shape[1] // 4)
    n_knots = min(size - n_top, 2 * sample.shape[1])
    bulk, (start, step), last = (
        np.zeros((len(sample), n_knots)),
        np.ones((2, len(sample))),
        np.zeros_like(count),
    )
    for site in np.flatnonzero(fitted):
        n, values = count[site], sample[site, : count[site]]
        knots, ranks = _knots(values, threshold[site], probability[site], ordered.n_low[site])
        # The table has a knot at the threshold, and goes on to where the values that are kept begin.
        ends = np.array([ranks[0], ranks[-1], max(n - n_top + 1, ranks[-1])])
        start[site], joint, end = from_probability(ends / (n + 1))
        last[site] = (
            max(int((joint - start[site]) / (end - start[site]) * (n_knots - 1)), 1)
            if joint > start[site]
            else 0
        )
        step[site] = (
            (joint - start[site]) / last[site] if last[site] else max(end - joint, 1e-9) / (n_knots - 1)
        )
        wanted = to_probability(start[site] + step[site] * np.arange(n_knots)) * (n + 1)
        bulk[site] = np.interp(wanted, ranks, knots)
        if end > joint:
            bulk[site, last[site] + 1 :] = np.interp(wanted[last[site] + 1 :], np.arange(1, n + 1), values)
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


def _half_rank_tables(data: xr.Dataset, sign: int) -> tuple[Array, Array, Array]:
    sample, count, n_low = data["sample"].values, data["n_values"].values, data["n_low"].values
    threshold, probability = sign * data["threshold"].values, data["tail_probability"].values
    table, start, last = (
        np.zeros((len(sample), 2 * sample.shape[1] + 2)),
        np.ones(len(sample)),
        np.zeros_like(count),
    )
    for site in np.flatnonzero(data["dropped"].values == 0):
        knots, ranks = _knots(
            sign * sample[site, : count[site]], threshold[site], probability[site], n_low[site]
        )
        start[site], last[site] = ranks[0], np.ceil(2 * (ranks[-1] - ranks[0]))
        wanted = ranks[0] + np.arange(last[site] + 1) / 2
        table[site, : len(wanted)] = np.interp(wanted, ranks, knots)
        if len(ranks) > 1:  # the threshold lies within the last step, so the line is carried on through it
            table[site, last[site]] += (
                (wanted[-1] - ranks[-1]) * (knots[-1] - knots[-2]) / (ranks[-1] - ranks[-2])
            )
    return table, start, last


def _knots(sample: Array, threshold: float, probability: float, n_low: int) -> tuple[Array, Array]:
    """The distinct values up to the threshold with their mean ranks, joined to the start of the tail.

    A lower bound has the rank at the top of its atom instead, so that all below that is the bound itself.
    """
    body = sample[: np.searchsorted(sample, threshold, side="right")]
    rises, joint = body[1:] != body[:-1], (1 - probability) * (len(sample) + 1)
    if rises.all():
        knots, ranks = body, np.arange(1.0, len(body) + 1)
    else:
        bounds = np.flatnonzero(np.concatenate([[True], rises, [True]]))
        knots, ranks = body[bounds[:-1]], (bounds[:-1] + bounds[1:] + 1) / 2
    if n_low:
        ranks[0] = joint if knots[0] == threshold else min(n_low + 0.5, joint)
    if knots[-1] == threshold or ranks[-1] >= joint:
        return knots, ranks
    return np.append(knots, threshold), np.append(ranks, joint)
