"""Interpolate the plain model's results between variances of the field, instead of factorising at each.

As functions of the log variance they are analytic within π of the real axis, so the error at Chebyshev
points falls at a known geometric rate.
"""

import numpy as np
from numpy.polynomial import chebyshev

from pycondext._types import Array

_ERROR = 1e-10
_MOST_POINTS = 24
#: In log variance: room for sigma and beta to move while the same points serve.
_MARGIN = 0.12


class Interpolation:
    """`points` are variances that span those given. There are none if too many would be needed."""

    def __init__(self, variance: Array) -> None:
        logs = np.log(variance)
        self._centre, self._half = (logs.min() + logs.max()) / 2, np.ptp(logs) / 2 + _MARGIN
        count = np.ceil(-np.log(_ERROR) / np.arcsinh(np.pi / self._half))
        self._nodes = chebyshev.chebpts1(int(count)) if 1 < count <= _MOST_POINTS else np.empty(0)
        self.points = np.exp(self._centre + self._half * self._nodes)

    def suits(self, variance: Array) -> bool:
        """Whether the points span these variances, and not much more."""
        offsets = np.log(variance) - self._centre
        return bool(np.abs(offsets).max() <= self._half <= np.ptp(offsets) / 2 + 2 * _MARGIN)

    def weights(self, variance: Array) -> Array:
        """(point, variance)."""
        degree = len(self._nodes) - 1
        wanted = chebyshev.chebvander((np.log(variance) - self._centre) / self._half, degree)
        return np.linalg.solve(chebyshev.chebvander(self._nodes, degree).T, wanted.T)
