"""Newton's method on finite differences, for a few parameters on a narrow ridge."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pycondext._types import Array

#: Differences are taken over this share of a posterior sd: far above rounding, and far below any skew.
STEP = 0.02
_FIRST_STEP = 3e-4
_LONGEST_MOVE = 2.0
_FLATTEST = 1e-2
MAX_ITERATIONS = 80

Cost = Callable[[Array], float]


@dataclass(frozen=True)
class Minimum:
    point: Array
    value: float
    root: Array  # lower triangular; root·rootᵀ is the inverse Hessian
    problem: str  # empty if it converged
    cost: Cost  # what was minimised, which may hold only near `point`


def minimise(cost: Cost, point: Array, root: Array | None = None, tolerance: float = 0.05) -> Minimum:
    """Search until the next step is below `tolerance` sd. `root` is a guess at the result's.

    Differences run along the columns of a lower triangular root. Each is then well scaled, and only the
    first moves the first parameter, which can therefore be an expensive one. A move of the last alone
    follows straight on the point that it starts from, so that it can reuse that work.
    """
    value, scaled = cost(point), root is not None
    steps = _FIRST_STEP * np.eye(len(point)) if root is None else STEP * root
    root = np.eye(len(point))
    if not len(point):
        return Minimum(point, value, root, "", cost)
    for _ in range(MAX_ITERATIONS):
        gradient, hessian = derivatives(cost, point, value, steps)
        if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            return Minimum(point, value, root, "the density cannot be evaluated near the last point", cost)
        curvature, axes = np.linalg.eigh(hessian)
        is_bowl, slope = curvature[0] > 0, axes.T @ gradient
        curvature = np.maximum(np.abs(curvature), _FLATTEST)
        root = np.linalg.cholesky(axes / curvature @ axes.T)
        distance = np.sqrt(np.sum(slope**2 / curvature))
        if is_bowl and (scaled or tolerance >= 1) and distance < tolerance:
            return Minimum(point - axes @ (slope / curvature), value - distance**2 / 2, root, "", cost)
        found = _descend(cost, point, value, axes, slope, curvature)
        if found is None and scaled:
            problem = f"no step improves on a point {distance:.2g} sd from the mode"
            return Minimum(point, value, root, problem, cost)
        point, value = found or (point, value)
        steps, scaled = STEP * root, True
    return Minimum(point, value, root, f"the mode was not reached in {MAX_ITERATIONS} steps", cost)


def derivatives(
    cost: Cost, point: Array, value: float, steps: Array, crossed: bool = True
) -> tuple[Array, Array]:
    """The gradient and Hessian. Unless `crossed`, the only cross terms are those with the last step."""
    size = len(point)
    up, down, second = np.empty(size), np.empty(size), np.zeros((size, size))
    for i in reversed(range(size)):  # the first parameter moves last, while its value here is still cached
        down[i], up[i] = cost(point - steps[:, i]) - value, cost(point + steps[:, i]) - value
        second[i, i] = up[i] + down[i]
        for j in range(size - 1, i, -1)[: size if crossed else 1]:
            second[i, j] = second[j, i] = cost(point + steps[:, i] + steps[:, j]) - value - up[i] - up[j]
    inverse = np.linalg.inv(steps)
    return (up - down) / 2 @ inverse, inverse.T @ second @ inverse


def _descend(
    cost: Cost, point: Array, value: float, axes: Array, slope: Array, curvature: Array
) -> tuple[Array, float] | None:
    """A lower point, by shortening the step along its flattest axes first."""
    radius = _LONGEST_MOVE
    for _ in range(16):
        along = np.clip(slope / curvature, -radius, radius)
        trial = point - axes @ along
        if (lower := cost(trial)) < value:
            return trial, lower
        radius = np.abs(along).max() / 3
    return None
