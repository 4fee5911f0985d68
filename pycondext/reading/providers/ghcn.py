"""NOAA's Global Historical Climatology Network, daily: .dly files, and its three forms of CSV."""

import re

import numpy as np
import pandas as pd

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.reading.arrays.axes import choose_variable
from pycondext.reading.providers.document import Document, column
from pycondext.reading.providers.series import Series, station_table
from pycondext.reading.tables.dates import dates
from pycondext.reading.tables.pivot import When
from pycondext.reading.tables.places import Stations, has_places, places

ID, ELEMENT = r"[A-Z]{2}[0-9A-Z][\w-]{8}", r"[A-Z][A-Z\d]{3}"
# What to divide each element by, and its unit then.
ELEMENTS = {
    r"TMAX|TMIN|TAVG|TAXN|TOBS|MDTN|MDTX|MNPN|MXPN|ADPT|AWBT|S[NX]\d\d": (10, "degC"),
    "PRCP|EVAP|MDEV|MDPR|THIC|WESD|WESF": (10, "mm"),
    "AWND|WSF[125GIM]": (10, "m/s"),
    "ASLP|ASTP": (10, "hPa"),
    "SNOW|SNWD": (1, "mm"),
    "FRGB|FRGT|FRTH|GAHT": (1, "cm"),
    "MDWM|WDMV": (1, "km"),
    "AC[MS][CH]|PSUN|RHAV|RHMN|RHMX": (1, "%"),
    "AWDR|WDF[125GIM]": (1, "degree"),
    "TSUN": (1, "minute"),
}
DAY = r"\d{4}-\d\d-\d\d|\d+[./]\d+[./]\d{2,4}"
FAILED = "they failed a quality check of GHCN"


def series(document: Document) -> Series | None:
    if document.find(rf"{ID}\d{{6}}{ELEMENT} ?-?\d+\S*") is not None:
        return _fixed_columns(document)
    if (top := document.find(rf"{ID} \d{{8}}(\.0)? {ELEMENT} -?[\d.]+")) is not None:
        return _row_for_each_element(document, top)
    if (top := document.find_all("STATION", "DATE", rf"{ELEMENT}_ATTRIBUTES")) is not None:
        return _column_for_each_element(document, top)
    return None


def _scale_and_units(name: str) -> tuple[int, str]:
    return next((entry for pattern, entry in ELEMENTS.items() if re.fullmatch(pattern, name, re.I)), (1, ""))


def _series(written: Array, time: Array, site: pd.Series, name: str, failed: Array) -> Series:
    size, units = _scale_and_units(name)
    values = np.where(written == -9999, np.nan, written) / size
    listed = "GHCN's ghcnd-stations.txt, or a table of site, lon and lat,"
    return Series(values, When(time), site, name, units, flagged={FAILED: failed}, where_listed=listed)


def _fixed_columns(document: Document) -> Series:
    """A line is a station, a month and an element, then 31 values of five characters, each with 3 flags."""
    lines = pd.Series(document.lines, range(1, len(document.lines) + 1), object)
    lines = lines[lines.str.match(rf"{ID}\d")]
    name = str(
        choose_variable(list(lines[lines.str.len() > 21].str[17:21].unique()), document.options.variable)
    )
    lines = lines[lines.str[17:21] == name]
    if (
        wrong := ~lines.str.fullmatch(rf"{ID}\d{{6}}.{{4}}(?:[ \d-]{{4}}\d...){{30}}[ \d-]{{4}}\d.{{0,3}}\s*")
    ).any():
        raise InputError(f"Line {lines.index[wrong][0]} is cut short or damaged: it does not hold 31 values.")
    cells = pd.DataFrame(
        {"cell": [line.ljust(269)[21 + 8 * day : 29 + 8 * day] for line in lines for day in range(31)]},
        lines.index.repeat(31),
        dtype=object,
    )
    month = dates((lines.str[11:15] + "-" + lines.str[15:17]).rename("month"), None)[0].repeat(31)
    time = month + np.tile(np.arange(31), len(lines)).astype("timedelta64[D]")
    real = time.astype("datetime64[M]") == month.astype("datetime64[M]")
    cells = cells[real]["cell"]
    written = document.numbers(cells.str[:5].to_frame(name), name)
    return _series(
        written, time[real], lines.str[:11].repeat(31)[real], name, (cells.str[6] != " ").to_numpy()
    )


