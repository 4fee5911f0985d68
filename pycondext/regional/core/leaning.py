"""Draws that lean toward a region's broadest events, with weights that undo the lean.

In a wide region the mean is extreme when many sites are fairly high, and a rarer anchor hardly helps to find
such fields. Two standard normal numbers decide how broad a draw is: the regional mean of the fresh field,
given the anchor, and the rank of the observed field among the anchor's own. Both are drawn from a mixture of
shifted normals, and the weight is the ratio of the true density to the mixture's.
"""

import numpy as np
from scipy.special import logsumexp, ndtr

from pycondext._types import Array
from pycondext.regional.core.dependence import Dependence

#: The shifts, as multiples of the longest, and their shares of the draws. No weight exceeds 1 over the first.
_SHIFTS, _SHARES = np.array([0, 0.5, 1]), np.array([0.7, 0.15, 0.15])
#: The longest shift and z₀ together are this many sds out: a chance of 1 in 100,000.
_REACH = 4.3
_TOP_RANK = 2.0  # a further shift of the rank would only pick the same few fields


class Leaning:
    def __init__(self, model: Dependence, sites: Array) -> None:
        self._model, self._sites, correlation = model, sites, model.correlation
        #: (column,) with the mean of a Gaussian field over the sites.
        self._covariance = correlation.loadings @ correlation.loadings[sites].mean(axis=0)
        self._covariance[sites] += correlation.noise_sd[sites] ** 2 / len(sites)
        self._variance = self._covariance[sites].mean()
        runs, first = model.scores.extremes
        anchor, row = np.repeat(np.arange(len(first) - 1), np.diff(first)), model.scores.runs[runs, 0]
        mean = model.completed @ (np.bincount(sites, minlength=len(first) - 1) / len(sites)).astype("f4")
        breadth = mean[row] - self._covariance[anchor] * model.completed[row, anchor]
        self._runs = runs[np.lexsort((breadth, anchor))]

    def draw(self, anchor: Array, z0: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """As `Dependence.draw`, and each episode's weight."""
        n, model, with_anchor = len(anchor), self._model, self._covariance[anchor]
        sd = np.sqrt(np.maximum(self._variance - with_anchor**2, 1e-12))
        length = np.sqrt(np.maximum(_REACH**2 - z0**2, 0))[:, None] * _SHIFTS * (sd > 0.01)[:, None]
        of_rank = np.minimum(length * np.sqrt(1 - model.fresh), _TOP_RANK)
        of_mean = np.sqrt(np.maximum(length**2 - of_rank**2, 0))
        own = np.arange(n), rng.choice(len(_SHARES), n, p=_SHARES)

        fields = model.correlation.fields(n, rng)
        mean = (fields[:, self._sites].mean(axis=1) - with_anchor * fields[own[0], anchor]) / sd
        mean, rank = mean + of_mean[own], rng.standard_normal(n) + of_rank[own]
        fields += (of_mean[own] / sd).astype(np.float32)[:, None] * self._covariance
        log_ratios = of_mean * mean[:, None] + of_rank * rank[:, None] - length**2 / 2
        weight = np.exp(-logsumexp(log_ratios, axis=1, b=_SHARES))
        chosen = model.pick(self._runs, anchor, np.minimum(ndtr(rank), 1 - 1e-12))
        return model.blended(anchor, z0, fields, chosen), weight
