"""An array that already is a field: it keeps its projection and coordinates, and is only cut."""

import numpy as np
import pandas as pd
import xarray as xr

from pycondext.fields.grid import is_gridded, place_names
from pycondext.fields.projection import stated_projection
from pycondext.reading.fills import mask_fills
from pycondext.reading.options import Options
from pycondext.reading.piece import cut_sites


def is_field(array: xr.DataArray) -> bool:
    """Whether an array already is what `read` returns."""
    return (
        array.dims == ("time", "site")
        and array.dtype == np.float64
        and all(isinstance(one.dtype, np.dtype) for one in array.coords.values())
        and _is_in_order(array)
        and all(_is_km(array.coords.get(name)) for name in ("x", "y"))
        and (place_names(array)[0] == "x" or stated_projection(array) is not None)
    )


def _is_in_order(array: xr.DataArray) -> bool:
    time, member = array.indexes.get("time"), array.coords.get("member")
    if time is None or not (isinstance(time, pd.DatetimeIndex | xr.CFTimeIndex) or time.dtype.kind in "iu"):
        return False
    if time.dtype.kind in "iu" and ("units" in array["time"].attrs or np.any(time[:1] != 0)):
        return False
    if member is not None and member.dims == ("time",):
        time = pd.MultiIndex.from_arrays([pd.factorize(member.values)[0], time])
    return time.is_monotonic_increasing and time.is_unique


def _is_km(axis: xr.DataArray | None) -> bool:
    if axis is None or axis.dims != ("site",):
        return False
    return axis.attrs.get("units") == "km" and bool(np.isfinite(axis.values).all())


def cut_field(field: xr.DataArray, options: Options) -> xr.DataArray:
    """A field cut to the months, box and thinning. Its projection and other coordinates stay."""
    if options.months is not None:
        field = field.isel(time=options.in_months(field["time"].values))
        earlier = np.ravel(field.attrs.get("months", options.months))
        field = field.assign_attrs(months=[month for month in options.months if month in earlier])
    if options.bbox is not None or options.thin > 1:
        columns = [*place_names(field), *(["row", "col"] if is_gridded(field) else [])]
        # The dummy names keep scattered sites from being taken for a grid.
        sites = cut_sites(
            pd.DataFrame({name: field[name].values for name in columns}).assign(site=""), options
        )
        field = field.isel(site=sites.index[:: 1 if "row" in sites else options.thin].to_numpy())
        if "row" in sites:
            field = field.assign_coords(
                {name: ("site", sites[name].to_numpy(np.int32)) for name in ("row", "col")}
            )
            if "area" in field.coords:
                field.coords["area"] = field["area"].variable.copy(
                    data=field["area"].values * options.thin**2
                )
    options.check_left(*field.shape)
    options.warn_of_order()
    options.check_size(*field.shape[::-1])
    field = field.compute().copy()
    mask_fills([field.values], [], field.name, field.attrs.get("units"))
    return field
