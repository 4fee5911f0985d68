"""Several variables as one field: their sites end to end, with the coordinates `variable` and `position`."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.notes import as_attribute, warnings_in
from pycondext.fields.projection import projection_of
from pycondext.fields.sites import site_coordinates
from pycondext.margins import dating
from pycondext.margins.margins import Margins


def at_common_times(fields: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Each field, in order of time, cut to the times that all have."""
    stamps = [
        pd.MultiIndex.from_arrays([field[k].values for k in ("member", "time") if _along_time(field, k)])
        for field in fields.values()
    ]
    if len({one.nlevels for one in stamps}) > 1:
        raise InputError("Some of the variables are ensembles and some are not, so their times do not pair.")
    common = reduce(lambda first, second: first[first.isin(second)], stamps)
    if not len(common):
        spans = (
            f"{name} from {one.indexes['time'][0]} to {one.indexes['time'][-1]}"
            for name, one in fields.items()
        )
        raise InputError(
            f"The variables have no times in common: {listing(spans)}. Their stamps must be equal."
        )
    if len(common) < 0.9 * (most := max(map(len, stamps))):
        warn(f"The variables share only {len(common):,} times, of up to {most:,}. The others are left out.")
    pairs = zip(fields.items(), stamps, strict=True)
    return {name: field.isel(time=own.get_indexer(common)) for (name, field), own in pairs}


def _along_time(field: xr.DataArray, name: str) -> bool:
    return name in field.coords and field[name].dims == ("time",)


def stack(fields: Mapping[str, xr.DataArray]) -> xr.DataArray:
    """Fields with the same times. It keeps the coordinates that all have, on the first one's plane."""
    first, parts = next(iter(fields.values())), [site_coordinates(field) for field in fields.values()]
    if len(fields) == 1:
        return first
    if len({"lon" in part for part in parts}) > 1:
        raise InputError("Some of the variables have longitudes and some have not, so they share no map.")
    # Rows and columns count within one grid, so they cannot be joined.
    names = [name for name in parts[0] if all(name in part for part in parts) and name not in ("row", "col")]
    coords: dict[Any, Any] = {k: xr.Variable.concat([part[k] for part in parts], "site") for k in names}
    if "lon" in names:
        coords["x"].values, coords["y"].values = projection_of(first)(
            coords["lon"].values, coords["lat"].values
        )
    coords["variable"] = ("site", np.repeat(list(fields), [field.sizes["site"] for field in fields.values()]))
    coords["position"] = ("site", np.concatenate([np.arange(len(part["x"])) for part in parts]))
    coords |= {name: one.variable for name, one in first.coords.items() if one.dims == ("time",)}
    attrs = {key: first.attrs[key] for key in ("crs", "months", "scale") if key in first.attrs}
    attrs |= as_attribute(warnings_in(*(field.attrs for field in fields.values())))
    return xr.DataArray(
        np.hstack([field.values for field in fields.values()]), coords, first.dims, attrs=attrs
    )


def _labels(array: Any) -> xr.Variable:
    """Each site's variable. A result with a dimension `variable` must call it something else."""
    return array["site_variable" if "site_variable" in array.coords else "variable"].variable


def part_of(array: xr.DataArray, name: str, own: xr.DataArray) -> xr.DataArray:
    """One variable's sites of a stacked array, with the coordinates of its `own` field."""
    part = array.isel(site=_labels(array).values == name)
    positions = part["position"].values
    part = part.drop_vars([key for key, one in part.coords.items() if "site" in one.dims])
    return part.assign_coords({key: one[positions] for key, one in site_coordinates(own).items()})


