"""An observed day or spell, checked against the model and reduced to a statistic."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, hushed, warn
from pycondext.fields.values import as_numbers
from pycondext.reading.units import same_units
from pycondext.risk.assessment import Assessment
from pycondext.risk.sampling.climate import as_fields
from pycondext.risk.sampling.record import Gaps
from pycondext.risk.variables import at_sites, chosen_variable, names_of


def peak_of(assessment: Assessment, name: str, event: Any) -> tuple[float, Any]:
    """The statistic at the event's most extreme step, and that step's time, or None."""
    law, sites, statistic = assessment.law, assessment.sites, assessment.question.statistics[name]
    values, times = _values(assessment, event)
    seen = ~np.isnan(values).all(axis=1)
    if not seen.any():
        raise InputError("the event has no value at any of the region's sites")
    values, times = values[seen], None if times is None else times[seen]
    dates = times if times is not None and times.dtype.kind in "MO" else None
    dates = assessment.question.climates[-1].dates(np.zeros(len(values), int)) if dates is None else dates
    laplace = values
    if assessment.margins is not None and (statistic.is_relative or np.isnan(values).any()):
        with hushed():  # a value past a bounded tail is reported as beyond the model's reach
            laplace = assessment.margins.to_laplace(as_fields(law, sites, values, dates)).values
    series = statistic_of_steps(assessment, name, values, Gaps(law, sites).filled(laplace), dates)
    if missing := int(np.isnan(values[series.argmax()]).sum()):
        warn(
            f"The event has no value at {missing:,} of the region's {len(sites):,} sites. Each is taken to "
            "be as extreme as the nearest site that has one."
        )
    return float(statistic.sign * series.max()), None if times is None else times[series.argmax()]


def statistic_of_steps(
    assessment: Assessment, name: str, values: Array, laplace: Array, dates: Array | None
) -> Array:
    """(step,) with the sign that makes more extreme greater. `laplace` fills the gaps in `values`."""
    law, sites, margins = assessment.law, assessment.sites, assessment.margins
    if margins is None:
        values = laplace
    elif np.isnan(values).any():
        values = np.where(
            np.isnan(values), margins.from_laplace(as_fields(law, sites, laplace, dates)), values
        )
    return assessment.question.statistics[name](laplace, as_fields(law, sites, values, dates))


def _values(assessment: Assessment, event: Any) -> tuple[Array, Array | None]:
    """(step, site of the region), and the steps' times."""
    law, sites = assessment.law, assessment.sites
    names = names_of(law, sites)
    if names == [None]:
        if isinstance(event, xr.Dataset) and len(event.data_vars) == 1:
            event = next(iter(event.data_vars.values()))
        if not isinstance(event, xr.DataArray):
            raise InputError(
                "the event must be one variable over the sites, like field.sel(time='2019-07-25')"
            )
        return _of_variable(assessment, event, None)
    if isinstance(event, xr.DataArray) or any(name not in event for name in names):
        raise InputError(
            f"the event must be a Dataset or mapping with the variables {', '.join(map(str, names))}"
        )
    parts, times = zip(*(_of_variable(assessment, event[name], name) for name in names), strict=True)
    if any(
        len(part) != len(parts[0]) or not np.array_equal(one, times[0])
        for part, one in zip(parts, times, strict=True)
    ):
        raise InputError("the event's variables must have the same times")
    return np.concatenate(parts, axis=1), times[0]


def _of_variable(assessment: Assessment, event: xr.DataArray, name: str | None) -> tuple[Array, Array | None]:
    part, _, margins = chosen_variable(assessment.law, assessment.sites, name)
    _check_scale(event, margins if assessment.margins is not None else None)
    times = np.atleast_1d(event["time"].values) if "time" in event.coords else None
    event = as_numbers(
        event if "time" in event.dims else event.drop_vars("time", errors="ignore").expand_dims("time")
    )
    if not event.sizes["time"] or event.ndim not in (2, 3):
        raise InputError(f"the event must have one or more times over the sites, not {dict(event.sizes)}")
    event = event.transpose("time", ...)
    first = event.isel(time=0, drop=True)
    places = first.copy(data=np.arange(first.size).reshape(first.shape))
    columns = at_sites("the event", places, assessment.law, assessment.sites[part])
    return event.values.reshape(len(event), -1)[:, columns.astype(int)], times


def _check_scale(event: xr.DataArray, margins: Any) -> None:
    on_laplace, units = event.attrs.get("scale") == "laplace", str(event.attrs.get("units", ""))
    if margins is None:
        if not on_laplace:
            raise InputError("the fit has no margins, so the event must be on the Laplace scale")
        return
    if on_laplace:
        raise InputError("the event is on the Laplace scale. Give it in the data's units")
    if units and margins.units and not same_units(units, margins.units):
        raise InputError(f"the event is in {units!r}, but the model was fitted in {margins.units!r}")
    # Bare arrays say nothing either way. Fields, which have a crs, do.
    if (event.attrs.get("anomalies") == 1) != margins.anomalies and {"crs", "anomalies"} & set(event.attrs):
        kinds = ("anomalies", "raw values") if margins.anomalies else ("raw values", "anomalies")
        raise InputError("the model was fitted to {}, but the event holds {}".format(*kinds))
