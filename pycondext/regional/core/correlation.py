"""The correlation of the columns, kept as a factor: ρ = L·Lᵀ off the diagonal.

Each column is correlated with up to 1,000 *landmark* columns, pair by pair, and L follows from those
(Nyström's method). Up to that many columns this is the whole matrix with its negative eigenvalues
clipped. Past it, no matrix of sites by sites is formed.
"""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import cdist
from scipy.special import eval_hermitenorm, ndtr

from pycondext._types import Array
from pycondext.regional.core.scores import Scores

_LANDMARKS, _RANK = 1000, 400
_BLOCK = 1000  # sites at a time
_TERMS, _DATES = 8, 100  # of the Hermite series, and of the floors that it is averaged over
#: What the distance in km says of a pair is worth this many shared steps.
_PRIOR_STEPS = 30
_CLOSEST = 1 - 1e-5


@dataclass(frozen=True)
class Correlation:
    #: L (column, factor). What a row lacks of length 1 is the column's own noise.
    loadings: Array

    @cached_property
    def noise_sd(self) -> Array:
        return np.sqrt(np.maximum(1 - np.einsum("ck,ck->c", self.loadings, self.loadings), 0))

    def with_all(self, anchor: Array) -> Array:
        """(anchor, column)"""
        rho = self.loadings[anchor] @ self.loadings.T
        return np.clip(rho, -_CLOSEST, _CLOSEST, out=rho)

    def fields(self, n: int, rng: np.random.Generator) -> Array:
        """(n, column): standard Gaussian fields."""
        result = rng.standard_normal((n, self.loadings.shape[1]), np.float32) @ self.loadings.T
        if self.noise_sd.max() > 1e-3:
            result += self.noise_sd * rng.standard_normal(result.shape, np.float32)
        return result


