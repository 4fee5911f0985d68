"""Simulated episodes, held whole."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import count
from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError, log
from pycondext.fields.sites import site_coordinates
from pycondext.fields.values import MAX_VALUES
from pycondext.margins import dating
from pycondext.margins.dating import At
from pycondext.margins.margins import Margins
from pycondext.simulation.law import Law
from pycondext.simulation.levels import margins_for, warn_if_idle
from pycondext.simulation.run import Run


def simulate(law: Law, n: int, scale: str, *conditions: Any, at: At = None) -> xr.DataArray:
    """(episode, lag, site). `conditions` are the other arguments of `Run`."""
    values, margins = allocate(n, law.episodes.shape[1:], "fit.extent"), margins_for(scale, law.margins)
    run = Run(law, n, *conditions)
    for rows, block in run.blocks():
        values[rows] = block
    result = xr.DataArray(
        values, site_coordinates(run.law.episodes) | run.coordinates, ("episode", "lag", "site")
    )
    return on_scale(result, run, margins, at)


def allocate(n: int, shape: tuple[int, ...], alternative: str) -> Array:
    """Room for n episodes of this shape, or an error that points to the `alternative`."""
    n, each = count("n", n), int(np.prod(shape))
    problem = f"{n:,} episodes of {each:,} values need {8e-9 * n * each:,.1f} GB"
    remedy = f"{alternative} summarises them without holding them"
    if n * each > MAX_VALUES:
        raise InputError(f"{problem}, and n may be at most {MAX_VALUES // each:,} here. {remedy}")
    try:
        return np.empty((n, *shape))
    except MemoryError:
        raise InputError(f"{problem}, more than is free. {remedy}") from None


def on_scale(laplace: xr.DataArray, run: Run, margins: Margins | None, at: At = None) -> xr.DataArray:
    """Label the values, and put them in the data's units as of `at` if there are `margins`."""
    # As in observed episodes, `units` names the data's units on either scale.
    source = run.law.episodes.attrs
    attrs = {key: source[key] for key in ("units", "long_name", "steps_per_year") if key in source}
    result = laplace.rename("laplace").assign_attrs(attrs | run.attrs, scale="laplace")
    if margins is None:
        warn_if_idle(at, "scale='data'")
        return result
    result = dating.in_data_units(margins, result, at, run.rng.spawn(1)[0])
    result = result.rename(result.name or "value")
    log.info("The simulated values are %s.", meaning(margins, at))
    return result.assign_attrs(
        anomalies=int(margins.anomalies),
        long_name=result.attrs.get("long_name", result.name),
        comment=f"Simulated {meaning(margins, at)}. The threshold is on the Laplace scale.",
    )


def meaning(margins: Margins, at: At = None) -> str:
    units = margins.units or "the data's units"
    if margins.anomalies:
        return f"anomalies in {units}: departures from the season and trend, which are not added back"
    parts = getattr(margins, "parts", {})
    if names := [name for name, one in parts.items() if one.anomalies]:
        return f"anomalies of {listing(names)}, and measurements of the rest{as_of(margins, at)}"
    return f"measurements in {units}, not anomalies{as_of(margins, at)}"


def as_of(margins: Margins, at: At) -> str:
    """The date or climate that a result is for, as the end of a phrase."""
    words = dating.describe(margins, at)
    return words and f", {words}"
