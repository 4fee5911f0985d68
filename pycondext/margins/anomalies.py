"""Removing the seasonal cycle and a trend."""

import numpy as np
import xarray as xr
from scipy import linalg

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.notes import keeps_warnings
from pycondext.fields.timeline import DAY, Timeline, in_time_order
from pycondext.fields.values import as_field, list_sites, warn_if_mostly_zero, with_values

_VALUES_PER_TERM = 2
_BLOCK = 256  # sites at a time, which keeps the temporaries small


@keeps_warnings
def anomalies(field: xr.DataArray) -> xr.DataArray:
    """The field less its seasonal cycle and a linear trend, fitted together at each site by least squares.

    The cycle is three annual harmonics (two if the record covers under half of each year), or a mean for each
    calendar month if the steps are months. With steps shorter than a day, a daily cycle goes too. Missing
    values stay missing. A site with too few values for the fit becomes missing throughout, with a warning.
    """
    field = as_field(field, "anomalies")
    values = field.values
    present = ~np.isnan(values)
    rows = in_time_order(field)
    rows = rows[present.any(axis=1)[rows]]
    timeline = Timeline.of(field["time"][rows])
    basis = linalg.orth(_terms(timeline), rcond=1e-9)  # (row, term)

    count = present.sum(axis=0)
    needed = _VALUES_PER_TERM * basis.shape[1]
    short = count < needed
    if short.all():
        raise InputError(
            f"The record is too short for anomalies: a seasonal cycle and a trend need {needed} values at a "
            f"site, and the most here is {count.max()}."
        )
    if short.any():
        warn(
            f"{short.sum()} of {len(short)} sites have fewer than the {needed} values that a seasonal cycle "
            f"and a trend need, and are now missing throughout: {list_sites(field, short)}."
        )
    if np.ptp(timeline.year + timeline.year_phase) < 1:
        warn("The record is under a year long, so slow swings of the weather are removed with the season.")
    warn_if_mostly_zero(values, count)

    result = np.full(values.shape, np.nan)
    for start in range(0, values.shape[1], _BLOCK):
        block = slice(start, start + _BLOCK)
        result[rows, block] = _residuals(values[rows, block], basis)
    result[:, short] = np.nan
    return with_values(field, result).assign_attrs(anomalies=1)


def _terms(timeline: Timeline) -> Array:
    """The (row, term) regressors, some of which may be redundant."""
    years = timeline.year - timeline.year.mean() + timeline.year_phase
    if timeline.monthly:
        # Counting in months keeps the trend straight wherever in its month a value is stamped.
        years = timeline.year - timeline.year.mean() + timeline.month / 12
        return np.column_stack([years, timeline.month[:, None] == np.unique(timeline.month)])
    ones = np.ones((len(years), 1))
    annual = _harmonics(timeline.year_phase, 3 if timeline.off_season()[1] < 0.5 else 2)
    terms = [ones, years, annual]
    if timeline.step_seconds < 0.75 * DAY:
        # The daily cycle's size and timing change with the season.
        daily, strength = _harmonics(timeline.day_phase, 3), np.hstack([ones, annual[:, :2]])
        terms.append((daily[:, :, None] * strength[:, None]).reshape(len(years), -1))
    return np.column_stack(terms)


def _harmonics(phase: Array, count: int) -> Array:
    waves = (np.cos, np.sin)
    return np.column_stack([wave(2 * np.pi * k * phase) for k in range(1, count + 1) for wave in waves])


def _residuals(values: Array, basis: Array) -> Array:
    """Least-squares residuals of (row, site) values, with gaps, on an orthonormal (row, term) basis."""
    present = ~np.isnan(values)
    # Measured from one of its own values a constant site is exactly zero. Rounding would otherwise leave
    # noise there that the margins would take for data.
    values = values - values[present.argmax(axis=0), np.arange(values.shape[1])]
    coefficients = np.where(present, values, 0).T @ basis  # (site, term)
    for site in np.flatnonzero(~present.all(axis=0)):
        seen = basis[present[:, site]]
        coefficients[site] = np.linalg.lstsq(seen.T @ seen, coefficients[site], rcond=1e-12)[0]
    return values - basis @ coefficients.T
