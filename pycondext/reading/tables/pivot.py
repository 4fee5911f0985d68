"""From a row for each time and site to pieces, which have a column for each site."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.reading.options import MAX_LOADED
from pycondext.reading.piece import Piece, repeated
from pycondext.reading.tables.units import complete


@dataclass
class When:
    """Each row's time as written, and its offset from UTC and its member where the table gives them."""

    time: Array
    utc_offset: Array | None = None
    member: Array | None = None

    def at(self, rows: Array) -> "When":
        offset, member = (None if part is None else part[rows] for part in (self.utc_offset, self.member))
        return When(self.time[rows], offset, member)

    def numbered(self) -> Array:
        """One number for rows that are at one time, counted in the order in which they come."""
        number = np.zeros(len(self.time), int)
        for part in (self.time, self.utc_offset, self.member):
            if part is not None:
                codes, distinct = pd.factorize(part, use_na_sentinel=False)
                number = pd.factorize(number * len(distinct) + codes)[0]
        return number

    def piece(self, values: Array, sites: pd.DataFrame, name: str, units: str) -> Piece:
        attrs = {"units": units} if units else {}
        return Piece(values, self.time, sites, name, attrs, member=self.member, utc_offset=self.utc_offset)


def pivoted(
    given: Array, when: When, site: Array, sites: pd.DataFrame, name: str, units: pd.Series | str
) -> list[Piece]:
    """A piece for each unit, so that fill codes are still seen as written. `site` is a row of `sites`."""
    if isinstance(units, str):
        return [_pivoted(given, when, site, sites, name, units)]
    codes, distinct = pd.factorize(complete(units, pd.Series(~np.isnan(given), units.index)))
    groups = {unit: codes == code for code, unit in enumerate(distinct)}
    return [
        _pivoted(given[rows], when.at(rows), site[rows], sites, name, unit) for unit, rows in groups.items()
    ]


def _pivoted(given: Array, when: When, site: Array, sites: pd.DataFrame, name: str, units: str) -> Piece:
    row = when.numbered()
    first = np.unique(row, return_index=True)[1]
    if len(first) * len(sites) > MAX_LOADED:
        raise InputError(
            f"The {len(given):,} rows have {len(first):,} times and {len(sites):,} sites, which is over "
            f"the limit of {MAX_LOADED:,} values. Sites must stay in one place, and share their times."
        )
    values = np.full((len(first), len(sites)), np.nan)
    present = ~np.isnan(given)
    values[row[present], site[present]] = given[present]
    clash = present & ~np.isclose(values[row, site], given, rtol=1e-6, atol=0)
    # Rows without a name or a place all share one site, which is dropped.
    clash &= sites.iloc[:, :2].notna().all(axis=1).to_numpy()[site]
    if clash.any():
        at = clash.argmax()
        raise repeated(when.time[at], sites.iloc[site[at]], given[at], values[row[at], site[at]])
    return when.at(first).piece(values, sites, name, units)
