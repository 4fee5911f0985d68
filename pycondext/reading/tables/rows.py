"""Which rows of a table are data."""

import re

import numpy as np
import pandas as pd

from pycondext._messages import listing
from pycondext.errors import InputError, log, warn
from pycondext.reading.tables.cells import MISSING, is_number, texts
from pycondext.reading.tables.dates import MONTHS, looks_like_date, month_number
from pycondext.reading.tables.header import name_and_units, with_role


def data_rows(table: pd.DataFrame, position: int) -> pd.DataFrame:
    """Leave out rows of units above the data, and totals or notes below them."""
    written = texts(table.iloc[:, position])
    distinct = written.drop_duplicates()
    # A cell with digits may be a faulty date, which must not pass for a note.
    is_note = ~distinct.str.contains(r"\d") | distinct.str.match(
        r"#|(?:\S*\s+)?[^\W\d]{4,}.*\s.*\s.*\s.*\s|.*:\s|\d+[ds]$"  # the last is a width in the USGS's tables
    )
    undated = written.isin([text for text in distinct[is_note] if not looks_like_date(text)]).to_numpy()
    if undated.all():
        what = f"no dates in column {written.name!r}" if len(table) else "no rows of data"
        raise InputError(f"The table has {what}.")
    first, last = np.flatnonzero(~undated)[[0, -1]]
    totals, notes = [], []
    for row in np.flatnonzero(undated):
        if not any(map(is_number, table.iloc[row])):
            notes.append(table.index[row])
        elif row > last or (row < first and not MISSING.fullmatch(written.iloc[row])):
            totals.append(table.index[row])
        else:
            raise InputError(
                f"Row {table.index[row]} has values but no date: column {written.name!r} holds "
                f"{written.iloc[row]!r}. Fill in the date, or remove the row."
            )
    if notes:
        log.info("Skipped row(s) %s, with neither a date nor a number.", listing(notes))
    if totals:
        warn(f"Left out row(s) {listing(totals)}, which have numbers but no date, as a row of totals does.")
    return table[~undated]


def check_one_header(notes: pd.DataFrame, position: int) -> None:
    """Files joined end to end must agree in their columns, though not in their units."""
    names = [name_and_units(header)[0].casefold() for header in notes.columns]
    for number, row in notes.iterrows():
        own = [name_and_units(cell)[0].casefold() for cell in texts(row)]
        if names[position] and names[position] in own and own != names and sum(map(bool, own)) > 2:
            raise InputError(
                f"Row {number} is a second header, with other columns or order: {listing(texts(row))}. "
                "Keep the parts in files of their own, and read those together."
            )


def months_down(table: pd.DataFrame, spared: set[str | None], name: str) -> pd.DataFrame:
    """A table with a row for each year and a column for each month, given a row for each month."""
    months = {
        int(n): i
        for i, header in enumerate(table.columns)
        if header not in spared and header.isalpha() and (n := month_number(header)) != header
    }
    if len(months) != len(MONTHS) or not with_role(table, "year") or with_role(table, "month"):
        return table
    if name.casefold() in map(str.casefold, table.columns):
        return table
    annual = [
        i for i, header in enumerate(table.columns) if re.fullmatch("ann(ual)?|total|mean", header, re.I)
    ]
    spare = {*months.values(), *annual, *with_role(table, "year")[1:]}
    rest = table.iloc[:, [i for i in range(table.shape[1]) if i not in spare]]
    stacked = pd.concat(
        [rest.assign(month=str(month), **{name: table.iloc[:, i]}) for month, i in months.items()]
    )
    return stacked.sort_index(kind="stable")
