"""The same margins on resampled rows, for a bootstrap."""

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, hushed
from pycondext.fields.values import as_field
from pycondext.margins.drift.calendar import Dates
from pycondext.margins.fitting.estimation import Choices, fit_values
from pycondext.margins.fitting.settings import by_site
from pycondext.margins.laplace import from_probability
from pycondext.margins.margins import Margins
from pycondext.margins.tail.pooling import Pooling

#: The terms' condition number past which the rows hold too small a part of the margins' own record for them.
_SKEWED = 10


def refit(margins: Margins, field: xr.DataArray) -> Margins:
    """Margins at the same sites with the same settings, silently. Dates may repeat and be in any order.

    What the first fit chose is kept: the threshold's quantile, the bounds, the rounding and the amount of
    pooling. Repeated rows would mislead those choices. A site that the rows leave without a tail is given
    values from its first fit.
    """
    transform = margins._transform
    field, sites = transform.matched(as_field(field, "refit"))
    first, timing, drift = transform.data, transform.timing, transform.drift
    pooling = (
        Pooling(first.attrs["pool_width"], first.attrs["pool_own"]) if "pool_own" in first.attrs else None
    )
    terms, regressors, first_regressors = None, None, None
    if timing is not None:
        terms, dates = timing.terms, Dates.of(field["time"].values, timing.record.monthly)
        timing.record.check(dates)
        regressors = first_regressors = terms.at(dates, terms.driver(dates))
        if np.linalg.cond(regressors) > _SKEWED:
            terms = terms.over(dates)
            regressors = terms.at(dates, terms.driver(dates))
    choices = Choices(
        transform.sign,
        float(first.attrs["quantile"]),
        transform.bounds.pick(sites),
        first.attrs["shape_method"] == "pooled",
        terms,
        None if drift is None else drift.scales[sites],
        first["resolution"].values[sites],
        pooling,
    )
    rows = np.arange(field.sizes["time"])
    with hushed():
        data = fit_values(by_site(field, rows), regressors, choices, field)
        if (lost := data["dropped"].values != 0).any():
            values = by_site(field, rows)
            even = _even_sample(lost.sum(), len(rows))
            values[lost] = transform.from_laplace(even, sites[lost], first_regressors)
            data = fit_values(values, regressors, choices, field)
    if data["dropped"].any():
        raise InputError(f"{len(rows)} resampled steps are too few to refit the margins at every site.")
    data["extremal_index"] = ("site", first["extremal_index"].values[sites])
    data["shape_error"] = ("site", first["shape_error"].values[sites])
    data.attrs = dict(first.attrs)
    return Margins(data)


def _even_sample(n_sites: int, n: int) -> Array:
    return np.tile(from_probability((np.random.default_rng(0).permutation(n) + 0.5) / n), (n_sites, 1))
