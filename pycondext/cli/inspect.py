"""pycondext inspect"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pycondext.cli import console, flags
from pycondext.errors import log


def inspect(reading: flags.Reading, as_json: flags.Json = False) -> None:
    """Say how the data were understood, without fitting anything.

    It gives the variable, units, sites, step and gaps, what was dropped or changed, and the largest and
    smallest values with their places and dates. Run it first when a fit surprises you.
    """
    from pycondext.cli.pipeline import ReadStep
    from pycondext.fields.notes import warnings_in
    from pycondext.fields.overview import overview

    with _notices() as notices:
        field = ReadStep(reading).read()
    found = overview(field) | {"notices": notices, "warnings": warnings_in(field.attrs)}
    if as_json:
        console.result_as_json(found)
    else:
        console.result(_text(found))


@contextmanager
def _notices() -> Iterator[list[str]]:
    """What the reader logs is part of this command's result, so it is kept and not printed."""
    kept: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.getMessage() not in kept:
            kept.append(record.getMessage())
        return False

    log.addFilter(keep)
    try:
        yield kept
    finally:
        log.removeFilter(keep)


def _text(found: dict[str, Any]) -> str:
    sites, times, values = found["sites"], found["times"], found["values"]
    where = ", ".join(f"{axis} {low:g} to {high:g}" for axis, (low, high) in sites["extent"].items())
    kind = "stations or points"
    if grid := sites["grid"]:
        kind = "cells of a grid of {rows} by {columns}".format(**grid)
        kind += f"; the other {grid['empty']:,} have no data, or are outside the box" * bool(grid["empty"])
    rows = {
        "Variable": found["variable"] + (f" ({found['long_name']})" if found["long_name"] else ""),
        "Units": found["units"] or "not stated",
        "Sites": f"{sites['count']:,} {kind}",
        "Extent": where + (" km" if "x" in sites["extent"] else ""),
        **_time_rows(times),
        "Values": "median {median:g}; {missing:.1%} missing; {zero:.1%} of the rest zero".format(**values),
    }
    lines = [f"{label:<10}{text}" for label, text in rows.items()]
    for title in ("largest", "smallest"):
        lines += ["", f"{title.capitalize()} values"]
        for one in found[title]:
            member = "" if one["member"] is None else f", member {one['member']}"
            ties = f" (and {one['count'] - 1:,} more)" if one["count"] > 1 else ""
            when = one["time"] if times["dated"] else f"row {one['time']}"
            lines.append(f"{one['value']:>12g}  {when}{member}  {one['site']}{ties}")
    changes = [*found["warnings"], *found["notices"]]
    return "\n".join(
        [*lines, "", "Dropped, changed or doubtful", *(f"  {one}" for one in changes or ["Nothing."])]
    )


def _time_rows(times: dict[str, Any]) -> dict[str, str]:
    members = {"Members": f"{times['members']:,}, end to end"} if times["members"] > 1 else {}
    if not times["dated"]:
        return {"Times": f"none: {times['count']:,} independent replicates", **members}
    rows = {"Times": f"{times['count']:,}, from {times['first']} to {times['last']} ({times['calendar']})"}
    if times["step"]:
        rows["Step"] = f"{times['step']}; {times['steps_per_year']:,.6g} a year"
        rows["Length"] = f"{times['years']:.4g} years' worth of steps"
        if times["years"] < 0.9 * times["span_years"] * times["members"]:
            rows["Length"] += f", spread over {times['span_years']:.3g} years"
        longest = times["longest_gap"]
        rows["Gaps"] = f"{times['gaps']:,}" + (
            f", the longest from {longest[0]} to {longest[1]}" if longest else ""
        )
    return rows | members
