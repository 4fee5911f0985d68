"""From what the readers found to a field: fill values masked, unusable sites dropped, places projected."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from pycondext._messages import listing, option, place_text
from pycondext._types import Array
from pycondext.errors import InputError, log, warn
from pycondext.fields.grid import cell_areas
from pycondext.fields.projection import centred_crs, unwrap, warn_if_wide
from pycondext.reading.fills import mask_fills
from pycondext.reading.joining import join
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, place_columns
from pycondext.reading.providers.series import warn_of_flagged
from pycondext.reading.steps import on_shared_times, warn_if_step_changes
from pycondext.reading.units import check_absolute, common_units, conversion, converted
from pycondext.reading.zones import on_one_clock

COORDINATE_ATTRS = {
    "lon": {"units": "degrees_east", "standard_name": "longitude"},
    "lat": {"units": "degrees_north", "standard_name": "latitude"},
    "x": {"units": "km"},
    "y": {"units": "km"},
}


def make_field(pieces: list[Piece], options: Options) -> xr.DataArray:
    warn_of_flagged(pieces)
    piece = join(_in_one_unit(on_one_clock(pieces, options)), options)
    options.check_left(*piece.values.shape)
    missing = np.isnan(piece.values)
    if missing.all():
        where = f" Is all of {option('bbox')} on land?" if options.bbox else " Is the region all land?"
        hint = where if "row" in piece.sites else ""
        raise InputError(f"There are no data: every value of {piece.name} is missing.{hint}")
    options.warn_of_order()
    grid_lengths = {name: int(piece.sites[name].max()) + 1 for name in ("row", "col") if name in piece.sites}
    piece = _with_unique_names(_usable_sites(piece, np.asarray(missing.all(axis=0))))
    if grid_lengths:
        _check_cells_apart(piece.sites)
    else:
        _warn_of_zeros(piece.sites)
        piece = _without_copies(piece)
        piece = piece.at(np.arange(0, len(piece.sites), options.thin))
    options.check_size(len(piece.sites))

    # A season padded with empty days is the same record as one without them.
    filled = ~np.isnan(piece.values).all(axis=1)
    if not filled.all():
        log.info("Left out %d time(s) at which every site is missing.", np.sum(~filled))
        piece = piece.during(np.flatnonzero(filled))
    if piece.time.dtype.kind in "iu":
        piece = replace(piece, time=np.arange(piece.time.size))
    else:
        piece = on_shared_times(piece, gridded=bool(grid_lengths))
        warn_if_step_changes(piece)
    field = _labelled(piece, grid_lengths)
    return field.assign_attrs(months=options.months) if options.months else field


def _in_one_unit(pieces: list[Piece]) -> list[Piece]:
    """The pieces in the first one's unit. Fill codes are masked first, since converting would hide them."""
    if len(set(map(str.casefold, names := {piece.name for piece in pieces}))) > 1:
        raise InputError(
            f"The files hold different variables: {listing(sorted(names))}. Choose with {option('variable')}."
        )
    stated = [str(piece.attrs.get("units", "")).strip() for piece in pieces]
    spellings = [units or next(filter(None, stated), "") for units in stated]
    scales = {units: conversion(units, spellings[0]) for units in set(spellings)}
    for change in dict.fromkeys(map(scales.get, spellings)):
        alike = [piece for piece, units in zip(pieces, spellings, strict=True) if scales[units] == change]
        units = next(units for units in spellings if scales[units] == change)
        if unsure := [piece for piece in alike if not piece.fills_known]:
            codes = [code for piece in unsure for code in piece.fill_codes]
            mask_fills([piece.values for piece in unsure], codes, pieces[0].name, units)
        if any(other and other[1] for other in scales.values()):
            for piece in alike:
                check_absolute(piece.values, units, list(scales))
    target, changes = common_units(spellings)
    return [
        replace(
            piece,
            values=converted(piece.values, units, scale, offset),
            attrs=piece.attrs | ({"units": target} if target else {}),
            # Single precision rounds a temperature in kelvin more than the same one in Celsius.
            precision=scale * piece.precision + 2e-6 * abs(offset),
        )
        for piece, units, (scale, offset) in zip(pieces, spellings, changes, strict=True)
    ]


def _check_cells_apart(sites: pd.DataFrame) -> None:
    shared = sites.duplicated(place_columns(sites))
    if not shared.any():
        return
    example = _labels(sites[shared].iloc[:1])[0]
    text = f"{shared.sum():,} of {len(sites):,} cells are at the same place as another, such as {example}."
    if shared.mean() >= 0.5:
        raise InputError(f"{text} The coordinates were never filled in, or are damaged.")
    warn(f"{text} All are kept.")


