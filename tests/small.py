"""A field small enough to fit many times."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from scipy.spatial.distance import cdist


def laplace_field(days=400, side=4, seed=0):
    """A Gaussian copula on a grid over 100 km, with exact Laplace margins and a day every week."""
    xy = np.stack(np.meshgrid(*[np.linspace(0, 100, side)] * 2), axis=-1).reshape(-1, 2)
    covariance = 0.95 * np.exp(-cdist(xy, xy) / 80) + 0.05 * np.eye(len(xy))
    normal = np.random.default_rng(seed).standard_normal((days, len(xy))) @ np.linalg.cholesky(covariance).T
    return xr.DataArray(
        stats.laplace.ppf(stats.norm.cdf(normal)),
        dims=("time", "site"),
        coords={
            "time": pd.date_range("2000-01-01", periods=days, freq="7D"),
            "x": ("site", xy[:, 0]),
            "y": ("site", xy[:, 1]),
        },
    )


def assert_survives_netcdf(result, folder):
    result.to_netcdf(folder / "result.nc")
    xr.testing.assert_equal(xr.load_dataset(folder / "result.nc"), result)
