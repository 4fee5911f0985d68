"""How far a site's tail could be from the fitted one: the edge of a 95% profile-likelihood region."""

from typing import NamedTuple

import numpy as np

from pycondext._intervals import Z95
from pycondext._types import Array
from pycondext.margins.tail.gpd import LOWEST_SHAPE, excess_at
from pycondext.margins.tail.profile import profile

#: In standard errors. The likelihood falls off more slowly toward heavy tails.
_STEPS = np.linspace(-3, 6, 37)


class Region(NamedTuple):
    """(site, point): tails on the region's edge. A point outside it is replaced by the fitted tail."""

    shape: Array
    least_scale: Array
    most_scale: Array

    @classmethod
    def of(
        cls, excesses: Array, scale: Array, shape: Array, design_effect: Array, shape_error: Array
    ) -> "Region":
        """The likelihood is divided by the `design_effect`. A pooled shape has a normal `shape_error`."""
        count, pooled = (~np.isnan(excesses)).sum(axis=1), np.isfinite(shape_error)[:, None]
        own_error = np.maximum(1 + shape, 0.6) * np.sqrt(design_effect / count)
        even = np.linspace(-Z95, Z95, len(_STEPS)) * (1 - 1e-9)
        change = np.where(pooled, shape_error[:, None] * even, own_error[:, None] * _STEPS)
        shapes = np.maximum(shape[:, None] + change, LOWEST_SHAPE)
        found = profile(excesses, shapes)
        deviance = (
            2 * (found.likelihood.max(axis=1, keepdims=True) - found.likelihood) / design_effect[:, None]
        )
        room = Z95**2 - np.where(pooled, even**2, deviance)
        reach = np.exp(np.sqrt(room.clip(min=0) * design_effect[:, None] / found.curvature))
        edge = (shapes, shape), (found.scale / reach, scale), (found.scale * reach, scale)
        return cls(*(np.where(room >= 0, point, fitted[:, None]) for point, fitted in edge))

    def excesses(self, depth: Array) -> tuple[Array, Array]:
        """The least and the most that the excess at (site, k) depths could be."""
        unit = excess_at(depth[:, :, None], np.ones(1), self.shape[:, None])
        return (unit * self.least_scale[:, None]).min(axis=2), (unit * self.most_scale[:, None]).max(axis=2)
