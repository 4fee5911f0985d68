"""A fit reduced to the plain numbers that studies compare across many fits."""

from dataclasses import replace

import numpy as np

from pycondext._types import Array
from pycondext.engines import Search
from pycondext.errors import EngineError
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Hyperparameters, Values
from pycondext.model.spec import Model
from pycondext.posterior.curves import CURVES
from pycondext.posterior.fit import Fit

#: In posterior sd, which is far less than the replicates differ by.
_TOLERANCE = 0.5


def values(fit: Fit) -> Values:
    """Every hyperparameter at the mode, the fixed ones too."""
    return fit._state.values


def hyperparameters(fit: Fit) -> Hyperparameters:
    return fit._state.design.hyperparameters


def reach(fit: Fit) -> float:
    return fit._state.design.reach


def waic_by_episode(fit: Fit) -> Array:
    return fit._state.score_sums["waic"]


def predictions(fit: Fit, chosen: Array) -> tuple[Array, Array]:
    """The mean and sd of a new measurement, where the mask `chosen` (episode, lag, site) holds."""
    posterior = fit._state.posterior
    return posterior.fitted_mean[chosen], np.sqrt(posterior.fitted_sd[chosen] ** 2 + fit._state.noise_var)


def original_model(fit: Fit) -> Model:
    """As it was asked for. `fit.model` has the anisotropy's estimate in place of "estimate"."""
    return fit.model if fit.anisotropy is None else replace(fit.model, anisotropy="estimate")


def of_fit(fit: Fit, distance: Array) -> dict[str, Array]:
    """`theta` on the internal scale, each covariate's `effect`, and the curves at `distance`."""
    state = fit._state
    return _numbers(
        state.design, original_model(fit), state.values, state.posterior.coefficient_mean, distance
    )


def at_mode(design: Design, start: Values, distance: Array) -> dict[str, Array]:
    """The same from a search alone, without the marginals and the fitted values of a whole fit."""
    search = Search(design)
    minimum = search.run(start, _TOLERANCE)
    if minimum.problem:
        raise EngineError(f"the fit did not converge: {minimum.problem}")
    mode = search.values(minimum)
    return _numbers(design, design.model, mode, search.gaussian.condition(mode).mean, distance)


def _numbers(
    design: Design, model: Model, values: Values, coefficients: Array, distance: Array
) -> dict[str, Array]:
    mean, theta = design.mean, design.hyperparameters.theta(values)
    # A replicate of a pooled fit can lack the conditioning site that sees furthest.
    distance = np.minimum(distance, mean.splines.end) if mean.has_splines else distance
    features = mean.features(distance)
    alpha = mean.base_alpha(values, distance) + mean.effect("alpha", features) @ coefficients
    gamma = mean.effect("gamma", features) @ coefficients
    if model.anisotropy == "estimate" and isinstance(design.model.anisotropy, tuple):
        theta = np.append(theta, [design.model.anisotropy[0], np.log(design.model.anisotropy[1])])
    at = [mean.terms[f"covariate {name}"].columns.start for name in model.covariates]
    curves = dict(zip(CURVES, (alpha, gamma, design.threshold * alpha + gamma), strict=True))
    return {"theta": theta, "effect": coefficients[at]} | curves
