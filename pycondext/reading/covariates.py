"""Covariates from a file or a table, matched to the sites or to the episodes' dates."""

import os

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.grid import place_names
from pycondext.fields.sites import describe_site, places_to_xy, site_names, site_xy
from pycondext.reading.arrays.groups import decoded
from pycondext.reading.arrays.netcdf import opened
from pycondext.reading.files import file_kind, naming, paths_of
from pycondext.reading.options import Options
from pycondext.reading.tables.cells import numbers, texts
from pycondext.reading.tables.header import name_and_units, one_with_role, with_role
from pycondext.reading.tables.places import Stations, has_places, places
from pycondext.reading.tables.sources import tables_of
from pycondext.reading.tables.times import split_time

_PERIODS = ("year", "month", "day", "hour", "minute")


def add_covariate(
    episodes: xr.DataArray, name: str, source: str | os.PathLike[str] | pd.DataFrame
) -> xr.DataArray:
    """The episodes with a new coordinate `name`, for `Model(covariates=...)`.

    `source` is a table or a NetCDF file with a column or variable `name`, and with one of these:

    - station names, or places, of which each site takes the nearest that has a value;
    - years or dates, of which each episode takes the year, month or day in which it starts.

    A field can take a covariate by site, and passes it on to its episodes.
    """
    if name in episodes.coords or name in episodes.dims:
        raise InputError(f"The data have a coordinate {name!r} already. Use it as it is, or another name.")
    if isinstance(source, pd.DataFrame):
        return _added(episodes, name, tables_of(source, Options())[""])
    path, *others = paths_of(source)
    if others:
        raise InputError(f"A covariate comes from one file, but {source} matches {len(others) + 1}.")
    with naming(path):
        if (kind := file_kind(path)) not in ("netcdf", "zarr", "grib"):
            tables = list(tables_of(path, Options()).values())
            return _added(episodes, name, next((t for t in tables if _columns(t, name)), tables[0]))
        with opened(path, kind) as groups:
            dataset = next(
                (one for one in groups.values() if name in one.variables), next(iter(groups.values()))
            )
            if name not in dataset.variables:
                raise InputError(f"There is no variable {name!r}. There are: {listing(dataset.data_vars)}.")
            frame = decoded(dataset)[name].squeeze(drop=True).to_dataframe(name).reset_index()
        return _added(episodes, name, frame)


def _columns(table: pd.DataFrame, name: str) -> list[int]:
    return [i for i, header in enumerate(table) if name_and_units(header)[0].casefold() == name.casefold()]


def _added(episodes: xr.DataArray, name: str, table: pd.DataFrame) -> xr.DataArray:
    if len(found := _columns(table, name)) != 1:
        raise InputError(f"The covariate needs one column {name!r}. The table has: {listing(table.columns)}.")
    values = numbers(table.iloc[:, found], None)[:, 0]
    table, values = table[np.isfinite(values)], values[np.isfinite(values)]
    if not len(values):
        raise InputError(f"The covariate {name!r} has no values.")
    timed = bool(with_role(table, "date", "year"))
    if timed == bool(has_places(table) or with_role(table, "site")):
        raise InputError(
            f"The covariate {name!r} needs either sites (names, or lon and lat) or times (dates, or years), "
            f"and not both. It has: {listing(table.columns)}."
        )
    if not timed:
        return episodes.assign_coords({name: ("site", values[_rows_by_site(episodes, table)])})
    if "episode" not in episodes.dims or "time" not in episodes.coords or episodes["time"].dtype.kind in "iu":
        raise InputError(f"{name!r} varies in time, so it can be added only to episodes that have dates.")
    return episodes.assign_coords({name: ("episode", values[_rows_by_time(episodes["time"], table)])})


def _rows_by_site(episodes: xr.DataArray, table: pd.DataFrame) -> Array:
    names, labels = site_names(episodes), one_with_role(table, "site")
    rows = np.full(episodes.sizes["site"], -1)
    if names and labels is not None:
        if (twice := texts(labels).duplicated()).any():
            raise InputError(f"There is more than one row for: {listing(labels[twice].unique())}.")
        rows = Stations.rows(names, texts(labels))
    if (rows < 0).all() and has_places(table):
        given = places(table, Options())
        if tuple(given.columns) != place_names(episodes):
            raise InputError(f"The covariate's places must be {' and '.join(place_names(episodes))}.")
        if given.duplicated().any() or given.isna().any(axis=None):
            raise InputError("Each row needs a place of its own.")
        known, wanted = KDTree(places_to_xy(episodes, given)), site_xy(episodes)
        distance, nearest = known.query(wanted)
        # A site further off than the covariate's own spacing there lies outside what it covers.
        spacing = known.query(known.data[nearest], k=2)[0][:, 1]
        rows = np.where(distance <= 0.9 * np.minimum(spacing, np.ptp(wanted)), nearest, -1)
    if (lost := np.flatnonzero(rows < 0)).size:
        first = describe_site(episodes, lost[0])
        raise InputError(f"There is no value for {lost.size} of {rows.size} sites, such as {first}.")
    return rows


def _rows_by_time(starts: xr.DataArray, table: pd.DataFrame) -> Array:
    if not with_role(table, "date", "month", "doy"):
        table = table.assign(month="1")
    time = xr.DataArray(split_time(table, set(), Options())[0])
    if time.size != len(table):
        raise InputError("Some values have no date.")
    # The table's period is the longest of which none has two rows.
    for n in range(1, len(_PERIODS) + 1):
        known, wanted = (
            pd.MultiIndex.from_arrays([getattr(times.dt, part).values for part in _PERIODS[:n]])
            for times in (time, starts)
        )
        if known.is_unique:
            break
    else:
        raise InputError("Some times have more than one value.")
    rows = known.get_indexer(wanted)
    if (lost := starts[rows < 0]).size:
        first = lost[:1].dt.strftime("%Y-%m-%d").item()
        raise InputError(
            f"There is no value for {lost.size} of {rows.size} episodes, such as that of {first}."
        )
    return rows
