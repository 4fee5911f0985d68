"""Draws for the values that the record lacks: the missing ones, and the dry ones under their bounds."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import ndtr, ndtri

from pycondext._types import Array
from pycondext.regional.core.correlation import Correlation
from pycondext.regional.core.scores import Scores

_RANK = 100
_LEAST_NOISE = 0.01
#: Noise added in each of the sampler's sweeps. With little of it the draws could hardly move.
_LOOSENESS = np.geomspace(0.5, 0.005, 12)


def completed(scores: Scores, correlation: Correlation) -> Array:
    """(time, site) scores, whole in each run that starts with an extreme. It takes one step at a time."""
    values, dry = scores.values, scores.dry
    missing = np.isnan(values)
    if dry is None and not missing.any():
        return values
    rows = np.unique(scores.runs[np.unique(scores.extremes[0])])
    rng, (loadings, noise) = np.random.default_rng(0), _factors(correlation.loadings[: scores.n_sites])
    result = np.nan_to_num(values)
    if dry is not None:
        for block in np.array_split(rows, 1 + len(rows) * scores.n_sites // 500_000):
            bound = np.where(missing[block], np.inf, values[block])
            result[block] = _under(result[block], bound, dry[block] | missing[block], loadings, noise, rng)

    # Given the values present, the factors are Gaussian with the precision I + Σ l·lᵀ / noise.
    scaled, sd = loadings / np.sqrt(noise[:, None]), np.sqrt(noise)
    whole = np.eye(scaled.shape[1]) + scaled.T @ scaled
    rows = rows[missing[rows].any(axis=1)]
    for block in np.array_split(rows, 1 + len(rows) * scores.n_sites // 500_000):
        gaps, own = missing[block], rng.standard_normal((len(block), scores.n_sites))
        factors = ((result[block] / sd + own) * ~gaps) @ scaled
        factors += rng.standard_normal(factors.shape)
        for row, gap in zip(factors, gaps, strict=True):
            root = cho_factor(whole - scaled[gap].T @ scaled[gap], check_finite=False)
            row[:] = cho_solve(root, row, check_finite=False)
        result[block] = np.where(gaps, factors @ loadings.T + sd * own, result[block])
    return result


def _factors(loadings: Array) -> tuple[Array, Array]:
    """Much the same correlation from a few factors (site, factor), with some noise (site,) at every site."""
    variances, axes = np.linalg.eigh((loadings.T @ loadings).astype(float))
    variances, axes = variances[-_RANK:], axes[:, -_RANK:]
    share = np.maximum(1 - max(variances[0], _LEAST_NOISE) / np.maximum(variances, 1e-12), 0)
    few = loadings @ (axes * np.sqrt(share))
    few *= np.sqrt((1 - _LEAST_NOISE) / np.maximum((few**2).sum(axis=1, keepdims=True), 1 - _LEAST_NOISE))
    return few, 1 - (few**2).sum(axis=1)


def _under(
    z: Array, bound: Array, free: Array, loadings: Array, noise: Array, rng: np.random.Generator
) -> Array:
    """A Gibbs sampler that draws the factors given z, and then the `free` values given the factors."""
    site, bound = np.nonzero(free)[1], bound[free]
    z[free] = np.minimum(bound - 0.7, 0)
    for extra in _LOOSENESS:
        shrunk, variance = loadings * np.sqrt(1 - extra), noise + extra * (1 - noise)
        weighted = shrunk / variance[:, None]
        root = np.linalg.inv(np.linalg.cholesky(np.eye(shrunk.shape[1]) + shrunk.T @ weighted))
        factors = (z @ weighted @ root.T + rng.standard_normal((len(z), len(root)))) @ root
        mean, sd = (factors @ shrunk.T)[free], np.sqrt(variance)[site]
        chance = np.maximum(ndtr((bound - mean) / sd) * rng.random(len(site)), 1e-300)
        z[free] = np.minimum(mean + sd * ndtri(chance), bound)
    return z
