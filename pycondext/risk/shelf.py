"""Where a catalogue's intensities are kept while it is made: in memory, or in chunks of a NetCDF file."""

import os
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pycondext._files import atomic, expanded
from pycondext._netcdf import restored, storable
from pycondext._types import Array
from pycondext.errors import log
from pycondext.risk.exports.netcdf import by_event, started

#: For each variable, its columns in a block of events, and an array over its sites that describes it.
Intensities = dict[str, tuple[slice, xr.DataArray]]

_IN_MEMORY = 50_000_000  # values
_HELD = 1_000_000


class Shelf:
    """Blocks (event, site of the region) go in and out by the events' positions."""

    def __init__(self, small: xr.Dataset, intensities: Intensities) -> None:
        self._small, self._intensities = small, intensities
        self.width = sum(one.size for _, one in intensities.values())
        self._arrays: dict[str, Any] = {}

    def begin(self, stack: ExitStack) -> None:
        n = self._small.sizes["event"]
        self._arrays = {key: np.empty((n, one.size), "f4") for key, (_, one) in self._intensities.items()}

    def slices(self, stop: int) -> Iterator[slice]:
        step = max(1, _HELD // self.width)
        return (slice(start, min(start + step, stop)) for start in range(0, stop, step))

    def put(self, start: int, block: Array) -> None:
        for key, (columns, _) in self._intensities.items():
            self._arrays[key][start : start + len(block)] = block[:, columns]

    def get(self, rows: slice) -> Array:
        return np.hstack([np.asarray(array[rows]) for array in self._arrays.values()]).astype(float)

    def finish(self, frequency: Array, attrs: dict[str, Any]) -> None:
        self._small["frequency"].values, self._small.attrs = frequency, attrs

    def result(self) -> xr.Dataset:
        large = {
            key: (("event", *one.dims), self._arrays[key], one.attrs)
            for key, (_, one) in self._intensities.items()
        }
        return xr.Dataset(large | dict(self._small.data_vars), self._small.coords, self._small.attrs)


class _Store(xr.backends.NetCDF4DataStore):
    """Unlike xarray's own, it can be watched: every array that is read from the file holds on to it."""


class _FileShelf(Shelf):
    def __init__(
        self, small: xr.Dataset, intensities: Intensities, path: str | os.PathLike[str] | None
    ) -> None:
        super().__init__(small, intensities)
        self._folder = None if path is not None else tempfile.TemporaryDirectory(prefix="pycondext-")
        self._path = Path(self._folder.name, "catalogue.nc") if self._folder else expanded(path or "")
        log.info("The catalogue is written to %s as it is made.", self._path)

    def begin(self, stack: ExitStack) -> None:
        self._file = stack.enter_context(started(self._small, stack.enter_context(atomic(self._path))))
        for key, (_, one) in self._intensities.items():
            sizes = {"event": self._small.sizes["event"], str(one.dims[0]): one.size}
            self._arrays[key] = by_event(self._file, key, sizes, np.dtype("f4"), one.attrs)
            self._arrays[key].set_auto_mask(False)
            self._arrays[key].set_var_chunk_cache(size=8 * _HELD)  # events are read in order

    def finish(self, frequency: Array, attrs: dict[str, Any]) -> None:
        self._file["frequency"][:] = frequency
        self._file.setncatts(storable(xr.Dataset(attrs=attrs | {"Conventions": "CF-1.10"})).attrs)

    def result(self) -> xr.Dataset:
        store = _Store.open(str(self._path))
        if self._folder:
            weakref.finalize(store, self._folder.cleanup)
        events = restored(xr.open_dataset(store, cache=False))
        events.set_close(store.close)
        return events


@contextmanager
def shelved(
    small: xr.Dataset, intensities: Intensities, path: str | os.PathLike[str] | None
) -> Iterator[Shelf]:
    """A shelf for the events of `small`, whose `result` can be had afterwards. A failure leaves no file."""
    for _, one in intensities.values():
        small = small.assign_coords(one.coords)
    shelf = Shelf(small, intensities)
    if path is not None or shelf.width * small.sizes["event"] > _IN_MEMORY:
        shelf = _FileShelf(small, intensities, path)
    with ExitStack() as stack:
        shelf.begin(stack)
        yield shelf
