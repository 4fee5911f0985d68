"""Which files a source means, and what kind each is."""

import bz2
import glob
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pycondext.errors import InputError

SIGNATURES = {b"CDF\x01": "netcdf", b"CDF\x02": "netcdf", b"CDF\x05": "netcdf", b"\x89HDF": "netcdf"}
SIGNATURES |= {b"PAR1": "parquet", b"PK\x03\x04": "workbook", b"RDX2": "rdata", b"RDX3": "rdata"}
SIGNATURES |= {b"GRIB": "grib", b"\x93NUM": "numpy"}
SUFFIXES = {".nc": "netcdf", ".nc4": "netcdf", ".parquet": "parquet"}
SUFFIXES |= dict.fromkeys([".rdata", ".rda", ".rds"], "rdata")
SUFFIXES |= dict.fromkeys([".grib", ".grib1", ".grib2", ".grb", ".grb2"], "grib")
UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "This is an old .xls workbook, or one with a password. Save it as .xlsx or CSV.",
}
#: The most that one compressed file or archive is unpacked to.
MAX_UNPACKED = 4 * 2**30
#: What the standard library raises for a damaged compressed stream.
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile)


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
        if is_zarr(path):
            return "zarr"
        raise InputError(f"This is a folder, and no Zarr store. For the files in it, give {path / '*.nc'}.")
    with path.open("rb") as file:
        start = file.read(4)
    if not start:
        raise InputError("The file is empty.")
    if start in UNSUPPORTED:
        raise InputError(UNSUPPORTED[start])
    return SIGNATURES.get(start) or SUFFIXES.get(path.suffix.lower(), "text")


def is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zmetadata"))


def decompressor(path: Path) -> Callable[[Path], Any] | None:
    """What opens the file, if it is compressed."""
    with path.open("rb") as file:
        start = file.read(10)
    if start.startswith(b"BZh") and start[4:] == b"1AY&SY":
        return bz2.open
    return (
        gzip.open if start.startswith(b"\x1f\x8b") else lzma.open if start.startswith(b"\xfd7zXZ") else None
    )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise InputError(
            f"It unpacks to more than the limit of {MAX_UNPACKED / 2**30:g} GB. "
            "Unpack it yourself, and read what is in it."
        )


def content_of(path: Path) -> bytes:
    """A file's bytes, decompressed if need be."""
    if (opener := decompressor(path)) is None:
        return path.read_bytes()
    content = io.BytesIO()
    try:
        with opener(path) as stream:
            while block := stream.read(2**22):
                check_unpacked(content.tell() + len(block))
                content.write(block)
    except DAMAGE as error:
        raise InputError(f"The compressed file is damaged ({error}).") from error
    return content.getvalue()


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name on whatever goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: The file cannot be read ({error.strerror or error}).") from error
