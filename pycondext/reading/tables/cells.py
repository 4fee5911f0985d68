"""Cells to text and to numbers."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pycondext._messages import option
from pycondext._types import Array
from pycondext.errors import InputError

MISSING = re.compile(
    r"|[-–—.?*/]+|n[./]?[ad]\.?|-?nan|nat|<na>|null|none|missing|no ?data|m|\\n|#n/a|#nv|#[a-z/0]+[!?]", re.I
)
# A number for each decimal mark. Marks between thousands count only in groups of three.
NUMBER = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"(e[+-]?\d+)?|[+-]?inf(inity)?",
        re.I | re.ASCII,
    )
    for mark, group in [(".", ","), (",", ".")]
}


def as_text(cell: Any) -> str:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", " ".join(cell.replace("\u200b", "").split()))
    if pd.isna(cell) is True:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def texts(column: pd.Series, convert: Callable[[Any], str] = as_text) -> pd.Series:
    """A column as trimmed text, with "" for an empty cell."""
    # Long tables repeat themselves, so each distinct cell is converted once.
    codes, distinct = pd.factorize(column)
    converted = np.array([*map(convert, distinct), ""], dtype=object)
    return pd.Series(converted[codes], index=column.index, name=column.name, dtype=object)


def whole(column: pd.Series) -> pd.Series:
    """Text of whole numbers, such as the parts of a date, without the ".0" that an export may add."""

    def bare(cell: Any) -> str:
        text = plain(as_text(cell))
        return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text

    return texts(column, bare)


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(plain(cell)) for pattern in NUMBER.values())
    return pd.api.types.is_number(cell) and not pd.api.types.is_bool(cell) and not pd.isna(cell)


def holds_numbers(column: pd.Series) -> bool:
    return any(map(is_number, column.unique()))


def numbers(table: pd.DataFrame, decimal: str | None) -> Array:
    """The cells as floats, with NaN for missing. The columns share one decimal mark."""
    if all(dtype.kind in "iuf" for dtype in table.dtypes):
        return table.to_numpy(float, na_value=np.nan)
    codes, distinct = pd.factorize(table.to_numpy(object).ravel())
    values = np.full(len(distinct) + 1, np.nan)
    written = {}
    for code, cell in enumerate(distinct):
        if not isinstance(cell, str) and is_number(cell):
            values[code] = float(cell)
        elif not MISSING.fullmatch(text := plain(str(cell))):
            written[code] = text

    def cell_at(code: int) -> str:
        row, column = divmod(int(np.argmax(codes == code)), table.shape[1])
        return f"{distinct[code]!r} in row {table.index[row]}, column {table.columns[column]!r}"

    unfit = {
        mark: [code for code, text in written.items() if not NUMBER[mark].fullmatch(text)] for mark in ".,"
    }
    mark = decimal or min(unfit, key=lambda mark: len(unfit[mark]))
    if unfit[mark]:
        code = unfit[mark][0]
        if is_number(written[code]):
            whose = option("decimal") if decimal else "the other numbers"
            raise InputError(f"{cell_at(code)} does not have the decimal mark {mark!r} of {whose}.")
        raise InputError(f"{cell_at(code)} is not a number. Correct it, or leave it empty if it is missing.")
    if decimal is None and not unfit["."] and not unfit[","]:
        marked = [code for code, text in written.items() if "." in text or "," in text]
        # Three decimals after a point in every cell are no thousands. Beside whole numbers they may be.
        whole = any(text.isdigit() and int(text) > 0 for text in written.values())
        if marked and (whole or "," in written[marked[0]]):
            raise InputError(
                f"{cell_at(marked[0])} could have a decimal mark or a mark between thousands. "
                f"Set {option('decimal')} to '.' or ','."
            )
    digits = str.maketrans(mark, ".", " '’" + ".,".replace(mark, ""))
    values[list(written)] = [float(text.translate(digits)) for text in written.values()]
    return values[codes].reshape(table.shape)


def plain(text: str) -> str:
    if not text.isascii():
        # NFKC alone would turn 10² into 102.
        text = "".join(c if c in "²³¹" or "⁰" <= c <= "₉" else unicodedata.normalize("NFKC", c) for c in text)
        text = re.sub(r"^[−–](?=.)|(?<=[eE])−", "-", text.strip())
    return text.strip()
