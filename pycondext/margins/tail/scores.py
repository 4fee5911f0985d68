"""What the order of the excesses in time says about the noise in the tail's parameters."""

import numpy as np

from pycondext._types import Array
from pycondext.margins.tail.gpd import depth_of

_CHUNKS = 50
_DEEPEST = 30.0


class Scores:
    """The excesses of (site, row) `values`, in long chunks of rows that are taken as independent."""

    def __init__(self, values: Array, threshold: Array) -> None:
        found = np.flatnonzero(values > threshold[:, None])
        self._site, row = np.divmod(found, values.shape[1])
        self._excess = values.take(found) - threshold[self._site]
        self._shape = len(values), min(_CHUNKS, values.shape[1])
        self._cell = self._site * self._shape[1] + row * self._shape[1] // values.shape[1]
        self._count = self._sums(np.ones(len(row)))

    def design_effect(self, scale: Array, shape: Array) -> Array:
        """How many times the variance of independent excesses each site's estimates have."""
        depth = self._depth(scale, shape)
        mean, influence = self._mean(depth)
        n = self._count.sum(axis=1)
        alone = self._sums((depth - mean[self._site]) ** 2).sum(axis=1) / n**2
        effect = np.maximum((influence**2).sum(axis=1) / np.maximum(alone, 1e-300), 0.5)
        # One site's figure is noisy, and its neighbours' weather lasts about as long.
        return np.maximum(np.sqrt(effect * effect.mean()), 1)

    def of_shape(self, scale: Array, shape: Array) -> Array:
        """(site, chunk): what each chunk adds to the error of the site's shape, up to a factor."""
        # The second Laguerre polynomial of an exponential depth has variance 1, and ignores the scale.
        depth = self._depth(scale, shape)
        return self._mean(depth**2 / 2 - 2 * depth + 1)[1]

    def _depth(self, scale: Array, shape: Array) -> Array:
        return np.minimum(depth_of(self._excess, scale[self._site], shape[self._site]), _DEEPEST)

    def _mean(self, terms: Array) -> tuple[Array, Array]:
        sums, n, chunks = self._sums(terms), self._count.sum(axis=1), self._shape[1]
        mean = sums.sum(axis=1) / n
        return mean, (sums - self._count * mean[:, None]) / n[:, None] * np.sqrt(chunks / (chunks - 1))

    def _sums(self, terms: Array) -> Array:
        return np.bincount(self._cell, terms, self._shape[0] * self._shape[1]).reshape(self._shape)
