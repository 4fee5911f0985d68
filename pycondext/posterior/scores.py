"""Scores in closed form, from the mean and sd of each observation's linear predictor."""

import numpy as np
import xarray as xr
from scipy.special import ndtr

from pycondext._types import Array
from pycondext.engines import Posterior
from pycondext.model.design import Design
from pycondext.posterior import mixture

_BLOCK = 200_000  # values at a time, so that the temporaries stay in the cache


def _log_normal(error: Array, variance: Array | float) -> Array:
    return -0.5 * (error**2 / variance + np.log(2 * np.pi * variance))


def _left_out(error: Array, variance: Array, noise_var: float) -> tuple[Array, Array]:
    """The error and variance of the prediction of a value from all the others."""
    rest = np.maximum(1 - variance / noise_var, 1e-12)
    return error / rest, noise_var / rest


def _terms(error: Array, variance: Array, noise_var: float) -> dict[str, Array]:
    """For each value, at one point. The moments are those of its log likelihood."""
    return {
        "log_density": _log_normal(error, variance + noise_var),
        "mean": _log_normal(error, noise_var) - variance / noise_var / 2,
        "variance": variance * (variance / 2 + error**2) / noise_var**2,
        "log_cpo": _log_normal(*_left_out(error, variance, noise_var)),
    }


def _pit(error: Array, variance: Array, noise_var: float) -> Array:
    error, variance = _left_out(error, variance, noise_var)
    return ndtr(error / np.sqrt(variance))


def _integrated_terms(design: Design, posterior: Posterior) -> dict[str, Array]:
    """`_terms` and the PIT over all the points, by R-INLA's definitions.

    The formulas for one point would not do on the integrated mean and sd: a value's leverage is its
    variance over the noise_var of the same point.
    """
    log_density = log_total = np.full(design.episodes.shape, -np.inf)
    first, second, pit = np.zeros((3, *design.episodes.shape))
    for weight, values, mean, sd in mixture.predictors(design, posterior, design.sites):
        given = np.where(design.observed, design.episodes.values - mean, 0), sd**2, values["noise_var"]
        terms = _terms(*given)
        log_density = np.logaddexp(log_density, np.log(weight) + terms["log_density"])
        first += weight * terms["mean"]
        second += weight * (terms["variance"] + terms["mean"] ** 2)
        # Leaving a value out divides each point's weight by that value's CPO there.
        log_share = np.log(weight) - terms["log_cpo"]
        log_total = np.logaddexp(log_total, log_share)
        pit += np.exp(log_share - log_total) * (_pit(*given) - pit)
    variance = second - first**2
    return {
        "log_density": log_density,
        "mean": first,
        "variance": variance,
        "log_cpo": -log_total,
        "pit": pit,
    }


def episode_sums(design: Design, posterior: Posterior, noise_var: float) -> dict[str, Array]:
    """Each score's contribution from each episode, as sums over its observations."""
    integrated = None if posterior.points is None else _integrated_terms(design, posterior)
    parts, step = [], max(1, _BLOCK // (design.lags * design.n_sites))
    for first in range(0, design.n_episodes, step):
        block = slice(first, first + step)
        error = design.episodes.values[block] - posterior.fitted_mean[block]
        if integrated is None:
            terms = _terms(error, posterior.fitted_sd[block] ** 2, noise_var)
        else:
            terms = {name: term[block] for name, term in integrated.items()}
        p_dic = 2 * (_log_normal(error, noise_var) - terms["mean"])
        each = {
            "waic": 2 * (terms["variance"] - terms["log_density"]),
            "p_waic": terms["variance"],
            "dic": p_dic - 2 * terms["mean"],
            "p_dic": p_dic,
            "mean_cpo": np.exp(terms["log_cpo"]),
            "mean_log_cpo": terms["log_cpo"],
            "rmse": error**2,
        }
        parts.append(
            {name: term.sum(axis=(1, 2), where=design.observed[block]) for name, term in each.items()}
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
    if posterior.points is None:
        given = design.episodes.values - posterior.fitted_mean, posterior.fitted_sd**2, noise_var
        terms = {"log_cpo": _log_normal(*_left_out(*given)), "pit": _pit(*given)}
    else:
        terms = _integrated_terms(design, posterior)
    arrays = {
        "fitted_mean": posterior.fitted_mean,
        "fitted_sd": posterior.fitted_sd,
        "cpo": np.where(design.observed, np.exp(terms["log_cpo"]), np.nan),
        "pit": np.where(design.observed, terms["pit"], np.nan),
    }
    return xr.Dataset({k: (design.episodes.dims, v) for k, v in arrays.items()}, design.episodes.coords)
