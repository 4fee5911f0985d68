"""Estimating every site's margin, as the Dataset that `Margins` holds."""

import zlib
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.fields.timeline import Timeline
from pycondext.margins.clustering import extremal_index
from pycondext.margins.drift.calendar import Dates, Record
from pycondext.margins.drift.model import VALUES_PER_TERM, blocks, fit_drift, scaling_sites
from pycondext.margins.drift.terms import Terms
from pycondext.margins.drift.timing import Timing, stored_drift, with_drift
from pycondext.margins.fitted.tables import kept_sample
from pycondext.margins.fitting import caveats
from pycondext.margins.fitting.settings import (
    Settings,
    bounds_of,
    by_site,
    rows_and_timeline,
    warn_if_short,
    with_zero_floor,
)
from pycondext.margins.piles import Bounds, warn_if_mostly_zero
from pycondext.margins.seasonality import hemispheres, monthly_rates, uneven_months
from pycondext.margins.tail.fitting import Ordered, cover_largest, fit_tail, resolution_of
from pycondext.margins.tail.pooling import Pool, Pooling
from pycondext.margins.tail.scores import Scores
from pycondext.margins.tail.threshold import CANDIDATES, discrepancies

_USUAL_QUANTILE = 0.95
#: Clusters thin out as the level rises, so the extremal index is taken at the highest fifth of the tail,
#: or at this many values if that is more.
_FEWEST_FOR_INDEX = 60


class Choices(NamedTuple):
    """What is settled before the numbers are fitted. A refit keeps all of it. None is yet to be chosen."""

    sign: int
    quantile: float | None
    bounds: Bounds
    pooled: bool
    terms: Terms | None = None
    scales: Array | None = None
    resolution: Array | None = None
    pooling: Pooling | None = None


def estimate_margins(field: xr.DataArray, settings: Settings, given_bounds: Any) -> xr.Dataset:
    """Parameters and ordered samples at all the field's sites, with those that cannot be fitted flagged.

    `sample` and `threshold` have the data's own sign. With `lower`, the sample runs from high to low.
    """
    varying = "season=True" if settings.season else "A trend" if settings.trend else None
    rows, timeline = rows_and_timeline(field, varying)
    values, sign = by_site(field, rows), -1 if settings.lower else 1
    if not (settings.pooled or varying):  # these lead to the regional model, and a `Fit` has its own note
        warn_if_mostly_zero(values)
    choices = Choices(sign, settings.quantile, bounds_of(field, values, given_bounds), settings.pooled)
    dates = None if timeline is None else Dates.of(field["time"].values[rows], timeline.monthly)
    regressors = None
    if varying and timeline is not None and dates is not None:
        terms = Terms.of(dates, timeline, settings.season, settings.trend, settings.covariate)
        regressors, bounds = terms.at(dates, terms.driver(dates)), with_zero_floor(values, choices.bounds)
        warn_if_short(timeline, settings)
        caveats.warn_if_patchy(field, values, regressors)
        scales = scaling_sites(values, regressors, bounds)
        bounds = bounds._replace(floor=np.where(scales, bounds.floor, choices.bounds.floor))
        choices = choices._replace(terms=terms, bounds=bounds, scales=scales)

    data = fit_values(values, regressors, choices, field)
    caveats.report(data)
    # It tells these margins, their dates and their refits from those of other data.
    data.attrs["fingerprint"] = f"{zlib.crc32(np.nan_to_num(data['threshold'].values).tobytes()):08x}"
    if timeline is not None:
        data.attrs["record"] = Record.of(field["time"].values[rows], timeline).as_text()
    data["extremal_index"] = ("site", _clustering(values, data, timeline, dates, settings))
    return data


