"""A simulated sea, whose episodes at one site follow the model with known parameters."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from scipy.stats import laplace

from pycondext._arguments import count, generator
from pycondext._types import Array, Seed
from pycondext.fields.sites import locate, site_xy
from pycondext.latent import ar1
from pycondext.margins.anomalies import anomalies
from pycondext.model.design import Design
from pycondext.model.generator import Generator
from pycondext.model.spec import Model
from pycondext.reading.read import read

SITE = (152.125, -42.125)
_IN_SPACE = {"noise_var": 0.02, "range": 250.0, "sigma": 1.0, "alpha_range": 250.0, "alpha_power": 1.0}
_IN_TIME = {"rho": 0.7, "alpha_lag_range": 3.0, "alpha_lag_power": 1.0}
_DAYS = 90  # in a summer
_TAIL = 0.05
_THRESHOLD = float(laplace.isf(_TAIL))
_LULL = 8  # days between episodes, at least, so that each is a cluster of its own
_PERSISTENCE = 0.75  # of the other days, from one to the next


def example_sea(seed: Seed = 0, *, lags: int = 1, summers: int = 25) -> xr.DataArray:
    """Simulated daily temperatures (°C) off an imaginary coast, January to March, as a field.

    Once `anomalies` has removed the season and the trend, the episodes of `lags` days above the 0.95
    quantile at `attrs["site"]` are independent draws from model 3, with α = exp(−h/250 km − t/3 days) and
    γ = 0. The attributes `true_noise_var`, `true_range`, `true_sigma`, `true_alpha_range` and so on hold the
    hyperparameters. Other sites have plausible episodes, but no known truth.

    >>> sea = example_sea(summers=10)
    >>> sea.shape, sea.attrs["site"], sea.attrs["true_range"]
    ((900, 287), (152.125, -42.125), 250.0)
    """
    rng, lags = generator(seed), count("lags", lags, 1, 10)
    sea = _climate(count("summers", summers, 5, 200))
    truth = _IN_SPACE | (_IN_TIME if lags > 1 else {})
    episodes = _episodes(sea, truth, lags, rng)
    rows = _starts(len(episodes), lags, summers, rng)[:, None] + np.arange(lags)
    scores = _scores(sea, rows.ravel(), episodes.reshape(rows.size, -1), rng)
    spread = 0.8 - 0.0005 * sea["x"].values  # °C, greatest by the coast
    attrs = {"simulated": 1, "site": SITE} | {f"true_{name}": value for name, value in truth.items()}
    return sea.copy(data=sea.values + spread * scores).assign_attrs(attrs)


def _climate(summers: int) -> xr.DataArray:
    """The field without its weather: warmer to the north, in February and in later years."""
    year, day = np.divmod(np.arange(summers * _DAYS), _DAYS)
    time = pd.to_datetime((2000 + year).astype(str), format="%Y") + pd.to_timedelta(day, "D")
    lat, lon = -44.125 + 0.25 * np.arange(17), 149.625 + 0.25 * np.arange(21)
    in_time = 2.5 * np.cos(2 * np.pi * (day - 45) / 365) + 0.03 * (year + day / 365)
    values = 14 + in_time[:, None, None] + 0.9 * (lat[:, None] - SITE[1]) - 0.1 * (lon - SITE[0])
    land = lon < 150.34 + 0.6 * np.cos(1.1 * (lat[:, None] + 41.8))
    grid = xr.DataArray(
        np.where(land, np.nan, values),
        {"time": time, "lat": lat, "lon": lon},
        name="sst",
        attrs={"units": "°C", "long_name": "simulated sea-surface temperature"},
    )
    return read(grid)


def _episodes(sea: xr.DataArray, truth: dict[str, float], lags: int, rng: np.random.Generator) -> Array:
    """(episode, lag, site) on the Laplace scale: as many as hold all of the site's exceedances."""
    anchor, exceedances = locate(sea, SITE)[0], int(np.ceil(_TAIL * (len(sea) - 1)))
    blank = xr.DataArray(
        np.full((2, lags, sea.sizes["site"]), _THRESHOLD),
        dims=("episode", "lag", "site"),
        coords={"x": sea["x"], "y": sea["y"], "threshold": _THRESHOLD, "conditioning_site": anchor},
    )
    design = Design(blank, Model(alpha="parametric", gamma=False))
    model = Generator(design, design.hyperparameters.fixed | truth, np.empty(0), anchor)
    # Multiples of the golden ratio are evenly spread wherever they are cut, so the margin stays Laplace.
    uniform = (0.5 + np.arange(exceedances) * (np.sqrt(5) - 1) / 2) % 1
    x = _THRESHOLD - np.log(uniform)
    residuals = model.episodes(x, rng) - model.mean(x)
    # Later lags add smaller exceedances. Stretching x restores the Laplace tail's mean excess of 1.
    for _ in range(5):
        episodes = model.mean(x) + residuals
        excess = episodes[:, :, anchor] - _THRESHOLD
        n = np.searchsorted(np.cumsum((excess > 0).sum(axis=1)), exceedances) + 1
        x = _THRESHOLD + (x - _THRESHOLD) / excess[:n][excess[:n] > 0].mean()
    return episodes[:n]


