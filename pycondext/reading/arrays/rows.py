"""What a variable's rows are: times, the members of an ensemble, or replicates without dates."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError, log, warn
from pycondext.reading.arrays import axes

MEMBERS = (
    r"(ens(emble)?_?)?(members?|mem)(_?(id|number))?"
    r"|reali[sz]ations?|number|ens(emble)?s?|runs?|variant_label"
)
REPLICATES = (
    r"(rep(licate|lication)?|sample|event|draw|sim(ulation)?|obs(ervation)?|row|case|field)s?(_?id)?"
    r"|n|index|dim_0"
)
LEVELS = (
    r"\w*(depth|height|lev(el)?|layer|altitude|pressure|isobaric|bottom_top|sigma)\w*|z|s_rho|band|expver"
)
#: The global attributes in which CMIP, CORDEX and others name a file's run.
RUN_ATTRS = (
    "variant_label",
    "driving_model_ensemble_member",
    "ensemble_member",
    "realization",
    "realization_index",
    "member_id",
    "member",
)


@dataclass(frozen=True)
class Rows:
    """Each array has an entry for every position in `dims`, flattened."""

    dims: tuple[Hashable, ...]
    time: Array
    member: Array | None
    utc_offset: Array | None


def find_rows(
    dataset: xr.Dataset, name: Hashable, time: xr.DataArray | None, space: tuple[Hashable, ...]
) -> Rows:
    array = dataset[name]
    time_dims = () if time is None else time.dims
    others = [dim for dim in array.dims if dim not in (*time_dims, *space) and array.sizes[dim] != 1]
    members = [dim for dim in others if _is_member(dim, dataset[dim])]
    # ERA5's final and provisional versions each fill the times that the other lacks.
    versions = [dim for dim in others if dim == "expver" and time is not None]
    others = [dim for dim in others if dim not in (*members, *versions)]
    if time is None:
        time_dims = (_replicate_dimension(dataset, name, others, members, len(space) == 2),)
        others, members = ([dim for dim in dims if dim not in time_dims] for dims in (others, members))
    if extra := [f"{dim} ({array.sizes[dim]})" for dim in others]:
        raise InputError(
            f"{name} has dimensions besides time and place: {listing(extra)}. Pick one level first, as in "
            "read(xarray.open_dataset(path).isel(depth=0)). If it counts members, name it member."
        )
    sizes = {dim: array.sizes[dim] for dim in (*members, *versions, *time_dims)}

    def flat(values: xr.DataArray) -> Array:
        return values.variable.to_base_variable().set_dims(sizes).values.ravel()

    if time is None:
        return Rows(
            tuple(sizes),
            np.arange(np.prod(list(sizes.values()))),
            _joined([flat(dataset[dim]) for dim in members]),
            None,
        )
    stamps = flat(time)
    if stamps.dtype.kind == "M":
        # Times stored as fractions of a day come out a few microseconds off.
        stamps = pd.DatetimeIndex(stamps).round("s").to_numpy("datetime64[us]")
    labels = [flat(dataset[dim]) for dim in members] or [
        flat(one) for one in _member_label(dataset, name, time)
    ]
    if time.ndim == 2 and pd.Series(time.values.ravel()).dropna().duplicated().any():
        # Forecasts from different starts that reach the same time are separate runs.
        start = next((dim for dim in time.dims if axes.is_dates(dataset[dim])), time.dims[0])
        labels.insert(0, flat(dataset[start]))
    offset = dataset.get(axes.offset_name(time.name))
    return Rows(tuple(sizes), stamps, _joined(labels), None if offset is None else flat(offset))


def run_of(dataset: xr.Dataset) -> str:
    return next((str(dataset.attrs[key]) for key in RUN_ATTRS if key in dataset.attrs), "")


def member_dims(dataset: xr.Dataset, name: Hashable) -> list[Hashable]:
    """Those that are surely of members. A dimension `number` may also be that of the stations."""
    return [dim for dim in dataset[name].dims if dim != "number" and _is_member(dim, dataset[dim])]


def _is_member(key: Hashable, labels: xr.DataArray | xr.Variable) -> bool:
    declared = (
        labels.attrs.get("standard_name") == "realization" or str(labels.attrs.get("axis")).upper() == "E"
    )
    return declared or bool(re.fullmatch(MEMBERS, str(key), re.I))


def _member_label(dataset: xr.Dataset, name: Hashable, time: xr.DataArray) -> list[xr.DataArray]:
    """The member of a file that holds one, or of each time where members already lie end to end."""
    for key, variable in dataset.variables.items():
        fits = variable.size == 1 or (variable.dims == time.dims and key in dataset.coords)
        if key not in (name, time.name) and fits and _is_member(key, variable):
            return [dataset[key].squeeze() if variable.size == 1 else dataset[key]]
    return []


def _joined(labels: list[Array]) -> Array | None:
    """One label for each row: a number as it is, and anything else as text."""
    if len(labels) == 1 and labels[0].dtype.kind in "iuf":
        return labels[0]
    texts = [
        np.datetime_as_string(one, "h") if one.dtype.kind == "M" else map(axes.as_text, one) for one in labels
    ]
    return np.array([" ".join(parts) for parts in zip(*texts, strict=True)]) if labels else None


def _replicate_dimension(
    dataset: xr.Dataset, name: Hashable, others: list[Hashable], members: list[Hashable], gridded: bool
) -> Hashable:
    """The dimension of a variable without dates. Undecodable times must not pass for replicates."""
    dims = set(dataset[name].dims)
    for key, variable in dataset.variables.items():
        units = str(variable.attrs.get("units", ""))
        along = variable.ndim == 1 and variable.dims[0] in dims and key != name
        if (
            along
            and (variable.dims[0] in others or axes.is_time(key, variable))
            and re.search(" (since|as) ", units, re.I)
        ):
            raise InputError(
                f"The times cannot be decoded from the units {units!r}. "
                "Open the file with xarray, give it a time coordinate of dates, and pass the dataset."
            )
    dim = next(iter(others or members), None)
    if dim is not None and len(others) <= 1:
        labels = dataset[dim]
        if members[:1] == [dim] or re.fullmatch(REPLICATES, str(dim), re.I):
            log.info("%s has no dates, so its rows along %s are taken as independent replicates.", name, dim)
            return dim
        counts = (
            labels.dtype.kind in "iuf"
            and labels.size
            and labels[0] in (0, 1)
            and np.all(np.diff(labels) == 1)
        )
        # A grid with a time dimension is a series that has lost its dates.
        series = "units" in labels.attrs or (gridded and axes.is_time(dim, labels.variable))
        if counts and not series and not re.fullmatch(LEVELS, str(dim), re.I):
            warn(
                f"{name} has no dates, so its rows along {dim} are taken as independent replicates. If they "
                "follow each other in time, give them dates: one cluster would count as many events."
            )
            return dim
    raise InputError(
        f"{name} has no time axis that holds dates. Its dimensions are {listing(dataset[name].dims)}. "
        "A time coordinate needs dates, or units such as 'days since 2000-01-01'. "
        "For independent rows without dates, name their dimension replicate."
    )
