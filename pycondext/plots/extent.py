"""What simulations say: where, how much and how long."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pycondext._types import Array
from pycondext.episodes.spells import Spells
from pycondext.errors import InputError
from pycondext.plots import style
from pycondext.plots.maps import site_map
from pycondext.plots.style import BLUE, INK


def exceedance_map(result: xr.Dataset, *, lag: int | None = 0, ax: Axes | None = None) -> Axes:
    """Map each site's chance of passing the level in `fit.extent`, at one lag or, with None, at any."""
    chance, when = _by_lag(style.expect(result, "fit.extent", "probability"), "probability", lag)
    ax = site_map(chance, label="Chance of passing the level", cmap=style.CHANCES, vmin=0, vmax=1, ax=ax)
    style.heading(ax, _level(result) + when)
    return ax


def area_share(
    result: xr.Dataset, *, lag: int | None = 0, others: bool = False, ax: Axes | None = None
) -> Axes:
    """The chance that at least a given share of the domain passes the level.

    It takes the result of `fit.extent`, at one lag or, with None, at any, or that of `cx.regional_risk`.
    With `others`, the share of `fit.extent` leaves out the conditioning site.
    """
    whole = str(getattr(result, "attrs", {}).get("share_of", "domain"))
    label = f"Share of the {whole} past the level"
    if isinstance(result, xr.Dataset) and "share_survival" in result:
        ax, survival, error = style.axes(ax), result["share_survival"], 2 * result["share_survival_se"]
        ax.plot(result["share"], survival, color=BLUE, label="Simulated")
        limits = (survival - error).clip(0, 1), (survival + error).clip(0, 1)
        style.band(ax, result["share"], *limits, BLUE, "±2 Monte Carlo errors")
        mean, title = float(result["mean_share"]), "When any site passes the level"
    else:
        name = "other_share" if others else "share"
        style.expect(result, "fit.extent or cx.regional_risk", name, f"mean_{name}")
        share, when = _by_lag(result, name, lag)
        label += f", {'without' if others else 'with'} the site"
        ax, (values, counts) = style.axes(ax), np.unique(share, return_counts=True)
        survival = counts[::-1].cumsum()[::-1] / share.size
        ax.step([0, *values, 1], [1, *survival, 0], where="pre", color=BLUE, label="Simulated")
        mean, title = float(share.mean()), _level(result) + when
    ax.axvline(mean, color=INK, linestyle=":", linewidth=1.2, label=f"Mean, {mean:.0%}")
    ax.set(xlim=(0, 1), ylim=(0, 1.02))
    style.as_percent(ax.xaxis, ax.yaxis)
    return style.finish(ax, label, "Chance of at least this share", title)


def duration(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The time remaining past the level, from a typical extreme step. It takes a space-time `fit.extent`."""
    lags = style.expect(result, "fit.extent", "probability").sizes.get("lag", 1)
    if "duration" not in result:
        raise InputError("A duration needs a space-time fit: extract the episodes with lags= above 1.")
    chance = np.bincount(result["duration"].values, minlength=lags + 1) / result.sizes["episode"]
    return _bars(chance, f"Unbroken time remaining ({style.time_unit(result)})", _level(result), ax)


def spell_lengths(spells: Spells, extent: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The lengths of the record's whole spells, at the level of `extent`."""
    longest = max(extent.sizes["lag"], min(int(spells.length[-1]), 4 * spells.median()))
    chance = -np.diff(spells.at_least(np.arange(longest + 1)), append=0)
    return _bars(
        chance, f"Length of a whole spell ({style.time_unit(extent)})", f"{_level(extent)}, observed", ax
    )


def _bars(chance: Array, label: str, title: str, ax: Axes | None) -> Axes:
    """`chance` is over 0, 1, 2, ... steps, and its last entry means at least so many."""
    lags = len(chance) - 1
    ax, steps = style.axes(ax), np.arange(0 if chance[0] else 1, lags + 1)
    ax.bar(steps, chance[steps], color=BLUE, width=0.75)
    ticks = steps[:: -max(1, -(-len(steps) // 12))][::-1]
    ax.set_xticks(ticks, [f"{step}+" if step == lags else str(step) for step in ticks])
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    style.as_percent(ax.yaxis)
    return style.finish(ax, label, "Chance", title)


def _by_lag(result: xr.Dataset, name: str, lag: int | None) -> tuple[xr.DataArray, str]:
    if f"ever_{name}" not in result:
        return style.at_lag(result[name], 0 if lag is None else lag), ""
    if lag is None:
        return result[f"ever_{name}"], ", any lag"
    return style.at_lag(result[name], lag), f", lag {lag}"


def _level(result: xr.Dataset) -> str:
    if "level" in result.attrs:
        return f"Level: a site's most extreme {100 * (1 - result.attrs['level']):.3g}%"
    return f"Level: {result.attrs.get('level_description', 'as given')}"
