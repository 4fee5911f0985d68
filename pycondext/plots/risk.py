"""How often a region sees each level."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pycondext.errors import InputError
from pycondext.plots import style
from pycondext.plots.style import INK, ORANGE, PALETTE

_MARKED = 10  # periods, up to which each has its own marker and tick


def return_levels(result: xr.Dataset, *, event: xr.Dataset | None = None, ax: Axes | None = None) -> Axes:
    """The return levels of `cx.regional_risk`, with their intervals and the record's own events.

    Without intervals, the band is the Monte Carlo error. `event` is a result of `cx.return_period` to mark.
    A further result on the same axes, as of another climate, gets a colour of its own.
    """
    style.expect(result, "cx.regional_risk", "return_level", "return_level_se", "understated")
    ax, result = style.axes(ax), result.sortby("period")
    period, level = result["period"].values, result["return_level"]
    earlier = sum(line.get_gid() == "levels" for line in ax.lines)
    colour, climate = PALETTE[earlier % len(PALETTE)], result.attrs.get("climate")
    once = "_" * bool(earlier)  # which keeps a label out of the legend
    label = style.plain(f"Simulated, {climate}" if climate else "Simulated")
    form = "o-" if len(period) <= _MARKED else "-"
    ax.plot(period, level, form, color=colour, markersize=4, label=label, gid="levels")
    if "return_level_lower" in result:
        limits = result["return_level_lower"], result["return_level_upper"]
        style.band(ax, period, *limits, colour, f"{once}95% interval")
    else:
        error = 2 * result["return_level_se"]
        style.band(ax, period, level - error, level + error, colour, f"{once}±2 Monte Carlo errors")
    if (short := result["understated"].values.astype(bool)).any():
        ax.plot(
            period[short], level[short], "s", color=ORANGE, markerfacecolor="white", label="May be too mild"
        )
    if "record_level" in result and (shown := result["record_period"].values >= 0.8 * period[0]).any():
        points = (result[name].values[shown] for name in ("record_period", "record_level"))
        ax.plot(
            *points,
            "o",
            color=colour if earlier else INK,
            mfc="none",
            ms=4.5,
            label=f"{once}Events in the record",
        )
    if event is not None:
        _mark(ax, style.expect(event, "cx.return_period", "value", "period", "lower", "upper", "beyond"))
    ax.set_xscale("log")
    if len(period) <= _MARKED and event is None:
        ax.set_xticks(period)
    else:
        low, high = ax.get_xlim()
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda years, _: f"{years:,.10g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    name, units = str(level.attrs.get("long_name", "")), level.attrs.get("units")
    label = style.with_units("Return level", "" if units == "1" else units)
    return style.finish(ax, "Return period (years)", label, name[:1].upper() + name[1:])


def _mark(ax: Axes, event: xr.Dataset) -> None:
    event = event.isel(climate=-1, missing_dims="ignore")
    if event["period"].ndim:
        raise InputError("event must be the return period of one event or value.")
    value, period, beyond = float(event["value"]), float(event["period"]), bool(event["beyond"])
    if np.isfinite(event["lower"]):
        ax.hlines(value, float(event["lower"]), float(event["upper"]), color=ORANGE, linewidth=1.5)
    label = "The event: at least this rare" if beyond else "The event"
    ax.plot(period, value, ">" if beyond else "D", color=ORANGE, label=label)
