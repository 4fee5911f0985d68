"""The built-in engine: find the mode, then condition on it."""

from contextlib import suppress

import numpy as np

from pycondext._threads import one_thread
from pycondext._types import Array
from pycondext.engines.builtin import gaps
from pycondext.engines.builtin.coordinates import Coordinates
from pycondext.engines.builtin.marginals import marginals
from pycondext.engines.builtin.newton import Cost, Minimum, minimise
from pycondext.engines.result import Posterior, log_evidence
from pycondext.errors import EngineError, InputError
from pycondext.gaussian.planning import plan
from pycondext.gaussian.posterior import Gaussian
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values

#: Past this much work an evaluation, a fit of a smaller design is worth making first.
_COSTLY = 2e8
_FINE_MESH = 1000  # nodes
_WIDEST_THETA = 30
#: For a first estimate, from which gaps are filled.
_ENOUGH_VALUES = 20_000


class Search:
    """The posterior density of a design's hyperparameters, at the points of `Coordinates`."""

    def __init__(self, design: Design) -> None:
        self.design, self.plan = design, plan(design)
        self.gaussian = Gaussian(design, self.plan.solver)
        self.coordinates = Coordinates(design)

    def cost(self, point: Array) -> float:
        """Minus the log density, or infinity where floating point cannot follow."""
        with np.errstate(all="ignore"):
            theta, hyperparameters = self.coordinates.theta(point), self.design.hyperparameters
            if np.abs(theta).max(initial=0) > _WIDEST_THETA:
                return np.inf
            try:
                likelihood = self.gaussian.condition(hyperparameters.values(theta)).log_likelihood
            except (np.linalg.LinAlgError, ZeroDivisionError):
                return np.inf
            result = -likelihood - hyperparameters.log_prior(theta)
        return result if np.isfinite(result) else np.inf

    def point(self, theta: Array) -> Array:
        return self.coordinates.point(theta)

    def values(self, minimum: Minimum) -> Values:
        return self.design.hyperparameters.values(self.coordinates.theta(minimum.point))

    def _smaller(self) -> Design | None:
        """A far cheaper design with much the same mode: fewer episodes, or the default mesh."""
        design, options = self.design, []
        if self.plan.work < _COSTLY:
            return None
        if design.n_episodes >= 12 and (sample := _sample(design, min(8, design.n_episodes // 4))):
            options.append(sample)
        if len(design.mesh.nodes) > _FINE_MESH:
            options.append(Design(design.episodes, design.model, design.priors))
        return next((option for option in options if plan(option).work < self.plan.work / 2.5), None)

    def run(self, start: Values | None = None, tolerance: float = 0.05) -> Minimum:
        design = self.design
        if (through_gaps := self._through_gaps(start, tolerance)) is not None:
            return through_gaps
        if start is None and (smaller := self._smaller()) is not None:
            rough = Search(smaller).run(tolerance=1)
            if not rough.problem and smaller.mesh is design.mesh:
                return self._from_fewer(rough, smaller.n_episodes, tolerance)
            if not rough.problem:
                return self._from_afar(rough.point, tolerance)
        point = self.point(design.hyperparameters.theta(start or _starting_values(design)))
        if not np.isfinite(self.cost(point)):
            raise EngineError("the posterior density is not finite at the starting values; check the priors")
        return minimise(self.cost, point, tolerance=tolerance) if start else self._from_afar(point, tolerance)

    def _from_fewer(self, rough: Minimum, n_episodes: int, tolerance: float) -> Minimum:
        root = rough.root * np.sqrt(n_episodes / self.design.n_episodes)
        return minimise(self.cost, rough.point, root, tolerance)

    def _from_afar(self, point: Array, tolerance: float) -> Minimum:
        """Settle the cheap entries before the dear ones are moved."""
        names = self.design.hyperparameters.names
        held = [len(point) - 1] * ("noise_var" in names)
        held += [1] * (self.gaussian.solver.range_is_slow and "range" in names)
        for count in held:
            rest = minimise(_holding(point[:count], self.cost), point[count:], tolerance=10)
            point = np.append(point[:count], rest.point)
        return minimise(self.cost, point, tolerance=tolerance)

    def _through_gaps(self, start: Values | None, tolerance: float) -> Minimum | None:
        """The mode by way of the filled data, where that is far cheaper."""
        design = self.design
        if self.plan.work < _COSTLY or not design.hyperparameters.names:
            return None
        if plan(design, filled=True).work > self.plan.work / 4:
            return None
        if start is None:
            enough = max(4, _ENOUGH_VALUES * design.n_episodes // design.observed.sum())
            stride = max(design.n_episodes // enough, min(8, design.n_episodes // 4))
            if stride < 3 or not (sample := _sample(design, stride)):
                return None
            source = Search(sample)
            if (rough := source.run(tolerance=3)).problem:
                return None
            values = source.values(rough)
        else:
            source, values = self, start
        drawn = gaps.draw(self.gaussian, values, source.gaussian.condition(values).mean)
        complete = Search(gaps.filled(design, drawn))
        if (guess := complete.run(values, tolerance=1)).problem:
            return None
        return gaps.corrected(self.cost, complete.cost, guess, tolerance)


def _sample(design: Design, stride: int) -> Design | None:
    """Every `stride`-th episode. Some samples cannot be fitted, as when a covariate is constant there."""
    for first in range(stride):
        with suppress(InputError):
            return design.with_episodes(design.episodes[first::stride])
    return None


def _holding(first: Array, cost: Cost) -> Cost:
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
        minimum = search.coordinates.in_theta(search.run())
        values = design.hyperparameters.values(minimum.point)
        conditional = search.gaussian.condition(values)
        grid, density = marginals(minimum)
        covariance = conditional.covariance
        fitted_mean, fitted_sd = search.gaussian.predict(values, conditional.mean, covariance, design.sites)
    root = minimum.root
    return Posterior(
        engine="builtin",
        mode=minimum.point,
        covariance=root @ root.T,
        grid=grid,
        density=density,
        coefficient_mean=conditional.mean,
        coefficient_covariance=covariance,
        fitted_mean=fitted_mean,
        fitted_sd=fitted_sd,
        log_marginal_likelihood=log_evidence(minimum.value, root @ root.T),
        problem=minimum.problem,
    )
