"""What a provider's reader returns, and its way to pieces."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, distinct_sites
from pycondext.reading.tables.pivot import When, pivoted
from pycondext.reading.tables.places import Stations
from pycondext.reading.zones import cut_zoned

# Providers' words for units, in English and Dutch.
UNITS = {
    r"(degrees? |graden |°|\W)?c(elsius)?": "degC",
    r"hours?|u(ur|ren)": "hour",
    r"degrees|graden": "degree",
    r"percents?|procenten|%": "%",
    r"o[ck]ta(nt)?s|achtsten": "okta",
    r"mm|cm|m/s|hpa|j/cm2|w/m2": None,
}


@dataclass
class Series:
    """One variable, with an entry for each row. The provider's codes for missing are NaN already."""

    values: Array
    when: When
    site: pd.Series
    name: str
    units: pd.Series | str = ""
    places: pd.DataFrame | None = None  # lon and lat of each row, where the rows have them
    listed: Stations | None = None  # the provider's own list, in the file or beside it
    flagged: dict[str, Array] = field(default_factory=dict)  # rows to leave out, by the reason
    fills_known: bool = True
    named_by: Path | None = None  # the file, if only its name gives the station
    where_listed: str = "a table of site, lon and lat"


def scale_and_units(legend: str) -> tuple[float | None, str]:
    """What to divide by, if the legend says, and the unit that then results.

    >>> scale_and_units("Windstoot (in 0.1 m/s)"), scale_and_units("Mean temperature in 0.1 °C")
    ((10.0, 'm/s'), (10.0, 'degC'))
    """
    for found in re.finditer(r"(?:\bin |\bunit:? |\()(0[.,]0*1|1\b)? ?(?=(\S.*))", legend):
        size = round(1 / float(found[1].replace(",", ".")), 6) if found[1] else None
        for pattern, unit in UNITS.items():
            if word := re.match(rf"(?:{pattern})(?![\w/])", found[2], re.I):
                return size, unit or word[0]
        if size:
            return size, ""
    return None, ""


def pieces_of(series: Series, stations: Stations | None, options: Options) -> list[Piece]:
    if (series.site == "").any():
        raise InputError(f"Row {series.site.index[series.site == ''][0]} has no station.")
    sites, site = _placed(series, stations)
    values, left_out = series.values.copy(), []
    for reason, rows in series.flagged.items():
        rows = np.asarray(rows) & ~np.isnan(values)
        time, names = series.when.time[rows], sites["site"].to_numpy()[site[rows]]
        found = pd.DataFrame({"reason": reason, "value": values[rows], "time": time, "site": names})
        left_out.append(found[options.in_months(time)])
        values[rows] = np.nan
    pieces = pivoted(values, series.when, site, sites, series.name, series.units)
    pieces = [cut_zoned(replace(piece, fills_known=series.fills_known), options) for piece in pieces]
    if left_out:
        flagged = pd.concat(left_out)
        pieces[0].attrs["flagged"] = flagged[flagged["site"].isin(pieces[0].sites["site"])]
    return pieces


def _placed(series: Series, stations: Stations | None) -> tuple[pd.DataFrame, Array]:
    """The sites, and each row's among them. The user's coordinates outrank the provider's."""
    codes, distinct = pd.factorize(series.site)
    names = list(distinct)
    if stations is not None and series.named_by is not None and not stations.count(names):
        names = [stations.named_in(series.named_by) or names[0]]
    has_own = series.places is not None or series.listed is not None
    if stations is None or (has_own and stations.count(names) < len(names)):
        if series.places is not None:
            return distinct_sites(series.places.assign(site=series.site.to_numpy()))
        if stations is None or stations.count(names) == 0:
            stations = series.listed
    if stations is None:
        raise InputError(
            f"The file does not say where {listing(names)} is. Give {series.where_listed} as "
            f"{option('coordinates')}."
        )
    sites = stations.find(names, required=False)
    return sites.reset_index(drop=True), np.argsort(sites.index)[codes]


def warn_of_flagged(pieces: list[Piece]) -> None:
    """One warning for all the files, which shows the most extreme of what was left out."""
    found = [piece.attrs["flagged"] for piece in pieces if len(piece.attrs.get("flagged", ()))]
    if not found:
        return
    for reason, rows in pd.concat(found, ignore_index=True).groupby("reason"):
        top = rows.loc[rows["value"].idxmax()]
        warn(
            f"Read {len(rows):,} value(s) of {pieces[0].name} as missing, since {reason}. They run from "
            f"{rows['value'].min():g} to {top['value']:g}, "
            f"the largest at {top['site']} on {top['time']:%Y-%m-%d}."
        )


def station_table(rows: Sequence[tuple[str, ...]], columns: tuple[str, ...]) -> Stations | None:
    return Stations(pd.DataFrame(rows, columns=columns, dtype=object), Options()) if rows else None
