"""What `at=` means: the dates at which simulated values are put in the data's units.

The functions dispatch on their margins, so that those of several variables can register their own.
"""

import datetime
from functools import singledispatch
from typing import Any, TypeAlias

import cftime
import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import hushed
from pycondext.margins.drift.calendar import Record
from pycondext.margins.margins import Margins

#: A date; a year, for its whole season; margins from `margins.at`; or None, for the record's last year.
At: TypeAlias = int | str | datetime.date | np.datetime64 | cftime.datetime | Margins | None


@singledispatch
def margins_at(margins: Margins, at: Any) -> Margins:
    """The margins to convert with: `at` if it is margins itself, which must then come from `margins`."""
    return margins._timed_like(at) if isinstance(at, Margins) else margins


@singledispatch
def within_months(margins: Margins, months: Any) -> Margins:
    """For a model of these months alone, whose dates must keep to them though its margins cover more."""
    if months is None or margins.stationary or (record := Record.stored_in(margins._data)) is None:
        return margins
    shorter = record.within(months)
    return margins if shorter is record else margins._retimed(record=shorter.as_text())


@singledispatch
def draw_dates(margins: Margins, at: At, n: int, rng: np.random.Generator) -> Array | None:
    """A date for each of `n` draws, or None if `margins_at(margins, at)` are stationary and need none."""
    margins = margins_at(margins, at)
    if at is not None and not isinstance(at, Margins):
        margins.at(at)  # for its refusals and warnings
    if margins.stationary:
        return None
    times = margins._steps(None if isinstance(at, Margins) else at)
    return np.repeat(times, n) if len(times) == 1 else rng.choice(times, n)


def year_of(margins: Margins) -> int:
    """In which the dates begin that are drawn by default, for margins that are not stationary."""
    record = Record.stored_in(margins._data)
    assert record is not None
    return int(margins._fixed.get("year", record.last_year))


def in_data_units(margins: Margins, laplace: xr.DataArray, at: At, rng: np.random.Generator) -> xr.DataArray:
    """Draws along the first dimension, in the data's units. Each gets a `time` if the margins need one."""
    times = draw_dates(margins, at, laplace.shape[0], rng)
    if times is not None:
        laplace = laplace.assign_coords(time=(laplace.dims[0], times))
    return margins_at(margins, at).from_laplace(laplace)


@singledispatch
def level_on_laplace(margins: Margins, level: xr.DataArray, at: At = None) -> xr.DataArray:
    """The Laplace values that are passed exactly when a `level` in the data's units is.

    That is −∞ where every value passes it, and +∞ where none does. Unless the margins are stationary,
    `level` needs the `time` coordinate that `draw_dates` gave, or `at` must be one date.
    """
    margins = margins_at(margins, at)
    if (
        "time" not in level.coords
        and at is not None
        and not isinstance(at, Margins)
        and not margins.stationary
    ):
        with hushed():
            margins = margins.at(at)
    return margins._transform.apply(level, margins._transform.level)


@singledispatch
def describe(margins: Margins, at: At) -> str:
    """When the values are for, as in "on 2040-07-15" or "in the season of 2016"; "" if that makes no odds."""
    margins = margins_at(margins, at)
    timing, record = margins._transform.timing, Record.stored_in(margins._data)
    if timing is None or record is None:
        return ""
    if not (at is None or isinstance(at, Margins) or margins.stationary):
        with hushed():
            margins = margins.at(at)
    when = margins._fixed.get("when", str(record.last_year))
    words = (
        f"on {when}" if "-" in when else f"in {when}" if record.covered.all() else f"in the season of {when}"
    )
    series, driver = timing.terms.covariate, margins._fixed.get("driver")
    return words + ("" if series is None or driver is None else f", with {series.name} at {driver:.4g}")
