"""The unit of each value of a table: from its header, a row of units, or a column of them."""

import re

import pandas as pd

from pycondext._messages import listing
from pycondext.errors import InputError, warn
from pycondext.reading.tables.cells import MISSING, is_number, texts
from pycondext.reading.tables.header import name_and_units, with_role
from pycondext.reading.units import conversion


def is_unit(text: str) -> bool:
    return bool(text) and not is_number(text) and conversion(text, f"2 {text}") is not None


def stated_above(column: pd.Series, notes: pd.Series, in_header: str | None) -> pd.Series | str:
    """The unit that the nearest header or row of units above gives each row, or one for all. "" is none."""
    stated = {}
    for row, cell in texts(notes).items() if len(notes) else ():
        unit = name_and_units(cell)[1] or cell.strip("()[]")
        # A header in the midst of the data is believed even if its unit is strange.
        again = name_and_units(cell)[0] == name_and_units(str(column.name))[0] != cell
        if again or (unit != column.name and is_unit(unit)):
            stated[row] = unit
    if not stated:
        return in_header or ""
    units = pd.Series(stated, dtype=object).reindex(column.index, method="ffill")
    return units.fillna(in_header or next(iter(stated.values())))


def stated_beside(table: pd.DataFrame, position: int, others: list[int]) -> pd.Series | None:
    """The column of units that goes with the values at `position`. `others` are the rival columns."""
    name = re.escape(name_and_units(table.columns[position])[0])
    own = rf"{name}[ _.-]?(units?|uom)|(units?|uom)[ _.-]?{name}"
    found = [i for i, header in enumerate(table.columns) if re.fullmatch(own, header, re.I)]
    general = with_role(table, "unit")
    general = general or _loosely_named(table)
    found = found or [i for i in general if i == position + 1] or general
    if not found or found[0] == position:
        return None
    units = texts(table.iloc[:, found[0]])
    units = units.replace({text: "" for text in units.unique() if text != "m" and MISSING.fullmatch(text)})
    distinct = [text for text in units.unique() if text]
    doubtful = found == general and found[0] != position + 1 and found[0] - 1 in others
    # "Unit" may also mean an instrument or a plot of land.
    strange = len(distinct) > 1 and not any(
        is_unit(text) and (len(text) > 1 or text in "CFKm") for text in distinct
    )
    if doubtful or strange:
        if len(distinct) > 1:
            warn(
                f"Column {units.name!r} changes ({listing(distinct, 5)}), but was not taken for the unit of "
                f"{table.columns[position]!r}. If it is, bring the values to one unit."
            )
        return None
    return units if distinct and not all(map(is_number, distinct)) else None


def _loosely_named(table: pd.DataFrame) -> list[int]:
    """Columns such as "measurement_unit" or "UnitCode", but not "wind_unit" beside a column "wind"."""
    names = {re.sub(r"[\W_]", "", name_and_units(header)[0]).casefold() for header in table.columns}
    found = []
    for position, header in enumerate(table.columns):
        rest, count = re.subn(r"units?|uom|einheit", "", re.sub(r"[\W_]", "", header).casefold())
        if count and rest not in names and any(map(is_unit, texts(table.iloc[:, position]).unique()[:20])):
            found.append(position)
    return found


def complete(units: pd.Series, present: pd.Series) -> pd.Series:
    """A unit may be left out of some rows only if it never changes."""
    distinct = [text for text in units[present].unique() if text]
    if len(distinct) > 1 and (blank := present & (units == "")).any():
        raise InputError(
            f"Row {units.index[blank][0]} has a value but no unit, and the units change: {listing(distinct)}."
        )
    return units.where(present & (units != ""), distinct[0] if distinct else "")
