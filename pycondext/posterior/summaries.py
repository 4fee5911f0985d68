"""Tables of the hyperparameters, the covariates' effects and the anisotropy."""

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from pycondext._intervals import LEVELS, Z95
from pycondext._types import Array
from pycondext.engines import CURVE_POINTS, Posterior, angle_and_ratio
from pycondext.model.design import Design

_COLUMNS = ("mode", "mean", "sd", "lower", "median", "upper", "internal_mode", "internal_sd")


def quantiles(posterior: Posterior, i: int, levels: Array) -> Array:
    """Of hyperparameter i, on the internal scale."""
    mass = cumulative_trapezoid(posterior.density[i], posterior.grid[i], initial=0)
    return np.interp(levels, mass / mass[-1], posterior.grid[i])


def hyperparameters(design: Design, posterior: Posterior) -> xr.Dataset:
    table = np.empty((len(posterior.mode), len(_COLUMNS)))
    for i, parameter in enumerate(design.hyperparameters.free):
        value, mass = parameter.natural(posterior.grid[i]), posterior.density[i] / posterior.density[i].sum()
        mean, mode = mass @ value, posterior.mode[i]
        table[i] = (
            *(parameter.natural(mode), mean, np.sqrt(mass @ (value - mean) ** 2)),
            *parameter.natural(quantiles(posterior, i, np.array(LEVELS))),
            *(mode, np.sqrt(posterior.covariance[i, i])),
        )
    columns = {name: ("parameter", column) for name, column in zip(_COLUMNS, table.T, strict=True)}
    return xr.Dataset(columns, {"parameter": np.array(design.hyperparameters.names, dtype=str)})


def marginals(design: Design, posterior: Posterior) -> xr.Dataset:
    value, density, prior = np.empty((3, len(posterior.mode), CURVE_POINTS))
    for i, (parameter, theta) in enumerate(zip(design.hyperparameters.free, posterior.grid, strict=True)):
        slope = parameter.slope(theta)
        value[i], density[i] = parameter.natural(theta), posterior.density[i] / slope
        prior[i] = np.exp(parameter.log_prior(theta)) / slope
    dims = ("parameter", "point")
    return xr.Dataset(
        {"value": (dims, value), "density": (dims, density), "prior_density": (dims, prior)},
        {"parameter": np.array(design.hyperparameters.names, dtype=str)},
    )


def normal_columns(mean: Array, sd: Array) -> dict[str, Array]:
    return {"mean": mean, "sd": sd, "lower": mean - Z95 * sd, "upper": mean + Z95 * sd}


def effects(design: Design, posterior: Posterior) -> xr.Dataset:
    at = [design.mean.terms[f"covariate {name}"].columns.start for name in design.model.covariates]
    columns = normal_columns(
        posterior.coefficient_mean[at], np.sqrt(posterior.coefficient_covariance[at, at])
    )
    names = np.array(design.model.covariates, dtype=str)
    return xr.Dataset({name: ("covariate", column) for name, column in columns.items()}, {"covariate": names})


def anisotropy(angle: float, ratio: float, covariance: Array) -> xr.Dataset:
    """The estimate with 95% intervals. The angle's interval may run past 0° or 180°."""
    mode = np.log(ratio) * np.array([np.cos(np.radians(2 * angle)), np.sin(np.radians(2 * angle))])
    angles, ratios = angle_and_ratio(np.random.default_rng(0).multivariate_normal(mode, covariance, 20_000))
    lower, _, upper = np.quantile([(angles - angle + 90) % 180 + angle - 90, ratios], LEVELS, axis=1)
    # No draw has a ratio of exactly 1, so the quantiles alone would always rule isotropy out.
    if mode @ np.linalg.solve(covariance, mode) < -2 * np.log(2 * LEVELS[0]):  # χ² with two degrees
        lower[1] = 1
    columns = {"mode": [angle, ratio], "lower": lower, "upper": upper}
    return xr.Dataset({k: ("parameter", v) for k, v in columns.items()}, {"parameter": ["angle", "ratio"]})
