"""KNMI, the Netherlands: daily, hourly and monthly values, and those of its rain gauges."""

import re

import numpy as np

from pycondext.errors import InputError
from pycondext.reading.arrays.axes import choose_variable
from pycondext.reading.providers.document import Document, column
from pycondext.reading.providers.series import Series, scale_and_units, station_table
from pycondext.reading.tables.dates import dates
from pycondext.reading.tables.pivot import When
from pycondext.reading.tables.places import Stations
from pycondext.reading.tables.rows import months_down

# For files whose legend has been cut off.
TENTHS = {
    "FG|FHVEC|FHX|FHN|FXX|FH|FF|FX": "m/s",
    "TG|TN|TX|T10N|T10|T|TD": "degC",
    "RH|RHX|RD|EV24": "mm",
    "PG|PX|PN|P": "hPa",
    "SQ|DR": "hour",
}
# −1 is less than 0.05. The others are no amounts: a variable wind, a hidden sky, and broken or drifted snow.
CODES = {
    "RH|RHX|RD|SQ": {-1: 0.0},
    "DD": {990: np.nan},
    "N|NG": {9: np.nan},
    "SX": dict.fromkeys((997, 998, 999), np.nan),
}


def series(document: Document) -> Series | None:
    top = document.find("STN YYYYMMDD")
    if top is None:
        return _monthly(document)
    table = document.table(top)
    date = document.options.time_column or "YYYYMMDD"
    table = document.dated(table, date)
    time = dates(column(table, date), document.options.date_order)[0]
    hourly = [header for header in table.columns[2:3] if header.upper() in ("H", "HH")]
    if hourly:
        # Hour 1 ends at 01:00 UT, and hour 24 at the next midnight.
        hour = document.numbers(table, hourly[0])
        if (wrong := ~np.isin(hour, range(25))).any():
            raise InputError(f"Row {table.index[wrong][0]} has no hour from 1 to 24.")
        time = time + hour.astype("timedelta64[h]")
    name = str(
        choose_variable(list(filter(None, table.columns[2 + len(hourly) :])), document.options.variable)
    )
    values = written = document.numbers(table, name)
    for pattern, meanings in CODES.items():
        for code, meaning in meanings.items() if re.fullmatch(pattern, name, re.I) else ():
            values = np.where(written == code, meaning, values)

    size, units = scale_and_units(document.legend(top, name))
    usual = next((unit for pattern, unit in TENTHS.items() if re.fullmatch(pattern, name, re.I)), "")
    if size is None:
        # KNMI writes whole numbers, so decimals show that someone has scaled them.
        size = 10 if usual and not np.any(written % 1 > 0) else 1
    site = document.sites(table, column(table, "STN"))
    return Series(values / size, When(time), site, name, usual or units, listed=stations(document))


def _monthly(document: Document) -> Series | None:
    if (top := document.find("STN YYYY JAN FEB")) is None:
        return None
    name = document.options.variable or "value"
    table = months_down(document.dated(document.table(top), "YYYY"), set(), name)
    time = dates(column(table, "YYYY") + "-" + column(table, "month"), None)[0]
    size, units = scale_and_units(" ".join(document.head[:top]))
    values = document.numbers(table, name) / (size or 1)
    return Series(values, When(time), column(table, "STN"), name, units, listed=stations(document))


def stations(document: Document) -> Stations | None:
    """The list above the data."""
    if (top := document.find(r"STN LON\(east\) LAT\(north\)")) is None:
        return None
    row = re.compile(r'[#\s"]*(\d+):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\b')
    rows = [found.groups() for line in document.head[top:] if (found := row.match(line))]
    return station_table(rows, ("site", "lon", "lat"))
