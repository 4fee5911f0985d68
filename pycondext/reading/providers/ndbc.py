"""The US National Data Buoy Center: historical and real-time files, with the headers of every era."""

import re

import numpy as np
import pandas as pd

from pycondext.errors import InputError
from pycondext.reading.arrays.axes import choose_variable
from pycondext.reading.providers.document import Document, column
from pycondext.reading.providers.series import Series, station_table
from pycondext.reading.tables.dates import dates
from pycondext.reading.tables.header import with_role
from pycondext.reading.tables.pivot import When
from pycondext.reading.tables.places import Stations, has_places, places

KNOWN = "WSPD|WVHT|WDIR|GST|GSP|ATMP|WTMP|OTMP|PRES|BARO?|SwH|HEIGHT|SRAD1"
HEADER = rf"(STN )?(LAT LON )?(YY|YYYY) MM DD hh( \S+)*? ({KNOWN})"
RENAMED = {"WD": "WDIR", "DIR": "WDIR", "BAR": "PRES", "BARO": "PRES", "SPD": "WSPD", "GSP": "GST"}
# The unit, for headers from before 2007, and the least run of nines that means missing. So a wind from 99°
# and a pressure of 999.0 hPa are values.
COLUMNS = {
    "WDIR|MWD|GDR": ("degT", 999),
    "WSPD|GST": ("m/s", 99),
    "WVHT|SwH|WWH": ("m", 99),
    "DPD|APD|SwP|WWP": ("sec", 99),
    "PRES": ("hPa", 9999),
    "PTDY": ("hPa", 99),
    "ATMP|WTMP|DEWP|OTMP": ("degC", 99),
    "VIS": ("nmi", 99),
    "TIDE": ("ft", 99),
    "SAL": ("psu", 99),
    "HEIGHT": ("m", 9999),
}
NINES = (99, 99.9, 99.99, 999, 999.9, 9999)


def series(document: Document) -> Series | None:
    if (top := document.find(HEADER)) is None:
        return None
    table = document.table(top, _checked(document.lines, top))
    table = table.rename(columns=lambda header: header.lstrip("#"))
    first = next(i for i, header in enumerate(table.columns) if header.upper() in ("YY", "YYYY"))
    if with_role(table.iloc[:, first:], "site", "lon"):
        return None  # someone's own table, made from NDBC's
    stated = (
        re.split(r'[\s,;|"]+', document.lines[top + 1].strip('#" '))
        if document.find(r".*yr mo dy") == top + 1
        else []
    )
    table = document.dated(table, table.columns[first])
    n_parts = 4 + sum(header.lower() in ("mm", "ss") for header in table.columns[first + 4 : first + 6])
    year, month, day, hour, *rest = (
        column(table.iloc[:, [i]], table.columns[i]) for i in range(first, first + n_parts)
    )
    # Two-digit years were used up to 1998.
    written = year.where(year.str.len() > 2, "19" + year) + "-" + month + "-" + day + " " + hour
    for part in rest:
        written = written + ":" + part.str.zfill(2)
    time = dates(written.rename("YY MM DD hh"), None)[0]

    names = [RENAMED.get(header.upper(), header) for header in table.columns]
    wanted = document.options.variable
    name = str(
        choose_variable(
            list(filter(None, names[first + n_parts :])), wanted and RENAMED.get(wanted.upper(), wanted)
        )
    )
    position = names.index(name, first + n_parts)
    cells = table.iloc[:, [position]].replace("MM", "")
    values = document.numbers(cells, table.columns[position])
    units, least = next(
        (entry for key, entry in COLUMNS.items() if re.fullmatch(key, name, re.I)), ("", 9999)
    )
    return Series(
        np.where(np.isin(values, NINES) & (values >= least), np.nan, values),
        When(time, np.zeros(len(time), "timedelta64[s]")),
        document.sites(table, column(table, "STN") if first else pd.Series(_buoy(document), table.index)),
        name,
        stated[position] if len(stated) == table.shape[1] and name != "VIS" else units,
        places=places(table, document.options) if has_places(table) else None,
        fills_known=bool(units),
        named_by=None if first or document.options.site_column else document.path,
        where_listed="NDBC's station_table.txt, or a table of site, lon and lat,",
    )


def _checked(lines: list[str], top: int) -> list[str]:
    """Years joined end to end must have one header: a column of minutes came in 2005."""
    for number, line in enumerate(lines[top + 1 :], top + 2):
        if line.lstrip("#")[:2] == "YY" and line.split() != lines[top].split():
            raise InputError(
                f"Row {number} is a second header, with other columns. Read the years' own files together."
            )
    return lines


def _buoy(document: Document) -> str:
    """As in 41001h2021.txt.gz, 4100132021.txt (one month), 41001.txt and 41001_5day.txt."""
    stem = document.path.name.split(".")[0]
    own = re.fullmatch(r"(?=.{0,4}\d)([a-z\d]{5})(?:[a-z\d]\d{4})?", stem, re.I)
    within = re.search(r"(?<![a-z\d])(\d{5}|\d\d[a-z\d]{3}|[a-z]{4}\d)(?:[a-z]\d{4})?(?![a-z\d])", stem, re.I)
    return found[1].upper() if (found := own or within) else stem


def stations(document: Document) -> Stations | None:
    """station_table.txt, activestations.xml or latest_obs.txt."""
    if document.find("STATION_ID OWNER TTYPE") is not None:
        row = r"([^#|\s]+)\s*\|.*?\|\s*([\d.]+ [NS]) ([\d.]+ [EW])"
    elif document.find(r"<station id= \w+ lat=") is not None:
        row = r'\s*<station id="(\w+)" lat="(\S+)" lon="(\S+)"'
    elif document.find("STN LAT LON YYYY") is not None:
        row = r"(\w+) +(-?[\d.]+) +(-?[\d.]+)"
    else:
        return None
    rows = [
        (found[1].upper(), found[2], found[3]) for line in document.lines if (found := re.match(row, line))
    ]
    return station_table(rows, ("site", "lat", "lon"))
