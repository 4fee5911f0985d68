"""Maximum likelihood for the generalised Pareto distribution, at many sites at once.

For a fixed θ = shape / scale the best shape is the mean of log(1 + θy), which leaves a search in one
dimension. It runs over t = log(1 + θ·max y), for which every real value is allowed.
"""

import numpy as np

from pycondext._types import Array

LOWEST_SHAPE = -0.99

# t is about shape × log(count), so this covers shapes from −1 to beyond 3.
_GRID = np.sinh(np.linspace(-3.4, 4.2, 48))
_GOLDEN = (np.sqrt(5) - 1) / 2
_SECTIONS = 32
_BLOCK_SIZE = 50_000  # excesses at a time, so that each pass stays in the cache


def fit_gpd(excesses: Array) -> tuple[Array, Array]:
    """The scale and shape for each row of positive (site, excess) values, padded with NaN.

    Some short or tied samples have no maximum with shape > −1: the likelihood keeps rising as the end point
    closes on the largest value. These get `LOWEST_SHAPE`, and the scale at which the largest value has the
    probability of its rank.
    """
    blocks = np.array_split(excesses, min(len(excesses), 1 + excesses.size // _BLOCK_SIZE))
    scale, shape = np.hstack([_fit_block(block) for block in blocks])
    return scale, shape


def depth_of(excess: Array, scale: Array, shape: Array) -> Array:
    """Minus the logarithm of the chance of passing an excess: infinite past the end of a bounded tail."""
    shape = np.where(shape == 0, 1e-100, shape)
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(shape * excess / scale, -1)) / shape


def excess_at(depth: Array, scale: Array, shape: Array) -> Array:
    """The inverse of `depth_of`. The bound keeps an absurd depth in a heavy tail from overflowing."""
    shape = np.where(shape == 0, 1e-100, shape)
    return scale * np.expm1(np.minimum(shape * depth, 300)) / shape


def _fit_block(excesses: Array) -> Array:
    count = (~np.isnan(excesses)).sum(axis=1)
    largest = np.nanmax(excesses, axis=1)
    y = np.nan_to_num(excesses / largest[:, None])  # zeros add nothing to the sums

    def estimates(t: Array) -> tuple[Array, Array]:
        theta = np.expm1(np.where(t == 0, 1e-100, t))
        shape = np.log1p(theta[:, None] * y).sum(axis=1) / count
        return shape / theta, shape

    def cost(t: Array) -> Array:
        scale, shape = estimates(t)
        return np.log(scale) + shape

    # The cost falls without limit past shape = −1, so the answer is the best dip and not the lowest point.
    costs = _grid_costs(y, count)
    dips = (costs[1:-1] <= costs[:-2]) & (costs[1:-1] < costs[2:])
    found = dips.any(axis=0)
    best = np.where(found, np.where(dips, costs[1:-1], np.inf).argmin(axis=0), len(dips) - 1)

    # Golden-section search, with `inner` the best point so far and `far` the end further from it.
    near, far = _GRID[best], _GRID[best + 2]
    inner = far + _GOLDEN * (near - far)
    lowest = cost(inner)
    for _ in range(_SECTIONS):
        trial = near + _GOLDEN * (far - near)
        value = cost(trial)
        better = value < lowest
        near, far = np.where(better, inner, trial), np.where(better, far, near)
        inner, lowest = np.where(better, trial, inner), np.minimum(value, lowest)
    scale, shape = estimates(inner)

    stuck = (~found & (costs[-1] > costs[-2])) | (shape <= -1)
    survival = ((y == 1).sum(axis=1) + 1) / (2 * (count + 1))
    scale = np.where(stuck, LOWEST_SHAPE / (survival**-LOWEST_SHAPE - 1), scale)
    return np.array([scale * largest, np.where(stuck, LOWEST_SHAPE, shape)])


def _grid_costs(y: Array, count: Array) -> Array:
    """The (grid, site) profile cost. Logarithms dominate the time, so each is taken of eight factors."""
    groups = np.pad(y, [(0, 0), (0, -y.shape[1] % 8)]).T.reshape(8, -1, len(y)).copy()
    thetas = np.expm1(_GRID)
    shapes = np.array([np.log((1 + theta * groups).prod(axis=0)).sum(axis=0) for theta in thetas]) / count
    return np.log(shapes / thetas[:, None]) + shapes
