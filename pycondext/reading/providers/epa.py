"""The US Environmental Protection Agency's AirData: daily summaries, hourly samples and daily downloads."""

import re

import numpy as np
import pandas as pd

from pycondext._messages import listing, option
from pycondext.errors import InputError, log
from pycondext.reading.arrays.axes import AbsentVariableError, choose_variable
from pycondext.reading.providers.document import Document, column
from pycondext.reading.providers.series import Series
from pycondext.reading.tables.dates import dates
from pycondext.reading.tables.pivot import When
from pycondext.reading.tables.places import Stations, has_places, places

ARCHIVE = ("State Code", "County Code", "Site Num(ber)?", "Parameter Code", "POC", "Date Local")
DOWNLOAD = ("Date", "(AQS.)?Site.ID", "POC", "Daily (Mean|Max)")
USUAL = "Arithmetic Mean|Sample Measurement|Mean Including All Data|Daily (Mean|Max) .*"


def series(document: Document) -> Series | None:
    archive, options = document.find_all(*ARCHIVE), document.options
    if (top := document.find_all(*DOWNLOAD) if archive is None else archive) is None:
        return None
    date = options.time_column or ("Date" if archive is None else "Date Local")
    table = document.dated(document.table(top), date)
    table, header, name = _chosen(table, options.variable)
    if archive is None:
        number = site = column(table, "Site ID") + column(table, "AQS_SITE_ID")
    else:
        state, county = column(table, "State Code").str.zfill(2), column(table, "County Code").str.zfill(3)
        number = (
            state
            + "-"
            + county
            + "-"
            + (column(table, "Site Num") + column(table, "Site Number")).str.zfill(4)
        )
        site = column(table, "Local Site Name")
        site = site.where((site != "") & (number.groupby(site).transform("nunique") == 1), number)
    when = _when(table, date, options.date_order or ("mdy" if archive is None else None))
    values = document.numbers(table, header)
    units = column(table, "Units of Measure") + column(table, "Units")
    if not re.fullmatch(rf"{USUAL}|1st Max Value|Mean .*", header, re.I):
        units = pd.Series("", table.index, object)

    keys = pd.DataFrame({"site": number, "time": when.numbered(), "units": units, "value": values})
    keys = keys[_one_row_each(table, keys)]
    together = keys.groupby(["site", "time", "units"], sort=False)["value"]
    if (shared := keys["site"][together.transform("count") > 1].nunique()) > 0:
        log.info("Took the mean of the instruments at %d site(s) that have several.", shared)
    rows = table.index.get_indexer(keys.index)
    table = table.iloc[rows]
    return Series(
        together.transform("mean").to_numpy(),
        when.at(rows),
        document.sites(table, site.iloc[rows]),
        name,
        units.iloc[rows],
        places=places(table, options) if has_places(table) else None,
    )


def _chosen(table: pd.DataFrame, variable: str | None) -> tuple[pd.DataFrame, str, str]:
    """The rows of one parameter, the column of values and its name, from "parameter", "column" or both."""
    headers = {header.casefold(): header for header in table.columns}
    parameter, _, last = (variable or "").rpartition(": ")
    if (header := headers.get(last.strip().casefold())) is None:
        parameter, header = (
            variable or "",
            next((h for h in table.columns if re.fullmatch(USUAL, h, re.I)), None),
        )
    codes = column(table, "Parameter Code")
    names = column(table, "Parameter Name").where(lambda names: names != "", codes)
    if header is None:
        raise InputError(
            f"Name the column of values with {option('variable')}: {listing(table.columns, 40)}."
        )
    if not parameter:
        if codes.nunique() > 1:
            raise InputError(
                f"The file holds several parameters: {listing(names.unique(), 40)}. Choose one with "
                f"{option('variable')}, as in '{names.iloc[0]}' or '{names.iloc[0]}: {header}'."
            )
        return table, header, header
    if (codes == parameter).any():
        return table[codes == parameter], header, names[codes == parameter].iloc[0]
    if (codes == "").all():
        raise AbsentVariableError(
            f"{option('variable')} {variable!r} is not among: {listing(table.columns, 40)}."
        )
    name = str(choose_variable(list(names.unique()), parameter))
    return table[names == name], header, name


def _when(table: pd.DataFrame, date: str, order: str | None) -> When:
    def stamps(day: str) -> pd.Series:
        clock = column(table, re.sub("^date ", "Time ", day, flags=re.I)) if " " in day else ""
        return (column(table, day) + " " + clock).rename(day)

    time = dates(stamps(date), order)[0]
    if (column(table, "Time GMT") == "").any():
        return When(time)
    return When(time, (time - dates(stamps("Date GMT"), order)[0]).astype("timedelta64[s]"))


def _one_row_each(table: pd.DataFrame, keys: pd.DataFrame) -> pd.Series:
    """An instrument's day is given once for each standard, averaging time and treatment of events.

    Wildfires and dust storms are the extremes, so the row that includes them is taken, and the samples
    themselves before their running means.
    """
    instrument = keys[["site"]].assign(
        poc=column(table, "POC"),
        code=column(table, "AQS Parameter Code") + column(table, "AQS_PARAMETER_CODE"),
    )
    averaged = column(table, "Sample Duration").str.contains("AVG", case=False)
    ranked = instrument.assign(
        time=keys["time"],
        empty=np.isnan(keys["value"]),
        excluded=column(table, "Event Type").str.contains("exclu", case=False),
        averaged=averaged,
        # Of two standards, the later one.
        standard=-pd.factorize(column(table, "Pollutant Standard").str[-4:], sort=True)[0],
    ).sort_values(["empty", "excluded", "averaged", "standard"], kind="stable")
    return ~ranked.duplicated(["site", "poc", "code", "time"]).reindex(table.index)


def stations(document: Document) -> Stations | None:
    """Every row of the EPA's data has its place, so it needs no list."""
    return None
