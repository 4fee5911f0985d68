"""A field in a few facts, by which a user can check how it was read."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.grid import is_gridded, place_names
from pycondext.fields.sites import describe_site
from pycondext.fields.timeline import Timeline

_LARGEST, _SMALLEST = 5, 3


def overview(field: xr.DataArray) -> dict[str, Any]:
    """Of a field as `read` gives it, in Python's own types."""
    present = np.sort(field.values[~np.isnan(field.values)])
    if not present.size:
        raise InputError(f"There are no data: every value of {field.name} is missing.")
    distinct, stamps = present[np.append(True, present[1:] != present[:-1])], _stamps(field["time"])
    return {
        "variable": str(field.name),
        "long_name": field.attrs.get("long_name"),
        "units": field.attrs.get("units"),
        "sites": _sites(field),
        "times": _times(field, stamps),
        "values": {
            "median": float(present[(present.size - 1) // 2] + present[present.size // 2]) / 2,
            "missing": 1 - present.size / field.size,
            "zero": float(np.mean(present == 0)),
        },
        "largest": [_found(field, stamps, value) for value in distinct[::-1][:_LARGEST]],
        "smallest": [_found(field, stamps, value) for value in distinct[:_SMALLEST]],
    }


def _stamps(time: xr.DataArray) -> list[Any]:
    """As short as tells the times apart."""
    if time.dtype.kind in "iu":
        return time.values.tolist()
    clock = " %H:%M:%S" if time.dt.second.any() else " %H:%M" if (time.dt.hour + time.dt.minute).any() else ""
    return time.dt.strftime(f"%Y-%m-%d{clock}").values.tolist()


def _sites(field: xr.DataArray) -> dict[str, Any]:
    count, grid = field.sizes["site"], None
    if is_gridded(field):
        rows, columns = (
            int(field[name].attrs.get("length", field[name].max() + 1)) for name in ("row", "col")
        )
        grid = {"rows": rows, "columns": columns, "empty": rows * columns - count}
    extent = {name: [float(field[name].min()), float(field[name].max())] for name in place_names(field)}
    return {"count": count, "grid": grid, "extent": extent}


def _members(field: xr.DataArray) -> Array | None:
    return field["member"].values if "member" in field.coords and field["member"].dims == ("time",) else None


def _times(field: xr.DataArray, stamps: list[Any]) -> dict[str, Any]:
    time, members = field["time"], _members(field)
    dated, n_members = time.dtype.kind not in "iu", 1 if members is None else np.unique(members).size
    found = {
        "count": time.size,
        "dated": dated,
        "members": n_members,
        "first": min(stamps),
        "last": max(stamps),
    }
    found |= dict.fromkeys(
        ["calendar", "step", "steps_per_year", "years", "span_years", "gaps", "longest_gap"]
    )
    if dated:
        found["calendar"] = time.values[0].calendar if time.dtype == object else "standard"
    if dated and time.size > n_members:
        timeline = Timeline.of(time, field.attrs.get("months"))
        gaps = np.flatnonzero(np.isfinite(timeline.stride) & (np.diff(timeline.stretch, prepend=0) != 0))
        found |= {"step": timeline.step, "steps_per_year": timeline.steps_per_year, "years": timeline.n_years}
        found |= {"gaps": gaps.size, "span_years": float(np.ptp(timeline.year + timeline.year_phase))}
        if gaps.size:
            after = gaps[timeline.stride[gaps].argmax()]
            found["longest_gap"] = stamps[after - 1 : after + 1]
    return found


def _found(field: xr.DataArray, stamps: list[Any], value: float) -> dict[str, Any]:
    """Where a value first occurs, and how often: a heap of ties at an extreme is a code or a cap."""
    equal, members = field.values == value, _members(field)
    row, site = divmod(int(equal.argmax()), field.sizes["site"])
    return {
        "value": float(value),
        "count": int(equal.sum()),
        "time": stamps[row],
        "member": None if members is None else members.tolist()[row],
        "site": describe_site(field, site),
        **{name: float(field[name].values[site]) for name in place_names(field)},
    }
