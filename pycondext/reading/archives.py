"""Compressed files and archives, unpacked into a temporary folder that is removed afterwards."""

import re
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from pycondext._messages import listing
from pycondext.errors import InputError, log
from pycondext.reading.files import DAMAGE, SIGNATURES, check_unpacked, decompressor, is_zarr, naming

MAX_FILES = 200_000
MAX_DEPTH = 3
_NOT_DATA = re.compile(
    r"(read_?me|licen[cs]e|copying|citation|changelog|manifest|provenance|md5sum|sha\d+sum).*"
    r"|.*\.(pdf|html?|xml|json|md|rst|docx?|png|jpe?g|svg|md5|sha\d*|idx|log|py|r|sh|ya?ml)",
    re.I,
)


@contextmanager
def unpacked(path: Path) -> Iterator[dict[str, Path]]:
    """The files of data that `path` stands for, by the names under which a user would look for them."""
    with ExitStack() as stack:
        with naming(path):
            if _packing(path) is None:
                files = {str(path): path}
            else:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pycondext-")))
                try:
                    files = _Unpacker(folder).contents(path, str(path), 1)
                except (*DAMAGE, zipfile.BadZipFile, tarfile.TarError) as error:
                    raise InputError(f"The archive is damaged or cut short ({error}).") from error
                except RuntimeError as error:  # a password, or a method such as Deflate64
                    raise InputError(
                        f"The archive cannot be opened ({error}). Unpack it yourself."
                    ) from error
                if not files:
                    raise InputError("The archive holds no file of data.")
        yield files


def _packing(path: Path) -> str | None:
    """How a file is packed. Workbooks, R data and compressed text are left to their own readers."""
    if not path.is_file():
        return None
    opener = decompressor(path)
    try:
        with opener(path) if opener else path.open("rb") as stream:
            start = stream.read(512)
    except DAMAGE as error:
        raise InputError(f"The compressed file is damaged ({error}).") from error
    if start[257:262] == b"ustar":
        return "tar"
    if opener:
        return None if SIGNATURES.get(start[:4]) in (None, "rdata") else "compressed"
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            return None if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()) else "zip"
    except zipfile.BadZipFile:
        return "zip" if path.suffix.lower() == ".zip" else None


class _Unpacker:
    """It counts what it writes, over all archives inside archives."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.size, self.count = folder, 0, 0

    def contents(self, path: Path, name: str, depth: int) -> dict[str, Path]:
        packing = _packing(path)
        if packing is None:
            return {name: path}
        if depth > MAX_DEPTH:
            raise InputError(f"It has archives more than {MAX_DEPTH} deep. Unpack it yourself.")
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        if packing == "compressed":
            opener = decompressor(path)
            assert opener is not None
            with opener(path) as stream:
                return self.contents(self._write(stream, folder, path.stem), name, depth + 1)
        (self._unzip if packing == "zip" else self._untar)(path, folder)
        found: dict[str, Path] = {}
        notes = []
        for file in _files_in(folder):
            if file.is_file() and _NOT_DATA.fullmatch(file.name):
                notes.append(file.name)
            else:
                found |= self.contents(file, str(name / file.relative_to(folder)), depth + 1)
        if notes:
            log.info("Ignored in %s: %s.", name, listing(notes))
        return found

    def _unzip(self, path: Path, folder: Path) -> None:
        with zipfile.ZipFile(path) as archive:
            check_unpacked(self.size + sum(entry.file_size for entry in archive.infolist()))
            for entry in archive.infolist():
                if not entry.is_dir():
                    with archive.open(entry) as stream:
                        self._write(stream, folder, entry.filename)

    def _untar(self, path: Path, folder: Path) -> None:
        with tarfile.open(path) as archive:
            for entry in archive:
                check_unpacked(self.size + entry.size)
                # Links and devices are never made.
                if entry.isfile() and (stream := archive.extractfile(entry)):
                    self._write(stream, folder, entry.name)

    def _write(self, stream: IO[bytes], folder: Path, name: str) -> Path:
        inside = PurePosixPath(name.replace("\\", "/"))
        target = folder.joinpath(*inside.parts)
        if ".." in inside.parts or not target.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"The archive has an entry that points outside it: {name!r}.")
        self.count += 1
        if self.count > MAX_FILES:
            raise InputError(f"It holds more than the limit of {MAX_FILES:,} files. Unpack it yourself.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while block := stream.read(2**22):
                self.size += len(block)
                check_unpacked(self.size)
                file.write(block)
        return target


def _files_in(folder: Path) -> Iterator[Path]:
    """A Zarr store counts as one file."""
    if folder.is_file() or is_zarr(folder):
        yield folder
        return
    for path in sorted(folder.iterdir()):
        if not path.name.startswith((".", "__MACOSX")):
            yield from _files_in(path)