def _row_for_each_element(document: Document, top: int) -> Series | None:
    """The files by_station and by_year, which have no header, and their copies that have one."""
    # A first row that is damaged would pass for a header, or for a title.
    remnant = re.compile(rf'^"?{ID}"?[,;\t]"?\d|[,;\t]"?{ELEMENT}"?[,;\t]"?-?\d')
    if top > 0 and remnant.search(document.head[top - 1]):
        raise InputError(
            f"Line {top} is cut short or damaged: it does not hold a station, a date, an element and a value."
        )
    headed = top > 0 and len(re.findall(r"\w\W*?[,;\t]", document.head[top - 1])) > 2
    if headed and document.find(r"\S+ \S+ ELEMENT \S*VALUE M.?FLAG") is None:
        return None  # someone's own table, made from GHCN's
    row = re.compile(rf'"?{ID}"? *(\W)\W*\d{{8}}(?:\.0)?\W+({ELEMENT})')
    found = [row.match(line) for line in document.lines[top:]]
    if found[0] is None:
        return None
    name = str(
        choose_variable(list(dict.fromkeys(each[2] for each in found if each)), document.options.variable)
    )
    # A year's file has 35 million rows, so the other elements are blanked before it is split.
    kept = [
        "" if each and each[2] != name else line
        for line, each in zip(document.lines[top:], found, strict=True)
    ]
    separator = found[0][1]
    fields = ["id", "date", "element", name, "m", "q", "s", "time"][
        : document.lines[top].count(separator) + 1
    ]
    table = document.table(0, [separator.join(fields), *kept])
    table = document.dated(table.set_axis(table.index + top - 1), "date")
    time = dates(column(table, "date"), None)[0]
    return _series(
        document.numbers(table, name), time, column(table, "id"), name, (column(table, "q") != "").to_numpy()
    )


def _column_for_each_element(document: Document, top: int) -> Series | None:
    """Any reader of CSV takes these files, so the values stay as written, and their unit says how."""
    # The summaries of the day and of the month have this header too.
    if document.find_all(rf"(?=\S*\d)(?-i:{ID})", DAY) is None:
        return None
    options, table = document.options, document.table(top)
    date = options.time_column or "DATE"
    table = document.dated(table, date)
    headers = [header.upper() for header in table.columns]
    elements = [header for header in table.columns if f"{header.upper()}_ATTRIBUTES" in headers]
    name = str(choose_variable(list(elements), options.variable))
    values = document.numbers(table, name)
    size, units = _scale_and_units(name)
    # Climate Data Online puts the name first, and has metric or US units without saying which.
    as_stored = headers[:2] == ["STATION", "DATE"] and not np.any(values % 1 > 0)
    quality = column(table, f"{name}_ATTRIBUTES").str.extract(r"^[^,]*,([^,]*)")[0].fillna("").str.strip()
    return Series(
        np.where(values == -9999, np.nan, values),
        When(dates(column(table, date), options.date_order)[0]),
        document.sites(table, column(table, "STATION")),
        name,
        (f"0.1 {units}" if size == 10 else units) if as_stored else "",
        places=places(table, options) if has_places(table) else None,
        flagged={FAILED: (quality != "").to_numpy()},
    )


def stations(document: Document) -> Stations | None:
    """ghcnd-stations.txt or .csv, or ghcnd-inventory.txt. They have no header."""
    row = re.compile(rf"({ID})[ ,]+(-?\d+\.\d+)[ ,]+(-?\d+\.\d+)")
    if not row.match(next(filter(str.strip, document.head), "")):
        return None
    rows = dict.fromkeys(found.groups() for line in document.lines if (found := row.match(line)))
    return station_table(list(rows), ("site", "lat", "lon"))
