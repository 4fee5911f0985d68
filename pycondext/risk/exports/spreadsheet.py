"""A catalogue as CSV: a row for each event and a column for each site, and a table of the sites."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._files import atomic
from pycondext._tables import as_text, write_csv
from pycondext.fields.sites import site_names
from pycondext.risk.exports.labels import event_table, meaning
from pycondext.risk.exports.source import Intensity, slices


def write_spreadsheet(events: xr.Dataset, found: list[Intensity], path: Path) -> None:
    leading = event_table(events)
    starts = [",".join(map(_cell, row)) for row in leading.itertuples(index=False)]
    sites = _columns(found, taken=list(leading))
    numbers = ",%.7g" * len(sites) + "\n"

    with atomic(path) as draft:
        # Without the byte-order mark, Excel misreads accents.
        with draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            file.write(",".join(map(_cell, [*leading, *sites["column"]])) + "\n")
            for rows in slices(len(starts), len(sites)):
                block = np.hstack([one.read(rows) for one in found])
                for start, values in zip(starts[rows], block, strict=True):
                    file.write(start + (numbers % tuple(values.tolist())).replace("nan", ""))
        sites = sites.assign(event_is=meaning(events).get("event_is"))
        write_csv(sites, path.with_name(f"{path.name.removesuffix('.csv')}.sites.csv"))


def site_table(intensity: Intensity) -> pd.DataFrame:
    return pd.DataFrame({name: values.values for name, values in intensity.values.coords.items()})


def _columns(found: list[Intensity], taken: list[str]) -> pd.DataFrame:
    """A row for each column of intensities. Stations give theirs their names, unless two would clash."""
    tables = []
    for one in found:
        prefix = f"{one.name}:" if len(found) > 1 else ""
        names = [prefix + name for name in site_names(one.values) or []]
        if len({as_text(name) for name in names if name} - set(taken)) < one.values.sizes["site"]:
            names = [f"{prefix}site_{position}" for position in range(one.values.sizes["site"])]
        described = {"variable": one.name, "units": one.units, "extremes": "low" if one.lower else "high"}
        described["long_name"] = one.values.attrs.get("long_name", one.name)
        tables.append(site_table(one).assign(column=names, **described))
    return pd.concat(tables).set_index("column").reset_index()


def _cell(value: object) -> str:
    text = str(as_text(value))
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text
