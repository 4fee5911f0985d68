"""What `fit_margins` was asked for, checked, and what follows from it for one field."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import choice, pair
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.matching import over_sites
from pycondext.fields.timeline import Timeline, in_time_order
from pycondext.fields.values import as_probability, list_sites
from pycondext.margins.drift.covariate import Covariate
from pycondext.margins.piles import Bounds, find_bounds


@dataclass(frozen=True)
class Settings:
    quantile: float | None  # None to choose it
    lower: bool
    pooled: bool
    season: bool
    trend: bool
    covariate: Covariate | None

    @classmethod
    def of(cls, quantile: Any, lower: Any, shape: Any, season: Any, trend: Any) -> "Settings":
        auto = isinstance(quantile, str) and quantile == "auto"
        if isinstance(quantile, str) and not auto:
            raise InputError(
                f"quantile must be 'auto' or a probability below 1, such as 0.95, not {quantile!r}."
            )
        if not auto and as_probability(quantile) < 0.5:
            raise InputError(f"quantile={quantile:g} is below the median. For low extremes pass lower=True.")
        choice("shape", shape, ("site", "pooled"))
        if not isinstance(season, bool | np.bool_):
            raise InputError(f"season must be True or False, not {season!r:.60}.")
        trend = None if trend is False else trend
        plain = trend is None or (isinstance(trend, str) and trend == "linear")
        covariate = None if plain else Covariate.of(trend)
        return cls(
            None if auto else float(quantile),
            bool(lower),
            shape == "pooled",
            bool(season),
            trend is not None,
            covariate,
        )


def rows_and_timeline(field: xr.DataArray, needs_dates: str | None) -> tuple[Array, Timeline | None]:
    """The rows that hold values, in order of time, and their timeline if they have dates.

    `needs_dates` names what cannot do without. Else times that cannot be put in order are left as they are.
    """
    holds = ~np.isnan(field.values).all(axis=1)
    try:
        rows = in_time_order(field)
        rows = rows[holds[rows]]
        timeline = Timeline.of(field["time"][rows], field.attrs.get("months"))
    except InputError as error:
        if needs_dates:
            raise InputError(f"{needs_dates} needs dates. {error}") from None
        return np.arange(len(holds)), None
    if needs_dates and not timeline.dated:
        raise InputError(
            f"{needs_dates} needs dates, and this field has none: its time coordinate must hold dates."
        )
    return rows, timeline if timeline.dated else None


def by_site(field: xr.DataArray, rows: Array) -> Array:
    """A (site, row) copy of the field's values."""
    source, result = field.values, np.empty((field.sizes["site"], len(rows)))
    for start in range(0, len(rows), 64):  # a strip at a time stays in the cache while it is turned
        result[:, start : start + 64] = source[rows[start : start + 64]].T
    return result


def bounds_of(field: xr.DataArray, values: Array, given: Any) -> Bounds:
    """The `given` bounds, and those at which the (site, row) values are piled."""
    found = find_bounds(values)
    if given is None:
        return found
    result = []
    ends = pair("bounds", given, "(lowest, highest), with None for no bound")
    for side, name, end, piled in zip((-1, 1), ("lower", "upper"), ends, found, strict=True):
        bound = np.full(len(values), np.nan)
        if end is not None:
            try:
                endless = np.ndim(end) == 0 and end == side * np.inf
                bound = bound if endless else over_sites(f"the {name} bound", end, field).astype(float)
            except (TypeError, ValueError) as error:
                raise InputError(f"bounds must be numbers or None: {error}") from None
            bound = np.where(bound == side * np.inf, np.nan, bound)
        furthest = side * (np.fmax if side > 0 else np.fmin).reduce(values, axis=1)
        # Data that were stored in single precision miss a bound such as −1.8 by a hair.
        bound = np.where(np.isclose(furthest, side * bound, rtol=2e-7, atol=0), side * furthest, bound)
        if (past := furthest > side * bound).any():
            raise InputError(
                f"The data pass the {name} of the bounds, and reach {side * furthest[past].max():g}, at "
                f"{past.sum()} of {len(past)} sites: {list_sites(field, past)}."
            )
        result.append(np.where(np.isnan(piled), bound, piled))
    return Bounds(*result)


def with_zero_floor(values: Array, bounds: Bounds) -> Bounds:
    """Amounts that come near 0 and are skewed away from it, as wind speeds are, must not shift below it."""
    some = values[:: 1 + len(values) // 50]
    some = some[~np.isnan(some).all(axis=1)]
    if np.isfinite(bounds.floor).all() or not len(some) or np.fmin.reduce(values, axis=None) < 0:
        return bounds
    least, low, middle, high = np.nanquantile(some, [0, 0.01, 0.5, 0.99], axis=1)
    if np.mean((least < middle / 4) & (high - middle > 1.25 * (middle - low))) <= 0.5:
        return bounds
    return bounds._replace(floor=np.nan_to_num(bounds.floor))


def warn_if_short(timeline: Timeline, settings: Settings) -> None:
    years = len(np.unique(timeline.seasons()))
    span = np.ptp(timeline.year + timeline.year_phase)
    if settings.season and (years < 2 or span < 1):
        warn("The record has under two seasons, so slow swings of the weather are taken for the season.")
    elif settings.trend and span < 4:
        warn("The record is under five years long, so its trend is mostly weather: do not carry it further.")
