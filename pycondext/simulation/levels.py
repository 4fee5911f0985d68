"""Levels as quantiles, as Laplace values and in the data's units."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._arguments import choice, number
from pycondext._types import Array
from pycondext.errors import InputError, hushed, warn
from pycondext.fields.sites import site_coordinates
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


def from_data_units(law: Law, level: ArrayLike) -> Array:
    """(site,): the Laplace values of a level in the data's units."""
    margins = _needed("data_level", law.margins)
    try:
        values = np.broadcast_to(np.asarray(level, dtype=float), law.n_sites)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(f"data_level must be a finite number, or one for each of the {law.n_sites:,} sites")
    with hushed():  # the margins' own warning speaks of data and of the Laplace scale
        cuts = margins.to_laplace(xr.DataArray(values.copy(), site_coordinates(law.episodes), "site")).values
    if beyond := int((cuts == CEILING).sum()):
        kind = "an anomaly" if margins.anomalies else "a value"
        warn(
            f"At {beyond:,} of {law.n_sites:,} sites the level lies beyond the fitted tail, so it is "
            f"all but never passed. It is taken as {kind} in {margins.units or 'the units of the data'}."
        )
    return cuts


def _needed(what: str, margins: Margins | None) -> Margins:
    if margins is None:
        raise InputError(f"{what} needs the margins, and this fit has none. Pass margins= to cx.fit")
    return margins
