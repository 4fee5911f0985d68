"""Scores in closed form, from the mean and sd of each observation's linear predictor."""

import numpy as np
import xarray as xr
from scipy.special import ndtr

from pycondext._types import Array
from pycondext.engines import Posterior
from pycondext.model.design import Design

_BLOCK = 200_000  # values at a time, so that the temporaries stay in the cache


def _log_normal(error: Array, variance: Array | float) -> Array:
    return -0.5 * (error**2 / variance + np.log(2 * np.pi * variance))


def _left_out(error: Array, variance: Array, noise_var: float) -> tuple[Array, Array]:
    """The error and variance of the prediction of a value from all the others."""
    rest = np.maximum(1 - variance / noise_var, 1e-12)
    return error / rest, noise_var / rest


def episode_sums(design: Design, posterior: Posterior, noise_var: float) -> dict[str, Array]:
    """Each score's contribution from each episode, as sums over its observations."""
    parts, step = [], max(1, _BLOCK // (design.lags * design.n_sites))
    for first in range(0, design.n_episodes, step):
        block = slice(first, first + step)
        error, variance = (
            design.episodes.values[block] - posterior.fitted_mean[block],
            posterior.fitted_sd[block] ** 2,
        )
        p_waic, p_dic = variance * (variance / 2 + error**2) / noise_var**2, variance / noise_var
        log_cpo = _log_normal(*_left_out(error, variance, noise_var))
        terms = {
            "waic": 2 * (p_waic - _log_normal(error, variance + noise_var)),
            "p_waic": p_waic,
            "dic": 2 * (p_dic - _log_normal(error, noise_var)),
            "p_dic": p_dic,
            "mean_cpo": np.exp(log_cpo),
            "mean_log_cpo": log_cpo,
            "rmse": error**2,
        }
        parts.append(
            {name: term.sum(axis=(1, 2), where=design.observed[block]) for name, term in terms.items()}
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def scores(design: Design, posterior: Posterior, sums: dict[str, Array]) -> xr.Dataset:
    total, n = {name: float(values.sum()) for name, values in sums.items()}, design.observed.sum()
    total |= {name: total[name] / n for name in ("mean_cpo", "mean_log_cpo")}
    total |= {
        "rmse": np.sqrt(total["rmse"] / n),
        "log_marginal_likelihood": posterior.log_marginal_likelihood,
    }
    return xr.Dataset(total | posterior.own_scores)


def pointwise(design: Design, posterior: Posterior, noise_var: float) -> xr.Dataset:
    error = np.where(design.observed, design.episodes.values - posterior.fitted_mean, np.nan)
    error, variance = _left_out(error, posterior.fitted_sd**2, noise_var)
    arrays = {
        "fitted_mean": posterior.fitted_mean,
        "fitted_sd": posterior.fitted_sd,
        "cpo": np.exp(_log_normal(error, variance)),
        "pit": ndtr(error / np.sqrt(variance)),
    }
    return xr.Dataset({k: (design.episodes.dims, v) for k, v in arrays.items()}, design.episodes.coords)
