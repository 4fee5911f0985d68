"""The sheets of an Excel workbook as rectangles of cells."""

import datetime
import re
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from pycondext._messages import require
from pycondext.errors import InputError


def sheet_cells(path: Path) -> dict[str, pd.DataFrame]:
    """Each sheet by name, indexed by row number. Numbers stay numbers, and the rest becomes text."""
    openpyxl = require("openpyxl", "Excel workbooks")
    sheets = {}
    with path.open("rb") as file, warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it would lose on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                # Some programs record a wrong extent, which would cut the table short.
                sheet.reset_dimensions()
                rows = [[_content(cell) for cell in row] for row in sheet.rows]
                width = max(map(len, rows), default=0)
                cells = pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=object)
                sheets[sheet.title] = cells.set_axis(cells.index + 1)
        except Exception as error:  # a damaged archive fails in many ways
            raise InputError(
                f"The file is damaged, or is no .xlsx workbook ({error}). Save it as .xlsx or CSV."
            ) from error
    return sheets


def _content(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bool | datetime.timedelta):
        return str(value)
    # A station number shown with leading zeros is stored without them.
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else value
