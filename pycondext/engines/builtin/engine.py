"""The built-in engine: find the mode, then condition on it."""

from collections.abc import Callable

import numpy as np

from pycondext._threads import one_thread
from pycondext._types import Array
from pycondext.engines.builtin.marginals import marginals
from pycondext.engines.builtin.newton import Minimum, minimise
from pycondext.engines.result import Posterior, log_evidence
from pycondext.errors import EngineError
from pycondext.gaussian.planning import plan
from pycondext.gaussian.posterior import Gaussian
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values

#: Past this much work an evaluation, a fit of a smaller design is worth making first.
_COSTLY = 2e8
_FINE_MESH = 1000  # nodes
_WIDEST_THETA = 30


class Search:
    """The posterior density of a design's hyperparameters. Its points have the range first."""

    def __init__(self, design: Design) -> None:
        self.design, self.plan = design, plan(design)
        self.gaussian = Gaussian(design, self.plan.solver)
        self._order = np.argsort([name != "range" for name in design.hyperparameters.names], kind="stable")
        #: Puts a point's entries in the design's order.
        self.back = np.argsort(self._order)

    def cost(self, point: Array) -> float:
        """Minus the log density, or infinity where floating point cannot follow."""
        theta, hyperparameters = point[self.back], self.design.hyperparameters
        if np.abs(theta).max(initial=0) > _WIDEST_THETA:
            return np.inf
        with np.errstate(all="ignore"):
            try:
                likelihood = self.gaussian.condition(hyperparameters.values(theta)).log_likelihood
            except (np.linalg.LinAlgError, ZeroDivisionError):
                return np.inf
            result = -likelihood - hyperparameters.log_prior(theta)
        return result if np.isfinite(result) else np.inf

    def point(self, theta: Array) -> Array:
        return theta[self._order]

    def values(self, minimum: Minimum) -> Values:
        return self.design.hyperparameters.values(minimum.point[self.back])

    def _smaller(self) -> Design | None:
        """A far cheaper design with much the same mode: fewer episodes, or the default mesh."""
        design, options = self.design, []
        if self.plan.work < _COSTLY:
            return None
        if design.n_episodes >= 12:
            options.append(design.with_episodes(design.episodes[:: min(8, design.n_episodes // 4)]))
        if len(design.mesh.nodes) > _FINE_MESH:
            options.append(Design(design.episodes, design.model, design.priors))
        return next((option for option in options if plan(option).work < self.plan.work / 2.5), None)

    def run(self, start: Values | None = None, tolerance: float = 0.05) -> Minimum:
        design = self.design
        if start is None and (smaller := self._smaller()) is not None:
            rough = Search(smaller).run(tolerance=1)
            if not rough.problem:
                root = rough.root * np.sqrt(smaller.n_episodes / design.n_episodes)
                return minimise(self.cost, rough.point, root, tolerance)
        point = self.point(design.hyperparameters.theta(start or _starting_values(design)))
        if not np.isfinite(self.cost(point)):
            raise EngineError("the posterior density is not finite at the starting values; check the priors")
        if start is None and self.gaussian.solver.range_is_slow and "range" in design.hyperparameters.names:
            point[1:] = minimise(_holding(point[0], self.cost), point[1:], tolerance=3).point
        return minimise(self.cost, point, tolerance=tolerance)


def _holding(first: float, cost: Callable[[Array], float]) -> Callable[[Array], float]:
    return lambda rest: cost(np.append(first, rest))


def _starting_values(design: Design) -> Values:
    response = design.response({"alpha_range": design.reach, "alpha_power": 1.0})
    mean = response.sum(axis=0) / np.maximum(design.observed.sum(axis=0), 1)
    response -= mean * design.observed
    spread = max(float(np.vdot(response, response) / design.observed.sum()), 1e-3)
    beta = design.hyperparameters.fixed.get("beta", 0.4)
    return {
        "noise_var": spread * (1 if design.model.residual is None else 0.03),
        "range": design.reach,
        "sigma": np.sqrt(spread) / design.x.mean() ** beta,
        "beta": beta,
        "rho": 0.7,
        "alpha_range": design.reach,
        "alpha_power": 1.0,
        "alpha_lag_range": design.lags,
        "alpha_lag_power": 1.0,
    }


def run(design: Design) -> Posterior:
    with one_thread():
        search = Search(design)
        minimum = search.run()
        values, back = search.values(minimum), search.back
        grid, density = marginals(search.cost, minimum)
        conditional = search.gaussian.condition(values)
        covariance = conditional.covariance
        fitted_mean, fitted_sd = search.gaussian.predict(values, conditional.mean, covariance, design.sites)
    root = minimum.root[back]
    return Posterior(
        engine="builtin",
        mode=minimum.point[back],
        covariance=root @ root.T,
        grid=grid[back],
        density=density[back],
        coefficient_mean=conditional.mean,
        coefficient_covariance=covariance,
        fitted_mean=fitted_mean,
        fitted_sd=fitted_sd,
        log_marginal_likelihood=log_evidence(minimum.value, root @ root.T),
        problem=minimum.problem,
    )
