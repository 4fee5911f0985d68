"""One bootstrap replicate: the fit again on other data, reduced to the numbers that get intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.values import variable
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values
from pycondext.posterior import estimates
from pycondext.simulation.anywhere import chance_and_share
from pycondext.simulation.law import law_of
from pycondext.studies.replicas import PaperReplicas, RegionReplicas

Summary = Callable[[Any], Any]
_FIELDS = 5000
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class PaperRefit:
    replicas: PaperReplicas
    start: Values
    distance: Array
    summary: Summary | None

    def __call__(self, drawn: Array) -> dict[str, Array]:
        fitter, model = self.replicas.fitter, self.replicas.specification
        if fitter.engine == "builtin" and model.anisotropy != "estimate" and self.summary is None:
            design = Design(self.replicas.data(drawn)[0], model, fitter.priors, fitter.mesh)
            return estimates.at_mode(design, self.start, self.distance)
        fit = self.replicas.model(drawn)
        result = estimates.of_fit(fit, self.distance)
        return result | {name: array.values for name, array in summarise(self.summary, fit).items()}


@dataclass(frozen=True)
class RegionRefit:
    replicas: RegionReplicas
    #: The same for every replicate, which keeps some of the simulation's own scatter out of the intervals.
    seed: int
    summary: Summary | None

    def __call__(self, drawn: Array) -> dict[str, Array]:
        return {name: array.values for name, array in self.figures(self.replicas.model(drawn)).items()}

    def figures(self, model: Any) -> dict[str, xr.DataArray]:
        chance, share = chance_and_share(law_of(model), _FIELDS, self.seed)
        own = {
            "probability": variable((), chance, "chance that some site passes the threshold at one step"),
            "mean_share": variable((), share, "mean share of the domain affected, when any is"),
        }
        return {name: xr.DataArray(one) for name, one in own.items()} | summarise(self.summary, model)


def summarise(summary: Summary | None, model: Any) -> dict[str, xr.DataArray]:
    """The user's summary, under the names that it has in the result."""
    if summary is None:
        return {}
    result = summary(model)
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
