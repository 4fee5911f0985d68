"""The region, the weights and the event of `pycondext risk`, from flags and files."""

import json
import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import xarray as xr

from pycondext._files import expanded
from pycondext.cli import flags, parsing
from pycondext.cli.pipeline import ReadStep
from pycondext.episodes.labels import is_undated
from pycondext.errors import InputError, warn
from pycondext.fields.matching import site_positions
from pycondext.fields.regions import region_sites
from pycondext.fields.sites import site_coordinates
from pycondext.reading.options import Options
from pycondext.reading.weights import read_weights
from pycondext.report.risk.findings import NEEDS_A_YEAR

_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d(:\d\d)?)?)?)?")
_MOST_GAPS = 0.2  # of the region's sites; an event that lacks more is taken to be of other sites


class Inputs:
    """Making one reads the small files, so that a fault in them is found before the data are read."""

    def __init__(
        self, region: str | None, weights: str | None, event: str | None, reading: flags.Reading
    ) -> None:
        self._region = None if region is None else _region(region)
        self._weights = None if weights is None else _weights(weights, reading)
        self._event: str | xr.DataArray | None = event
        if event is not None and os.path.lexists(expanded(event)):
            # The event's sites are matched to the model's, and its dates may be any.
            self._event = ReadStep(replace(reading, data=[event], months=None, thin=None)).read()

    def check(self, field: xr.DataArray, steps_per_year: float | None) -> None:
        """Refuse what cannot work, before anything is fitted."""
        if steps_per_year is None and is_undated(field):
            raise InputError(NEEDS_A_YEAR)
        if isinstance(self._region, shapely.Geometry) and "lon" not in field.coords:
            raise InputError(
                "GeoJSON is in degrees, and these sites have only x and y. Give --region a box in km"
            )
        region_sites(field, self._region)
        event = self.arguments(field).get("event")
        if event is not None and "member" in event.coords and len(np.unique(event["member"])) > 1:
            warn("--event is in several members of the ensemble. The worst of them is taken.")

    def arguments(self, field: xr.DataArray) -> dict[str, Any]:
        """Those of a `Brief`."""
        given = {"region": self._region, "weights": self._weights}
        if isinstance(self._event, str):
            given["event"] = _steps(field, self._event)
        elif self._event is not None:
            given["event"] = _with_gaps(self._event, field.isel(site=region_sites(field, self._region)))
        return {name: value for name, value in given.items() if value is not None}


def _region(text: str) -> Any:
    if len(box := parsing.floats(text)) == 4:
        return box
    path = expanded(text)
    if not os.path.isfile(path):  # noqa: PTH113 (Path's own raises for a name that is too long)
        raise InputError(f"--region takes WEST,SOUTH,EAST,NORTH or a GeoJSON file. There is no file {text!r}")
    try:
        shapes = _shapes(json.loads(path.read_bytes()))
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"--region {text} cannot be read as GeoJSON ({error!s:.80})") from error
    areas = [shapely.make_valid(one) for one in shapes if one.geom_type.endswith("Polygon")]
    if (region := shapely.union_all(areas)).is_empty:
        raise InputError(f"--region {text} holds no polygon")
    if (np.abs(region.bounds) > [360, 90, 360, 90]).any():
        raise InputError(
            f"--region {text} is not in longitude and latitude, in that order, as GeoJSON must be"
        )
    return region


def _shapes(item: dict[str, Any] | None) -> list[shapely.Geometry]:
    if item is None:
        return []
    if item["type"] == "Feature":
        return _shapes(item["geometry"])
    if item["type"].endswith("Collection"):
        parts = item["features" if item["type"] == "FeatureCollection" else "geometries"]
        return [shape for part in parts for shape in _shapes(part)]
    return [shapely.geometry.shape(item)]


def _weights(text: str, reading: flags.Reading) -> xr.DataArray:
    options = Options(xy_units=reading.xy_units, decimal=reading.decimal, encoding=reading.encoding)
    return read_weights(*parsing.named_file(text), options)


def _with_gaps(event: xr.DataArray, field: xr.DataArray) -> xr.DataArray:
    """Reading drops the sites that have no value during the event. A few such come back, as missing."""
    positions = site_positions("the event", event[0], field)
    if positions is None or not 0 < np.mean(positions < 0) <= _MOST_GAPS:
        return event
    values = np.where(positions < 0, np.nan, event.values[:, positions])
    coords = site_coordinates(field) | dict(event["time"].coords)
    return xr.DataArray(values, coords, event.dims, event.name, event.attrs)


def _steps(field: xr.DataArray, text: str) -> xr.DataArray:
    """The record at a date, or from one to another. Without dates they are rows, counted from 0."""
    ends, time = [end.strip() for end in re.split(r"[/,]|\.\.|(?<=-\d\d):(?=\d{4})", text)], field["time"]
    undated = is_undated(field)
    if len(ends) > 2 or not all(end.isdecimal() if undated else _DATE.fullmatch(end) for end in ends):
        form = "a row or rows such as 120/124" if undated else "a date or dates such as 2019-07-23/2019-07-26"
        raise InputError(f"--event takes {form}, or a file; not {text!r}. For a value, use --event-value")
    if (int(ends[0]) > int(ends[-1])) if undated else (ends[0][: len(ends[-1])] > ends[-1]):
        raise InputError(f"--event {text} ends before it begins")
    if undated:
        stamps, chosen = time.values, (time.values >= int(ends[0])) & (time.values <= int(ends[-1]))
    else:
        stamps, (first, last) = (
            time.dt.strftime("%Y-%m-%dT%H:%M").values,
            (ends[k].replace(" ", "T") for k in (0, -1)),
        )
        chosen = np.array([stamp >= first and stamp[: len(last)] <= last for stamp in stamps])
    if not chosen.any():
        start = int(ends[0]) if undated else first
        before, after = stamps[stamps < start], stamps[stamps >= start]
        where = f"which runs from {str(min(stamps))[:10]} to {str(max(stamps))[:10]}"
        if before.size and after.size:
            where = f"whose nearest steps are {max(before)} and {min(after)}".replace("T00:00", "")
        raise InputError(
            f"--event {text} is not in the record, {where}. For another event, give a file, or --event-value"
        )
    return field[chosen]