def estimate(scores: Scores) -> Correlation:
    n_columns = scores.lags * scores.n_sites
    columns = scores.shuffled_sites[:, None] + scores.n_sites * np.arange(scores.lags)
    landmarks = np.sort(columns.ravel()[:_LANDMARKS])
    marks = _Series(scores, landmarks)
    among, shared = marks.correlation(marks)
    prior = _ByDistance(scores, landmarks, among, shared)
    eigenvalues, vectors = np.linalg.eigh(prior.blend(landmarks, among, shared).astype(float))
    if n_columns == len(landmarks):
        kept = eigenvalues > 1e-6
        loadings = vectors[:, kept] * np.sqrt(eigenvalues[kept])
        return Correlation((loadings / np.linalg.norm(loadings, axis=1, keepdims=True)).astype(np.float32))

    # Pairs that disagree give negative eigenvalues. Positive ones of that size are noise too.
    kept = eigenvalues > max(1e-4, -eigenvalues[0], eigenvalues[-_RANK - 1])
    kept[-1] = True
    whitener = (vectors[:, kept] / np.sqrt(eigenvalues[kept])).astype(np.float32)
    parts = np.array_split(np.arange(n_columns), -(-n_columns // _BLOCK))
    loadings = np.vstack(
        [prior.blend(part, *_Series(scores, part).correlation(marks)) @ whitener for part in parts]
    )
    return Correlation(loadings / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1))


class _Series:
    """Some columns over the runs, as (run, column) arrays."""

    def __init__(self, scores: Scores, columns: Array) -> None:
        lag, site = np.divmod(columns, scores.n_sites)

        def gathered(array: Array) -> Array:
            parts = [array[:, site[lag == one]][scores.runs[:, one]] for one in np.unique(lag)]
            return np.hstack(parts)

        values, self.hermite = gathered(scores.values), None
        if scores.floor is not None:
            floor = gathered(scores.floor).clip(-8)
            # A season in the chance of rain must not pass for correlation.
            values = values - (_density(floor) + floor * ndtr(floor)).astype(np.float32)
            self.hermite = _hermite(np.random.default_rng(0).choice(floor, _DATES))
        present = np.isfinite(values)
        self.present, self.complete = present.astype(np.float32), bool(present.all())
        self.values = np.where(present, values, 0)
        self.values -= self.present * (self.values.sum(axis=0) / np.maximum(self.present.sum(axis=0), 1))

    def correlation(self, other: "_Series") -> tuple[Array, Array]:
        """(column, other column): of the uncut field, over the steps that the two share; and their number."""
        a, b = self.values, other.values
        product = a.T @ b
        if self.complete and other.complete:
            shared = np.full((1, 1), len(a), np.float32)
            variances = np.outer((a * a).sum(axis=0), (b * b).sum(axis=0))
        else:
            shared = self.present.T @ other.present
            sum_a, sum_b, n = a.T @ other.present, self.present.T @ b, np.maximum(shared, 1)
            product -= sum_a * sum_b / n
            variances = ((a * a).T @ other.present - sum_a**2 / n) * (self.present.T @ (b * b) - sum_b**2 / n)
        known = (variances > 1e-6) & (shared > 2)
        rho = np.clip(product / np.sqrt(np.where(known, variances, np.inf)), -1, 1)
        if self.hermite is not None and other.hermite is not None:
            rho = _uncut(rho, self.hermite, other.hermite)
        return rho, np.where(known, shared, 0)


def _density(z: Array) -> Array:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _hermite(floor: Array) -> Array:
    """(term, date, column): the coefficients of max(z, floor), scaled so that a column's squares sum to 1."""
    floor = floor.astype(float)
    wet, density = ndtr(-floor), _density(floor)
    terms = [wet] + [density * eval_hermitenorm(k - 2, floor) / factorial(k) ** 0.5 for k in range(2, _TERMS)]
    mean = density + floor * (1 - wet)
    variance = np.maximum(wet + floor * density + floor**2 * (1 - wet) - mean**2, 1e-12)
    # The last term stands for all the rest, so that a correlation of 1 stays 1.
    terms.append(np.sqrt(np.maximum(variance - np.square(terms).sum(axis=0), 0)))
    return (np.array(terms) / np.sqrt(variance.sum(axis=0))).astype(np.float32)


def _uncut(cut: Array, first: Array, second: Array) -> Array:
    """The ρ at which Σ cₖ·cₖ′·ρᵏ is the cut scores' correlation, by bisection."""
    result = np.zeros_like(cut)
    for rows in np.array_split(np.arange(len(cut)), 1 + cut.size // 20_000):  # to stay in the cache
        products, rho = first[::-1, :, rows].swapaxes(1, 2) @ second[::-1], result[rows]
        for halving in range(1, 17):
            total = np.zeros_like(rho)
            for product in products:
                total += product
                total *= rho
            rho += np.copysign(np.float32(0.5**halving), cut[rows] - total)
        result[rows] = rho
    return result


class _ByDistance:
    """The usual correlation at a distance in km, for pairs that share few steps or none."""

    def __init__(self, scores: Scores, landmarks: Array, rho: Array, shared: Array) -> None:
        self._scores, self._landmarks, self._curves = scores, landmarks, {}
        self._needed = bool((shared < len(scores.runs)).any() or np.isnan(scores.values).any())
        if not self._needed:
            return
        kind, km = self._pairs(landmarks)
        usable = (shared > 0) & (landmarks[:, None] != landmarks)
        for one in np.unique(kind[usable]):
            chosen = np.flatnonzero(usable & (kind == one))
            chosen = chosen[:: 1 + len(chosen) // 20_000]
            chosen = chosen[np.argsort(km.flat[chosen])]
            values, weights = rho.flat[chosen], shared.flat[chosen]
            falling = isotonic_regression(values, weights=weights, increasing=bool(values.mean() < 0)).x
            self._curves[one] = km.flat[chosen], falling

    def _pairs(self, columns: Array) -> tuple[Array, Array]:
        """(column, landmark): a label for the pair's variables and its steps apart, and its km."""
        scores = self._scores
        (lag, site), (mark_lag, mark) = (np.divmod(c, scores.n_sites) for c in (columns, self._landmarks))
        ours, theirs, n = scores.variable[site, None], scores.variable[mark], scores.n_variables
        kind = (abs(lag[:, None] - mark_lag) * n + np.minimum(ours, theirs)) * n + np.maximum(ours, theirs)
        return kind, cdist(scores.xy[site], scores.xy[mark])

    def blend(self, columns: Array, rho: Array, shared: Array) -> Array:
        if self._needed:
            kind, km = self._pairs(columns)
            usual = np.zeros_like(rho)
            for one, curve in self._curves.items():
                usual[kind == one] = np.interp(km[kind == one], *curve)
            # A pair that shares the whole record keeps its own figure.
            weight = _PRIOR_STEPS / (shared + _PRIOR_STEPS) * (1 - shared / len(self._scores.runs))
            rho = rho + weight * (usual - rho)
        return np.where(columns[:, None] == self._landmarks, np.float32(1), rho)
