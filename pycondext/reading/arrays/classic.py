"""The length that a classic NetCDF file must have. The library reads a missing end as zeros."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from pycondext.errors import InputError

#: The bytes of each external type, by its number in the format's specification.
_SIZES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], start=1))


def check_whole(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(4)
        if start not in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            return
        try:
            needed = _Header(file, start[3], size).length()
        except (EOFError, LookupError) as error:
            raise InputError("The file is damaged or cut short within its header.") from error
    if size < needed:
        raise InputError(f"The file is cut short: it has {size:,} bytes, and needs {needed:,}.")


class _Header:
    def __init__(self, file: BinaryIO, version: int, size: int) -> None:
        self.file, self.size = file, size
        self.count_bytes, self.offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def length(self) -> int:
        """Where the last variable's data end."""
        records, lengths = self._number(), []
        for _ in self._named_items():
            lengths.append(self._number())
        self._skip_attributes()
        # Each variable's (start, bytes), of one record if it has records.
        fixed: list[tuple[int, int]] = []
        recorded: list[tuple[int, int]] = []
        for _ in self._named_items():
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            size = _SIZES[self._number(4)] * math.prod(filter(None, shape))
            self._number()  # the stated size, which overflows for large variables
            (recorded if 0 in shape else fixed).append((self._number(self.offset_bytes), size))
        # Records are padded to four bytes, unless there is only one variable in them.
        stride = sum(size + (-size % 4 if len(recorded) > 1 else 0) for _, size in recorded)
        if 0 < records < 256**self.count_bytes - 1:  # all ones stand for a stream of unknown length
            fixed += [(start + (records - 1) * stride, size) for start, size in recorded]
        return max((start + size for start, size in fixed), default=0)

    def _number(self, width: int | None = None) -> int:
        written = self.file.read(width := width or self.count_bytes)
        if len(written) < width:
            raise EOFError
        return int.from_bytes(written)

    def _skip(self, size: int) -> None:
        if size > self.size:
            raise EOFError
        self.file.seek(size + -size % 4, 1)

    def _named_items(self) -> Iterator[None]:
        """Stop after the name of each item of a list."""
        self._number(4)  # what it is a list of
        for _ in range(self._number()):
            self._skip(self._number())
            yield

    def _skip_attributes(self) -> None:
        for _ in self._named_items():
            self._skip(_SIZES[self._number(4)] * self._number())
