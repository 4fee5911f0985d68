"""The tail's likelihood at given shapes, with the best scale for each."""

from typing import NamedTuple

import numpy as np

from pycondext._types import Array

_BLOCK_SIZE = 30_000  # excesses at a time, so that each pass stays in the cache


class Profile(NamedTuple):
    """All are (site, shape)."""

    scale: Array
    likelihood: Array  # its logarithm
    curvature: Array  # of minus that, in the logarithm of the scale


def profile(excesses: Array, shapes: Array) -> Profile:
    """`excesses` is (site, excess), padded with NaN. `shapes` is (site, shape), and all are above −1."""
    parts = min(len(excesses), 1 + excesses.size // _BLOCK_SIZE)
    blocks = zip(np.array_split(excesses, parts), np.array_split(shapes, parts), strict=True)
    return Profile(*np.concatenate([_block(*block) for block in blocks], axis=1))


def _block(excesses: Array, shapes: Array) -> Array:
    count, largest = (~np.isnan(excesses)).sum(axis=1), np.nanmax(excesses, axis=1)
    y = np.nan_to_num(excesses / largest[:, None])  # zeros add nothing to the sums
    scale, result = y.sum(axis=1) / count, np.empty((3, *shapes.shape))
    for column, shape in enumerate(np.where(shapes == 0, 1e-100, shapes).T):
        # The best scale has (1 + ξ) Σ y/(σ + ξy) = n. The reciprocal of that sum is concave in σ and nearly
        # straight, so Newton's method on it takes a few steps. The largest value's term alone gives `least`.
        least, moved = np.maximum((1 + shape) / count - shape, 0), shape[:, None] * y
        scale = np.maximum(scale, least)
        for _ in range(60):
            inverse = 1 / (scale[:, None] + moved)
            terms = y * inverse
            total, slope = terms.sum(axis=1), np.einsum("ij,ij->i", terms, inverse)
            step = total * ((1 + shape) * total / count - 1) / slope
            scale = np.maximum(scale + step, np.maximum(least, scale / 5))
            if np.abs(step / scale).max() < 1e-4:
                break
        logs = np.log1p(moved / scale[:, None]).sum(axis=1)
        likelihood = -count * np.log(scale * largest) - (1 + 1 / shape) * logs
        result[:, :, column] = scale * largest, likelihood, (1 + shape) * scale * slope
    return result
