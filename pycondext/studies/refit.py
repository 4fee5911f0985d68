"""One bootstrap replicate: the fit again on other episodes, reduced to the numbers that get intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import EngineError, InputError
from pycondext.margins.margins import Margins
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values
from pycondext.model.spec import Model
from pycondext.posterior import estimates
from pycondext.posterior.fit import Fit
from pycondext.studies.fitter import Fitter

Summary = Callable[[Fit], Any]
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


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
            design = Design(episodes, self.model, fitter.priors, fitter.mesh)
            return estimates.at_mode(design, self.start, self.distance)
        fit, converged = fitter(episodes, self.model)
        if not converged:
            raise EngineError("the fit did not converge")
        fit.margins = self.margins
        result = estimates.of_fit(fit, self.distance)
        return result | {name: array.values for name, array in self.summarise(fit).items()}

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
