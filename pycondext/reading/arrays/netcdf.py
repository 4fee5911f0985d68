"""Opening NetCDF and Zarr lazily, and decoding their conventions."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from pycondext._messages import listing, require
from pycondext.errors import InputError


@contextmanager
def opened(path: Path, kind: str) -> Iterator[xr.Dataset]:
    """The file's dataset, still encoded and not loaded."""
    if kind == "zarr":
        require("zarr", "Zarr")
    try:
        with warnings.catch_warnings():
            # A store without consolidated metadata is only slower to open.
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            engine = "zarr" if kind == "zarr" else "netcdf4"
            dataset = xr.open_dataset(path, engine=engine, decode_cf=False, cache=False)
    except PermissionError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"The file is damaged, or is not NetCDF or Zarr ({error}).") from error
    with dataset:
        if kind == "netcdf":
            _check_whole(path, dataset)
        try:
            yield dataset
        except RuntimeError as error:  # how both libraries report a chunk that does not decompress
            raise InputError(f"The file is damaged: part of it cannot be read ({error}).") from error


def _check_whole(path: Path, dataset: xr.Dataset) -> None:
    """The NetCDF library reads the missing end of a classic file as zeros, without a word."""
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    stored = sum(variable.size * variable.dtype.itemsize for variable in dataset.variables.values())
    if classic and path.stat().st_size < stored:
        raise InputError(
            f"The file is cut short: it has {path.stat().st_size:,} bytes, and needs {stored:,}."
        )


def decoded(dataset: xr.Dataset) -> xr.Dataset:
    """Unpacked, masked and dated. A dataset that is decoded already stays as it is."""
    stacked = [dim for dim in dataset.dims if dim in dataset.indexes and dataset.indexes[dim].nlevels > 1]
    dataset = dataset.reset_index(stacked) if stacked else dataset
    with warnings.catch_warnings():
        # These say that two fill values are both masked, or that a calendar needs cftime.
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            return xr.decode_cf(dataset, decode_timedelta=False)
        except (ValueError, OverflowError) as error:
            stated = {str(variable.attrs.get("units", "")) for variable in dataset.variables.values()}
            if "time" not in str(error):
                raise InputError(f"The dataset's attributes cannot be decoded: {error}") from error
            units = listing(repr(text) for text in stated if "since" in text)
            raise InputError(
                f"The times cannot be decoded from the units {units}. "
                "Open the file with xarray, give it a time coordinate of dates, and pass the dataset."
            ) from error
