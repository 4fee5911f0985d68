"""The standard Laplace scale, and one site's distribution as a map to and from it."""

from typing import NamedTuple

import numpy as np

from pycondext._types import Array

# Where a bounded tail stops on the Laplace scale: a probability of about 5e-14.
CEILING = 30.0


def laplace_value(quantile: float) -> float:
    """
    >>> round(laplace_value(0.95), 4)
    2.3026
    """
    return float(np.log(2 * quantile) if quantile < 0.5 else -np.log(2 * (1 - quantile)))


def quantile_of(value: float) -> float:
    """Of a positive Laplace value. The rounding makes log 10 give 0.95 exactly."""
    return round(1 - float(np.exp(-value)) / 2, 15)


def usual_quantiles(threshold: float) -> tuple[float, float]:
    """Where a fit is checked: at its threshold, and at a level five times as rare."""
    return quantile_of(threshold), quantile_of(threshold + np.log(5))


class SiteMargin(NamedTuple):
    """Ranks up to `threshold`, and a generalised Pareto tail that holds `tail_probability` above it."""

    sample: Array  # ascending, with none missing
    threshold: float
    tail_probability: float
    scale: float
    shape: float

    def to_laplace(self, values: Array) -> Array:
        knots, ranks = self._body()
        # Interpolation is several times faster on sorted values, which more than pays for the sort.
        order = np.argsort(values)
        p = np.empty_like(values)
        p[order] = np.interp(values[order], knots, ranks / (len(self.sample) + 1))
        p[np.isnan(values)] = np.nan
        result = np.copysign(np.log(2 * np.minimum(p, 1 - p)), p - 0.5)

        tail = np.flatnonzero(values > self.threshold)
        z = (values[tail] - self.threshold) / self.scale
        with np.errstate(divide="ignore"):
            depth = np.log1p(np.maximum(self.shape * z, -1)) / self.shape if self.shape else z
        result[tail] = np.minimum(depth - np.log(2 * self.tail_probability), self._ceiling)
        return result

    def from_laplace(self, values: Array) -> Array:
        knots, ranks = self._body()
        rank = (1 + np.copysign(1 - np.exp(-np.abs(values)), values)) * ((len(self.sample) + 1) / 2)
        result = _interpolate_ranks(rank, ranks, knots)

        start = -np.log(2 * self.tail_probability)
        tail = np.flatnonzero(values > start)
        depth = values[tail] - start
        # The bound keeps an absurdly deep value in a heavy tail from overflowing.
        z = np.expm1(np.minimum(self.shape * depth, 300)) / self.shape if self.shape else depth
        result[tail] = self.threshold + self.scale * z
        return result

    @property
    def _ceiling(self) -> float:
        return CEILING if self.shape < 0 else np.inf

    def _body(self) -> tuple[Array, Array]:
        """The distinct values up to the threshold with their mean ranks, joined to the start of the tail."""
        body = self.sample[: np.searchsorted(self.sample, self.threshold, side="right")]
        rises = body[1:] != body[:-1]
        if rises.all():
            knots, ranks = body, np.arange(1.0, len(body) + 1)
        else:
            bounds = np.flatnonzero(np.concatenate([[True], rises, [True]]))
            knots, ranks = body[bounds[:-1]], (bounds[:-1] + bounds[1:] + 1) / 2
        if knots[-1] == self.threshold:
            return knots, ranks
        joint = (1 - self.tail_probability) * (len(self.sample) + 1)
        return np.append(knots, self.threshold), np.append(ranks, joint)


def _interpolate_ranks(rank: Array, ranks: Array, knots: Array) -> Array:
    """`np.interp(rank, ranks, knots)`, without a search for each value where there are many."""
    if len(rank) < len(ranks) / 2 or len(ranks) < 2:
        return np.where(np.isnan(rank), np.nan, np.interp(rank, ranks, knots))
    widths = np.diff(ranks)
    rank = np.clip(rank, ranks[0], ranks[-1])
    # All ranks but the last are multiples of a half, so a table at those steps finds each value's segment.
    segments = np.repeat(np.arange(len(widths)), np.ceil(2 * widths).astype(int))
    with np.errstate(invalid="ignore"):  # a missing value gets any segment, and stays missing
        segment = segments.take((2 * (rank - ranks[0])).astype(int), mode="clip")
    return knots.take(segment) + (np.diff(knots) / widths).take(segment) * (rank - ranks.take(segment))
