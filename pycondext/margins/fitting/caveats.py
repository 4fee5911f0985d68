"""The warnings and refusals of fitting margins."""

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.values import list_sites
from pycondext.margins.seasonality import Months
from pycondext.margins.tail.fitting import MIN_EXCESSES

_FEW_EXCESSES = 10

# The values of `dropped`, from 1. A site that was fitted has 0.
_REASONS = (
    "without values",
    "constant",
    f"with fewer than {MIN_EXCESSES} values in the tail",
    "with too few values for a season and a trend",
)


def report(data: xr.Dataset) -> None:
    dropped, n_excesses, quantile = data["dropped"].values, data["n_excesses"].values, data.attrs["quantile"]
    causes = "; ".join(
        f"{(dropped == code).sum()} {reason} ({list_sites(data, dropped == code)})"
        for code, reason in enumerate(_REASONS, start=1)
        if (dropped == code).any()
    )
    if dropped.all():
        advice = f" Use a longer record or a quantile below {quantile:g}." if (dropped == 3).any() else ""
        raise InputError(f"No site's margin can be fitted: {causes}.{advice}")
    if dropped.any():
        warn(f"Dropped {(dropped > 0).sum()} of {len(dropped)} sites: {causes}.")

    def at(sites: Array, text: str) -> None:
        if (sites := sites & (dropped == 0)).any():
            warn(text.format(f"{sites.sum()} of {len(sites)} sites") + f": {list_sites(data, sites)}.")

    mild, extreme = (
        data[f"{end}_share"].values for end in ("floor", "ceiling")[:: -1 if data.attrs["lower"] else 1]
    )
    at(
        n_excesses < _FEW_EXCESSES,
        f"The tail rests on fewer than {_FEW_EXCESSES} values at {{}}, so do not rely on it beyond the "
        "data there",
    )
    at(
        mild > quantile,
        f"At {{}} the {quantile:g} quantile lies among tied values, such as dry days. The tail there is all "
        "the other values, which are rarer than the quantile says; use a higher one to be past the ties",
    )
    at(
        extreme > 1 - quantile,
        f"At {{}} more than {1 - quantile:.3g} of the values are tied at the bound on the extreme side, so "
        "the extremes there cannot be told apart",
    )


def no_choice() -> float:
    warn("quantile='auto' found no threshold with enough values past it and under any bound, and took 0.95.")
    return 0.95


def warn_of_season(months: Months, data: xr.Dataset) -> None:
    remedy = "fit_margins(season=True) (--season)"
    if data.attrs["anomalies"] and "standardised" not in data.attrs:
        remedy += " on the measurements, or anomalies(variance=True) (--variance)"
    warn(
        f"The extremes are piled into a few months: from {months.least:.1%} to {months.most:.1%} of a "
        f"month's values are past the threshold. For extremes of each time of year use {remedy}, or read "
        "one season."
    )


def warn_if_patchy(field: xr.DataArray, values: Array, regressors: Array) -> None:
    """A site's fit is extrapolated to the dates at which its variance is above that of one value."""
    present, patchy = ~np.isnan(values), np.zeros(len(values), dtype=bool)
    count, size, some = present.sum(axis=1), regressors.shape[1], regressors[:: 1 + len(regressors) // 997]
    for site in np.flatnonzero((count < 0.8 * len(regressors)) & (count >= 2 * size)):
        seen = regressors[present[site]]
        inverse = np.linalg.inv(seen.T @ seen + 1e-9 * np.eye(size))
        patchy[site] = ((some @ inverse) * some).sum(axis=1).max() > 1
    if patchy.any():
        warn(
            f"At {patchy.sum()} of {len(patchy)} sites the values cover too little of the year or of the "
            f"record for a season and a trend, so their margins at other dates are guesses: "
            f"{list_sites(field, patchy)}."
        )
