"""The simulation's own scatter, and the variables that carry a figure's errors."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pycondext._intervals import Z95
from pycondext._types import Array
from pycondext.fields.values import variable
from pycondext.risk.assessment import Assessment

_RESAMPLES = 200


def reweighted(assessment: Assessment) -> Iterator[Array]:
    """The steps' chances as other simulations might have given them. Whole batches are resampled."""
    tally = assessment.tally
    k = tally.batch.max() + 1
    for times in np.random.default_rng(0).multinomial(k, np.full(k, 1 / k), _RESAMPLES):
        chance = tally.chance.copy()
        chance[: len(tally.batch)] *= times[tally.batch]
        yield chance


def widened(estimate: Array, limits: Array, error: Array | None) -> Array:
    """(2, ...) in order. Refits share one seed, so their limits lack the estimate's own Monte Carlo error."""
    below, above = np.hypot(np.sort(limits, axis=0) - estimate, 0 if error is None else Z95 * error)
    return np.array([estimate - below, estimate + above])


def with_errors(
    name: str,
    figure: xr.Variable,
    error: Array | None,
    limits: Array | None,
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> dict[str, xr.Variable]:
    """The figure with its Monte Carlo error and its 95% limits (2, ...), where there are any."""
    dims, units, blank = tuple(map(str, figure.dims)), figure.attrs["units"], 0 * figure.values
    result = {name: figure}
    if error is not None:
        result[f"{name}_se"] = variable(dims, error + blank, "Monte Carlo error", units)
    if limits is not None:
        for end, values in zip(("lower", "upper"), widened(figure.values, limits, error), strict=True):
            result[f"{name}_{end}"] = variable(
                dims, np.clip(values, *bounds) + blank, f"{end} limit of the 95% interval", units
            )
    return result
