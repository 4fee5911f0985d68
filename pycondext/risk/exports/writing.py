"""`write_catalogue`: one call for every format."""

import os
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from pycondext._arguments import choice, count, generator, number
from pycondext._files import expanded
from pycondext._types import Seed
from pycondext.errors import InputError
from pycondext.risk.exports.climada import write_climada
from pycondext.risk.exports.netcdf import write_netcdf
from pycondext.risk.exports.oasis.model import write_oasis
from pycondext.risk.exports.oasis.occurrence import MOST_YEARS
from pycondext.risk.exports.source import checked, intensities, only
from pycondext.risk.exports.spreadsheet import write_spreadsheet

FORMATS = ("netcdf", "csv", "climada", "oasis")
_OPTIONS = {
    "threshold": ("climada", "oasis"),
    "layout": ("climada",),
    "bins": ("oasis",),
    "years": ("oasis",),
}
_SUFFIXES = {".nc": ("netcdf", "climada"), ".csv": ("csv",)}


def write_catalogue(
    events: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    format: str = "netcdf",
    variable: str | None = None,
    threshold: float | None = None,
    layout: str | None = None,
    bins: int | Sequence[float] | None = None,
    years: int | None = None,
    seed: Seed = None,
) -> Path:
    """Write a catalogue as "netcdf", "csv", "climada" or "oasis" (a folder), and return its path.

    The events are read in slices, so they may be a large file from `xarray.open_dataset`. A failure leaves
    whatever was at `path` as it was.

    `variable` chooses one of several; CLIMADA and Oasis hold only one. For those two, `threshold` leaves
    out the values that are no more extreme than it, in the data's units.

    CLIMADA: `layout` is "grid" (the default, where there is one in degrees) or "sites", which leaves out
    cells without data. Low extremes are written as the amount by which they fall below `threshold`.

    Oasis: `bins` is the most intensity bins (200), or their edges. `years` is the length of the timeline of
    occurrences, which `seed` draws.
    """
    choice("format", format, FORMATS)
    for name, value in {"threshold": threshold, "layout": layout, "bins": bins, "years": years}.items():
        if value is not None and format not in _OPTIONS[name]:
            raise InputError(f"{name}= is for the format {' or '.join(_OPTIONS[name])}, not {format}.")
    events = checked(events)
    target, found, rng = _target(path, format), intensities(events, variable), generator(seed)
    threshold = None if threshold is None else number("threshold", threshold)

    if format == "netcdf":
        write_netcdf(events, found, target)
    elif format == "csv":
        write_spreadsheet(events, found, target)
    elif format == "climada":
        layout = "grid" if layout is None else layout
        choice("layout", layout, ("grid", "sites"))
        write_climada(events, only(found, "CLIMADA"), target, threshold, layout)
    else:
        years = None if years is None else count("years", years, 1, MOST_YEARS)
        write_oasis(
            events, only(found, "Oasis"), target, threshold, 200 if bins is None else bins, years, rng
        )
    return target


def _target(path: str | os.PathLike[str], format: str) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"path must name a file or folder, not {path!r:.80}")
    target = expanded(path)
    if format not in (fitting := _SUFFIXES.get(target.suffix.lower(), FORMATS)):
        raise InputError(
            f"{target.name} is named as a file of the format {' or '.join(fitting)}, but format={format!r}."
        )
    return target
