"""Removing the seasonal cycle and a trend."""

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.notes import keeps_warnings
from pycondext.fields.values import as_field, list_sites, with_values
from pycondext.margins.drift.calendar import Dates
from pycondext.margins.drift.model import VALUES_PER_TERM, blocks, joined
from pycondext.margins.drift.regression import fitted_values, log_linear, shrunk, uncensored
from pycondext.margins.drift.terms import Terms
from pycondext.margins.fitting.settings import by_site, rows_and_timeline
from pycondext.margins.piles import Bounds, find_bounds, warn_if_mostly_zero

#: A site that is at a bound this often is said to be, even where its cycle stays clear of the bound.
_OFTEN = 0.1


@keeps_warnings
def anomalies(field: xr.DataArray, *, variance: bool = False) -> xr.DataArray:
    """The field less its seasonal cycle and a linear trend, fitted together at each site by least squares.

    The cycle is three annual harmonics (two if the record covers under half of each year), or a mean for each
    calendar month if the steps are months. With steps shorter than a day, a daily cycle goes too. Missing
    values stay missing. A site with too few values for the fit becomes missing throughout, with a warning.
    Where the values rest at a bound for part of the year, as under ice, the cycle rests there too.

    With `variance`, the anomalies are also divided by their standard deviation at that time of year, and
    have no units. To come back to the data's units, use `fit_margins(season=True)` instead.
    """
    field = as_field(field, "anomalies")
    rows, timeline = rows_and_timeline(field, "Removing the season")
    assert timeline is not None
    dates = Dates.of(field["time"].values[rows], timeline.monthly)
    terms = Terms.of(dates, timeline, season=True, trend=True, covariate=None)
    regressors = terms.at(dates, terms.driver(dates))[:, : terms.n_main]

    values = by_site(field, rows)
    count, needed = (~np.isnan(values)).sum(axis=1), VALUES_PER_TERM * terms.n_main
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
    warn_if_mostly_zero(values)

    bounds, rests, free = find_bounds(values), np.zeros(len(values), dtype=bool), ~np.isnan(values)
    values[short] = np.nan
    for sites in blocks(np.flatnonzero(~short), len(rows)):
        values[sites], rests[sites], free[sites] = _departures(values[sites], regressors, bounds.pick(sites))
    if rests.any():
        warn(
            f"At {rests.sum()} of {len(rests)} sites many values are tied at a bound, as under ice or "
            "without snow or rain. Their anomalies only say how far the cycle is from that bound; "
            f"fit_margins(season=True) on the measurements keeps them as ties: {list_sites(field, rests)}."
        )
    attrs: dict[str, object] = {"anomalies": 1}
    if variance:
        _standardise(values, free, regressors[:, : terms.n_season])
        attrs |= {"standardised": 1, "units": "1"}
    result = np.full(field.shape, np.nan)
    for start in range(0, len(rows), 64):
        result[rows[start : start + 64]] = values[:, start : start + 64].T
    return with_values(field, result).assign_attrs(attrs)


def _departures(values: Array, regressors: Array, bounds: Bounds) -> tuple[Array, Array, Array]:
    """(site, row) values less their cycle; the sites that rest at a bound; and the values that vary."""
    present = ~np.isnan(values)
    # Measured from one of its own values a constant site is exactly zero. Rounding would otherwise leave
    # noise there that the margins would take for data.
    origin = values[np.arange(len(values)), present.argmax(axis=1), None]
    cycle = fitted_values(values - origin, regressors, present)
    if not np.isfinite(bounds).any():
        return values - origin - cycle, np.zeros(len(values), dtype=bool), present
    floor, ceiling = (bound[:, None] - origin for bound in bounds)
    low, high = values == bounds.floor[:, None], values == bounds.ceiling[:, None]
    # Harmonics overshoot a flat stretch, which would make its days the most unusual of the year.
    rests = ((low & (cycle < floor)) | (high & (cycle > ceiling))).any(axis=1)
    if rests.any():
        unbounded = uncensored(values[rests], regressors, bounds.pick(rests)) - origin[rests]
        smooth = fitted_values(unbounded, regressors, present[rests])
        cycle[rests] = np.fmin(np.fmax(smooth, floor[rests]), ceiling[rests])
    result, tied = values - origin - cycle, (low | high).sum(axis=1) / present.sum(axis=1)
    mostly_zero = (bounds.floor == 0) & (tied > 0.5)  # which has its own warning
    return result, rests | ((tied > _OFTEN) & ~mostly_zero), present & ~((low | high) & (result == 0))


def _standardise(values: Array, free: Array, season: Array) -> None:
    """Divide (site, row) anomalies, in place, by the seasonal standard deviation of those that are `free`."""
    varies = np.flatnonzero(np.fmax.reduce(np.abs(values), axis=1) > 0)
    if not len(varies):
        return
    fits = [log_linear(np.abs(values[sites]), season, free[sites]) for sites in blocks(varies, len(season))]
    coefficients = np.zeros((len(values), season.shape[1]))
    coefficients[varies] = shrunk(joined(fits))[0]
    for sites in blocks(varies, len(season)):
        block = values[sites] * np.exp(np.clip(-coefficients[sites, 1:] @ season[:, 1:].T, -12, 12))
        values[sites] = block / np.sqrt((block**2).mean(axis=1, where=free[sites], keepdims=True))
