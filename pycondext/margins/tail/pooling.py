"""Shrinking the sites' shapes together, by as much as the data support.

A site's shape maximises a blend of its own profile likelihood and its neighbourhood's. The neighbourhood's
width, from a few sites to the whole domain, and the weight of the site's own, minimise an estimate of the
squared error (Mallows's Cp). That takes the noise from sums over long chunks of time, so that a storm which
reaches many sites, or lasts many steps, counts once.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.distance import cdist

from pycondext._types import Array
from pycondext.margins.tail.profile import profile

#: As shares of the domain's extent.
_WIDTHS = (0.3, 0.15, 0.08, 0.04)
_ANCHORS = 200
#: Cp has 2. A little more keeps chance patterns out, which would all raise the regional maximum.
_PENALTY = 2.5


class Pooling(NamedTuple):
    width: float  # of a neighbourhood, as a share of the domain's extent; infinite for the whole
    own: float  # the weight of a typical site's own likelihood


class Pool:
    """The profile likelihoods of sites that have (site, excess) `excesses` and lie at (site, 2) `places`."""

    def __init__(self, excesses: Array, shapes: Array, places: Array | None, design_effect: float) -> None:
        self._excesses, self._count = excesses, (~np.isnan(excesses)).sum(axis=1)
        self._grid = np.linspace(max(shapes.min() - 0.1, -0.95), max(shapes.max(), -0.8) + 0.2, 17)
        found = profile(excesses, np.tile(self._grid, (len(excesses), 1)))
        # With a scale for each site, the likeliest common shape is too low by about 1/n however many sites
        # there are. Cox and Reid's adjustment removes that; σ(1 + ξ) is the parameter orthogonal to ξ.
        adjustment = np.log(found.scale * (1 + self._grid)) - np.log(found.curvature) / 2
        self._likelihood = found.likelihood + design_effect * adjustment
        self._distance = None if places is None else _squared_distances(places)

    def fit(self, pooling: Pooling) -> tuple[Array, Array]:
        """Each site's scale and shape."""
        blend = pooling.own * self._likelihood / self._count.mean()
        blend += (1 - pooling.own) * self._local(self._likelihood / self._count[:, None], pooling.width)
        fine = np.linspace(self._grid[0], self._grid[-1], 801)
        spline = CubicSpline(self._grid, np.eye(len(self._grid)))(fine)
        shape = fine[(blend @ spline.T).argmax(axis=1)]
        return profile(self._excesses, shape[:, None]).scale[:, 0], shape

    def choose(self, score: Array, influence: Array) -> tuple[Pooling, Array]:
        """The best pooling, and the standard error of each site's pooled `score`.

        `score` (site,) is the evidence for a heavier tail, and `influence` (site, chunk) its share of noise.
        """
        weight = self._count / self._count.sum()
        noise = weight @ (influence**2).sum(axis=1)
        trials = []
        for width in (np.inf, *(() if self._distance is None else _WIDTHS)):
            smooth = self._local(np.column_stack([score, influence]), width)
            misfit = weight @ (score - smooth[:, 0]) ** 2
            followed = weight @ (influence * smooth[:, 1:]).sum(axis=1)
            own = max(0.0, 1 - _PENALTY / 2 * max(noise - followed, 0) / max(misfit, 1e-300))
            risk = (1 - own) ** 2 * misfit + _PENALTY * (own * noise + (1 - own) * followed)
            left = max(misfit - weight @ ((influence - smooth[:, 1:]) ** 2).sum(axis=1), 0)
            variance = ((own * influence + (1 - own) * smooth[:, 1:]) ** 2).sum(axis=1) + (
                1 - own
            ) ** 2 * left
            trials.append((risk, Pooling(width, float(min(own, 1))), np.sqrt(variance)))
        return min(trials, key=lambda trial: trial[0])[1:]

    def _local(self, values: Array, width: float) -> Array:
        """Each site's neighbourhood's mean of (site, k) values, by way of anchors so that it stays small."""
        if self._distance is None or np.isinf(width):
            return np.broadcast_to(self._count @ values / self._count.sum(), values.shape)
        near = np.exp(-np.minimum(self._distance / width**2, 200))
        near /= near.sum(axis=1, keepdims=True)
        weights = near.T * self._count
        return near @ (weights @ values / weights.sum(axis=1, keepdims=True))


def _squared_distances(places: Array) -> Array | None:
    """(site, anchor), in units of the domain's extent, less each site's least. Anchors are spread evenly."""
    extent = float(np.linalg.norm(np.ptp(places, axis=0)))
    if not extent > 0:
        return None
    places, nearest, columns = places / extent, np.full(len(places), np.inf), []
    for _ in range(min(_ANCHORS, len(places))):
        columns.append(cdist(places[[nearest.argmax()]], places, "sqeuclidean")[0])
        nearest = np.minimum(nearest, columns[-1])
    return np.array(columns).T - nearest[:, None]