def split(result: Any, fields: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """A stacked array as a Dataset by name. A Dataset's variables over `site` become NAME_VARIABLE.

    Variables on the first one's sites share the dimension `site`. Another has NAME_site, NAME_lon and so on.
    """
    whole = isinstance(result, xr.DataArray)
    if "conditioning_site" in result.coords:
        anchor = result["conditioning_site"].variable
        labels = {"conditioning_site": result["position"].variable, "conditioning_variable": _labels(result)}
        result = result.assign_coords({key: one[anchor] for key, one in labels.items()})
    arrays = {"": result} if whole else {f"_{k}": one for k, one in result.items() if "site" in one.dims}
    found, sites = {} if whole else dict(result.drop_dims("site").data_vars), None
    for name, field in fields.items():
        for suffix, array in arrays.items():
            part = part_of(array, name, field)
            own = xr.Dataset(coords=site_coordinates(part))
            sites = own if sites is None else sites
            if not own.equals(sites):
                part = part.rename({key: f"{name}_{key}" for key in {"site", *own.coords}})
            if whole:
                described = {key: field.attrs[key] for key in ("units", "long_name") if key in field.attrs}
                part.attrs = {key: array.attrs[key] for key in ("scale",) if key in array.attrs} | described
            found[f"{name}{suffix}"] = part
    attrs = {key: value for key, value in result.attrs.items() if key not in ("units", "long_name")}
    return xr.Dataset(found, attrs=attrs)


class JointMargins(Margins):
    """Each variable's own margins, for stacked arrays. Their units and tails differ, so it claims none."""

    lower, anomalies, units = False, False, ""

    def __init__(self, parts: Mapping[str, Margins], fields: Mapping[str, xr.DataArray]) -> None:
        self.parts, self.fields = parts, fields

    @property
    def stationary(self) -> bool:
        return all(margins.stationary for margins in self.parts.values())

    def to_laplace(self, array: xr.DataArray) -> xr.DataArray:
        return self.each(array, Margins.to_laplace).assign_attrs(scale="laplace")

    def from_laplace(self, array: xr.DataArray) -> xr.DataArray:
        return self.each(array, Margins.from_laplace).rename("value").assign_attrs(scale="data")

    def each(self, array: xr.DataArray, convert: Callable[[Margins, xr.DataArray], Any]) -> xr.DataArray:
        parts, order = [], []
        for name, margins in self.parts.items():
            if (own := np.flatnonzero(array["variable"].values == name)).size:
                part = convert(margins, part_of(array, name, self.fields[name]).drop_attrs(deep=False))
                parts.append(part.drop_vars(list(site_coordinates(part))))
                order.append(own)
        joined = xr.concat(
            xr.broadcast(*parts, exclude=["site"]), "site", coords="minimal", compat="override"
        )
        joined = joined.isel(site=np.argsort(np.concatenate(order))).assign_coords(site_coordinates(array))
        return joined.drop_attrs(deep=False).assign_attrs(array.attrs).transpose(..., *array.dims)

    def __repr__(self) -> str:
        return f"JointMargins({listing(self.parts)})"


@dating.margins_at.register
def _margins_at(margins: JointMargins, at: Any) -> Margins:
    given = at if isinstance(at, Mapping) else dict.fromkeys(margins.parts, at)
    if isinstance(at, Margins) or set(given) != set(margins.parts):
        raise InputError(f"at must be a date or a year, or give margins for each of {listing(margins.parts)}")
    return JointMargins(
        {k: dating.margins_at(one, given[k]) for k, one in margins.parts.items()}, margins.fields
    )


@dating.draw_dates.register
def _draw_dates(margins: JointMargins, at: Any, n: int, rng: np.random.Generator) -> Array | None:
    moving = [one for one in margins.parts.values() if not one.stationary]
    return dating.draw_dates(moving[0], at, n, rng) if moving and not isinstance(at, Mapping) else None


@dating.describe.register
def _describe(margins: JointMargins, at: Any) -> str:
    words = (
        dating.describe(one, at[k] if isinstance(at, Mapping) else at) for k, one in margins.parts.items()
    )
    return "; ".join(dict.fromkeys(filter(None, words)))


@dating.level_on_laplace.register
def _level_on_laplace(margins: JointMargins, level: xr.DataArray, at: Any = None) -> xr.DataArray:
    joint = _margins_at(margins, at)
    assert isinstance(joint, JointMargins)
    when = None if isinstance(at, Mapping) else at
    return joint.each(
        level, lambda one, part: dating.level_on_laplace(one, part, None if one.stationary else when)
    )
