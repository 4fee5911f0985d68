"""The places in a table, and the matching of stations to a second table of coordinates."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.reading.arrays.axes import planar_places
from pycondext.reading.options import Options
from pycondext.reading.tables.cells import degrees, numbers, texts
from pycondext.reading.tables.header import check_named, name_and_units, one_with_role, role, with_role

PLACE_ROLES = ("lon", "lat", "x", "y")


def has_places(table: pd.DataFrame) -> bool:
    return any(
        with_role(table, first) and with_role(table, second) for first, second in ["xy", ("lon", "lat")]
    )


def places(table: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Each row's lon and lat, or its x and y in km."""
    lon, lat = one_with_role(table, "lon"), one_with_role(table, "lat")
    if lon is not None and lat is not None:
        return pd.DataFrame({"lon": _signed(lon, "EW"), "lat": _signed(lat, "NS")})
    x, y = one_with_role(table, "x"), one_with_role(table, "y")
    if x is None or y is None:
        raise InputError(
            f"Coordinates need columns lon and lat, or x and y. The table has: {listing(table.columns)}."
        )
    header = str(x.name)
    units = options.xy_units or name_and_units(header)[1] or re.split("[_ ]", header)[-1]
    xy = numbers(pd.concat([x, y], axis=1), options.decimal)
    return pd.DataFrame(planar_places(xy[:, 0], xy[:, 1], units))


def _signed(column: pd.Series, hemispheres: str) -> Array:
    """A header such as "Longitude (°W)" counts westwards."""
    units = name_and_units(str(column.name))[1] or ""
    values = degrees(column, hemispheres)
    backwards = re.fullmatch(rf"(°|deg\w*?)?[ _]?{hemispheres[1]}(est|outh)?", units, re.I)
    return -np.abs(values) if backwards else values


class Stations:
    """A table of coordinates, in which stations are looked up by name."""

    def __init__(self, table: pd.DataFrame, options: Options) -> None:
        check_named(table)
        placed = with_role(table, *PLACE_ROLES)
        # Rows of units or notes have no digit where the coordinates are.
        if placed:
            table = table[np.any([texts(table.iloc[:, i]).str.contains(r"\d") for i in placed], axis=0)]
        self.places = places(table, options)
        self.labels = [texts(table.iloc[:, i]) for i in range(table.shape[1]) if i not in placed]
        # A column of row numbers must not win over the names, which may be numbers too.
        self.labels.sort(key=lambda column: (role(str(column.name)) != "site", column.name == ""))

    def names(self) -> set[str]:
        return {label for labels in self.labels for label in labels}

    def count(self, names: list[str]) -> int:
        """How many of the names the table knows."""
        return max((int(np.sum(self.rows(names, labels) >= 0)) for labels in self.labels), default=0)

    def find(self, names: list[str]) -> pd.DataFrame:
        """The named sites, in the order of this table and indexed by position in `names`."""
        if self.count(names) == 0:
            raise InputError(
                f"The table in {option('coordinates')} has none of the sites in the data: {listing(names)}."
            )
        labels = max(self.labels, key=lambda labels: np.sum(self.rows(names, labels) >= 0))
        rows = self.rows(names, labels)
        spread = self.places.groupby(labels.to_numpy()).nunique().max(axis=1)
        if twice := sorted(set(spread.index[spread > 1]) & set(labels.iloc[rows[rows >= 0]])):
            raise InputError(f"The table of coordinates gives more than one place for: {listing(twice)}.")
        sites = self.places.reindex(rows).reset_index(drop=True)
        # The longer spelling is the one that has kept its leading zeros.
        spelt = zip(labels.iloc[rows], names, rows, strict=True)
        sites["site"] = [max(label, name, key=len) if row >= 0 else name for label, name, row in spelt]
        return sites.iloc[np.argsort(rows, kind="stable")]

    @staticmethod
    def rows(names: list[str], labels: pd.Series) -> Array:
        """The row of each name, or −1. Case and leading zeros are overlooked where that confuses nothing."""
        keys: list[Callable[[str], str]] = [lambda text: text.casefold().lstrip("0") or text, str]
        for key in keys:
            known = {key(label): row for row, label in enumerate(labels) if label}
            wanted = [key(name) for name in names]
            if len(known) == labels[labels != ""].nunique() and len(set(wanted)) == len(set(names)):
                break
        return np.array([known.get(name, -1) for name in wanted], dtype=int)
