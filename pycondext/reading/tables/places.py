"""The places in a table, and the matching of stations to a second table of coordinates."""

import re
import unicodedata
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError, log
from pycondext.reading.arrays.axes import planar_places
from pycondext.reading.options import Options
from pycondext.reading.tables.angles import degrees
from pycondext.reading.tables.cells import numbers, texts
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
        return pd.DataFrame({"lon": degrees(table, lon, "lon"), "lat": degrees(table, lat, "lat")})
    x, y = one_with_role(table, "x"), one_with_role(table, "y")
    if x is None or y is None:
        raise InputError(
            f"Coordinates need columns lon and lat, or x and y. The table has: {listing(table.columns)}."
        )
    units = [
        options.xy_units or name_and_units(header)[1] or "".join(re.split("[_ ]", header)[1:])
        for header in map(str, (x.name, y.name))
    ]
    xy = numbers(pd.concat([x, y], axis=1), options.decimal)
    return pd.DataFrame(planar_places(xy[:, 0], xy[:, 1], *units))


class Stations:
    """A table of coordinates, in which stations are looked up by name."""

    def __init__(self, table: pd.DataFrame, options: Options) -> None:
        check_named(table)
        placed = with_role(table, *PLACE_ROLES)
        # Rows of units or notes have no digit where the coordinates are.
        if placed:
            table = table[np.any([texts(table.iloc[:, i]).str.contains(r"\d") for i in placed], axis=0)]
        self.places = places(table, options)
        measures = [
            i for i, header in enumerate(table.columns) if re.match("height|l.. ", role(header) or "")
        ]
        self.labels = [texts(table.iloc[:, i]) for i in range(table.shape[1]) if i not in placed + measures]
        # A column of row numbers must not win over the names, which may be numbers too.
        self.labels.sort(key=lambda column: (not _is_site(column), column.name == ""))
        self._loose = [labels.map(_loosely) for labels in self.labels]

    def names(self) -> set[str]:
        return {label for labels in self.labels for label in labels}

    def count(self, names: list[str]) -> int:
        """How many of the names the table knows."""
        return max((int(np.sum(rows >= 0)) for rows in self._matches(names)), default=0)

    def find(self, names: list[str], *, required: bool = True) -> pd.DataFrame:
        """The named sites, in the order of this table and indexed by position in `names`."""
        matches = self._matches(names)
        if not any(np.any(rows >= 0) for rows in matches):
            if not required:
                return self.places.reindex([-1] * len(names)).reset_index(drop=True).assign(site=names)
            raise InputError(
                f"The table in {option('coordinates')} has none of the sites in the data: {listing(names)}. "
                f"If another column names them, set {option('site_column')}."
            )
        labels, rows = max(zip(self.labels, matches, strict=True), key=lambda pair: np.sum(pair[1] >= 0))
        used = labels.isin(labels.iloc[rows[rows >= 0]]).to_numpy()
        spread = self.places[used].groupby(labels.to_numpy()[used]).nunique().max(axis=1)
        if twice := sorted(spread.index[spread > 1]):
            raise InputError(f"The table of coordinates gives more than one place for: {listing(twice)}.")
        sites = self.places.reindex(rows).reset_index(drop=True)
        # The longer spelling is the one that has kept its leading zeros.
        spelt = zip(labels.iloc[rows], names, rows, strict=True)
        sites["site"] = [max(label, name, key=len) if row >= 0 else name for label, name, row in spelt]
        return sites.iloc[np.argsort(rows, kind="stable")]

    def in_order(self, n_sites: int) -> pd.DataFrame:
        """Every site, for data whose columns have no names."""
        if n_sites != len(self.places):
            raise InputError(
                f"The data have {n_sites} columns, and {option('coordinates')} has {len(self.places)} rows. "
                "Give a row of data for each time or replicate, and a column for each site, in that order."
            )
        names = [labels for labels in self._identifying if labels.name != ""]
        return self.places.assign(site=names[0].to_numpy()) if names else self.places

    def named_in(self, path: Path) -> str | None:
        """The one station that a file's name holds, or else that its folder is named for."""
        stem = re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", path.name)
        undated = re.sub(r"(?<!\d)(19|20)\d\d([-_]\d\d){1,2}(?!\d)", " ", stem)
        # A folder's name must fit whole, since that of a temporary one holds chance numbers.
        for text, entire in [(stem, True), (undated, False), (path.parent.name, True)]:
            words = _words(text)
            spans = [(i, j) for j in range(len(words) + 1) for i in range(j)]
            if entire:
                spans = [(0, len(words))]
            found = {
                span: self._by_words[key]
                for span in spans
                if (key := _joined(words[slice(*span)])) in self._by_words
            }
            # In "Cork Airport.csv", Cork is not a second station.
            outer = [
                (i, j) for i, j in found if not any(a <= i and j <= b and b - a > j - i for a, b in found)
            ]
            names = {row: name for span in outer for row, name in found[span].items()}
            if len(self.places.iloc[list(names)].drop_duplicates()) > 1:
                raise InputError(
                    f"The file's name fits several stations: {listing(names.values())}. Rename it, or add a "
                    f"column of sites and name that with {option('site_column')}."
                )
            if names:
                log.info("Took %s for the station %s.", path.name, name := next(iter(names.values())))
                return name
        return None

    @cached_property
    def _identifying(self) -> list[pd.Series]:
        """The columns of names: not a country, nor the row numbers beside a better column."""
        found = [
            labels
            for labels in self.labels
            if _is_site(labels) or (labels.is_unique and not labels.str.fullmatch(r"-?\d*[.,]\d+").any())
        ]
        return [labels for labels in found if labels.name != ""] or found

    @cached_property
    def _by_words(self) -> dict[str, dict[int, str]]:
        declared = any(_is_site(labels) for labels in self.labels)
        known: dict[str, dict[int, str]] = {}
        for labels in self._identifying:
            # Files' names hold years and heights too, so short numbers count only in a column of sites.
            if declared and not _is_site(labels) and labels.str.fullmatch(r"\d{0,4}").all():
                continue
            for row, label in enumerate(labels):
                known.setdefault(_joined(_words(label)), {}).setdefault(row, label)
        return {key: rows for key, rows in known.items() if key}

    def _matches(self, names: list[str]) -> list[Array]:
        """For each column of labels, the row of each name, or −1."""
        wanted, matches = {_loosely(name) for name in names}, []
        for labels, loose in zip(self.labels, self._loose, strict=True):
            # A national list is long, and is searched once for each file.
            near = np.flatnonzero(loose.isin(wanted))
            matches.append(np.append(near, -1)[self.rows(names, labels.iloc[near])])
        return matches

    @staticmethod
    def rows(names: list[str], labels: pd.Series) -> Array:
        """The row of each name, or −1. Case and leading zeros are overlooked where that confuses nothing."""
        keys: list[Callable[[str], str]] = [_loosely, str]
        for key in keys:
            known = {key(label): row for row, label in enumerate(labels) if label}
            wanted = [key(name) for name in names]
            if len(known) == labels[labels != ""].nunique() and len(set(wanted)) == len(set(names)):
                break
        return np.array([known.get(name, -1) for name in wanted], dtype=int)


def _is_site(labels: pd.Series) -> bool:
    return role(str(labels.name)) in ("site", "site number")


def _loosely(name: str) -> str:
    return name.casefold().lstrip("0") or name


def _words(text: str) -> list[str]:
    """Runs of letters and of digits, without accents, case or leading zeros."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return [word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", bare)]


def _joined(words: list[str]) -> str:
    """
    >>> _joined(_words("De Bilt 07-12")) == _joined(_words("debilt7_12")) != _joined(_words("debilt712"))
    True
    """
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words))
