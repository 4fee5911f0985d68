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
#: A pattern must beat its noise by this many standard errors. Chance ones raise the regional maximum.
_MARGIN = 1.5


class Pooling(NamedTuple):
    width: float  # of a neighbourhood, as a share of the domain's extent; infinite for the whole
    own: float  # the weight of a typical site's own likelihood


class Pool:
    """The profile likelihoods of sites that have (site, excess) `excesses` and lie at (site, 2) `places`."""

    def __init__(self, excesses: Array, shapes: Array, places: Array | None, design_effect: Array) -> None:
        self._design_effect = design_effect
        self._excesses, self._count = excesses, (~np.isnan(excesses)).sum(axis=1)
        self._grid = np.linspace(max(shapes.min() - 0.1, -0.95), max(shapes.max(), -0.8) + 0.2, 17)
        found = profile(excesses, np.tile(self._grid, (len(excesses), 1)))
        # With a scale for each site, the likeliest common shape is too low by about 1/n however many sites
        # there are. Cox and Reid's adjustment removes that; σ(1 + ξ) is the parameter orthogonal to ξ.
        adjustment = np.log(found.scale * (1 + self._grid)) - np.log(found.curvature) / 2
        self._likelihood = found.likelihood + design_effect.mean() * adjustment
        self._fine = np.linspace(self._grid[0], self._grid[-1], 801)
        self._spline = CubicSpline(self._grid, np.eye(len(self._grid)))(self._fine).T
        self._distance = None if places is None else _squared_distances(places)

    def fit(self, pooling: Pooling) -> tuple[Array, Array]:
        """Each site's scale and shape."""
        blend = pooling.own * self._likelihood / self._count.mean()
        blend += (1 - pooling.own) * self._local(self._likelihood / self._count[:, None], pooling.width)
        shape = self._fine[(blend @ self._spline).argmax(axis=1)]
        return profile(self._excesses, shape[:, None]).scale[:, 0], shape

    def choose(self, influence: Array) -> tuple[Pooling, Array]:
        """The best pooling, and the standard error of each site's pooled shape ξ, over 1 + ξ.

        `influence` (site, chunk) says how the noise in the shapes is shared between the sites.
        """
        # The signed root of the likelihood ratio is far nearer to normal than the site's own shape is.
        likelihood = self._likelihood @ self._spline
        common, best = likelihood.sum(axis=0).argmax(), likelihood.argmax(axis=1)
        score = np.sign(best - common) * np.sqrt(
            2 * (likelihood.max(axis=1) - likelihood[:, common]) / self._count
        )
        size = np.maximum(np.linalg.norm(influence, axis=1), 1e-300)
        # With some tens of excesses the ratio's mean is a little under 1: 0.9 with 46.
        variance = self._design_effect / (self._count + 6)
        influence = influence * (np.sqrt(variance) / size)[:, None]
        weight = self._count / self._count.sum()
        noise, shared, trials = weight @ variance, weight @ influence, []
        for width in (np.inf, *(() if self._distance is None else _WIDTHS)):
            smooth = self._local(np.column_stack([score, influence]), width)
            misfit, local = weight @ (score - smooth[:, 0]) ** 2, smooth[:, 1:]
            followed = weight @ (influence * local).sum(axis=1)
            doubt = _MARGIN * _error_of_square(influence - local, weight)
            own = np.clip(1 - (max(noise - followed, 0) + doubt) / max(misfit, 1e-300), 0, 1)
            risk = (1 - own) ** 2 * misfit + 2 * (own * (noise + doubt) + (1 - own) * followed)
            risk += _MARGIN * _error_of_square(local - shared, weight)
            left = max(misfit - weight @ ((influence - local) ** 2).sum(axis=1), 0)
            error = np.sqrt(((own * influence + (1 - own) * local) ** 2).sum(axis=1) + (1 - own) ** 2 * left)
            trials.append((risk, Pooling(width, float(own)), error))
        return min(trials, key=lambda trial: trial[0])[1:]

    def _local(self, values: Array, width: float) -> Array:
        """Each site's neighbourhood's mean of (site, k) values, by way of anchors so that it stays small."""
        if self._distance is None or np.isinf(width):
            return np.broadcast_to(self._count @ values / self._count.sum(), values.shape)
        near = np.exp(-np.minimum(self._distance / width**2, 200))
        near /= near.sum(axis=1, keepdims=True)
        weights = near.T * self._count
        return near @ (weights @ values / weights.sum(axis=1, keepdims=True))


def _error_of_square(influence: Array, weight: Array) -> float:
    """The standard error of the weighted mean square of noise that has this (site, chunk) influence."""
    products = influence.T @ (weight[:, None] * influence)
    return float(np.sqrt(2 * max((products**2).sum() - (np.diag(products) ** 2).sum(), 0)))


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
