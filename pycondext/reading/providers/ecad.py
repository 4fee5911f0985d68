"""The European Climate Assessment & Dataset: daily series, blended or not, and their lists of stations."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from pycondext.errors import InputError
from pycondext.reading.arrays.axes import NoSeriesError, choose_variable
from pycondext.reading.options import Options
from pycondext.reading.providers.document import Document, column
from pycondext.reading.providers.series import Series, scale_and_units, station_table
from pycondext.reading.tables.dates import dates
from pycondext.reading.tables.pivot import When
from pycondext.reading.tables.places import Stations

# For files whose legend has been cut off.
TENTHS = {
    "TX": "degC",
    "TN": "degC",
    "TG": "degC",
    "RR": "mm",
    "PP": "hPa",
    "FG": "m/s",
    "FX": "m/s",
    "SS": "hour",
}
LISTS = "STAID STANAME CN LAT LON|(STAID )?SOUID SOUNAME CN LAT LON"
SUSPECT, MISSING = 1, 9


def series(document: Document) -> Series | None:
    if (top := document.find(r"(STAID |SOUID ){1,2}DATE (\w+) Q_\2")) is None:
        beside_data = document.path.name.lower() in ("elements.txt", "metadata.txt", "date_timestamp.txt")
        if document.find(LISTS) is not None or (beside_data and _has_list(document.path.parent)):
            raise NoSeriesError("This file describes ECA&D's stations or elements, and holds no series.")
        return None
    date = document.options.time_column or "DATE"
    table = document.dated(document.table(top), date)
    elements = [header for header in table.columns if f"Q_{header}".upper() in map(str.upper, table.columns)]
    name = str(choose_variable(list(elements), document.options.variable))
    values, quality = document.numbers(table, name), document.numbers(table, f"Q_{name}")
    values = np.where((values == -9999) | (quality == MISSING), np.nan, values)
    size, units = scale_and_units(document.legend(top, name))
    usual = TENTHS.get(name.upper(), "")
    if size is None:
        size = 10 if usual and not np.any(values % 1 > 0) else 1

    site, own_list = _sites(document, table, top)
    return Series(
        values / size,
        When(dates(column(table, date), document.options.date_order)[0]),
        document.sites(table, site),
        name,
        units or usual,
        listed=_listed(own_list, own_list.stat().st_mtime_ns) if own_list.is_file() else None,
        flagged={"ECA&D marks them as suspect": quality == SUSPECT},
        where_listed=f"ECA&D's {own_list.name}",
    )


def _sites(document: Document, table: pd.DataFrame, top: int) -> tuple[pd.Series, Path]:
    """A blended series draws on many sources, and is one station. Any other series is one source."""
    site, sources = column(table, "STAID"), document.path.with_name("sources.txt")
    if "SOUID" in document.path.name.upper() and (sources.is_file() or (site == "").all()):
        return column(table, "SOUID"), sources
    if (site == "").all():
        named = re.search(r"STAID:? *0*(\d+)", " ".join([*document.head[:top], document.path.name]), re.I)
        if named is None and column(table, "SOUID").nunique() > 1:
            raise InputError("Neither the file nor its name gives the station's number, as STAID000123 does.")
        if named is None:
            return column(table, "SOUID"), sources
        site = site + named[1]
    return site, document.path.with_name("stations.txt")


def _has_list(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ("stations.txt", "sources.txt"))


@lru_cache(maxsize=2)
def _listed(path: Path, changed: int) -> Stations | None:
    """Thousands of files share one list."""
    return stations(Document(path, Options()))


def stations(document: Document) -> Stations | None:
    """stations.txt or sources.txt. Names may hold commas, so the places are found by their form."""
    if (top := document.find(LISTS)) is None:
        return None
    keys = ("station", "id") if document.find("STAID SOUID") == top else ("station",)
    gap, angle = r'[\s,;|"]+', r"([+-]?\d+:\d\d:\d\d)"
    row = re.compile(r'[\s"]*' + rf"(\d+){gap}" * len(keys) + rf".*?{gap}{angle}{gap}{angle}")
    rows = [found.groups() for line in document.lines[top:] if (found := row.match(line))]
    return station_table(rows, (*keys, "lat", "lon"))
