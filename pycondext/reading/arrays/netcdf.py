"""Opening NetCDF, Zarr and GRIB lazily."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from pycondext._messages import require
from pycondext.errors import InputError
from pycondext.reading.arrays.classic import check_whole
from pycondext.reading.arrays.masks import doubt_zero_fill

_DECODERS = ("mask_and_scale", "decode_times", "decode_timedelta", "concat_characters", "decode_coords")


@contextmanager
def opened(path: Path, kind: str) -> Iterator[dict[str, xr.Dataset]]:
    """The file's datasets by the path of their group, not loaded."""
    with ExitStack() as stack:
        groups = _grib_groups(path) if kind == "grib" else _groups(path, kind)
        for dataset in groups.values():
            stack.enter_context(dataset)
        try:
            yield groups
        except RuntimeError as error:  # how the libraries report a chunk that does not decompress
            raise InputError(f"The file is damaged: part of it cannot be read ({error}).") from error


def _groups(path: Path, kind: str) -> dict[str, xr.Dataset]:
    if kind == "zarr":
        require("zarr", "Zarr")
    else:
        check_whole(path)
    try:
        with warnings.catch_warnings():
            # A store without consolidated metadata is only slower to open.
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            engine = "zarr" if kind == "zarr" else "netcdf4"
            # Unlike open_dataset, this takes no notice of decode_cf=False.
            raw: dict[str, Any] = dict.fromkeys(_DECODERS, False)
            groups = xr.open_groups(path, engine=engine, cache=False, **raw)
    except PermissionError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"The file is damaged, or is not NetCDF or Zarr ({error}).") from error
    if kind == "zarr" and not (path / "zarr.json").exists():
        for dataset in groups.values():
            doubt_zero_fill(dataset)
    return groups


def _grib_groups(path: Path) -> dict[str, xr.Dataset]:
    """A group for each set of variables that share their levels and times."""
    try:
        import cfgrib
        import eccodes
    except (ImportError, RuntimeError) as error:  # the second says that ecCodes' own library is absent
        raise InputError(
            "Reading GRIB needs the cfgrib library. Install it with: pip install 'pycondext[grib]'"
        ) from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # of xarray's defaults, to cfgrib
            # cfgrib would leave an index beside the file, and would skip a damaged message.
            settings = {"indexpath": "", "errors": "raise"}
            datasets = cfgrib.open_datasets(str(path), backend_kwargs=settings, cache=False)
    except (EOFError, ValueError, KeyError, eccodes.CodesInternalError) as error:
        raise InputError(f"The GRIB file is damaged or cut short ({error}).") from error
    if not datasets:
        raise InputError("The GRIB file holds no field.")
    groups: dict[str, xr.Dataset] = {}
    for number, dataset in enumerate(datasets, 1):
        level = str(next(iter(dataset.data_vars.values())).attrs.get("GRIB_typeOfLevel", "part"))
        groups[f"/{level}{number if f'/{level}' in groups else ''}"] = dataset
    return groups
