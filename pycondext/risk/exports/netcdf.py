"""A catalogue as it is, in CF NetCDF."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from pycondext import __version__
from pycondext._files import atomic
from pycondext._netcdf import ORIGINAL, storable, storable_name
from pycondext.risk.exports.source import Intensity, intensities

FREQUENCY = {"long_name": "annual frequency of the event", "units": "year-1"}
EAST = {"standard_name": "longitude", "units": "degrees_east"}
NORTH = {"standard_name": "latitude", "units": "degrees_north"}
_DESCRIPTIONS = {
    "frequency": FREQUENCY,
    "event": {"long_name": "event"},
    "time": {"standard_name": "time", "long_name": "date of the event"},
    "lon": EAST,
    "lat": NORTH,
    "x": {"long_name": "first coordinate on the plane"},
    "y": {"long_name": "second coordinate on the plane"},
    "row": {"long_name": "row of the grid"},
    "col": {"long_name": "column of the grid"},
    "area": {"standard_name": "cell_area"},
}
_ABOUT = {"title": "Catalogue of events", "history": "Written by pycondext.write_catalogue"}
_CHUNK_VALUES = 250_000


def write_netcdf(events: xr.Dataset, found: list[Intensity], path: Path) -> None:
    large = [one.name for one in intensities(events, None)]
    dims = {dim for one in found for dim in events[one.name].dims}
    small = events.drop_dims({dim for key in large for dim in events[key].dims} - dims)
    small = small.drop_vars(large, errors="ignore").copy()
    for name, variable in small.variables.items():
        variable.attrs = _DESCRIPTIONS.get(str(name), {}) | variable.attrs
    small["frequency"].attrs["units"] = FREQUENCY["units"]
    small.attrs = _ABOUT | events.attrs | {"Conventions": "CF-1.10"}
    with atomic(path) as draft, started(small, draft) as file:
        for one in found:
            array = events[one.name].variable
            sizes = {"event": events.sizes["event"]} | {str(dim): size for dim, size in array.sizes.items()}
            stored = by_event(file, one.name, sizes, one.dtype, {"long_name": one.name, **array.attrs})
            for rows, block in one.blocks():
                stored[rows] = block


@contextmanager
def started(small: xr.Dataset, path: Path) -> Iterator[netCDF4.Dataset]:
    """A file that holds a catalogue's small variables, open for the large ones."""
    small = storable(small.assign_attrs(source=f"pycondext {__version__}"))
    for name in small.coords:
        small[name].encoding["_FillValue"] = None  # CF allows none on a coordinate
    small.to_netcdf(path, engine="netcdf4")
    with netCDF4.Dataset(path, "a") as file:
        yield file
        # xarray listed here the coordinates that no variable used yet. The large variables now do.
        if "coordinates" in file.ncattrs():
            file.delncattr("coordinates")


def by_event(
    file: netCDF4.Dataset,
    name: str,
    sizes: dict[str, int],
    dtype: np.dtype,
    attrs: dict[str, Any],
    compress: bool = False,
) -> netCDF4.Variable:
    """An empty variable with the file's coordinates, in chunks of whole events along its first dimension."""
    sizes = {storable_name(dim): size for dim, size in sizes.items()}
    listed = " ".join(getattr(one, "coordinates", "") for one in (file, *file.variables.values())).split()
    beside = [one for one in dict.fromkeys(listed) if set(file[one].dimensions) <= set(sizes)]
    attrs = attrs | {"coordinates": " ".join(beside)}
    if (safe := storable_name(name, file.variables)) != name:
        attrs[ORIGINAL] = name
    for dim, size in sizes.items():
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    n_events, *shape = sizes.values()
    chunk = [min(n_events, max(1, _CHUNK_VALUES // int(np.prod(shape)))), *shape]
    stored = file.createVariable(
        safe,
        dtype,
        tuple(sizes),
        zlib=compress,
        complevel=1,
        fletcher32=True,
        chunksizes=chunk,
        fill_value=np.nan,
    )
    # Packing described the source's integers, and netCDF4 would apply it again.
    unwanted = {"_FillValue", "scale_factor", "add_offset"}
    plain = storable(xr.Dataset(attrs=attrs)).attrs
    stored.setncatts({key: value for key, value in plain.items() if key not in unwanted and str(value)})
    return stored
