"""A plain Gaussian copula as a conditional law. Its answers are known without the package."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import pycondext as cx
from pycondext.simulation.law import Law, law_of


def laplace(normal):
    return np.sign(normal) * stats.laplace.isf(stats.norm.sf(abs(normal)))


def normal(laplace):
    return np.sign(laplace) * stats.norm.isf(stats.laplace.sf(abs(laplace)))


class Copula(Law):
    """Sites at `xy` km, correlated by exp(−km / reach), with a record of independent standard normal days."""

    kinds, residuals = ("gaussian",), "gaussian"

    def __init__(self, xy, reach=100.0, days=2000, seed=0, quantile=0.95):
        xy = np.asarray(xy, float)
        self.correlation = np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / reach)
        self._root = np.linalg.cholesky(self.correlation)
        coords = {"time": pd.date_range("2001-01-01", periods=days), "x": ("site", xy[:, 0])}
        values = self.days(days, np.random.default_rng(seed))
        self.field = xr.DataArray(values, coords | {"y": ("site", xy[:, 1])}, ("time", "site"))
        self.margins, self.record = cx.fit_margins(self.field), self.field.copy(data=laplace(values))
        self.episodes = cx.extract_episodes(self.record, site=0, quantile=quantile)
        self.anchors, self.label = np.array([0]), {"model": "Gaussian copula"}

    def days(self, n, rng):
        """(day, site) normal values, not conditioned on anything."""
        return rng.standard_normal((n, len(self._root))) @ self._root.T

    def draw(self, anchor, x, rng):
        free, rows = self.days(len(x), rng), np.arange(len(x))
        result = laplace(free + self.correlation[anchor] * (normal(x) - free[rows, anchor])[:, None])
        result[rows, anchor] = x
        return result[:, None]

    def exceedance(self, anchor, x, level):
        rho = self.correlation[anchor]
        gap = normal(level) - rho * normal(x)[:, None]
        return stats.norm.sf(gap / np.sqrt(np.maximum(1 - rho**2, 1e-30)))[:, None]


law_of.register(Copula, lambda law, residuals=None: law)