def _starts(n: int, lags: int, summers: int, rng: np.random.Generator) -> Array:
    """(episode,): the row at which each begins, inside one summer and apart from the others."""
    width = lags + _LULL
    slots = _DAYS // width
    summer = rng.choice(summers * slots, n, replace=False) // slots
    starts = np.empty(n, dtype=int)
    for which, size in zip(*np.unique(summer, return_counts=True), strict=True):
        slack = np.sort(rng.integers(0, _DAYS + _LULL - size * width + 1, size))
        starts[summer == which] = which * _DAYS + slack + width * np.arange(size)
    return starts


def _scores(sea: xr.DataArray, rows: Array, episodes: Array, rng: np.random.Generator) -> Array:
    """(time, site) standard normal values: the episodes at their `rows`, and ordinary days between."""
    n, n_sites = sea.shape
    xy, fixed = site_xy(sea), -ndtri(laplace.sf(episodes))
    in_space = 0.995 * np.exp(-((cdist(xy, xy) / 450) ** 1.2)) + 0.005 * np.eye(n_sites)
    in_time = np.linalg.cholesky(ar1.covariance(_PERSISTENCE, _DAYS))
    weather = (in_time @ rng.standard_normal((n // _DAYS, _DAYS, n_sites))).reshape(n, n_sites)
    weather = weather @ np.linalg.cholesky(in_space).T
    # Kriging in time makes the ordinary days lead into each episode and out of it.
    time = np.arange(n)[:, None]
    covariance = _PERSISTENCE ** np.abs(time - rows) * (time // _DAYS == rows // _DAYS)
    weather += covariance @ np.linalg.solve(covariance[rows], fixed - weather[rows])

    ordinary, unused = np.setdiff1d(np.arange(n), rows), _unused_quantiles(episodes, n)
    result = np.empty((n, n_sites))
    result[rows] = fixed
    # A chance trend would be removed with the real one and bend the episodes, so the other days offset it.
    for _ in range(4):
        result[ordinary[weather[ordinary].argsort(axis=0)], np.arange(n_sites)] = unused
        weather = anomalies(sea.copy(data=result)).values
    return result


def _unused_quantiles(episodes: Array, n: int) -> Array:
    """(n − row, site), rising: the n normal quantiles, less the nearest free one to each episode value."""
    place = np.arange(len(episodes))[:, None]
    wanted = np.sort(np.rint(laplace.sf(episodes) * (n + 1) - 1), axis=0)  # counted from the top
    taken = np.maximum.accumulate((wanted - place).clip(0, n - len(episodes)), axis=0) + place
    free = np.ones((n, episodes.shape[1]), dtype=bool)
    np.put_along_axis(free, taken.astype(int), False, axis=0)
    from_top = np.nonzero(free.T)[1].reshape(episodes.shape[1], -1).T
    return -ndtri((from_top[::-1] + 1) / (n + 1))
