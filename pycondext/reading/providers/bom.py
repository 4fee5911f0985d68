"""Australia's Bureau of Meteorology: the daily and monthly files of Climate Data Online."""

import re

from pycondext.reading.arrays.axes import NoSeriesError, choose_variable
from pycondext.reading.providers.document import Document, column
from pycondext.reading.providers.series import Series, station_table
from pycondext.reading.tables.dates import dates, month_number
from pycondext.reading.tables.header import name_and_units
from pycondext.reading.tables.pivot import When
from pycondext.reading.tables.places import Stations
from pycondext.reading.tables.rows import months_down

HEADER = ("Product code", "(Bureau of Meteorology )?station number", "Year")
NOTE = r"Bureau of Meteorology station number: \d+"
PERIOD = "period over which|days of accumulation"


def series(document: Document) -> Series | None:
    path, options = document.path, document.options
    if (top := document.find_all(*HEADER)) is None:
        if document.find(NOTE) is not None and path.stem.lower().endswith("note"):
            raise NoSeriesError("This is the Bureau's note on a station. The data are in its _Data.csv.")
        return None
    table = document.dated(document.table(top), "Year")
    if "jan" in map(str.lower, table.columns):
        # A monthly download holds its record twice: a row for each month, and a row for each year.
        twin = path.with_name(path.name.replace("Data12", "Data1"))
        if twin != path and twin.is_file():
            return series(Document(twin, options))
        table = months_down(table, set(), options.variable or "value")
    periods = [header for header in table.columns if re.match(PERIOD, header, re.I)]
    number = next(header for header in table.columns if header.lower().endswith("station number"))
    known = {"product code", "year", "month", "day", "quality", "", number.lower(), *map(str.lower, periods)}
    headers = [header for header in table.columns if header.lower() not in known]
    if options.variable is None:
        headers = [header for header in headers if name_and_units(header)[1]] or headers
    bare = [name_and_units(header)[0] for header in headers]
    labels = headers if (options.variable or "").casefold() in map(str.casefold, headers) else bare
    header = headers[labels.index(str(choose_variable(list(labels), options.variable)))]
    name, units = name_and_units(header)

    day = column(table, "Day") if "day" in map(str.lower, table.columns) else "1"
    written = column(table, "Year") + "-" + column(table, "Month").map(month_number) + "-" + day
    note = path.with_name(re.sub(r"Data\d*\..*$", "Note.txt", path.name))
    return Series(
        document.numbers(table, header),
        When(dates(written.rename("Year, Month, Day"), None)[0]),
        document.sites(table, column(table, number).str.zfill(6)),
        name,
        units or "",
        listed=stations(Document(note, options)) if note != path and note.is_file() else None,
        # Quality N only says that the checks are not done yet, so those values stay.
        flagged={"each covers several days": document.numbers(table, periods[0]) > 1} if periods else {},
        where_listed="the Bureau's list of stations, or a table of site, lon and lat,",
    )


def stations(document: Document) -> Stations | None:
    """A station's note, or one of the Bureau's lists in fixed columns."""
    if document.find(NOTE) is not None:
        text = "\n".join(document.head)
        entries = [
            re.search(rf"{key}[^:\n]*: *(-?[\d.]+)", text)
            for key in ("station number", "Latitude", "Longitude")
        ]
        row = tuple(entry[1] for entry in entries if entry)
        return station_table([row] if len(row) == 3 else [], ("site", "lat", "lon"))
    top = document.find("Site (Name Lat Lon Start End|Dist Site name Start End Lat Lon)")
    if top is None or re.search(r"[,;\t]", document.head[top]):
        return None
    place = re.compile(r"\s*(\d{4,6})\s.*?\s(-\d+\.\d+)\s+(-?\d+\.\d+)")
    rows = [found.groups() for line in document.lines[top:] if (found := place.match(line))]
    return station_table(rows, ("site", "lat", "lon"))
