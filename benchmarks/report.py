"""The report of the paper's model: how often its intervals hold the truth, and its time at the paper's size.

python benchmarks/report.py coverage [RECORDS]
python benchmarks/report.py time [LAGS]
"""

import sys
import tempfile
import warnings
from time import process_time

import numpy as np
import pandas as pd
import paper_size
import xarray as xr
from scipy import signal, stats

import pycondext as cx
from pycondext.fields.sites import site_coordinates
from pycondext.report.reach import half_distance, reach
from pycondext.report.words import Subject

RANGE = 300.0  # km
XY = 40.0 * np.column_stack(np.divmod(np.arange(36), 6))
CORRELATION = np.exp(-np.linalg.norm(XY[:, None] - XY, axis=2) / RANGE)


def summers(years: int) -> pd.DatetimeIndex:
    days = pd.date_range("1985-01-01", f"{1984 + years}-12-31")
    return days[days.month.isin((6, 7, 8))]


def record(years: int, memory: float, rng: np.random.Generator) -> xr.DataArray:
    time = summers(years)
    noise = rng.normal(size=(len(time) + 100, len(XY))) @ np.linalg.cholesky(CORRELATION).T
    values = signal.lfilter([1], [1, -memory], noise, axis=0)[100:]
    return xr.DataArray(
        values, {"time": time, "x": ("site", XY[:, 0]), "y": ("site", XY[:, 1])}, ("time", "site")
    )


def truths(memory: float) -> dict[str, float]:
    level = stats.norm.ppf(0.95)
    both = [stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([-level] * 2) for r in CORRELATION[0, 1:]]
    chance = np.array(both) / 0.05
    series = signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=2_000_000))
    edges = np.flatnonzero(np.diff(np.r_[0, series > np.quantile(series, 0.95), 0]))
    return {
        "half_chance_km": half_distance(np.hypot(*XY[1:].T), chance)[1],
        "mean_other_share": chance.mean(),
        "median_spell": np.median(edges[1::2] - edges[::2]),
    }


def coverage(records: int = 100) -> None:
    """Model 3 on a Gaussian copula, of which it is only an approximation."""
    for years, memory in (30, 0.0), (30, 0.8), (6, 0.8):
        rng, truth, rows = np.random.default_rng(1), truths(memory), []
        for _ in range(records):
            field = record(years, memory, rng)
            episodes = cx.extract_episodes(cx.fit_margins(field).to_laplace(field), 0)
            fit = cx.fit(episodes, engine="builtin", mesh=cx.Mesh.around(episodes, 100))
            rows.append(reach(Subject(fit), 0.95).numbers)
        table = pd.DataFrame(rows)
        for name, right in truth.items():
            lower, upper = table[f"{name}_lower"], table[f"{name}_upper"]
            print(
                f"{years} summers, memory {memory}: {name} is {right:.3g}; mean {table[name].mean():.3g}, "
                f"sd {table[name].std():.2g}, width {(upper - lower).median():.2g}, "
                f"held {((lower <= right) & (right <= upper)).mean():.0%}"
            )


def paper_fit(lags: int) -> cx.Fit:
    episodes, time = paper_size.episodes(3, lags), summers(31)
    values = np.random.default_rng(0).normal(size=(len(time), episodes.sizes["site"]))
    places = site_coordinates(episodes)
    margins = cx.fit_margins(xr.DataArray(values, places | {"time": time}, ("time", "site")))
    return cx.fit(episodes, 3, engine="builtin", margins=margins)


def time(lags: int = 1) -> None:
    fit = paper_fit(lags)
    with tempfile.TemporaryDirectory() as folder:
        start = process_time()
        size = cx.write_report(fit, folder).stat().st_size
        print(
            f"{fit.episodes.shape}: {process_time() - start:.1f} CPU seconds, a page of {size / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cx.PycondextWarning)
    {"coverage": coverage, "time": time}[sys.argv[1]](*map(int, sys.argv[2:]))
