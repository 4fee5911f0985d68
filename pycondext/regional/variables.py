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

_DESCRIBED = ("units", "long_name", "anomalies")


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
        anchor, names = result["conditioning_site"].variable, _labels(result)
        # Among the result's own sites, which may be only a region's.
        place = names.copy(data=pd.Series(names.values).groupby(names.values).cumcount().to_numpy())
        labels = {"conditioning_site": place, "conditioning_variable": names}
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
                described = {key: field.attrs[key] for key in _DESCRIBED if key in field.attrs}
                part.attrs = {key: array.attrs[key] for key in ("scale",) if key in array.attrs} | described
            found[f"{name}{suffix}"] = part
    attrs = {key: value for key, value in result.attrs.items() if key not in ("units", "long_name")}
    return xr.Dataset(found, attrs=attrs)


class JointMargins(Margins):
    """Each variable's own margins, for stacked arrays. Their units and tails differ, so it claims none."""

    lower, units = False, ""

    def __init__(self, parts: Mapping[str, Margins], fields: Mapping[str, xr.DataArray]) -> None:
        self.parts, self.fields = parts, fields

    @property
    def anomalies(self) -> bool:
        return all(margins.anomalies for margins in self.parts.values())

    @property
    def stationary(self) -> bool:
        return all(margins.stationary for margins in self.parts.values())

    def to_laplace(self, array: xr.DataArray) -> xr.DataArray:
        return self.each(array, lambda name, part: self.parts[name].to_laplace(part)).assign_attrs(
            scale="laplace"
        )

    def from_laplace(self, array: xr.DataArray) -> xr.DataArray:
        result = self.each(array, lambda name, part: self.parts[name].from_laplace(part))
        return result.rename("value").assign_attrs(scale="data")

    def each(self, array: xr.DataArray, convert: Callable[[str, xr.DataArray], Any]) -> xr.DataArray:
        parts, order = [], []
        for name in self.parts:
            if (own := np.flatnonzero(array["variable"].values == name)).size:
                part = convert(name, part_of(array, name, self.fields[name]).drop_attrs(deep=False))
                parts.append(part.drop_vars(list(site_coordinates(part))))
                order.append(own)
        joined = xr.concat(
            xr.broadcast(*parts, exclude=["site"]), "site", coords="minimal", compat="override"
        )
        joined = joined.isel(site=np.argsort(np.concatenate(order))).assign_coords(site_coordinates(array))
        return joined.drop_attrs(deep=False).assign_attrs(array.attrs).transpose(..., *array.dims)

    def __repr__(self) -> str:
        return f"JointMargins({listing(self.parts)})"


def _each_at(margins: JointMargins, at: Any) -> dict[str, Any]:
    """Each variable's own `at`. Those that need dates are all given the same, and so must share a year."""
    if isinstance(at, Margins | Mapping):
        given = dict(at) if isinstance(at, Mapping) else {}
        if set(given) != set(margins.parts) or not all(isinstance(one, Margins) for one in given.values()):
            raise InputError(
                f"at must be a date or a year, or give margins.at(when) for each of {listing(margins.parts)}"
            )
        if len({dating.year_of(one) for one in given.values() if not one.stationary}) > 1:
            raise InputError("the margins in at= must all be of one year, though their covariates may differ")
        return given
    years = [dating.year_of(one) for one in margins.parts.values() if not one.stationary]
    if at is None and len(set(years)) > 1:
        at = min(years)
    # A variable without a season or trend has no use for the date, which is worth saying only if none has.
    return {name: None if years and one.stationary else at for name, one in margins.parts.items()}


@dating.margins_at.register
def _margins_at(margins: JointMargins, at: Any) -> Margins:
    parts = {k: dating.margins_at(margins.parts[k], when) for k, when in _each_at(margins, at).items()}
    return JointMargins(parts, margins.fields)


@dating.within_months.register
def _within_months(margins: JointMargins, months: Any) -> Margins:
    parts = {name: dating.within_months(one, months) for name, one in margins.parts.items()}
    return JointMargins(parts, margins.fields)


@dating.draw_dates.register
def _draw_dates(margins: JointMargins, at: Any, n: int, rng: np.random.Generator) -> Array | None:
    dates = None
    for name, when in _each_at(margins, at).items():  # each has its own refusals and warnings
        own = dating.draw_dates(margins.parts[name], when, n if dates is None else 0, rng)
        dates = own if dates is None else dates
    return dates


@dating.describe.register
def _describe(margins: JointMargins, at: Any) -> str:
    words = (dating.describe(margins.parts[name], when) for name, when in _each_at(margins, at).items())
    return "; ".join(dict.fromkeys(filter(None, words)))


@dating.level_on_laplace.register
def _level_on_laplace(margins: JointMargins, level: xr.DataArray, at: Any = None) -> xr.DataArray:
    each = _each_at(margins, at)
    return margins.each(
        level, lambda name, part: dating.level_on_laplace(margins.parts[name], part, each[name])
    )
