"""Levels as quantiles, as Laplace values and in the data's units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import choice, number
from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.matching import over_sites
from pycondext.fields.sites import site_coordinates, site_variables
from pycondext.margins.dating import At, level_on_laplace
from pycondext.margins.laplace import CEILING, laplace_value, quantile_of
from pycondext.margins.margins import Margins
from pycondext.simulation.law import Law


def conditioning_level(law: Law, quantile: float | None) -> float:
    """The Laplace value of a quantile that the model can be conditioned on; by default the threshold."""
    if quantile is None:
        return law.threshold
    level = laplace_value(number("quantile", quantile, 0, 1))
    if level < law.threshold * (1 - 1e-6):
        raise InputError(
            f"quantile={quantile:g} is below the fit's threshold, the {quantile_of(law.threshold):g} "
            "quantile, and the model says nothing there. Extract the episodes at a lower quantile"
        )
    return level


def margins_for(scale: str, margins: Margins | None) -> Margins | None:
    """The margins to transform with, or None on the Laplace scale."""
    choice("scale", scale, ("laplace", "data"))
    return _needed("scale='data'", margins) if scale == "data" else None


def from_data_units(law: Law, level: Any, at: At = None, dates: Array | None = None) -> Array:
    """(date, lag, site): the Laplace values of a level in the data's units. An idle axis has length 1."""
    margins = _needed("data_level", law.margins)
    values = data_levels(law, level)
    given = xr.DataArray(values, site_coordinates(law.episodes), "site").expand_dims(["date", "lag"])
    if dates is not None:
        given = given.isel(date=np.zeros(len(dates), int), lag=np.zeros(law.lags, int))
        given = given.assign_coords(time=("date", dates), lag=np.arange(law.lags))
        given.attrs = {key: value for key, value in law.episodes.attrs.items() if key == "step"}
    cuts = level_on_laplace(margins, given, at).transpose("date", "lag", "site").values
    if beyond := int((cuts >= CEILING).all(axis=(0, 1)).sum()):
        kind = "an anomaly" if margins.anomalies else "a value"
        warn(
            f"At {beyond:,} of {law.n_sites:,} sites the level lies beyond the fitted tail, so it is "
            f"all but never passed. It is taken as {kind} in {margins.units or 'the units of the data'}."
        )
    return cuts


def data_levels(law: Law, level: Any) -> Array:
    """(site,) finite numbers, matched to the sites by label."""
    names, group = site_variables(law.episodes)
    if not names or "variable" in getattr(level, "coords", ()):
        values = over_sites("data_level", level, law.episodes)
    elif isinstance(level, Mapping) and set(level) == set(names):
        values, sites = np.empty(law.n_sites, object), xr.Dataset(coords=site_coordinates(law.episodes))
        for k, name in enumerate(names):
            values[group == k] = over_sites(f"data_level[{name!r}]", level[name], sites.isel(site=group == k))
    else:
        raise InputError(f"data_level must map each of the variables to its own level: {listing(names)}")
    try:
        values = values.astype(float)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(f"data_level must be a finite number, or one for each of the {law.n_sites:,} sites")
    return values


def warn_if_idle(at: At, needs: str) -> None:
    if at is not None:
        warn(f"{option('at')} has no effect without {needs}: quantiles and the Laplace scale have no date.")


def _needed(what: str, margins: Margins | None) -> Margins:
    if margins is None:
        raise InputError(f"{what} needs the margins, and this fit has none. Pass margins= to cx.fit")
    return margins
