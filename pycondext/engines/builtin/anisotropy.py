"""Estimate geometric anisotropy, jointly with the hyperparameters.

It changes the distances, and so the observation matrices, which R-INLA takes as given. Both engines
therefore fit at the estimate made here.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pycondext._threads import one_thread
from pycondext._types import Array
from pycondext.engines.builtin.engine import Search
from pycondext.engines.builtin.newton import minimise
from pycondext.errors import ConvergenceWarning, warn
from pycondext.model.design import Design
from pycondext.model.spec import MAX_ANISOTROPY


def angle_and_ratio(vector: Array) -> tuple[Array, Array]:
    """From log(ratio)·(cos 2·angle, sin 2·angle), a scale that is smooth through isotropy."""
    return np.degrees(np.arctan2(vector[..., 1], vector[..., 0])) / 2 % 180, np.exp(np.hypot(*vector.T))


def estimate(isotropic: Design) -> tuple[Design, Array]:
    """The design at the mode, and the covariance of the vector above, whose prior is standard normal."""

    @lru_cache(maxsize=3)
    def search_at(*vector: float) -> Search:
        angle, ratio = angle_and_ratio(np.array(vector))
        model = replace(isotropic.model, anisotropy=(float(angle), float(ratio)))
        return Search(Design(isotropic.episodes, model, isotropic.priors, isotropic.mesh))

    def cost(point: Array) -> float:
        if np.hypot(*point[:2]) >= np.log(MAX_ANISOTROPY):
            return np.inf
        return search_at(*point[:2]).cost(point[2:]) + point[:2] @ point[:2] / 2

    with one_thread():
        # Just off isotropy, where several sites can tie for the greatest distance and give it a kink.
        vector = np.array([0.03, 0.02])
        minimum = minimise(cost, np.append(vector, search_at(*vector).run(tolerance=1).point), tolerance=0.2)
    if minimum.problem:
        warn(f"the anisotropy did not converge: {minimum.problem}", ConvergenceWarning)
    return search_at(*minimum.point[:2]).design, minimum.root[:2] @ minimum.root[:2].T
