"""The R-INLA engine."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from pycondext._threads import cores, one_thread
from pycondext._types import Array
from pycondext.engines.builtin.engine import Search
from pycondext.engines.inla import bridge
from pycondext.engines.inla.memory import memory_available, memory_needed
from pycondext.engines.inla.options import InlaOptions
from pycondext.engines.inla.probe import probe
from pycondext.engines.inla.problem import Problem, default_start
from pycondext.engines.inla.program import run_inla
from pycondext.engines.inla.progress import showing_progress
from pycondext.engines.result import CURVE_POINTS, Posterior, log_evidence
from pycondext.errors import EngineError, InputError, log, warn
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values

#: How far R-INLA's optimiser may stop from the mode, in sd, before it is restarted, and before it has failed.
_RESTART, _FAILED = 0.2, 0.5
_MOST_RUNS = 4
#: The change in WAIC and DIC for which a run that began at the mode and left it is repeated.
_DRIFT = 1.5
#: Past this, R-INLA needs over 20 GB on any mesh.
MAX_VALUES = 3_000_000
#: From the mode, INLA's usual first pass on rough gradients only wanders. The short step suits a bent ridge.
_NEAR_MODE = {"optimise.strategy": "plain", "h": 1e-3}
#: With the settings by which `inla.rerun` gets an optimiser that stopped short moving again.
_AGAIN = _NEAR_MODE | {"step.factor": 1.0, "tolerance.step": 1e-10, "tolerance": 5e-5}


def run(design: Design, options: InlaOptions) -> Posterior:
    if design.episodes.size > MAX_VALUES:
        raise InputError(
            f"{design.episodes.size:,} values are over R-INLA's limit of {MAX_VALUES:,}; "
            "use engine='builtin' (--engine builtin) or thin= (--thin)"
        )
    found = probe()
    if not found.works:
        raise EngineError(
            f"R-INLA cannot run: {found.problem}. {found.remedy}. "
            "engine='builtin' (--engine builtin) computes the same posterior without R"
        )
    needed, available = memory_needed(design, options.threads or cores()), memory_available()
    if needed > available:
        warn(
            f"R-INLA may need about {needed / 1e9:.2g} GB for this fit, and {available / 1e9:.2g} GB are "
            "available. engine='builtin' (--engine builtin) needs far less"
        )
    with showing_progress():
        posterior = _fit(design, options)
    return replace(posterior, details=found.versions | posterior.details)


def _fit(design: Design, options: InlaOptions) -> Posterior:
    hyperparameters, search = design.hyperparameters, Search(design)
    with one_thread():
        exact = search.run()
    is_cold = options.cold_start or bool(exact.problem)
    start, control = (default_start(design), {}) if is_cold else (search.values(exact), _NEAR_MODE)
    problem, sign = (
        Problem(design),
        np.where(np.array(hyperparameters.names, dtype=str) == "noise_var", -1.0, 1.0),
    )

    seconds = []
    while True:
        arguments = {
            **options.arguments,
            "control.inla": control | dict(options.arguments.get("control.inla", {})),
        }
        raw, taken = run_inla(problem.at(start), arguments, options.threads or cores())
        seconds.append(taken)
        result = bridge.numbers("collect_inla", raw, design.episodes.size)
        mode = sign * result["mode"]
        # R-INLA can stop short on the ridge of range and sigma and report success. The exact density tells.
        with one_thread():
            cost = search.cost(search.point(mode))
        short = np.sqrt(2 * max(cost - exact.value, 0))
        is_short = short >= _RESTART or result["status"].any()
        has_drifted = not is_cold and _score_drift(design, mode, search.values(exact)) > _DRIFT
        if not (is_short or has_drifted) or len(seconds) == _MOST_RUNS:
            break
        log.info("R-INLA stopped %.2g sd from the mode, and starts again.", short)
        if is_short:
            start, control = hyperparameters.values(mode), _AGAIN

    trouble = ""
    if short > _FAILED:
        trouble = f"R-INLA stopped {short:.2g} sd from the mode after {len(seconds)} runs"
    elif result["status"].any():
        trouble = "R-INLA found no proper curvature at its mode"
    k, size, shape = len(mode), design.mean.size, design.episodes.shape
    covariance = result["covariance"].reshape(k, k) * np.outer(sign, sign)
    grid, density = _marginals(result["marginals"], sign)
    coefficient_covariance = result["coefficient_covariance"].reshape(size, size)
    points = weights = None
    if len(table := result["integration"].reshape(k + 2, -1).T) > 1:
        points, weights = sign * table[:, :k], table[:, -1] / table[:, -1].sum()
        coefficient_covariance = coefficient_covariance + _between(search, points, weights)
    return Posterior(
        engine="inla",
        mode=mode,
        covariance=covariance,
        grid=grid,
        density=density,
        coefficient_mean=result["coefficient_mean"],
        coefficient_covariance=coefficient_covariance,
        fitted_mean=result["fitted_mean"].reshape(shape) + problem.offset,
        fitted_sd=result["fitted_sd"].reshape(shape),
        log_marginal_likelihood=log_evidence(cost, covariance),
        problem=trouble,
        own_scores={f"inla_{name}": float(value[0]) for name, value in result["scores"].items()},
        details={"inla_options": repr(options), "inla_seconds": seconds},
        points=points,
        weights=weights,
        raw=partial(bridge.for_user, raw),
    )


def _between(search: Search, points: Array, weights: Array) -> Array:
    """The covariance of the coefficients' means over the points.

    R-INLA counts it in each coefficient's own sd, but its matrix is only the mean of the points' covariances.
    """
    values = search.design.hyperparameters.values
    with one_thread():
        means = np.array([search.gaussian.condition(values(point)).mean for point in points])
    means -= weights @ means
    return means.T * weights @ means


def _score_drift(design: Design, mode: Array, exact: Values) -> float:
    """Roughly how far the scores are from those at the exact mode.

    R-INLA's density is a little noisy, and not the same in every run, so its optimiser sometimes steps off
    the mode. Each latent value then moves the scores by about half the relative change in noise_var.
    """
    latent = min(design.observed.sum(), design.n_episodes * design.lags * len(design.mesh.nodes))
    return float(
        latent * abs(np.log(design.hyperparameters.values(mode)["noise_var"] / exact["noise_var"])) / 2
    )


def _marginals(curves: list[Any], sign: Array) -> tuple[Array, Array]:
    grid, density = np.empty((2, len(sign), CURVE_POINTS))
    for i, curve in enumerate(curves):
        x, y = curve.reshape(2, -1)
        x, first = np.unique(sign[i] * x[y > 0], return_index=True)
        grid[i] = np.linspace(x[0], x[-1], CURVE_POINTS)
        density[i] = np.exp(CubicSpline(x, np.log(y[y > 0][first]))(grid[i]))
        density[i] /= np.trapezoid(density[i], grid[i])
    return grid, density
