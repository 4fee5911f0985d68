"""Small inputs that the tests of several folders share."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr


def _make_field(values, time=None, **attrs):
    values = np.asarray(values, dtype=float).reshape(len(values), -1)
    count = values.shape[1]
    coords = {
        "time": pd.date_range("2001-01-01", periods=len(values)) if time is None else time,
        "site": [f"s{i}" for i in range(count)],
        "x": ("site", 10.0 * np.arange(count)),
        "y": ("site", 5.0 * (np.arange(count) % 2)),
    }
    return xr.DataArray(values, dims=("time", "site"), coords=coords, name="sst", attrs=attrs)


@pytest.fixture(scope="session")
def make_field():
    """Makes a field of (time, site) values, daily unless told otherwise, at the sites s0, s1, ..."""
    return _make_field


@pytest.fixture
def grid():
    """A clean grid over Greenwich and New Year, with land in one corner and all along its northern edge."""
    time = pd.date_range("2001-12-20", periods=24)
    values = np.random.default_rng(0).normal(15, 3, (24, 5, 6)).round(2)
    values[:, :2, :2] = values[:, 4] = np.nan
    coords = {"time": time, "lat": 50 + 0.5 * np.arange(5), "lon": -1.5 + 0.5 * np.arange(6)}
    return xr.Dataset({"sst": (("time", "lat", "lon"), values, {"units": "degC"})}, coords=coords)


@pytest.fixture
def stations():
    """A clean station file with one missing value."""
    values = np.random.default_rng(1).normal(600, 700, (8, 4)).round(2)
    values[2, 1] = np.nan
    coords = {
        "time": pd.date_range("2020-01-08", periods=8),
        "site": ["Málaga", "Córdoba", "00123", "NA"],
        "lon": ("site", [-4.42, -4.78, -3.6, -2.125]),
        "lat": ("site", [36.72, 37.88, 37.18, 36.763]),
    }
    return xr.Dataset({"flow": (("time", "site"), values)}, coords=coords)


@pytest.fixture
def saved(tmp_path):
    """Write a dataset, text or bytes to a file."""

    def save(content, name="data", **options):
        path = tmp_path / name
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            content.to_netcdf(path, **options)
        return path

    return save
