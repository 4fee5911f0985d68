"""Whether a field's extremes are piled into a few months."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from pycondext._types import Array
from pycondext.fields.values import as_field
from pycondext.margins.drift.calendar import Dates, are_dates

_MOST_SITES = 200


class Months(NamedTuple):
    """The share of values that are extreme, in the months in which that is least and most."""

    least: float
    most: float


def has_season(field: xr.DataArray, lower: bool = False) -> bool:
    """Whether `fit_margins(season=True)` is worth its terms.

    It is if the sites' outer half, tenth or twentieth is half as common again in some month as in another,
    and the years agree on that. A field without dates has no season, and a single year cannot show one.
    """
    field = as_field(field, "has_season")
    if "time" not in field.coords or not are_dates(field["time"].values):
        return False
    dates = Dates.of(field["time"].values)
    for sites in hemispheres(field):
        values = (-1 if lower else 1) * field.values[:, sites].T
        values = values[~np.isnan(values).all(axis=1)]
        for level in np.nanquantile(values, [0.5, 0.9, 0.95], axis=1, keepdims=True) if len(values) else ():
            if uneven_months(values > level, ~np.isnan(values), dates, 1.5):
                return True
    return False


def hemispheres(sited: xr.DataArray | xr.Dataset) -> list[Array]:
    """A spread of the sites on each side of the equator, whose seasons would cancel if taken together."""
    placed = "lat" in sited.coords and sited["lat"].dims == ("site",)
    south = sited["lat"].values < 0 if placed else np.zeros(sited.sizes["site"], dtype=bool)
    return [np.flatnonzero(side)[:: 1 + side.sum() // _MOST_SITES] for side in (~south, south) if side.any()]


def uneven_months(exceeds: Array, present: Array, dates: Dates, ratio: float) -> Months | None:
    """The months' shares of (site, row) exceedances, if they differ by `ratio` and by more than chance.

    Chance is judged from how one month differs from year to year, by an analysis of variance, since
    neighbouring sites and days share their weather.
    """
    cells, cell = np.unique(12 * dates.year + dates.day // 31, return_inverse=True)
    hits, seen = (np.bincount(cell, mask.sum(axis=0)) for mask in (exceeds, present))
    if not hits.any():
        return None
    whole = seen >= np.median(seen[seen > 0]) / 3
    hits, seen, month = hits[whole], seen[whole], np.unique(cells[whole] % 12, return_inverse=True)[1]
    years, root = np.bincount(month), np.sqrt(hits / seen)  # the root steadies the variance
    if len(years) < 2 or len(month) < 1.5 * len(years):
        return None
    means = np.bincount(month, root) / years
    between, within = years @ (means - root.mean()) ** 2, ((root - means[month]) ** 2).sum()
    freedom = len(years) - 1, len(month) - len(years)
    chance = special.fdtrc(*freedom, between / freedom[0] / max(within / freedom[1], 1e-300))
    shares = np.bincount(month, hits) / np.bincount(month, seen)
    uneven = chance < 0.002 and shares.max() > ratio * shares.min()
    return Months(float(shares.min()), float(shares.max())) if uneven else None


def monthly_rates(exceeds: Array, present: Array, dates: Dates) -> Array:
    """(site, row): the share of each site's values that are extreme in the row's calendar month."""
    month = dates.day // 31
    indicator = (month[:, None] == np.arange(12)).astype(np.float32)
    return ((exceeds @ indicator) / np.maximum(present @ indicator, 1)).astype(float)[:, month]
