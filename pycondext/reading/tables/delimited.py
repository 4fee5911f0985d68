"""A text file to a rectangle of text cells: its encoding and its separator."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter

import numpy as np
import pandas as pd

from pycondext._messages import listing, option
from pycondext.errors import InputError, warn

# UTF-32 comes first, since its mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def text_cells(content: bytes, encoding: str | None) -> pd.DataFrame:
    """Every field as text, indexed by row number. NaN pads the rows that end early."""
    text = re.sub(r"\r\n?", "\n", decode(content, encoding).removeprefix("\ufeff").replace("\0", ""))
    if not text.strip():
        raise InputError("The file is empty.")
    try:
        separator = _separator(text)
        widths = np.array(
            [*map(len, csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))]
        )
        cells = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            names=range(widths.max()),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (csv.Error, pd.errors.ParserError) as error:
        raise InputError(f"The text cannot be split into fields. Is a quote left open? ({error})") from error
    cells = cells.mask(np.arange(widths.max()) >= widths[:, None])
    return cells.set_axis(cells.index + 1)


def decode(content: bytes, encoding: str | None, *, lenient: bool = False) -> str:
    """`lenient` is for text whose meaning is all in ASCII, so that a wrong accent does no harm."""
    marked = next((name for mark, name in MARKS.items() if content.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(content)
    if stated is None and not lenient and re.search(rb"[\x01-\x08\x0e-\x19]", content[:4096]):
        raise InputError("The file is not NetCDF, Parquet, an Excel workbook, R data or a text table.")
    try:
        return content.decode(stated or "utf-8")
    except LookupError as error:
        raise InputError(f"{option('encoding')} {encoding!r} is not the name of an encoding.") from error
    except UnicodeDecodeError as error:
        if lenient:
            return content.decode(stated or "cp1252", errors="replace")
        if stated is None and (text := _western(content)):
            return text
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Line {line} is not {stated or 'UTF-8'} text. Save it as UTF-8, or name its code page with "
            f"{option('encoding')}, such as cp1252, cp1250, cp1251, gbk or shift_jis."
        ) from error


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:400]
    for name, high_bytes in [("utf-16-le", start[1::2]), ("utf-16-be", start[::2])]:
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name
    return None


def _western(content: bytes) -> str | None:
    """The text in cp1252, if it looks like it: few accents in a row, and no UTF-8 mixed in."""
    if re.search(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]", content):
        return None
    text = content.decode("cp1252")
    words = dict.fromkeys(re.findall(r"\w*[^\x00-\x7f]\w*", text))
    warn(
        f"The file is not UTF-8. It was read as Windows cp1252, which gives: {listing(words, 5)}. "
        f"If that is misspelt, set {option('encoding')}."
    )
    return text


def _separator(text: str) -> str:
    """The character that splits the most of the first lines into one number of fields."""
    if declared := re.match(r'"?sep=(.)', text, re.I):
        return declared[1]
    lines = list(itertools.islice(io.StringIO(text), 400))

    def regular_lines(separator: str) -> int:
        widths = Counter(map(len, csv.reader(lines, delimiter=separator, skipinitialspace=True)))
        return max((count for width, count in widths.items() if width > 1), default=0)

    # Commas lose a tie, since they may be decimal marks. Spaces may be in names, so they come last.
    best = max("\t;|,", key=regular_lines)
    return best if 2 * regular_lines(best) > regular_lines(" ") else " "
