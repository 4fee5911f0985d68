"""Laws and records whose risk is known without the package."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

import pycondext as cx
from tests.simulation.copula import Copula

XY = 60.0 * np.array([(i % 3, i // 3) for i in range(6)])
YEAR = 365.25


@cache
def copula(lower=False, reach=100.0):
    """Six standard normal sites, with margins that are fitted to their exact quantiles."""
    law = Copula(XY, reach, days=7305)
    exact = stats.norm.ppf((np.arange(7305) + 0.5) / 7305)
    law.margins = cx.fit_margins(law.field.copy(data=np.tile(exact[:, None], 6)), lower=lower)
    law.field = -law.field if lower else law.field
    return law


@cache
def brute(reach=100.0):
    """(day, site) on the normal scale."""
    return copula(False, reach).days(1_000_000, np.random.default_rng(1))


def mean_sd(law, weights=None):
    weights = np.full(6, 1 / 6) if weights is None else np.asarray(weights)
    return np.sqrt(weights @ law.correlation @ weights)


def record(years=12, *, hold=1, warming=0.0, season=0.0, memory=0.0, seed=0):
    """The copula's days in °C at named sites. Each lasts `hold` days, and `warming` is in sd a year."""
    time = pd.date_range("2001-01-01", f"{2000 + years}-12-31")
    days = copula().days(len(time), np.random.default_rng(seed))
    values = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], days, axis=0)[
        np.arange(len(time)) // hold
    ]
    drift = warming * np.arange(len(time)) / YEAR - season * np.cos(2 * np.pi * time.dayofyear.values / YEAR)
    coords = {"time": time, "site": list("abcdef"), "x": ("site", XY[:, 0]), "y": ("site", XY[:, 1])}
    return xr.DataArray(values + drift[:, None], coords, ("time", "site"), "heat", {"units": "degC"})


def fit_region(field, **margins):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cx.PycondextWarning)
        return cx.fit_region(
            field, margins=cx.fit_margins(field, shape="pooled", **margins) if margins else None
        )


@cache
def steady():
    return record(), fit_region(record())


@cache
def warming():
    field = record(20, warming=0.05, season=2.0)
    return field, fit_region(field, season=True, trend="linear")
