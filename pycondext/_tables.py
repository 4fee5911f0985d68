"""Tables as CSV files that are safe to open in a spreadsheet."""

import os
import re

import pandas as pd

from pycondext._files import atomic
from pycondext.errors import InputError

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there, quoted or not.
_INNER_FORMULA = re.compile(r"([;\t\r\n])(?=[\s\"]*[=+\-@])")


def as_text(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers stay numbers.

    >>> as_text("=1+1"), as_text("Hobart"), as_text(-1.5)
    ("'=1+1", 'Hobart', -1.5)
    """
    if not isinstance(value, str):
        return value
    return ("'" if _FORMULA.match(value) else "") + _INNER_FORMULA.sub(r"\1'", value)


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table, with its index if that has a name or labels. A failure leaves an earlier file whole."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"frame must be a pandas DataFrame, not a {type(frame).__name__}")
    names = list(frame.index.names)
    if any(names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    safe = frame.copy()
    for i, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            safe.isetitem(i, frame.iloc[:, i].astype(object).map(as_text))
    with atomic(path) as draft:
        # Without the byte-order mark, Excel misreads accents.
        safe.rename(columns=as_text).to_csv(draft, index=False, encoding="utf-8-sig", errors="replace")
