"""Made-up records, for tests that write one in some form and read it back."""

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import HealthCheck, settings

LON, LAT = np.array([10.0, 10.5, 11.0, 11.5]), np.array([44.0, 44.5, 45.0])
quick = settings(max_examples=8, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))


def cells(time=20, low=2.0, high=15.0, seed=0, **attrs):
    """A grid of 3 by 4 cells. `time` is its dates, or their number."""
    time = pd.date_range("2021-01-05", periods=time) if isinstance(time, int) else time
    values = np.random.default_rng(seed).uniform(low, high, (len(time), 3, 4)).round(1)
    return xr.Dataset({"v": (("time", "lat", "lon"), values, attrs)}, {"time": time, "lat": LAT, "lon": LON})


def network(time=20, seed=0):
    """Four named stations."""
    grid = cells(time, seed=seed)
    places = {"lon": ("site", [-0.45, 0.83, 1.27, 0.12]), "lat": ("site", [51.48, 52.21, 50.94, 52.76])}
    coords = {"time": grid["time"].values, "site": list("abcd"), **places}
    return xr.Dataset({"v": (("time", "site"), grid["v"].values[:, 0])}, coords)


def flat(dataset):
    return dataset["v"].values.reshape(dataset.sizes["time"], -1)


def counted(dataset, numbers, units, **attrs):
    return dataset.assign_coords(time=("time", numbers, {"units": units, **attrs}))


def stored(path, numbers, **attrs):
    """A file whose variable holds exactly these (20, 3, 4) numbers and attributes."""
    cells().drop_vars("v").to_netcdf(path)
    with netCDF4.Dataset(path, "a") as file:
        fill = attrs.pop("_FillValue", None)
        variable = file.createVariable("v", numbers.dtype, ("time", "lat", "lon"), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable[:] = numbers
        variable.setncatts(attrs)
    return path
