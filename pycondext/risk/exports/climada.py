"""A catalogue as the NetCDF file that CLIMADA's `Hazard.from_xarray_raster` reads with its defaults."""

from pathlib import Path

import numpy as np
import xarray as xr

from pycondext._files import atomic
from pycondext._types import Array
from pycondext.errors import warn
from pycondext.fields.grid import cell_centres, is_gridded
from pycondext.fields.sites import site_names
from pycondext.risk.exports.labels import (
    event_ids,
    event_names,
    event_times,
    gregorian,
    meaning,
    warn_of_gaps,
)
from pycondext.risk.exports.netcdf import EAST, FREQUENCY, NORTH, by_event, started
from pycondext.risk.exports.source import Intensity, wrapped


def write_climada(
    events: xr.Dataset, intensity: Intensity, path: Path, threshold: float | None, layout: str
) -> None:
    places, cell = _places(intensity, layout)
    small = _events(events).assign_coords(places.coords)
    shape = {str(dim): size for dim, size in places.sizes.items()}
    n_cells, frequency = int(np.prod(list(shape.values()))), small["frequency"].values
    zero = _zero(intensity, threshold)
    formula = f"{zero:.10g} - value" if intensity.lower else f"value + {-zero:.10g}" if zero else "value"
    attrs = {
        "long_name": intensity.values.attrs.get("long_name", intensity.name),
        "units": intensity.units,
        "intensity_is": formula,
        "zero_is": zero,
    }
    missing, negative, rate_above_zero = 0, np.zeros(cell.size, bool), np.zeros(cell.size)
    with atomic(path) as draft, started(small, draft) as file:
        sizes = {"time": frequency.size, **shape}
        sparse = threshold is not None or n_cells > cell.size
        stored = by_event(file, "intensity", sizes, intensity.dtype, attrs, compress=sparse)
        for rows, block in intensity.blocks(n_cells):
            gaps = np.isnan(block)
            values = zero - block if intensity.lower else block - zero
            values[~intensity.past(block, threshold) & ~gaps] = 0
            cells = np.full((len(block), n_cells), np.nan, intensity.dtype)
            cells[:, cell] = values
            stored[rows] = cells.reshape(-1, *shape.values())
            missing += int(gaps.sum())
            negative |= (values < 0).any(axis=0)
            rate_above_zero += frequency[rows] @ (values > 0)

        warn_of_gaps(missing, intensity, "CLIMADA")
        if formula != "value":
            warn(
                f"CLIMADA takes 0 as no hazard and more as worse, so its intensity is {formula}. "
                "Write impact functions on that scale. threshold= (--export-threshold) sets its zero."
            )
        if cold := int(np.sum(negative & (rate_above_zero < 1))):
            warn(
                f"At {cold:,} site(s) the intensity is above 0 less than once a year, and CLIMADA's return "
                "levels ignore the rest. Ask it for min_intensity=-inf and log_intensity=False, or "
                "export with a negative threshold= (--export-threshold)."
            )
        if n_cells > cell.size:
            warn(
                f"CLIMADA reads the {n_cells - cell.size:,} cell(s) without data as intensity 0, so an "
                'asset in one has no hazard. With layout="sites" it takes that of the nearest cell with data.'
            )


def _zero(intensity: Intensity, threshold: float | None) -> float:
    """The value that becomes CLIMADA's 0, which it also gives to land and to gaps: none is milder."""
    if threshold is not None:
        intensity.check_reaches(threshold, *intensity.span())
        return threshold if intensity.lower else min(threshold, 0.0)
    if not intensity.lower:
        return 0.0
    low, high = intensity.span()
    digits = -int(np.floor(np.log10(high - low))) if high > low else 0
    return round(float(np.floor(high * 10.0**digits) + 1) / 10.0**digits, digits)


def _events(events: xr.Dataset) -> xr.Dataset:
    """Left out, the frequency would be 1, and the names and dates would clash."""
    ids = event_ids(events)
    time = xr.Variable("time", ids, {"long_name": "number of the event, which has no date"})
    ordinal = np.ones_like(ids)
    if (times := event_times(events)) is not None:
        dates = gregorian(times.dt.year.values, times.dt.month.values, times.dt.day.values)
        ordinal = (dates - np.datetime64("0001-01-01")).astype(int) + 1
        since = {"standard_name": "time", "units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
        time = xr.Variable("time", dates.astype(int), since)
    variables = {
        "frequency": ("time", events["frequency"].values.astype(float), FREQUENCY),
        "event_id": ("time", ids, {"long_name": "number of the event"}),
        "event_name": ("time", np.array(event_names(events))),
        "date": ("time", ordinal, {"long_name": "day, counted from 1 January of year 1"}),
    }
    return xr.Dataset(variables, {"time": time}, meaning(events))


def _places(intensity: Intensity, layout: str) -> tuple[xr.Dataset, Array]:
    """CLIMADA's centroids, and each site's position among them."""
    lon, lat = intensity.lon_lat("CLIMADA")
    if layout == "grid" and is_gridded(intensity.values):
        row, col, first, second = cell_centres(intensity.values)
        # A projected grid has no axes in degrees, and goes as a list.
        if np.all(first == first[:1]) and np.all(second == second[:, :1]):
            lats, lons = second[row.min() : row.max() + 1, 0], first[0, col.min() : col.max() + 1]
            cell = (row - row.min()) * lons.size + col - col.min()
            if np.unique(cell).size == cell.size:
                axes = {
                    "latitude": ("latitude", lats, NORTH),
                    "longitude": ("longitude", wrapped(lons), EAST),
                }
                return xr.Dataset(coords=axes), cell
    listed = xr.Dataset(coords={"latitude": ("site", lat, NORTH), "longitude": ("site", wrapped(lon), EAST)})
    if names := site_names(intensity.values):
        listed.coords["site_name"] = ("site", names)
    return listed, np.arange(lon.size)
