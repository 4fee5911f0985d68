"""The hyperparameters' marginal densities, from the mode and a few points round it."""

import numpy as np

from pycondext._types import Array
from pycondext.engines.builtin.newton import Minimum
from pycondext.engines.result import CURVE_POINTS

_PROBE = np.sqrt(2)  # sd; a normal density falls by 1 there
_SPAN = 6.0


def marginals(minimum: Minimum) -> tuple[Array, Array]:
    """The grid and density (parameter, point) on the internal scale.

    Along each axis of the Hessian's root, the posterior is taken as a normal with its own spread on
    either side of the mode, as INLA does. A parameter is then a sum of independent split normals.
    """
    size = len(minimum.point)
    spread = np.ones((size, 2))
    for axis in reversed(range(size)):
        for side, sign in enumerate((-1, 1)):
            fall = minimum.cost(minimum.point + sign * _PROBE * minimum.root[:, axis]) - minimum.value
            if fall > 0:
                spread[axis, side] = fall**-0.5
    # A ridge that bends makes both sides fall fast, though the mass along it is the same. So the probes
    # give only the skew, and the Hessian gives the size.
    spread = np.clip(spread, 0.3, 3)
    spread /= spread.mean(axis=1, keepdims=True)

    grid, density = np.empty((2, size, CURVE_POINTS))
    for i, row in enumerate(minimum.root):
        offsets = np.linspace(-_SPAN, _SPAN, CURVE_POINTS) * np.linalg.norm(row)
        mass = (np.arange(CURVE_POINTS) == CURVE_POINTS // 2).astype(float)
        for factor, (below, above) in zip(row, spread, strict=True):
            if factor:
                sd = factor * np.where(offsets / factor < 0, below, above)
                mass = np.convolve(mass, np.exp(-0.5 * (offsets / sd) ** 2), "same")
        grid[i], density[i] = minimum.point[i] + offsets, mass / np.trapezoid(mass, offsets)
    return grid, density
