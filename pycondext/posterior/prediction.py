"""The observed episodes at new places."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._arguments import choice
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.sites import places_to_xy, site_xy
from pycondext.model.design import Design
from pycondext.posterior import mixture
from pycondext.posterior.state import State
from pycondext.posterior.summaries import normal_columns


def predict(state: State, sites: Any, noise: bool) -> xr.Dataset:
    design, posterior = state.design, state.posterior
    choice("noise", noise, (True, False))
    table = _table(design, sites)
    xy = site_xy(table)
    _refuse(table, ~design.mesh.contains(xy), "outside the mesh")
    if design.mean.has_splines:
        distance, end = (
            np.max([design.distance(anchor, xy) for anchor in design.anchors], axis=0),
            design.mean.splines.end,
        )
        _refuse(
            table, distance > end, f"past the splines' last knot, {end:.0f} km from the conditioning site"
        )
    covariates = np.empty((len(xy), len(design.site_covariates)))
    for column, name in zip(covariates.T, design.site_covariates, strict=True):
        if name not in table.coords:
            raise InputError(
                f"the model needs {name!r} at the new places: give them as a table with that column"
            )
        column[:] = table[name]
        _refuse(table, ~np.isfinite(column), f"without a value of {name!r}")
    parts = mixture.predictors(design, posterior, design.places(xy, covariates))
    mean, variance = mixture.moments((weight, mean, sd**2) for weight, _, mean, sd in parts)
    sd = np.sqrt(variance + noise * state.noise_var)
    kept = {
        k: v.variable
        for k, v in design.episodes.coords.items()
        if "site" not in v.dims and k != "conditioning_site"
    }
    columns = {name: (design.episodes.dims, column) for name, column in normal_columns(mean, sd).items()}
    return xr.Dataset(columns, dict(table.coords) | kept, {"scale": "laplace"})


def _table(design: Design, sites: Any) -> xr.Dataset:
    """The places as coordinates along `site`, with x and y in the fit's own plane."""
    axes = ["lon", "lat"] if "lon" in design.episodes.coords else ["x", "y"]
    if isinstance(sites, pd.DataFrame):
        sites = xr.Dataset.from_dataframe(
            sites.set_index("site") if "site" in sites else sites.rename_axis("site")
        )
    if isinstance(sites, xr.DataArray | xr.Dataset):
        variables = sites.variables if isinstance(sites, xr.Dataset) else sites.coords.variables
        table = xr.Dataset(coords={k: v for k, v in variables.items() if v.dims == ("site",)})
        if not all(name in table.coords for name in axes):
            if not all(name in table.coords for name in "xy"):
                raise InputError(f"the new places need {' and '.join(axes)} along site")
            return table
        pairs: Any = np.column_stack([table[name] for name in axes])
    else:
        table = xr.Dataset(coords={"site": list(sites)} if isinstance(sites, Mapping) else {})
        pairs = list(sites.values()) if isinstance(sites, Mapping) else sites
    xy = places_to_xy(design.episodes, pairs)
    given = np.reshape(pairs, (-1, 2)).astype(float)
    columns = dict(zip(axes, given.T, strict=True)) | {"x": xy[:, 0], "y": xy[:, 1]}
    return table.assign_coords({name: ("site", column) for name, column in columns.items()})


def _refuse(table: xr.Dataset, bad: Array, why: str) -> None:
    if not bad.any():
        return
    axes, places = ("lon", "lat") if "lon" in table.coords else ("x", "y"), []
    for i in np.flatnonzero(bad)[:5]:
        name = f"{table['site'].values[i]} " if "site" in table.coords else ""
        places.append(f"{name}({float(table[axes[0]][i]):g}, {float(table[axes[1]][i]):g})")
    more = f" and {bad.sum() - len(places)} more" if bad.sum() > len(places) else ""
    raise InputError(f"cannot predict at {', '.join(places)}{more}: {why}")
