"""α and γ against distance and lag."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.model.design import Design
from pycondext.posterior import mixture
from pycondext.posterior.state import State
from pycondext.posterior.summaries import normal_columns

CURVES = ("alpha", "gamma", "mean_at_threshold")


def checked_distance(design: Design, distance: ArrayLike) -> Array:
    try:
        result = np.atleast_1d(np.asarray(distance, dtype=float))
    except (TypeError, ValueError):
        result = np.array([np.nan])
    if result.ndim != 1 or not result.size or not (np.isfinite(result) & (result >= 0)).all():
        raise InputError("distance must be a list of distances in km, none of them negative")
    if design.mean.has_splines and result.max() > design.mean.splines.end:
        end = design.mean.splines.end
        raise InputError(f"the distance {result.max():.0f} km is past the splines' last knot, {end:.0f} km")
    return result


def curve_coordinates(design: Design, distance: Array) -> dict[str, object]:
    return {"lag": np.arange(design.lags), "distance": ("distance", distance, {"units": "km"})}


def curves(state: State, distance: ArrayLike | None) -> xr.Dataset:
    design, posterior, mean = state.design, state.posterior, state.design.mean
    h = np.linspace(0, design.reach, 101) if distance is None else checked_distance(design, distance)
    features, base = mean.features(h), mean.base_alpha(state.values, h)
    alpha, gamma, u = mean.effect("alpha", features), mean.effect("gamma", features), design.threshold
    result = xr.Dataset(coords=curve_coordinates(design, h), attrs={"threshold": u})
    is_parametric = design.model.alpha == "parametric"
    parts = (
        list(mixture.coefficients(design, posterior))
        if is_parametric and posterior.points is not None
        else []
    )
    for name, times_base, linear in (
        ("alpha", 1, alpha),
        ("gamma", 0, gamma),
        ("mean_at_threshold", u, u * alpha + gamma),
    ):
        centre = times_base * base + linear @ posterior.coefficient_mean
        variance = _variance(linear, posterior.coefficient_covariance)
        # A parametric α has no coefficients: its uncertainty is that of the hyperparameters.
        if parts:
            centre, variance = mixture.moments(
                (weight, times_base * mean.base_alpha(values, h) + linear @ at, _variance(linear, covariance))
                for weight, values, at, covariance in parts
            )
        elif is_parametric:
            root, slopes, _ = state.linearised
            for axis, slope in zip(root.T, slopes.T, strict=True):
                moved = mean.base_alpha(design.hyperparameters.values(posterior.mode + 1e-3 * axis), h)
                variance += (times_base * (moved - base) / 1e-3 + linear @ slope) ** 2
        for column, values in normal_columns(centre, np.sqrt(np.maximum(variance, 0))).items():
            result[name if column == "mean" else f"{name}_{column}"] = (("lag", "distance"), values)
    return result


def _variance(linear: Array, covariance: Array) -> Array:
    return np.sum(linear @ covariance * linear, axis=2)
