"""Coordinates for the hyperparameters in which the search is short and most of its moves are cheap."""

from dataclasses import replace

import numpy as np

from pycondext._types import Array
from pycondext.engines.builtin.newton import Minimum
from pycondext.model.design import Design

#: From the dearest to move to the cheapest.
_PLACE = {"range": -2, "rho": -1, "noise_var": 1}


class Coordinates:
    """A *point* is θ in another order, with sigma·x^β / √noise_var at a typical x in place of sigma.

    That straightens the ridge between sigma and β. And the last entry, noise_var, then scales every
    variance alike, which needs no new factorisation. Volumes are kept, so densities are too.
    """

    def __init__(self, design: Design) -> None:
        self._hyperparameters, self._log_x = design.hyperparameters, np.log(design.x).mean()
        self._names = design.hyperparameters.names
        self._order = np.argsort([_PLACE.get(name, 0) for name in self._names], kind="stable")
        self._back = np.argsort(self._order)
        self._is_sigma = np.array([name == "sigma" for name in self._names])

    def _shift(self, theta: Array) -> Array:
        """What a point adds to log sigma. It does not depend on sigma."""
        free = dict(zip(self._names, theta, strict=True))
        beta = self._hyperparameters.by_name["beta"].natural(free["beta"]) if "beta" in free else 0.0
        return np.where(self._is_sigma, beta * self._log_x - free.get("noise_var", 0.0) / 2, 0.0)

    def point(self, theta: Array) -> Array:
        return (theta + self._shift(theta))[self._order]

    def theta(self, point: Array) -> Array:
        return point[self._back] - self._shift(point[self._back])

    def in_theta(self, minimum: Minimum) -> Minimum:
        """The same minimum. Its root is no longer triangular."""
        root, small = np.empty_like(minimum.root), 1e-3
        for i, step in enumerate(small * minimum.root.T):
            root[:, i] = (self.theta(minimum.point + step) - self.theta(minimum.point - step)) / (2 * small)
        return replace(
            minimum, point=self.theta(minimum.point), root=root, cost=lambda at: minimum.cost(self.point(at))
        )
