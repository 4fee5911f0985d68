"""Six stations on the Irish coast whose days are independent draws from a known Gaussian law."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

YEAR = 365.25
#: Text that means something to HTML, to JavaScript, to matplotlib and to a spreadsheet.
AWKWARD = "=1 </script><b>$x_{$ 東&amp;"
NAMES = ["Valentia", "007", AWKWARD, "Shannon", "Mace Head", "Athenry"]
LON, LAT = np.tile([-10.2, -9.3, -8.4], 2), np.repeat([52.0, 52.8], 3)
#: km on a plane, which is good to 1% here.
XY = np.column_stack([LON * 111.3 * np.cos(np.radians(52.4)), LAT * 111.3])
DISTANCE = np.linalg.norm(XY[:, None] - XY, axis=2)
CORRELATION = np.exp(-DISTANCE / 400)
MEAN, SD = 20.0, 3.0
WEIGHTS = np.array([50.0, 0, 10, 0, 20, 20])


def days(n, seed=0):
    """(day, site)"""
    return MEAN + SD * np.random.default_rng(seed).standard_normal((n, 6)) @ np.linalg.cholesky(CORRELATION).T


def record(time=None, seed=0):
    time = pd.date_range("2001-01-01", "2020-12-31") if time is None else time
    coords = {"time": time, "site": NAMES, "lon": ("site", LON), "lat": ("site", LAT)}
    return xr.DataArray(days(len(time), seed).round(3), coords, ("time", "site"), "heat", {"units": "degC"})


def law_of_mean(weights=None):
    weights = np.ones(6) if weights is None else weights
    return stats.norm(MEAN, SD * np.sqrt(weights @ CORRELATION @ weights) / weights.sum())


def extreme(values, quantile=0.95):
    """(day, site): past the site's true quantile."""
    return values > stats.norm(MEAN, SD).ppf(quantile)