def fit_values(values: Array, regressors: Array | None, choices: Choices, field: xr.DataArray) -> xr.Dataset:
    """The margins of (site, row) `values`, which are left standard and with extremes large."""
    sign, bounds, count = choices.sign, choices.bounds, (~np.isnan(values)).sum(axis=1)
    n_floor, n_ceiling = (
        (values == bound[:, None]).sum(axis=1) if np.isfinite(bound).any() else np.zeros_like(count)
        for bound in bounds
    )
    constant = (np.fmax.reduce(values, axis=1) == np.fmin.reduce(values, axis=1)) & (count > 1)
    drift, short, atoms = None, np.zeros(len(values), dtype=bool), (n_floor, n_ceiling)
    if choices.terms is not None and regressors is not None and choices.scales is not None:
        short = count < VALUES_PER_TERM * regressors.shape[1]
        values[short] = np.nan
        drift = fit_drift(values, choices.terms, regressors, bounds, choices.scales)
        # Where the values shift, a bound is not one standard value, and the way back applies it instead.
        atoms = (n_floor * drift.scales * ~short, np.zeros_like(count))
    if sign < 0:
        values *= -1
    ordered = Ordered(np.sort(values, axis=1)[:, : max(count.max(), 1)], count * ~short, *atoms[::sign])

    attrs: dict[str, Any] = {"shape_method": "pooled" if choices.pooled else "site"}
    quantile, resolution = choices.quantile, choices.resolution
    if resolution is None:
        resolution = resolution_of(ordered, quantile or _USUAL_QUANTILE)
    if quantile is None:
        scores = discrepancies(ordered, resolution)
        attrs |= {"candidates": CANDIDATES, "discrepancies": scores}
        quantile = (
            float(CANDIDATES[np.nanargmin(scores)]) if np.isfinite(scores).any() else caveats.no_choice()
        )
    tail = fit_tail(ordered, quantile, resolution)
    dropped = np.select([count == 0, constant, short, np.isnan(tail.scale)], [1, 2, 4, 3]).astype(np.int8)

    effect, error = np.ones(len(values)), np.full(len(values), np.nan)
    if (free := (dropped == 0) & (ordered.n_high == 0)).any():
        scale, shape = tail.scale[free], tail.shape[free]
        noise = Scores(values if free.all() else values[free], tail.threshold[free])
        effect[free] = noise.design_effect(scale, shape)
        if choices.pooled and free.sum() > 1:
            pool = Pool(tail.excesses[free], shape, _places(field, free), effect[free])
            if (pooling := choices.pooling) is None:
                pooling, error[free] = pool.choose(noise.of_shape(scale, shape))
            tail.scale[free], tail.shape[free] = pool.fit(pooling)
            error *= np.maximum(1 + tail.shape, 0.5)
            attrs |= {"pool_width": pooling.width, "pool_own": pooling.own}

    cover_largest(tail, ordered, resolution)

    columns = {
        "threshold": sign * tail.threshold,
        **{name: getattr(tail, name) for name in ("scale", "shape", "tail_probability", "n_excesses")},
        **{"n_values": count, "dropped": dropped, "n_low": ordered.n_low, "n_high": ordered.n_high},
        **{"floor": bounds.floor, "floor_share": n_floor / np.maximum(count, 1)},
        **{"ceiling": bounds.ceiling, "ceiling_share": n_ceiling / np.maximum(count, 1)},
        **{"resolution": resolution, "design_effect": effect, "shape_error": error},
    }
    data = xr.Dataset(
        {name: ("site", column) for name, column in columns.items()}
        | kept_sample(ordered, tail, resolution > 0, sign),
        coords={
            name: coord.variable.copy() for name, coord in field.coords.items() if coord.dims == ("site",)
        },
        attrs={
            **{key: str(field.attrs[key]) for key in ("units", "long_name", "crs") if key in field.attrs},
            "variable": "" if field.name is None else str(field.name),
            "quantile": quantile,
            "lower": int(sign < 0),
            "anomalies": int(field.attrs.get("anomalies") == 1),
            **({"standardised": 1} if field.attrs.get("standardised") == 1 else {}),
            **attrs,
        },
    )
    return data if drift is None or choices.terms is None else with_drift(data, choices.terms, drift)


def _places(field: xr.DataArray, sites: Array) -> Array | None:
    for names in ("x", "y"), ("lon", "lat"):
        if all(name in field.coords and field[name].dims == ("site",) for name in names):
            return np.column_stack([field[name].values[sites] for name in names]).astype(float)
    return None


def _clustering(
    values: Array, data: xr.Dataset, timeline: Timeline | None, dates: Dates | None, settings: Settings
) -> Array:
    """Each site's extremal index, with a warning if the extremes keep to a few months."""
    result = np.ones(len(values))
    if timeline is None or dates is None:
        return result
    sign, fitted = -1 if settings.lower else 1, np.flatnonzero(data["dropped"].values == 0)
    threshold = sign * data["threshold"].values
    groups = (some[np.isin(some, fitted)] for some in hemispheres(data))
    found = (
        uneven_months(values[some] > threshold[some, None], ~np.isnan(values[some]), dates, 3)
        for some in groups
    )
    months = next(filter(None, found), None)
    if months is not None and not settings.season:
        caveats.warn_of_season(months, data)
    n, sample = data["n_excesses"].values, data["sample"].values
    rank = np.maximum(
        np.minimum(data["n_values"].values, sample.shape[1]) - np.maximum(n // 5, _FEWEST_FOR_INDEX), 0
    )
    level = np.fmax(sign * sample[np.arange(len(n)), rank.clip(max=sample.shape[1] - 1)], threshold)
    hours = _daily_cycle(data, dates, fitted)
    for sites in blocks(fitted, values.shape[1]):
        block = values[sites]
        present, in_tail = ~np.isnan(block), block > threshold[sites, None]
        exceeds = in_tail & (block >= level[sites, None] - 1e-6 * data["scale"].values[sites, None])
        if hours is not None:
            offset, factor = stored_drift(data).at(hours, sites)
            exceeds = _highest(sign * offset + factor * block, exceeds.sum(axis=1))
        rate = None if months is None else monthly_rates(in_tail, present, dates).T
        result[sites] = extremal_index(
            exceeds.T, timeline.stretch, None if present.all() else present.T, rate
        )
    return result


def _daily_cycle(data: xr.Dataset, dates: Dates, fitted: Array) -> Array | None:
    """(row, term) at the rows' own hours on the day with the most extreme threshold, if the hour matters.

    A spell of days passes a level in the data's units only for a few hours of each.
    """
    if (timing := Timing.stored_in(data)) is None or not timing.terms.daily:
        return None
    terms, some = timing.terms, fitted[:: 1 + len(fitted) // 20]
    driver = np.full(len(dates.year), terms.span[1])
    offset, factor = stored_drift(data).at(terms.at(dates, driver), some)
    threshold = (offset + factor * data["threshold"].values[some, None]).mean(axis=0)
    worst = threshold.argmin() if data.attrs["lower"] else threshold.argmax()
    return terms.at(dates._replace(year_phase=np.full(len(driver), dates.year_phase[worst])), driver)


def _highest(values: Array, n: Array) -> Array:
    """A mask of each site's `n` highest (site, row) values."""
    return -values <= np.sort(-values, axis=1)[np.arange(len(n)), np.maximum(n - 1, 0), None]
