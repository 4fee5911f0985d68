"""A trend's series from a table or a NetCDF file."""

import numpy as np
import pandas as pd

from pycondext._messages import listing
from pycondext.errors import InputError
from pycondext.reading.arrays.groups import decoded
from pycondext.reading.arrays.netcdf import opened
from pycondext.reading.files import file_kind, naming, paths_of
from pycondext.reading.options import Options
from pycondext.reading.tables.cells import holds_numbers, numbers
from pycondext.reading.tables.header import name_and_units, with_role
from pycondext.reading.tables.sources import tables_of
from pycondext.reading.tables.times import split_time


def read_series(source: str, name: str | None = None) -> pd.Series:
    """The column or variable `name`, or the only one, labelled by the file's years or dates."""
    path, *others = paths_of(source)
    if others:
        raise InputError(f"A trend's series comes from one file, but {source} matches {len(others) + 1}.")
    with naming(path):
        if (kind := file_kind(path)) in ("netcdf", "zarr", "grib"):
            with opened(path, kind) as groups:
                lines = [
                    one.squeeze(drop=True) for group in groups.values() for one in decoded(group).values()
                ]
                found = [one.to_series() for one in lines if one.ndim == 1 and one.dtype.kind in "fiu"]
        else:
            found = _columns(next(iter(tables_of(path, Options()).values())))
        chosen = [one for one in found if name is None or str(one.name).casefold() == name.casefold()]
        if len(chosen) != 1:
            names = listing(one.name for one in found) or "none"
            raise InputError(
                f"The trend needs one series of numbers: name it, as in NAME=FILE. There are: {names}."
            )
        return chosen[0]


def _columns(table: pd.DataFrame) -> list[pd.Series]:
    if with_role(table, "year") and not with_role(table, "date", "month", "doy"):
        table = table.assign(month="1")
    time, rest = split_time(table, set(), Options())
    return [
        pd.Series(
            numbers(rest.iloc[:, [position]], None)[:, 0], np.asarray(time), name=name_and_units(header)[0]
        )
        for position, header in enumerate(rest)
        if holds_numbers(rest.iloc[:, position])
    ]
