"""Regressions of many sites' (site, row) values on the same (row, term) regressors, with gaps."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from pycondext._types import Array
from pycondext.margins.piles import Bounds

_CHUNKS = 30


class Regression(NamedTuple):
    coefficients: Array  # (site, term)
    information: Array  # (site, term, term), up to a factor that `influence` shows
    influence: Array  # (site, chunk, term): what each long chunk of rows adds to the coefficients' error


def fitted_values(values: Array, terms: Array, present: Array) -> Array:
    """By ordinary least squares on the values that are present."""
    filled = values if present.all() else np.where(present, values, 0)
    return _solve(_information(terms, present, 1e-11), filled @ terms) @ terms.T


def least_squares(values: Array, terms: Array, weight: Array) -> Regression:
    """`values` must all be finite: a missing one has no `weight`."""
    information = _information(terms, weight, 1e-11)
    coefficients = _solve(information, (weight * values) @ terms)
    return _with_influence(coefficients, information, weight * (values - coefficients @ terms.T), terms)


def log_linear(values: Array, terms: Array, present: Array) -> Regression:
    """The logarithm of the mean of positive values whose spread is in proportion to it (a gamma model)."""
    values = values if present.all() else np.where(present, values, 0)
    mean = np.maximum(values.sum(axis=1) / np.maximum(present.sum(axis=1), 1), 1e-300)
    # Single precision is ample for a ratio near 1, and its exponential is several times faster.
    relative, single = (values / mean[:, None]).astype(np.float32), terms.astype(np.float32)
    information = (
        _information(terms, present, 0)
        + np.diag(np.arange(terms.shape[1]) > 0)
        + 1e-9 * np.eye(terms.shape[1])
    )
    coefficients = np.zeros((len(values), terms.shape[1]))
    for _ in range(40):
        score = relative * np.exp(np.clip(coefficients.astype(np.float32) @ -single.T, -30, 30)) - present
        step = _solve(information, score @ single - coefficients * (np.arange(terms.shape[1]) > 0))
        step[mean <= 1e-300] = 0
        size = np.linalg.norm(step, axis=1, keepdims=True)
        coefficients += step / np.maximum(2 * size, 1)
        if size.max() < 2e-3:
            break
    coefficients[:, 0] += np.log(mean)
    return _with_influence(coefficients, information, score, single)


def logistic(happened: Array, terms: Array, present: Array) -> Array:
    """The (site, term) coefficients of the log odds."""
    share = ((happened & present).sum(axis=1) + 0.5) / (present.sum(axis=1) + 1)
    start = np.outer(special.logit(share), np.arange(terms.shape[1]) == 0)

    def working(fitted: Array) -> tuple[Array, Array]:
        chance = special.expit(fitted)
        return (happened - chance) * present, chance * (1 - chance) * present

    return _newton(working, terms, start, ridge=0.1)


def uncensored(values: Array, terms: Array, bounds: Bounds) -> Array:
    """The values, with each one at a bound replaced by a draw of what it would have been without the bound.

    This is a stochastic EM algorithm for a normal variable whose mean and spread follow the terms.
    """
    present, rng = ~np.isnan(values), np.random.default_rng(0)  # the same data give the same margins
    side = (values == bounds.floor[:, None]).astype(int) - (values == bounds.ceiling[:, None])
    held, log_uniform = side != 0, np.log(rng.random(values.shape[1]))
    origin, unit = np.nanmean(values, axis=1, keepdims=True), np.nanstd(values, axis=1, keepdims=True)
    y = np.nan_to_num((values - origin) / unit)
    mean = least_squares(y, terms, present).coefficients
    spread = np.sqrt(((y - mean @ terms.T) ** 2).mean(axis=1, where=present, keepdims=True)) + np.full(
        y.shape, 1e-9
    )

    def working(fitted: Array) -> tuple[Array, Array]:
        score, weight = (y - fitted) / spread, present.astype(float)
        z = (side * score)[held]
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
        score[held], weight[held] = -side[held] * hazard, np.clip(hazard * (z + hazard), 0, 1)
        return present * score / spread, weight / spread**2

    for _ in range(4):
        mean = _newton(working, terms, mean, ridge=1e-3)
        residual = y - mean @ terms.T
        log_chance = special.log_ndtr((side * residual / spread)[held]) + log_uniform[np.nonzero(held)[1]]
        residual[held] = (side * spread)[held] * special.ndtri_exp(log_chance)
        spread = np.sqrt(np.pi / 2) * np.exp(
            log_linear(np.abs(residual), terms, present).coefficients @ terms.T
        )
    return np.where(held, origin + unit * (mean @ terms.T + residual), values)


def shrunk(fit: Regression, asked: range = range(0), unit: Array | None = None) -> tuple[Array, Array]:
    """The coefficients pulled together, all but the constant, and their mean variance at each site.

    Each term gets a normal prior from the sites themselves, in the sites' `unit`. Its variance is
    what the noise leaves unexplained. Its mean is the sites' own, or 0 unless that stands out of its noise
    or the term is among those `asked` for.
    """
    unit = np.ones(len(fit.coefficients)) if unit is None else unit
    estimate, influence = fit.coefficients / unit[:, None], fit.influence / unit[:, None, None]
    # One site's chunks give a rough variance, so they only scale the information, over all the terms.
    nominal, observed = np.einsum("sjj->sj", np.linalg.inv(fit.information)), (influence**2).sum(axis=1)
    factor = np.maximum((observed / nominal).mean(axis=1), 1e-20)
    weight = 1 / (nominal * factor[:, None])
    # A site whose values cannot tell the terms apart has no noise to show, and must not set the prior.
    weight = np.minimum(weight, 3 * np.median(weight, axis=0))
    weight /= weight.sum(axis=0)
    mean, shared = (weight * estimate).sum(axis=0), np.einsum("sj,scj->cj", weight, influence)
    excess = (weight * ((estimate - mean) ** 2 - ((influence - shared) ** 2).sum(axis=1))).sum(axis=0)
    noise = (shared**2).sum(axis=0)
    kept = np.maximum(1 - (4 * noise / np.maximum(mean**2, 1e-100)) ** 2, 0)
    kept[list(asked)] = 1
    information = fit.information / factor[:, None, None]
    precision = (np.arange(len(mean)) > 0) / np.maximum(excess, 1e-12)
    combined = information + np.diag(precision)
    result = _solve(combined, np.einsum("sjk,sk->sj", information, estimate) + precision * kept * mean)
    # A site that is truly unlike all the others is moved only as far as its own noise allows.
    leash = 2.5 * np.sqrt(nominal * factor[:, None])
    result = np.clip(result, estimate - leash, estimate + leash)
    variance = np.einsum("sjj->sj", np.linalg.inv(combined)) + (precision > 0) * kept * noise
    return result * unit[:, None], variance[:, min(1, len(mean) - 1) :].mean(axis=1) * unit**2


def _newton(
    working: Callable[[Array], tuple[Array, Array]], terms: Array, start: Array, ridge: float
) -> Array:
    """`working` gives each value's score and weight. Where they say nothing, the ridge keeps to `start`."""
    coefficients = start
    for _ in range(30):
        score, weight = working(coefficients @ terms.T)
        information = _information(terms, weight, 0) + ridge * np.eye(terms.shape[1])
        gradient = score @ terms - ridge * (coefficients - start)
        step = _solve(information, gradient)
        coefficients = coefficients + step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / 2, 1)
        if (step * gradient).sum(axis=1).max() < 0.01:
            break
    return coefficients


def _information(terms: Array, weight: Array, ridge: float) -> Array:
    size = terms.shape[1]
    if weight.dtype == bool and weight.all():
        return np.tile(terms.T @ terms + ridge * np.eye(size), (len(weight), 1, 1))
    result = np.empty((len(weight), size, size))
    for term in range(size):
        result[:, term, term:] = result[:, term:, term] = weight @ (terms[:, term:] * terms[:, [term]])
    return result + ridge * np.maximum(result[:, :1, :1] / len(terms), 1e-100) * np.eye(size)


def _solve(matrices: Array, vectors: Array) -> Array:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def _with_influence(coefficients: Array, information: Array, score: Array, terms: Array) -> Regression:
    chunks = min(max(_CHUNKS, 3 * terms.shape[1]), len(terms))
    edges = np.linspace(0, len(terms), chunks + 1).astype(int)
    sums = np.stack([score[:, start:end] @ terms[start:end] for start, end in pairwise(edges)], axis=1)
    # The fit itself takes up some of the chunks' variation.
    inflation = np.sqrt(chunks / max(chunks - terms.shape[1] / 2, 1))
    return Regression(coefficients, information, inflation * sums @ np.linalg.inv(information))