def _warn_of_zeros(sites: pd.DataFrame) -> None:
    """Registers put a station whose place is unknown at 0°, 0°."""
    if "lon" not in sites:
        return
    away = np.hypot(sites["lon"], sites["lat"])
    if (away == 0).any() and not away.between(0, 10, inclusive="right").any():
        warn(
            f"At longitude 0 and latitude 0, far from any other site: {listing(_labels(sites[away == 0]))}. "
            "If that stands for an unknown place, fill it in or leave it empty."
        )


def _labels(sites: pd.DataFrame) -> list[str]:
    if "site" in sites:
        return list(sites["site"])
    return [
        f"({place_text(first, second, 'lon' in sites)})" if np.isfinite(first + second) else f"number {index}"
        for index, first, second in sites[place_columns(sites)].itertuples()
    ]


def _usable_sites(piece: Piece, empty: Array) -> Piece:
    unplaced = ~np.isfinite(piece.sites[place_columns(piece.sites)].to_numpy(float)).all(axis=1) & ~empty
    if (empty | unplaced).all():
        raise InputError("No site that has values also has both of its coordinates.")
    if empty.any() and "row" not in piece.sites:
        warn(f"Dropped {empty.sum()} site(s) with no values: {listing(_labels(piece.sites[empty]), 50)}.")
    if unplaced.any():
        names = listing(_labels(piece.sites[unplaced]), 50)
        warn(f"Dropped {unplaced.sum()} site(s) with a missing coordinate: {names}.")
    return piece.at(~(empty | unplaced)) if (empty | unplaced).any() else piece


def _with_unique_names(piece: Piece) -> Piece:
    if "site" not in piece.sites or piece.sites["site"].is_unique:
        return piece
    names = piece.sites["site"]
    count = names.groupby(names).cumcount() + 1
    unique = names.where(count == 1, names + " #" + count.astype(str))
    warn(
        f"One name stands for more than one place: {listing(names[count == 2])}. "
        f"Each further place is kept as a site of its own: {listing(unique[count > 1])}."
    )
    return replace(piece, sites=piece.sites.assign(site=unique))


def _without_copies(piece: Piece) -> Piece:
    """Two instruments at one place are both data. The same record twice would count double."""
    sites, keep, notes = piece.sites, np.ones(len(piece.sites), dtype=bool), []
    places = sites[place_columns(sites)].round(5)
    for _, group in places[places.duplicated(keep=False)].groupby(list(places.columns)):
        keep[group.index] = ~pd.DataFrame(piece.values[:, group.index].T).duplicated()
        notes.append(" and ".join(_labels(sites.loc[group.index])))
    if notes:
        copies = listing(_labels(sites[~keep]), 50)
        outcome = f"Dropped as exact copies: {copies}." if copies else "All are kept."
        warn(f"Some sites are at one place: {listing(notes)}. {outcome}")
    return piece.at(keep)


def _labelled(piece: Piece, grid_lengths: dict[str, int]) -> xr.DataArray:
    sites = piece.sites
    places = {name: sites[name].to_numpy(float) for name in place_columns(sites)}
    attrs: dict[str, str] = {
        key: str(piece.attrs[key]) for key in ("units", "long_name") if key in piece.attrs
    }
    if "lon" in places:
        places["lon"] = lon = unwrap(places["lon"])
        attrs["crs"] = centred_crs(lon, places["lat"])
        places["x"], places["y"] = pyproj.Proj(attrs["crs"])(lon, places["lat"])
        warn_if_wide(places["x"], places["y"])
    coords = {name: ("site", values, COORDINATE_ATTRS[name]) for name, values in places.items()}
    field = xr.DataArray(
        piece.values,
        dims=("time", "site"),
        coords={"time": piece.time, **coords},
        name=piece.name,
        attrs=attrs,
    )
    if piece.member is not None:
        field.coords["member"] = ("time", piece.member)
    if "site" in sites:
        field = field.assign_coords(site=np.array(list(sites["site"]), dtype=str))
    # Cells in one line have no width, and so no area.
    if grid_lengths and np.linalg.matrix_rank(sites[["row", "col"]] - sites[["row", "col"]].iloc[0]) == 2:
        for name, length in grid_lengths.items():
            field.coords[name] = ("site", sites[name].to_numpy(np.int32), {"length": length})
        field.coords["area"] = ("site", cell_areas(field), {"units": "km2"})
    return field
