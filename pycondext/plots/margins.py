"""The margins: maps of their parameters and levels, and checks of their tails."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pycondext._arguments import choice, instance, number
from pycondext.checks.tails import level_curve
from pycondext.errors import InputError
from pycondext.fields.sites import Site, describe_site, locate
from pycondext.margins.dating import At, describe
from pycondext.margins.margins import Margins, stored
from pycondext.plots import style
from pycondext.plots.maps import site_map
from pycondext.plots.style import BLUE, INK

_SHAPE = "Shape of the tail ξ"
_MOST_SITES = 60  # in one cloud of points


def margin_map(margins: Margins, parameter: str = "threshold", *, ax: Axes | None = None) -> Axes:
    """Map one of `margins.parameters`, such as "threshold", "scale" or "shape"."""
    instance("margins", margins, Margins)
    labels = {
        "threshold": style.with_units("Threshold" + ", as an anomaly" * margins.anomalies, margins.units),
        "scale": style.with_units("Scale of the tail", margins.units),
        "shape": _SHAPE,
        "tail_probability": "Probability of the tail",
        "n_values": "Number of values",
        "n_excesses": "Number of excesses",
    }
    for end in filter(margins.parameters.__contains__, ("floor", "ceiling")):
        labels |= {end: style.with_units(end.title(), margins.units), f"{end}_share": f"Share at the {end}"}
    choice("parameter", parameter, tuple(labels))
    values = margins.parameters[parameter]
    if parameter != "shape":
        return site_map(values, label=labels[parameter], ax=ax)
    # The sign tells a bounded tail from a heavy one.
    limit = float(abs(values).max()) or 1
    return site_map(values, label=_SHAPE, cmap="RdBu_r", vmin=-limit, vmax=limit, ax=ax)


def level_map(
    margins: Margins,
    period: float = 100,
    *,
    at: At = None,
    steps_per_year: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map each site's return level for a `period` in years. The rest is as in `margins.return_level`."""
    instance("margins", margins, Margins)
    levels = margins.return_level(number("period", period, 0), at=at, steps_per_year=steps_per_year)
    name = f"{period:,g}-year level{', as an anomaly' * margins.anomalies} {describe(margins, at)}".strip()
    return site_map(levels["level"], label=style.with_units(name, margins.units), ax=ax)


def site_levels(
    margins: Margins,
    site: Site = 0,
    *,
    at: At = None,
    steps_per_year: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One site's return level against the period, with its 95% band and the record's extremes.

    With a season or trend, each extreme is drawn at the level that is as rare in the climate of `at`.
    """
    instance("margins", margins, Margins)
    curve, seen = level_curve(margins, site, at, steps_per_year)
    ax = style.axes(ax)
    ax.plot(curve["period"], curve["level"], color=BLUE, label="Fitted")
    style.band(ax, curve["period"], curve["lower"], curve["upper"], BLUE, "95% interval")
    label = "Observed" if "terms" not in stored(margins).attrs else "Observed, in that climate"
    ax.scatter(seen["period"], seen, 12, color=INK, linewidths=0, label=label, zorder=3)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:,g}")
    name = style.with_units("Return level" + ", as an anomaly" * margins.anomalies, margins.units)
    title = f"{curve.attrs['site_description']} {describe(margins, at)}".strip()
    return style.finish(
        ax, "Return period (years)", name, title, loc="lower left" if margins.lower else "upper left"
    )


def tail_quantiles(result: xr.Dataset, site: Site | None = None, *, ax: Axes | None = None) -> Axes:
    """The quantile plot of `cx.tail_quantiles` at one `site`, with its band, or at up to 60 of its sites."""
    result = _chosen(style.expect(result, "cx.tail_quantiles", "observed", "fitted", "lower", "upper"), site)
    ax, n = style.axes(ax, (4.8, 4.4)), result.sizes["site"]
    if n == 1:
        one, title = result.isel(site=0), describe_site(result, 0)
        style.band(ax, one["fitted"], one["lower"], one["upper"], BLUE, "95% if independent")
        ax.scatter(one["fitted"], one["observed"], 14, color=BLUE, linewidths=0)
    else:
        some = result.isel(site=np.unique(np.linspace(0, n - 1, _MOST_SITES).round().astype(int)))
        title = f"{n} sites" if n <= _MOST_SITES else f"{_MOST_SITES} of {n:,} sites"
        ax.scatter(some["fitted"], some["observed"], 5, color=BLUE, alpha=0.35, linewidths=0, rasterized=True)
    middle = float(result["fitted"].median())
    ax.axline((middle, middle), slope=1, color=INK, linewidth=1, label="Exact agreement")
    kind, units = "anomaly" if result.attrs.get("anomalies") else "value", result["fitted"].attrs.get("units")
    x, y = style.with_units("Fitted quantile", units), style.with_units(f"Observed {kind}", units)
    return style.finish(ax, x, y, title, loc="upper left")


def threshold_stability(
    result: xr.Dataset, site: Site | None = None, *, parameter: str = "shape", ax: Axes | None = None
) -> Axes:
    """The "shape" or "modified_scale" of `cx.threshold_stability` against the threshold's quantile.

    One `site` has its 95% band. Several have their median and the range of the middle 80% of them.
    Margins with `quantile="auto"` also have the "discrepancy" by which they chose.
    """
    choice("parameter", parameter, ("shape", "modified_scale", "discrepancy"))
    result = _chosen(style.expect(result, "cx.threshold_stability", "modified_scale", "quantile"), site)
    if parameter == "discrepancy":
        return _discrepancy(result, ax)
    ax, values, n = style.axes(ax), result[parameter], result.sizes["site"]
    if n == 1:
        lower, centre, upper = (result[parameter + end].values[0] for end in ("_lower", "", "_upper"))
        labels, title = ("Estimate", "95% if independent"), describe_site(result, 0)
    else:
        lower, centre, upper = values.to_pandas().quantile([0.1, 0.5, 0.9]).to_numpy()
        labels, title = ("Median", "Middle 80% of sites"), f"{n:,} sites"
    ax.plot(result["quantile"], centre, "o-", color=BLUE, markersize=4, label=labels[0])
    style.band(ax, result["quantile"], lower, upper, BLUE, labels[1])
    if "quantile" in result.attrs:
        ax.axvline(
            result.attrs["quantile"],
            color=INK,
            linestyle=":",
            linewidth=1.2,
            label="Chosen" if "discrepancy" in result else "In use",
        )
    name = _SHAPE if parameter == "shape" else style.with_units("Modified scale", values.attrs.get("units"))
    return style.finish(ax, "Quantile of the threshold", name, title)


def _discrepancy(result: xr.Dataset, ax: Axes | None) -> Axes:
    if "discrepancy" not in result:
        raise InputError("Only margins that were fitted with quantile='auto' have a discrepancy.")
    ax, scores = style.axes(ax), result["discrepancy"].dropna("quantile")
    ax.plot(scores["quantile"], scores, "o-", color=BLUE, markersize=4)
    ax.axvline(result.attrs["quantile"], color=INK, linestyle=":", linewidth=1.2, label="Chosen")
    return style.finish(ax, "Quantile of the threshold", "Quantile discrepancy (relative)", "The whole field")


def _chosen(result: xr.Dataset, site: Site | None) -> xr.Dataset:
    if "site" not in result.dims:
        raise InputError("Give the whole result, and choose one of its sites with site=.")
    return result if site is None else result.isel(site=[locate(result, site)[0]])
