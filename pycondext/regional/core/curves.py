"""The distribution of the residual R in Z = ρ·z₀ + √(1 − ρ²)·R.

    R = median + spread · (sinh(asinh(D) + skew) − sinh(skew)),     D standard normal

Far below its median R has the spread e^(−skew) times `spread`, and far above it e^skew times. The median,
the log spread and the skew are each c(h) + c′(h)·t, where h = √(1 − ρ), and t is z₀ less its mean. With
all six curves at zero R is standard normal, as in a Gaussian copula.

Two corrections matter past the record. A median that falls with t falls ever faster, since local extremes
take over from the bulk's dependence only late; one that rises is held by z₀ itself. And values above z₀ are
squeezed toward it, so that a pair is as often at (z₀, z) as at (z, z₀). Without that, the laws given
different sites would contradict each other, and the regional maximum would be too high.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import ndtr, softmax

from pycondext._types import Array

SPLINES = 5
NODES = 1024  # the curves are tabulated at this many values of h, from 0 to √2
#: No record reaches further, so the curves stay as they are from here on.
LAST_T = 2.5
#: A falling median bends down by this multiple of t², which straightens out at `_STRAIGHT`.
_BEND, _STRAIGHT, _MEAN_SQUARE = 0.5, 1.5, 0.14
_CORNER = 0.03  # over this width of c′ the bend sets in
_EVERY, _LEVELS = 16, np.linspace(0, 8, 33)  # the nodes and the z₀ at which the squeeze is worked out


def node_of(rho: Array) -> Array:
    return (np.sqrt((1 - rho) * ((NODES - 1) ** 2 / 2)) + 0.5).astype(np.intp)


def excess(z: Array, threshold: float) -> Array:
    """t"""
    mean = np.exp(-(threshold**2) / 2) / np.sqrt(2 * np.pi) / ndtr(-threshold)
    return np.minimum(z - mean, LAST_T).astype(z.dtype)


def bend(t: Array) -> Array:
    bent = np.minimum(t, _STRAIGHT)
    return _BEND * (bent * (2 * t - bent) - _MEAN_SQUARE)


def falling(slope: Array) -> tuple[Array, Array]:
    """A smooth min(slope, 0), and its derivative."""
    root = np.sqrt(slope**2 + _CORNER**2)
    return (slope - root + _CORNER) / 2, (1 - slope / root) / 2


def shape(curves: Array, t: Array) -> Array:
    """(3, ...): the median, the log spread and the skew, from c and c′ as (2, 3, ...)."""
    result = curves[0] + curves[1] * t
    result[0] += falling(curves[1, 0])[0] * bend(t)
    return result


def sinh_cosh(x: Array) -> tuple[Array, Array]:
    """By way of the exponential, which NumPy works out up to twenty times faster than sinh."""
    rising = np.exp(x) / 2
    fading = 0.25 / rising
    return rising - fading, rising + fading


def score(residual: Array, median: Array, log_spread: Array, skew: Array) -> Array:
    """R to D."""
    sinh, cosh = sinh_cosh(skew)
    y = (residual - median) * np.exp(-log_spread) + sinh
    return y * cosh - np.sqrt(1 + y * y) * sinh


def residual(score: Array, median: Array, log_spread: Array, skew: Array) -> Array:
    """D to R."""
    sinh, cosh = sinh_cosh(skew)
    y = score * cosh + (np.sqrt(1 + score * score) - 1) * sinh
    return median + np.exp(log_spread) * y


def _log_density(z: Array, z0: Array, rho: Array, curves: Array, threshold: float) -> Array:
    """Of Z given z₀, but for a constant."""
    median, log_spread, skew = shape(curves, excess(z0, threshold))
    r = (z - rho * z0) / np.sqrt(1 - rho**2)
    d, y = score(r, median, log_spread, skew), (r - median) * np.exp(-log_spread) + np.sinh(skew)
    return np.log((1 + d * d) / (1 + y * y)) / 2 - d * d / 2 - log_spread


def basis(span: Array) -> Array:
    """(node, spline): quadratic B-splines between two nodes, which keep their end values outside."""
    position = np.clip((np.arange(NODES) - span[0]) / max(span[1] - span[0], 1), 0, 1)
    return BSpline.design_matrix(position, np.arange(-2, SPLINES + 1) / (SPLINES - 2), 2).toarray()


@dataclass(frozen=True)
class Curves:
    #: (kind of pair, c or c′, median or log spread or skew, spline)
    coefficients: Array
    #: (kind of pair, 2): the first and last node that the record has.
    spans: Array
    threshold: float
    converged: bool = True

    @cached_property
    def _table(self) -> Array:
        """(2, 3, kind · node)"""
        parts = [one @ basis(span).T for one, span in zip(self.coefficients, self.spans, strict=True)]
        return np.concatenate(parts, axis=2).astype(np.float32)

    @cached_property
    def _squeezes(self) -> Array:
        """(level, kind · node): the factor on z − z₀ that gives it the size that symmetry asks for."""
        node = np.arange(_EVERY // 2, self._table.shape[2], _EVERY)
        rho = (1 - 2 * (node % NODES / (NODES - 1)) ** 2)[:, None]
        curves = self._table[:, :, None, node, None].astype(float)
        z0 = np.maximum(_LEVELS, self.threshold)[:, None, None]
        above = np.sqrt(1 - rho**2) * np.geomspace(0.01, 10, 40)  # (node, step), spaced as they weigh
        own = _log_density(z0 + above, z0, rho, curves, self.threshold)
        mirrored = _log_density(z0, z0 + above, rho, curves, self.threshold) - (z0 + above) ** 2 / 2
        wanted, size = (
            (softmax(one + np.log(above), axis=2) * above**2).sum(axis=2) for one in (mirrored, own)
        )
        return np.repeat(np.sqrt(wanted / size).clip(0.1, 1), _EVERY, axis=1).astype(np.float32)

    def place(self, kind: Array | int, rho: Array) -> Array:
        """Where pairs are in the tables."""
        return kind * NODES + node_of(rho)

    def at(self, place: Array) -> Array:
        """(2, 3, ...): c and c′."""
        return self._table.take(place, axis=2)

    def squeeze(self, place: Array, z0: Array) -> Array:
        level = (np.clip(z0, 0, _LEVELS[-1]) / _LEVELS[1] + 0.5).astype(np.intp)
        return self._squeezes.take(level * self._squeezes.shape[1] + place)
