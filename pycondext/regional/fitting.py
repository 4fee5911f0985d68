"""Make a regional fit."""

from collections.abc import Mapping
from time import perf_counter

import numpy as np
import xarray as xr

from pycondext._arguments import count
from pycondext._threads import one_thread
from pycondext._types import Array
from pycondext.episodes.arguments import laplace_threshold
from pycondext.errors import ConvergenceWarning, hushed, noting, warn
from pycondext.fields.notes import warnings_in
from pycondext.margins.margins import Margins
from pycondext.regional.arguments import check_record, named_fields, relevant
from pycondext.regional.core.dependence import Dependence
from pycondext.regional.core.tuning import tuned
from pycondext.regional.fit import RegionFit
from pycondext.regional.record import Record
from pycondext.regional.variables import at_common_times

MAX_LAGS = 30


def fit_region(
    field: xr.DataArray | xr.Dataset | Mapping[str, xr.DataArray],
    *,
    margins: Margins | Mapping[str, Margins] | None = None,
    quantile: float = 0.95,
    lags: int = 1,
) -> RegionFit:
    """Fit the regional model, which says how often any part of a region is extreme, and how much of it.

    Parameters
    ----------
    field : (time, site) in the data's units, as `cx.read` gives. For several variables, a mapping by name or
        a Dataset. They need times in common, but not sites.
    margins : from `cx.fit_margins`, or a mapping of them by name. By default they have a pooled shape and no
        season. For low extremes, fit them with `lower=True`.
    quantile : the model describes the steps at which some site is past this.
    lags : the steps in an episode.
    """
    started, lags = perf_counter(), count("lags", lags, 1, MAX_LAGS)
    laplace_threshold(quantile)
    with noting() as messages, one_thread():
        fields, fitted = named_fields(field, margins)
        record = Record.of(
            at_common_times(fields) if len(fields) > 1 else fields, fitted, float(quantile), lags
        )
        check_record(record)
        pull, fresh = tuned(record.scores)
        dependence = Dependence.fitted(record.scores, pull, fresh)
        if not dependence.curves.converged:
            warn("The fit of the regional model's curves did not converge.", ConvergenceWarning)
    notes = relevant([*warnings_in(record.laplace.attrs), *messages])
    return RegionFit(record, dependence, pull, notes, perf_counter() - started)


def refit(model: RegionFit, rows: Array) -> RegionFit:
    """Margins and dependence again, on these rows of the record, with the same tuning and no warnings."""
    law, started = model._law, perf_counter()
    with hushed(), one_thread():
        record = law.source.resampled(np.asarray(rows))
        dependence = Dependence.fitted(
            record.scores, model._pull, law.dependence.fresh, law.dependence.curves
        )
    # Resampled dates repeat, so the episodes that describe the sites and the record stay the original's.
    return RegionFit(record, dependence, model._pull, model.notes, perf_counter() - started, law.episodes)
