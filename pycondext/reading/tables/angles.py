"""Longitudes and latitudes as people write them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.reading.tables.cells import numbers, plain, texts
from pycondext.reading.tables.header import name_and_units, one_with_role

_PART = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_ANGLE = re.compile(
    rf"{_PART}(?:(?: ?(?:[°*:-]|deg|d) ?| ){_PART}(?:(?: ?(?:['′’:-]|min|m) ?| ){_PART})?)?"
    r" ?(?:[°'′’\"”]{1,2}|deg|sec|min|m)?"
)


def degrees(table: pd.DataFrame, column: pd.Series, axis: str) -> Array:
    """A column of "lon" or "lat", with any minutes, seconds and hemispheres in other columns of the table."""
    hemispheres = "EW" if axis == "lon" else "NS"
    units = name_and_units(str(column.name))[1] or ""
    # A header such as "Longitude (°W)" counts westwards.
    backwards = np.full(
        len(column), bool(re.fullmatch(rf"(°|deg\w*?)?[ _]?{hemispheres[1]}(est|outh)?", units, re.I))
    )
    values = _decimal(column, hemispheres)
    if re.search(r"[ _(\[]rad(ians?)?[)\]]?$", str(column.name), re.I):
        return np.degrees(values)
    minutes, seconds, side = (one_with_role(table, f"{axis} {part}") for part in ("min", "sec", "side"))
    # Beside decimal degrees, lat_min is the edge of a cell.
    if minutes is not None and one_with_role(table, f"{axis} max") is None and not np.any(values % 1 > 0):
        for part, size in [(minutes, 60), (seconds, 3600)]:
            if part is not None:
                extra = np.nan_to_num(_decimal(part, hemispheres))
                if np.any(np.abs(extra) >= 60):
                    raise InputError(f"Column {part.name!r} has minutes or seconds of 60 or more.")
                values = np.copysign(np.abs(values) + np.abs(extra) / size, values)
                backwards |= extra < 0
    if side is not None:
        backwards |= (texts(side).str[:1].str.upper() == hemispheres[1]).to_numpy()
    return np.where(backwards, -np.abs(values), values)


def _decimal(column: pd.Series, hemispheres: str) -> Array:
    if column.dtype.kind not in "iuf":
        column = column.astype(object).map({cell: angle(cell, hemispheres) for cell in column.unique()})
    point = not any(isinstance(cell, str) and "," in cell for cell in column.unique())
    return numbers(column.to_frame(), "." if point else None)[:, 0]


def angle(cell: Any, hemispheres: str) -> Any:
    """Signed degrees, or the cell as it is if it is no angle. Angles have no thousands: any mark is decimal.

    >>> angle("-000:27:00", "EW"), angle("33°52′12″S", "NS"), angle("W 6° 15,0'", "EW")
    (-0.45, -33.87, -6.25)
    """
    if not isinstance(cell, str):
        return cell
    text = plain(re.sub("[º˚]", "°", cell).replace("´", "'")).lower()
    text = re.sub(r"(?<=[nsew])(orth|outh|ast|est)\b", "", text)
    # In 12d30m15s the s is for seconds.
    text = re.sub(r"(m ?[\d.,]+)s", r'\1"', text)
    side = f"[{hemispheres.lower()}]?"
    found = re.fullmatch(rf"({side}) ?([+-]?) ?(.*?) ?({side})", text)
    assert found is not None
    letter, body = found[1] + found[4], found[3]
    if letter and (
        packed := re.fullmatch(r"(\d{2,3})(\d\d)(\d\d(?:\.\d+)?)|(\d{2,3})(\d\d(?:\.\d+)?)", body)
    ):
        body = " ".join(filter(None, packed.groups()))
    if (parts := _ANGLE.fullmatch(body)) is None or len(letter) > 1:
        return cell
    whole, *small = sizes = [float(part.replace(",", ".")) for part in parts.groups() if part]
    if any(size > 60 for size in small) or any(size % 1 for size in sizes[:-1]):
        return cell
    south = letter == hemispheres[1].lower()
    if found[2] == "-" and letter and not south:
        return cell
    size = whole + sum(part / 60**power for power, part in enumerate(small, 1))
    return -size if south or found[2] == "-" else size
