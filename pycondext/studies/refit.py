"""One bootstrap replicate: the fit again on other episodes, reduced to the numbers that get intervals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.engines.builtin.engine import Search
from pycondext.errors import EngineError, InputError
from pycondext.margins.margins import Margins
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values
from pycondext.model.spec import Model
from pycondext.posterior.curves import CURVES
from pycondext.posterior.fit import Fit
from pycondext.studies.fitter import Fitter

Summary = Callable[[Fit], Any]
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
#: In posterior sd, which is far less than the replicates differ by.
_TOLERANCE = 0.5


@dataclass(frozen=True)
class Refit:
    episodes: xr.DataArray
    model: Model
    fitter: Fitter
    start: Values
    distance: Array
    summary: Summary | None
    margins: Margins | None

    def __call__(self, chosen: Array) -> dict[str, Array]:
        episodes, fitter = self.episodes[chosen], self.fitter
        if fitter.engine == "builtin" and self.model.anisotropy != "estimate" and self.summary is None:
            # Only the mode is needed, without the marginals and the fitted values.
            search = Search(Design(episodes, self.model, fitter.priors, fitter.mesh))
            minimum = search.run(self.start, _TOLERANCE)
            if minimum.problem:
                raise EngineError(f"the fit did not converge: {minimum.problem}")
            values = search.values(minimum)
            return self.numbers(search.design, values, search.gaussian.condition(values).mean)
        fit, converged = fitter(episodes, self.model)
        if not converged:
            raise EngineError("the fit did not converge")
        fit.margins, state = self.margins, fit._state
        result = self.numbers(state.design, state.values, state.posterior.coefficient_mean)
        return result | {name: array.values for name, array in self.summarise(fit).items()}

    def numbers(self, design: Design, values: Values, coefficients: Array) -> dict[str, Array]:
        mean, theta = design.mean, design.hyperparameters.theta(values)
        # A replicate of a pooled fit can lack the conditioning site that sees furthest.
        distance = np.minimum(self.distance, mean.splines.end) if mean.has_splines else self.distance
        features = mean.features(distance)
        alpha = mean.base_alpha(values, distance) + mean.effect("alpha", features) @ coefficients
        gamma = mean.effect("gamma", features) @ coefficients
        if self.model.anisotropy == "estimate" and isinstance(design.model.anisotropy, tuple):
            theta = np.append(theta, [design.model.anisotropy[0], np.log(design.model.anisotropy[1])])
        at = [mean.terms[f"covariate {name}"].columns.start for name in self.model.covariates]
        curves = dict(zip(CURVES, (alpha, gamma, design.threshold * alpha + gamma), strict=True))
        return {"theta": theta, "effect": coefficients[at]} | curves

    def summarise(self, fit: Fit) -> dict[str, xr.DataArray]:
        """The user's summary, under the names that it has in the result."""
        if self.summary is None:
            return {}
        result = self.summary(fit)
        if isinstance(result, xr.Dataset):
            arrays = {f"summary_{name}": array for name, array in result.data_vars.items()}
        elif isinstance(result, xr.DataArray) or np.isscalar(result):
            arrays = {"summary": xr.DataArray(result)}
        else:
            arrays = {}
        if not (arrays := {name: array for name, array in arrays.items() if array.dtype.kind in "fiub"}):
            raise InputError(
                f"summary must return a number, or a DataArray or Dataset of numbers, not {result!r:.60}"
            )
        return {name: _without_episodes(array) for name, array in arrays.items()}


def _without_episodes(array: xr.DataArray) -> xr.DataArray:
    """Each replicate has its own episodes, so only their distribution can be compared."""
    if "episode" not in array.dims:
        return array
    return array.astype(float).quantile(_QUANTILES, "episode").rename(quantile="episode_quantile")


def original_model(fit: Fit) -> Model:
    """As it was asked for. `fit.model` has the anisotropy's estimate in place of "estimate"."""
    return fit.model if fit.anisotropy is None else replace(fit.model, anisotropy="estimate")
