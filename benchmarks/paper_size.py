"""Simulated episodes on the paper's Red Sea grid, at the paper's estimates."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import pycondext as cx
from pycondext.fields.sites import locate
from pycondext.model.design import Design
from pycondext.model.generator import Generator

GRID = Path(__file__).resolve().parents[2] / "shared" / "data" / "redsea_grid_6239.csv"
SITE = (40.18, 17.97)
TRUTH = {"noise_var": 0.0107, "range": 428.0, "sigma": 1.56, "beta": 0.29, "rho": 0.9}
_SPACING = 0.05  # degrees


def cells(every: int = 1, copies: int = 1) -> pd.DataFrame:
    """The grid, thinned to every n-th cell from the conditioning site, or with more points in each cell."""
    if not GRID.exists():
        raise SystemExit(f"This benchmark needs the paper's grid: a table of lon and lat at {GRID}")
    table = pd.read_csv(GRID)
    steps = np.round((table - table.iloc[np.hypot(*(table - SITE).values.T).argmin()]) / _SPACING)
    table = table[(steps % every == 0).all(axis=1)]
    rng = np.random.default_rng(0)
    extra = [table + rng.uniform(-0.5, 0.5, table.shape) * _SPACING for _ in range(copies - 1)]
    return pd.concat([table, *extra], ignore_index=True)


def episodes(
    model: int, lags: int = 1, n: int = 141, every: int = 1, copies: int = 1, max_edge: float | None = None
) -> xr.DataArray:
    table, rng = cells(every, copies), np.random.default_rng(1)
    coords = {name: ("site", table[name].values) for name in ("lon", "lat")}
    coords["time"] = pd.date_range("2000-07-01", periods=2)
    sites = cx.read(xr.DataArray(rng.random((2, len(table))), coords, ("time", "site"))).isel(
        time=0, drop=True
    )
    anchor, x = locate(sites, SITE)[0], np.log(10) + rng.exponential(size=n)
    result = sites.expand_dims(episode=n, lag=range(lags)).copy(
        data=np.tile(x[:, None, None], (lags, len(table)))
    )
    result = result.assign_coords(conditioning_site=anchor, threshold=np.log(10))
    # Five episodes to a summer, for the bootstrap's blocks.
    result = result.assign_coords({name: ("episode", np.arange(n) // 5) for name in ("season", "year")})

    design = Design(result, cx.Model.preset(model), mesh=cx.Mesh.around(result, max_edge))
    decay = np.exp(-np.add.outer(np.arange(lags) / 8, np.linspace(0, 1.2, design.mean.splines.size))).ravel()[
        1:
    ]
    coefficients = np.concatenate(
        [(decay - 1) * {"alpha": 0.8, "gamma": 0.3}[term] for term in design.mean.terms]
    )
    values = TRUTH | design.hyperparameters.fixed
    return result.copy(data=Generator(design, values, coefficients, anchor).episodes(x, rng))
