"""One variable of an xarray dataset to a piece. Only the chosen months and region are loaded."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.reading.arrays import axes, masks
from pycondext.reading.arrays.places import find_sites
from pycondext.reading.arrays.ragged import unragged
from pycondext.reading.arrays.rows import find_rows, member_dims, run_of
from pycondext.reading.arrays.times import warn_of_lost_bounds
from pycondext.reading.fills import looks_coded
from pycondext.reading.options import MAX_SITES, Options
from pycondext.reading.piece import Piece

VALUES_PER_READ = 2_000_000


def array_piece(dataset: xr.Dataset, name: Hashable, options: Options) -> Piece:
    if dataset[name].dtype.kind not in "iuf":
        raise InputError(f"The variable {name} does not hold numbers.")
    dataset = unragged(dataset, name, options)
    array, time = dataset[name], axes.find_time(dataset, name)
    along = (*(() if time is None else time.dims), *member_dims(dataset, name))
    space, sites = find_sites(dataset, name, along, options)
    rows = find_rows(dataset, name, time, space)
    if time is not None:
        warn_of_lost_bounds(dataset, time)
    if (undated := pd.isna(rows.time)).any():
        warn(f"Dropped {undated.sum()} time step(s) whose time is missing.")
    when = np.flatnonzero(~undated)
    when = when[options.in_months(rows.time[when])]

    variable = array.variable.isel({dim: 0 for dim in array.dims if dim not in (*rows.dims, *space)})
    cells, thin = sites.index.to_numpy(), 1 if "row" in sites else options.thin
    if cells.size > MAX_SITES * thin:
        # Land does not count, and one time is enough to show how much of it there is.
        first = _load(variable, rows.dims, when[:1], space, cells)
        options.check_size(int(np.sum(~np.isnan(first) & ~looks_coded(first))) // thin)
    options.check_loaded(cells.size, when.size)
    values = _load(variable, rows.dims, when, space, cells)
    masks.mask_implied(values, array)
    member, offset = (None if one is None else one[when] for one in (rows.member, rows.utc_offset))
    return Piece(
        values,
        rows.time[when],
        sites.reset_index(drop=True),
        str(name),
        dict(array.attrs),
        fill_codes=masks.packed_codes(array),
        member=member,
        utc_offset=offset,
        precision=masks.precision(array),
        run=run_of(dataset),
    )


def _load(
    variable: xr.Variable, dims: tuple[Hashable, ...], when: Array, space: tuple[Hashable, ...], sites: Array
) -> Array:
    """Values as (row, site), read in slices: NetCDF reads a list of indices one element at a time.

    `when` and `sites` are flat positions in `dims` and in `space`.
    """
    values = np.empty((when.size, sites.size))
    if values.size == 0:
        return values
    cells = np.unravel_index(sites, [variable.sizes[dim] for dim in space]) if space else ()
    box = {dim: slice(index.min(), index.max() + 1) for dim, index in zip(space, cells, strict=True)}
    shape = [np.ptp(index) + 1 for index in cells]
    within = (
        np.ravel_multi_index([index - index.min() for index in cells], shape) if space else np.zeros(1, int)
    )
    whole = np.array_equal(within, np.arange(np.prod(shape)))
    position = np.unravel_index(when, [variable.sizes[dim] for dim in dims]) if dims else ()
    # A slice must span a whole compressed chunk, or that chunk is unpacked again for the next one.
    chunk = variable.encoding.get("preferred_chunks", {}).get(dims[-1], 1) if dims else 1
    step = max(
        1, VALUES_PER_READ // int(np.prod(shape)), min(chunk, 10 * VALUES_PER_READ // int(np.prod(shape)))
    )
    breaks = (np.diff(when) > 1) | (np.diff(position[-1]) != 1) if dims else np.zeros(0, bool)
    for run in np.split(np.arange(when.size), np.flatnonzero(breaks) + 1):
        for start in range(run[0], run[-1] + 1, step):
            stop = min(start + step, run[-1] + 1)
            span = {dim: slice(at[start], at[stop - 1] + 1) for dim, at in zip(dims, position, strict=True)}
            part = variable.isel(span | box)
            block = part.values.transpose(part.get_axis_num([*dims, *space])).reshape(stop - start, -1)
            values[start:stop] = block if whole else block.take(within, axis=1)
    return values
