"""Simulated records whose dependence is known."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

import pycondext as cx
from pycondext.regional.core.scores import Scores

XY = np.stack(np.meshgrid(np.arange(4.0), np.arange(4.0)), axis=-1).reshape(-1, 2) * 50
#: Dependence reaches three times as far along x as along y.
RHO = np.exp(-np.linalg.norm((XY[:, None] - XY) / [300, 100], axis=2))


def gaussian(days, seed=0, rho=RHO, memory=0.0):
    noise = np.random.default_rng(seed).standard_normal((days, len(rho))) @ np.linalg.cholesky(rho).T
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)


def student(days, seed=0):
    return gaussian(days, seed) / np.sqrt(np.random.default_rng([seed, 1]).chisquare(4, (days, 1)) / 4)


def as_field(values, time=None, name="level", **attrs):
    n, time = values.shape[1], pd.date_range("1991", periods=len(values)) if time is None else time
    places = {"site": [f"s{i}" for i in range(n)], "x": ("site", XY[:n, 0]), "y": ("site", XY[:n, 1])}
    return xr.DataArray(values, {"time": time, **places}, ("time", "site"), name, attrs)


def as_scores(values, dry_share=None, xy=XY, lags=1):
    """Standard normal values as the core takes them, dry under their `dry_share` quantile."""
    values, dry, floor, (days, n) = values.astype("f4"), None, None, values.shape
    if dry_share is not None:
        floor = np.broadcast_to(stats.norm.ppf(dry_share), values.shape).astype("f4")
        dry, values = values <= floor, np.maximum(values, floor)
    runs = np.arange(days - lags + 1)[:, None] + np.arange(lags)
    return Scores(
        values, dry, floor, runs, np.arange(days) // 100, xy, np.zeros(n, int), 1, stats.norm.ppf(0.95)
    )


@cache
def plain_model():
    return cx.fit_region(as_field(10 + 2 * gaussian(3000), units="m"))


@cache
def hot_and_dry():
    """Heat at 16 sites and moisture, whose extremes are low, at 6 of them. Their correlation is −0.6."""
    both = gaussian(4000, rho=np.kron([[1, -0.6], [-0.6, 1]], RHO))
    heat = as_field(25 + 3 * both[:, :16], name="heat", units="degC")
    moisture = as_field(0.3 + 0.05 * both[:, 16:22], name="moisture", units="m3/m3")
    margins = {"moisture": cx.fit_margins(moisture, lower=True, shape="pooled")}
    return cx.fit_region({"heat": heat, "moisture": moisture}, margins=margins)
