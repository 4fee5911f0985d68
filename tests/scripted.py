"""A fit whose simulations follow a script, so that every figure made from them is known by hand.

With E the standard exponential by which the conditioning site passes the level, a site d km away passes
it at lag k exactly when E > d / REACH + k * FADING. So its chance is exp(−d / REACH − k * FADING). At
the last lag, though, the four farthest sites always pass it.
"""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

import pycondext as cx
from pycondext.posterior.law.law import PaperLaw
from tests import cases
from tests.simulated_fits import quiet_fit

REACH, FADING, LAGS = 100.0, 0.4, 4
#: The sites lie along a line, and the first is the conditioning site.
KM = np.arange(0.0, 201, 10)
#: (lag, site): the E that it takes.
NEEDED = KM / REACH + FADING * np.arange(LAGS)[:, None]
NEEDED[-1, -4:] = 0
AT_ANY_LAG = NEEDED.min(axis=0)


def summers(years):
    days = pd.date_range("1991-01-01", f"{1990 + years}-12-31")
    return days[days.month.isin((6, 7, 8))]


def weather(time, km=KM, reach=300.0, memory=0.0, seed=0):
    """Normal values with mean 15 and sd 2, correlated by exp(−km / reach), and by `memory` in time."""
    root = np.linalg.cholesky(np.exp(-abs(km[:, None] - km) / reach))
    noise = np.random.default_rng(seed).normal(size=(len(time), len(km))) @ root.T
    values = 15 + 2 * signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)
    names = [f"s{i}" for i in range(len(km))]
    coords = {"time": time, "site": names, "x": ("site", km), "y": ("site", 0 * km)}
    return xr.DataArray(values, coords, ("time", "site"), attrs={"units": "K"})


def fitted(field, model=6, margins=None, **extraction):
    margins = margins or cx.fit_margins(field)
    episodes = cx.extract_episodes(margins.to_laplace(field), 0, **extraction)
    return quiet_fit(episodes, model, margins=margins, mesh=cases.square_mesh(9, -100, 300))


@cache
def record():
    return weather(summers(30), memory=0.9)


@cache
def fit():
    return fitted(record(), lags=LAGS)


def follow_the_script(monkeypatch):
    def draw(law, anchor, x, rng):
        return x[:, None, None] - NEEDED

    monkeypatch.setattr(PaperLaw, "draw", draw)


def share_of_others(probability, needed=NEEDED[0]):
    """That quantile of the share of the other sites."""
    return np.mean(needed[1:] < -np.log(1 - probability))


def spell_lengths(series, quantile):
    """By walking through each summer. Spells that touch its first day are left out; the last day cuts one."""
    whole, cut = [], []
    for summer in (series > np.quantile(series, quantile)).reshape(-1, 92):
        text = "".join("x" if day else " " for day in summer).lstrip("x")
        runs = [len(run) for run in text.split()]
        cut += [runs.pop()] if text.endswith("x") else []
        whole += runs
    return np.array(whole), np.array(cut)
