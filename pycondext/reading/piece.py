"""What every reader returns, and its cut to the months and the box."""

import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.grid import find_lattice
from pycondext.fields.projection import unwrap
from pycondext.reading.fills import HUGE
from pycondext.reading.options import Options


@dataclass
class Piece:
    """Values as one source gave them: times may repeat or be out of order, and sites may be empty.

    `sites` has the columns lon and lat, or x and y in km. It has `site` where there are names, and `row` and
    `col` on a grid. Replicates without dates have integer times.
    """

    values: Array  # (time, site)
    time: Array
    sites: pd.DataFrame
    name: str
    attrs: dict[str, Any] = field(default_factory=dict)
    fill_codes: list[float] = field(default_factory=list)
    member: Array | None = None  # (time,) labels, in an ensemble
    utc_offset: Array | None = None  # (time,) timedelta64, where `time` is a local clock with a stated zone
    precision: float = 0.0  # the step to which packing has rounded the values
    fills_known: bool = False  # the provider's codes are masked already, so none is to be guessed
    run: str = (
        ""  # the model run that the file's attributes name, which is a member if others share its times
    )

    def during(self, keep: Array) -> "Piece":
        member, offset = (None if rows is None else rows[keep] for rows in (self.member, self.utc_offset))
        return replace(self, values=self.values[keep], time=self.time[keep], member=member, utc_offset=offset)

    def at(self, keep: Array) -> "Piece":
        return replace(
            self,
            values=np.take(self.values, np.arange(len(self.sites))[keep], axis=1),
            sites=self.sites.iloc[keep].reset_index(drop=True),
        )


def place_columns(sites: pd.DataFrame) -> list[str]:
    return ["lon", "lat"] if "lon" in sites else ["x", "y"]


def cut_sites(sites: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The sites in the box, still indexed as they came. Cells of a grid are thinned and put in order."""
    places, degrees = sites[place_columns(sites)].astype(float), "lon" in sites
    coded = places.abs().isin([999, 999.9, 9999, 99999]) & degrees
    sites = sites.assign(**places.mask(coded | (places.abs() >= HUGE)))
    first, second = (sites[name].to_numpy() for name in places)
    if degrees and (np.any(np.abs(second) > 90 + 1e-4) or np.any(np.abs(first) > 720)):
        raise InputError(
            f"Latitudes run from {np.nanmin(second):g} to {np.nanmax(second):g} and longitudes from "
            f"{np.nanmin(first):g} to {np.nanmax(first):g}. They are swapped, or are not degrees."
        )
    options.note_places(first, second, degrees)
    sites = sites[options.box.holds(first, second, degrees)]
    if degrees:
        sites = sites.assign(lon=unwrap(sites["lon"].to_numpy(float)))
    unlabelled = "row" not in sites and "site" not in sites
    if unlabelled and (lattice := find_lattice(*sites[place_columns(sites)].to_numpy(float).T)):
        sites = sites.assign(row=lattice[0], col=lattice[1])
    if "row" not in sites:
        return sites
    row, col = sites["row"] - sites["row"].min(), sites["col"] - sites["col"].min()
    kept = (row % options.thin == 0) & (col % options.thin == 0)
    return sites.assign(row=row // options.thin, col=col // options.thin)[kept].sort_values(["row", "col"])


def cut(piece: Piece, options: Options) -> Piece:
    """A piece that is already in memory, cut to the months and the box."""
    sites, when = cut_sites(piece.sites.reset_index(drop=True), options), options.in_months(piece.time)
    piece = piece.during(when)
    return replace(piece, values=piece.values[:, sites.index.to_numpy()], sites=sites.reset_index(drop=True))


def repeated(time: Any, site: pd.Series, one: float, other: float) -> InputError:
    where = site["site"] if "site" in site else f"({site.iloc[0]:g}, {site.iloc[1]:g})"
    when = pd.Timestamp(time) if isinstance(time, np.datetime64) else time
    return InputError(
        f"The time {when} is repeated at site {where} with different values, {one:g} and {other:g}. "
        "Remove one of them, or give each its time of day, or, in an ensemble, its `member`."
    )


def spelling_key(name: str) -> str:
    """The same for Cork, CORK and "Cork."."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".") or name


def distinct_sites(sites: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """Sites that agree in name and place are one. Returns them, and the number of each given site."""
    places = place_columns(sites)
    if "site" in sites:
        keys = [sites["site"].map({name: spelling_key(name) for name in sites["site"].unique()})]
        keys += [sites[name].round(2) for name in places]
        sites = sites.assign(site=sites["site"].groupby(keys, dropna=False).transform("first"))
        # A station's place is often given once, or to a different number of decimals.
        usual = sites.groupby("site")[places].transform("first")
        moved = ((sites[places] - usual).abs() > 0.01).any(axis=1)
        sites = sites.assign(**{name: sites[name].where(moved, usual[name]) for name in places})
    number = sites.round(5).groupby(list(sites.columns), sort=False, dropna=False).ngroup().to_numpy()
    number = pd.factorize(number)[0]
    return sites.iloc[np.unique(number, return_index=True)[1]].reset_index(drop=True), number
