"""Delta-Laplace margins for the residual, fitted after the Gaussian model.

    X = x·α + γ + (x/u)^power · (mean + sd·D),     D standard delta-Laplace with some shape

The mean, log sd and log shape are penalised splines in the square root of distance, one for each lag.
The square root gives them room near the conditioning site, where the sd climbs fastest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from pycondext._threads import one_thread
from pycondext._types import Array
from pycondext.errors import ConvergenceWarning, warn
from pycondext.model.generator import Generator
from pycondext.posterior.law import delta_laplace
from pycondext.posterior.state import State

_NODES = 512  # the curves are tabulated at this many distances
_SPLINES = 8
_MOST_VALUES = 300_000  # neighbouring sites repeat each other, so more values add only time
_WORTH = 10  # the independent values that one lag of one episode counts as, against the penalty
_PRIOR_SD = {"bend": 0.25, "lag": 0.5, "level": 3.0}  # of the coefficients' differences, and of themselves
_LOG_SHAPES = np.log([0.5, 8.0])


@dataclass(frozen=True)
class SecondStep:
    """The curves, each as (lag, node). Past `reach` they keep their last values."""

    reach: float
    power: Array
    mean: Array
    sd: Array
    shape: Array

    def node(self, distance: Array) -> Array:
        return _node(distance, self.reach)

    @cached_property
    def quantiles(self) -> tuple[delta_laplace.Quantiles, Array]:
        """The map from normal values, and the position of each (lag, node) among its shapes."""
        shapes, which = np.unique(self.shape, return_inverse=True)
        return delta_laplace.Quantiles(shapes), which.reshape(self.shape.shape)


def fit_second_step(state: State, falling: bool = True) -> SecondStep:
    """It depends on the state alone, so a loaded fit gets the same. `falling=False` keeps one β."""
    design = state.design
    power = _power(state) if falling else np.full((design.lags, _NODES), state.values["beta"])
    cell, x, errors = _errors(state)
    residuals = errors / (x / design.threshold) ** power.ravel()[cell]
    worth = min(len(cell), _WORTH * design.n_episodes * design.lags)
    with one_thread():
        mean, log_sd, log_shape = _curves(cell, residuals, design.lags, worth / len(cell))
    # Steps of 1% in the shape keep the table of quantiles small.
    return SecondStep(design.reach, power, mean, np.exp(log_sd), np.exp(log_shape.round(2)))


def _node(distance: Array, reach: float) -> Array:
    return np.rint(np.sqrt(np.minimum(distance / reach, 1)) * (_NODES - 1)).astype(np.intp)


def _power(state: State) -> Array:
    """(lag, node): β·α, so that where the mean ignores the conditioning value the spread does too."""
    mean, distance = state.design.mean, state.design.reach * np.linspace(0, 1, _NODES) ** 2
    spline = mean.effect("alpha", mean.features(distance)) @ state.posterior.coefficient_mean
    alpha = np.clip(mean.base_alpha(state.values, distance) + spline, 0, 1)
    return state.values["beta"] * np.minimum.accumulate(alpha, axis=1)


def _errors(state: State) -> tuple[Array, Array, Array]:
    """For each observation: its position in (lag, node), its episode's x, and the value less its mean."""
    design, parts = state.design, []
    rng, kept = np.random.default_rng(0), _MOST_VALUES / design.observed.sum()
    for anchor in design.anchors:
        generator = Generator(design, state.values, state.posterior.coefficient_mean, anchor)
        chosen = np.flatnonzero(design.anchor_of == anchor)
        seen = design.observed[chosen]
        row, lag, site = np.nonzero(seen & (rng.random(seen.shape, np.float32) < kept))
        episode = chosen[row]
        x = design.x[episode]
        error = design.episodes.values[episode, lag, site] - x * generator.alpha[lag, site]
        error -= generator.gamma[lag, site]
        for name in design.model.covariates:
            if name not in design.site_covariates:
                term = f"covariate {name}"
                error -= design.mean.terms[term].weight[episode] * generator.effect(term)[lag, site]
        parts.append((lag * _NODES + _node(generator.distance, design.reach)[site], x, error))
    cell, x, error = map(np.concatenate, zip(*parts, strict=True))
    return cell, x, error


def _curves(cell: Array, residuals: Array, lags: int, weight: float) -> Array:
    """(3, lag, node): the mean, log sd and log shape, by penalised likelihood with `weight` on each value."""
    knots = np.arange(-3, _SPLINES + 1) / (_SPLINES - 3)
    basis = BSpline.design_matrix(np.linspace(0, 1, _NODES), knots, 3).toarray()
    bend, change = np.diff(np.eye(_SPLINES), 2, axis=0), np.diff(np.eye(lags), axis=0)
    penalty = (
        np.kron(np.eye(lags), bend.T @ bend) / _PRIOR_SD["bend"] ** 2
        + np.kron(change.T @ change, np.eye(_SPLINES)) / _PRIOR_SD["lag"] ** 2
        + np.eye(lags * _SPLINES) / _PRIOR_SD["level"] ** 2
    )
    centre = np.array([0, np.log(max(np.sqrt(np.mean(residuals**2)), 1e-6)), np.log(2)])[:, None, None]
    # The search runs in coordinates where the curvature is roughly 1 in every direction.
    counts = weight * np.bincount(cell, minlength=lags * _NODES).reshape(lags, _NODES)
    curvature = np.einsum("st,tn,ni,nj->sitj", np.eye(lags), counts, basis, basis, optimize=True)
    root = np.linalg.cholesky(curvature.reshape(penalty.shape) + penalty)
    whitener = solve_triangular(root, np.eye(len(root)), lower=True)
    low, high = np.array([[-np.inf, np.inf], [-15, 15], _LOG_SHAPES]).T[..., None, None]

    def curves(point: Array) -> Array:
        return centre + (point.reshape(3, -1) @ whitener).reshape(3, lags, _SPLINES) @ basis.T

    def objective(point: Array) -> tuple[float, Array]:
        coefficients, free = point.reshape(3, -1) @ whitener, curves(point)
        bounded = np.clip(free, low, high)
        value, slope = delta_laplace.loss(bounded.reshape(3, -1), cell, residuals)
        slope = ((slope.reshape(free.shape) * (free == bounded)) @ basis).reshape(3, -1)
        pull = coefficients @ penalty
        return weight * value + np.sum(pull * coefficients) / 2, (
            (weight * slope + pull) @ whitener.T
        ).ravel()

    options = {"maxiter": 500, "ftol": 1e-8, "maxcor": 30}
    result = minimize(objective, np.zeros(3 * len(root)), jac=True, method="L-BFGS-B", options=options)
    if result.status == 1:
        warn("The fit of the delta-Laplace margins did not converge.", ConvergenceWarning)
    return np.clip(curves(result.x), low, high)
