"""The distribution of the residual R in Z = ρ·z₀ + √(1 − ρ²)·R.

    R = median + spread · (sinh(asinh(D) + skew) − sinh(skew)),     D standard normal

Far below its median R has the spread e^(−skew) times `spread`, and far above it e^skew times. The median,
the log spread and the skew are each c(h) + c′(h)·t, where h = √(1 − ρ), and t grows with z₀ from 0 at its
mean. With all six curves at zero R is standard normal, as in a Gaussian copula.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import ndtr

from pycondext._types import Array

SPLINES = 5
NODES = 1024  # the curves are tabulated at this many values of h, from 0 to √2
#: No record reaches further, so the curves stay as they are from here on.
LAST_T = 2.5
#: t is bent by this multiple of its square up to `_STRAIGHT`, less the usual mean of that square.
_BEND, _STRAIGHT, _VARIANCE = 0.25, 1.5, 0.14


def node_of(rho: Array) -> Array:
    return (np.sqrt((1 - rho) * ((NODES - 1) ** 2 / 2)) + 0.5).astype(np.intp)


def excess(z: Array, threshold: float) -> Array:
    """t. It bends upward at first, as the Laplace scale does: the bulk's dependence gives way late."""
    mean = np.exp(-(threshold**2) / 2) / np.sqrt(2 * np.pi) / ndtr(-threshold)
    t = np.minimum(z - mean, LAST_T)
    bent = np.minimum(t, _STRAIGHT)
    return (t + _BEND * (bent * (2 * t - bent) - _VARIANCE)).astype(z.dtype)


def score(residual: Array, median: Array, log_spread: Array, skew: Array) -> Array:
    """R to D."""
    sinh = np.sinh(skew)
    y = (residual - median) * np.exp(-log_spread) + sinh
    return y * np.sqrt(1 + sinh * sinh) - np.sqrt(1 + y * y) * sinh


def residual(score: Array, median: Array, log_spread: Array, skew: Array) -> Array:
    """D to R."""
    sinh = np.sinh(skew)
    y = score * np.sqrt(1 + sinh * sinh) + (np.sqrt(1 + score * score) - 1) * sinh
    return median + np.exp(log_spread) * y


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
    converged: bool = True

    @cached_property
    def _table(self) -> Array:
        """(2, 3, kind · node)"""
        parts = [one @ basis(span).T for one, span in zip(self.coefficients, self.spans, strict=True)]
        return np.concatenate(parts, axis=2).astype(np.float32)

    def at(self, kind: Array, rho: Array) -> Array:
        """(2, 3, ...): c and c′ for pairs."""
        return self._table.take(kind * NODES + node_of(rho), axis=2)
