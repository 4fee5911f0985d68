"""Which files a source means, and what kind each is."""

import glob
import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pycondext.errors import InputError

SIGNATURES = {b"CDF\x01": "netcdf", b"CDF\x02": "netcdf", b"CDF\x05": "netcdf", b"\x89HDF": "netcdf"}
SIGNATURES |= {b"PAR1": "parquet", b"PK\x03\x04": "workbook", b"RDX2": "rdata", b"RDX3": "rdata"}
SUFFIXES = {".nc": "netcdf", ".nc4": "netcdf", ".parquet": "parquet", ".rdata": "rdata", ".rda": "rdata"}
SUFFIXES |= {".rds": "rdata"}
UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "This is an old .xls workbook, or one with a password. Save it as .xlsx or CSV.",
    b"GRIB": "This is GRIB. Convert it to NetCDF, or open it with xarray and cfgrib and pass the dataset.",
}


def paths_of(source: str | os.PathLike[str]) -> list[Path]:
    """A path, or the sorted matches of a pattern."""
    text = os.path.expanduser(source)  # noqa: PTH111 (Path's own raises for an unknown user)
    if text and os.path.exists(text):  # noqa: PTH110 (Path's own raises for an overlong name)
        return [Path(text)]
    if matches := sorted(glob.glob(text, recursive=True)):  # noqa: PTH207 (the pattern may be absolute)
        return [Path(match) for match in matches]
    if "://" in text:
        raise InputError(f"{text} is an address. Download it, or open it with xarray and pass the dataset.")
    raise InputError(f"No file matches {text}." if "*" in text else f"There is no file {text!r}.")


def file_kind(path: Path) -> str:
    """Told by the first bytes, since the suffix is often wrong."""
    if path.is_dir():
        if any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zmetadata")):
            return "zarr"
        raise InputError(f"This is a folder, and no Zarr store. For the files in it, give {path / '*.nc'}.")
    with path.open("rb") as file:
        start = file.read(4)
    if not start:
        raise InputError("The file is empty.")
    if start in UNSUPPORTED:
        raise InputError(UNSUPPORTED[start])
    return SIGNATURES.get(start) or SUFFIXES.get(path.suffix.lower(), "text")


def content_of(path: Path) -> bytes:
    content = path.read_bytes()
    try:
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (EOFError, zlib.error) as error:
        raise InputError(f"The compressed file is damaged ({error}).") from error


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name on whatever goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: The file cannot be read ({error.strerror or error}).") from error
