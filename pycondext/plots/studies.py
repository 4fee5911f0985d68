"""Results of many fits: comparison, cross-validation and the bootstrap."""

from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from pycondext._arguments import choice
from pycondext.errors import InputError
from pycondext.plots import canvas, style
from pycondext.plots.maps import site_map
from pycondext.plots.style import BLUE, GREY, INK, ORANGE, SKY

_SCORES = {
    "waic": "WAIC above the best (lower is better)",
    "cv_rmse": "Cross-validated RMSE (Laplace scale)",
    "mean_cpo": "Mean CPO (higher is better)",
    "seconds": "Time to fit (s)",
}


def comparison(result: xr.Dataset, score: str = "waic", *, ax: Axes | None = None) -> Axes:
    """Each model's "waic", "cv_rmse", "mean_cpo" or "seconds" in `cx.compare`."""
    style.expect(result, "cx.compare", "waic_difference", "converged")
    if "site" in result.dims:
        raise InputError("This is a sweep: choose one of its sites, as with result.isel(site=0).")
    choice("score", score, tuple(name for name in _SCORES if name in result))
    values, rows = (
        result["waic_difference" if score == "waic" else score].values,
        range(result.sizes["model"]),
    )
    ax = style.axes(ax, (6.2, 1.6 + 0.4 * len(rows)))
    ax.plot(values, rows, "o", color=BLUE, zorder=3)
    if score == "waic":
        wider = result["waic_difference_season_se"].attrs.get("blocks", "season")
        errors = {"episode": ("se", BLUE, 3), wider: ("season_se", SKY, 1.5)}
        for blocks, (name, colour, width) in errors.items():
            error = 2 * result[f"waic_difference_{name}"].values
            if np.isfinite(error).any():
                line: dict[str, Any] = {"color": colour, "linewidth": width, "zorder": width - 0.5}
                ax.hlines(rows, values - error, values + error, label=f"±2 se, by {blocks}", **line)
        ax.axvline(0, color=GREY, linewidth=0.9)
        # One hopeless model would squeeze all the others into a dot.
        if (gaps := values[values > 0]).size and gaps.max() > 30 * np.median(gaps):
            _compress(ax, 10 ** np.ceil(np.log10(np.median(gaps))))
    remarks = np.where(
        result["converged"], "", np.where(result["waic"].isnull(), " (failed)", " (not converged)")
    )
    names = [
        fill(f"{name}{remark}", 28) for name, remark in zip(result["model"].values, remarks, strict=True)
    ]
    ax.set_yticks(rows, [style.plain(name) for name in names])
    ax.set_ylim(len(rows) - 0.5, -1.3 if score == "waic" else -0.5)
    note = "Logarithmic past the dotted line" if ax.get_xscale() == "symlog" else ""
    return style.finish(ax, _SCORES[score], "Model", note, loc="upper right", ncols=2, columnspacing=1)


def _compress(ax: Axes, knee: float) -> None:
    """Make the x axis linear up to `knee` and logarithmic past it."""
    low, high = ax.dataLim.intervalx
    ax.set_xscale("symlog", linthresh=knee, linscale=2)
    ticks = [0, knee / 2, *(knee * 10 ** np.arange(np.log10(high / knee)))]
    ax.set_xticks(ticks, [f"{tick:,.6g}" if tick < 1e6 else f"{tick:.0e}" for tick in ticks])
    ax.set_xlim(max(low, -knee) - knee / 10, 1.3 * high)
    ax.axvline(knee, color=GREY, linestyle=":", linewidth=0.9)


def cross_validation(result: xr.Dataset, by: str = "value", *, ax: Axes | None = None) -> Axes:
    """From `cx.cross_validate`: predicted against observed by "value", or the RMSE by "site" or "lag"."""
    style.expect(result, "cx.cross_validate", "observed", "predicted", "rmse_by_site", "rmse_by_lag")
    choice("by", by, ("value", "site", "lag"))
    title, label = f"Held-out RMSE {float(result['rmse']):.3g}", "RMSE (Laplace scale)"
    if by == "site":
        ax = site_map(result["rmse_by_site"], label=label, vmin=0, ax=ax)
        style.heading(ax, title)
        return ax
    if by == "lag":
        ax = style.axes(ax)
        ax.plot(result["lag"], result["rmse_by_lag"], "o-", color=BLUE)
        ax.set_ylim(0, 1.1 * float(result["rmse_by_lag"].max()))
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return style.finish(ax, f"Lag ({style.time_unit(result)})", label, title)
    ax, held = style.axes(ax, (5.6, 4.6)), result["observed"].notnull().values
    predicted, observed = result["predicted"].values[held], result["observed"].values[held]
    low, high = min(predicted.min(), observed.min()), max(predicted.max(), observed.max())
    square: dict[str, Any] = {"extent": (low, high, low, high), "gridsize": 45, "mincnt": 1}
    cells = ax.hexbin(predicted, observed, norm=LogNorm(vmin=1), cmap="viridis_r", linewidths=0.2, **square)
    canvas.colour_bar(ax, cells, "Number of values", format="%g")
    ax.axline((low, low), slope=1, color=INK, linewidth=1, label="Exact agreement")
    ax.set_aspect(1)
    return style.finish(ax, "Predicted (Laplace scale)", "Observed (Laplace scale)", title, loc="upper left")


def bootstrap(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each parameter's interval from `cx.bootstrap` beside the posterior's, as a change from the mode."""
    style.expect(result, "cx.bootstrap", "mode", "lower", "upper", "posterior_lower", "posterior_upper")
    # An angle has no natural zero to take a percentage from.
    names = [str(name) for name in result["parameter"].values if name != "angle"]
    if not names:
        raise InputError("Every hyperparameter of this fit is fixed, so the bootstrap has none to show.")
    table, rows = result.sel(parameter=names), np.arange(len(names))
    ax, mode = style.axes(ax, (6.2, 1.9 + 0.5 * len(names))), table["mode"].values
    for prefix, shift, colour, width, label in (
        ("", -0.13, BLUE, 5, "Bootstrap"),
        ("posterior_", 0.13, ORANGE, 2.5, "Posterior"),
    ):
        lower, upper = ((table[prefix + end].values - mode) / abs(mode) for end in ("lower", "upper"))
        ax.hlines(rows + shift, lower, upper, color=colour, linewidth=width, label=label, zorder=3)
    ax.axvline(0, color=GREY, linewidth=0.9)
    ax.set_yticks(rows, [fill(style.parameter_label(name), 16) for name in names])
    ax.set_ylim(len(names) - 0.5, -1.1)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    style.as_percent(ax.xaxis)
    return style.finish(ax, "95% interval, relative to the mode", "Parameter", ncols=2, loc="upper center")
