"""The section on return levels: the region's, and each site's own."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from pycondext import plots
from pycondext.fields.sites import describe_site
from pycondext.plots import style
from pycondext.report.page import MAP, Gallery, Section, Table, picture
from pycondext.report.risk.findings import Findings, with_limits
from pycondext.report.words import site_table
from pycondext.risk.assessment import FAR

_ROOM = 0.8  # for a chart's band, as a share of the span of its line and circles
_OFF_CHART = 10  # an event so many times commoner than the line's start would only squeeze it


def level_table(found: Findings) -> Table:
    terms, rows = found.terms, []
    for period in found.periods:
        cells = [terms.span(period, 4) + " *" * found.is_far(period)]
        for name, levels in found.levels.items():
            level, lower, upper = with_limits(levels.sel(period=period), "return_level")
            limits = terms.limits(lower, upper, name, units=False)
            cells.append(terms.value(level, name, units=False) + (limits and f" ({limits})"))
        rows.append(cells)
    caption = "Each level is passed once in the period, on average, but not all in the same event."
    caption += " 95% intervals are in brackets." * bool(found.assessment.refits)
    caption += f" Shares are of {found.whole}."
    if any(row[0].endswith("*") for row in rows):
        caption += f" * Over {FAR} times the record's length: an extrapolation that the data cannot check."
    units = {"mean": terms.symbol, "max": terms.symbol}
    columns = [style.with_units(found.words(name), units.get(name)) for name in found.levels]
    return Table("Return levels", caption, ["Once in", *columns], rows)


def levels(found: Findings) -> Section:
    terms, section = found.terms, Section("levels", "How bad, and how often?")
    names = ["mean", "max", *(["threshold"] if "threshold" in found.levels else [])]
    charts = [picture(partial(_chart, found, name), f"Return levels: {found.words(name)}") for name in names]
    caption = (
        "The line is the model, and the circles are the record's events: the worst is drawn at the record's "
        "length, the second at half of that, and so on. They should follow the line, though the last few "
        "can stray far from it by chance."
    )
    if found.climate:
        caption += f" Each is moved to the value that would be as rare {found.climate}."
    section.blocks += [Gallery("Against the record", caption, charts), level_table(found)]
    tables = {name: one.drop_vars("understated").to_dataframe() for name, one in found.levels.items()}
    section.files["return_levels.csv"] = (
        "The region's return levels, by period in years.",
        pd.concat(tables, names=["statistic"]),
    )
    own = found.site_levels()
    section.blocks.append(_maps(found, own))
    section.files["site_levels.csv"] = (
        f"Each site's {terms.every(terms.main_period)} level.",
        site_table(own),
    )
    return section


def _chart(found: Findings, name: str, ax: Axes) -> None:
    (unit, count), curve = found.terms.clock, found.curve(name)
    curve = curve.assign_coords(period=curve["period"] * count).assign(
        record_period=curve["record_period"] * count
    )
    event = found.event if name == "mean" else None
    if event is not None and event["period"].values.flat[-1] * count < curve["period"][0] / _OFF_CHART:
        event = None
    if event is not None:
        event = event.assign({key: event[key] * count for key in ("period", "lower", "upper")})
    plots.return_levels(curve, event=event, ax=ax)
    style.heading(ax, found.words(name))
    ax.set_xlabel(f"Return period ({unit}s)")
    if name == "threshold":
        style.as_percent(ax.yaxis)
    elif (
        len(marks := [one for line in ax.lines for one in np.ravel(line.get_ydata()) if np.isfinite(one)]) > 1
    ):
        # A short record's interval can be so wide that the line and the circles would lie flat.
        (low, high), room = ax.get_ylim(), _ROOM * np.ptp(marks)
        if room:
            ax.set_ylim(max(low, min(marks) - room), min(high, max(marks) + room))


def _maps(found: Findings, own: xr.Dataset) -> Gallery:
    terms = found.terms
    name, width = f"{terms.every(terms.main_period)} level", own["upper"] - own["lower"]
    shown: list[tuple[xr.DataArray, str, Any]] = [
        (own["level"], name, style.CHANCES + "_r" * terms.lower),
        (width.where(np.isfinite(width)), "Width of its 95% interval", "Purples"),
    ]
    maps = [
        picture(
            partial(
                plots.site_map,
                values[found.inside],
                label=style.with_units(label, terms.symbol),
                cmap=colours,
            ),
            f"Map: {label}",
            MAP,
        )
        for values, label, colours in shown
    ]
    inside = own.isel(site=found.inside)
    worst = int(np.argmin(inside["level"].values * (1 if terms.lower else -1)))
    row = inside.isel(site=worst)
    limits = terms.limits(row["lower"], row["upper"])
    caption = (
        f"For any one place, this is the level that applies. The {'lowest' if terms.lower else 'highest'} is "
        f"{terms.value(row['level'])}{limits and f' ({limits})'}, at {describe_site(inside, worst)}. The "
        "second map shows how uncertain each is."
    )
    return Gallery(f"Each site's own {name}", caption, maps)
