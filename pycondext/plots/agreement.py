"""The model against the data: ring shares, χ, the PIT and regional counts."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Wedge

from pycondext._arguments import choice
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.plots import canvas, style
from pycondext.plots.style import BLUE, GREY, INK, ORANGE, SKY

_RESIDUALS: dict[str, dict[str, Any]] = {
    "delta-laplace": {"label": "Model, delta-Laplace", "color": BLUE, "linestyle": "-"},
    "gaussian": {"label": "Model, Gaussian", "color": ORANGE, "linestyle": "--"},
    "blended": {"label": "Regional model", "color": BLUE, "linestyle": "-"},
}
_BEARINGS = {name: 45 * i for i, name in enumerate(("E", "NE", "N", "NW", "W", "SW", "S", "SE"))}


def ring_shares(
    result: xr.Dataset, quantile: float | None = None, *, lag: int = 0, ax: Axes | None = None
) -> Axes:
    """The shares of `cx.ring_shares` at one quantile: the data with intervals, and each kind of residual."""
    style.expect(result, "cx.ring_shares", "data", "model", "ring")
    one = style.at_lag(style.at_quantile(result, quantile), lag)
    ax, position = style.axes(ax), np.arange(one.sizes["ring"])
    _compare(ax, position, one, marker="s")
    edges = zip(one["inner"].values, one["outer"].values, strict=True)
    labels = [f"{_km(inner)}–\n{_km(outer)}" for inner, outer in edges]
    step = -(-len(labels) // 9)
    ax.set_xticks(position[::step], labels[::step])
    ax.set_xlim(-0.4, len(position) - 0.6)
    style.as_percent(ax.yaxis)
    title = _title(result, one, lag)
    return style.finish(ax, "Ring round the conditioning site (km)", "Share of sites past the level", title)


def chi(
    result: xr.Dataset,
    quantile: float | None = None,
    *,
    lag: int = 0,
    direction: str = "all",
    ax: Axes | None = None,
) -> Axes:
    """χ against distance from `cx.chi`, over all directions or in one such as "NE"."""
    style.expect(result, "cx.chi", "data", "model", "direction")
    choice("direction", direction, tuple(map(str, result["direction"].values)))
    one = style.at_lag(style.at_quantile(result, quantile), lag).sel(direction=direction)
    ax = style.axes(ax)
    if "pair_data" in one:
        chosen = (one["pair_direction"].values == direction) | (direction == "all")
        pairs = one["pair_distance"].values[chosen], one["pair_data"].values[chosen]
        size = float(np.clip(2500 / max(chosen.sum(), 1), 3, 12))
        ax.scatter(*pairs, size, color="#c4c4c4", linewidths=0, rasterized=True, label="Data, single sites")
    _compare(ax, one["distance"].values, one, marker="")
    ax.set_xlim(left=0)
    title = _title(result, one, lag) + ("" if direction == "all" else f", to the {direction}")
    return style.finish(ax, style.DISTANCE, "χ: chance of passing the level too", title)


def chi_directions(
    result: xr.Dataset,
    quantile: float | None = None,
    *,
    lag: int = 0,
    source: str = "data",
    ax: Axes | None = None,
) -> Axes:
    """χ from `cx.chi` in sectors round the conditioning site, for "data", "delta-laplace" or "gaussian"."""
    style.expect(result, "cx.chi", "data", "model", "direction")
    one = style.at_lag(style.at_quantile(result, quantile), lag)
    sources = {"data": one["data"]} | _models(one)
    choice("source", source, tuple(sources))
    names = [str(name) for name in one["direction"].values if name != "all"]
    if not names:
        raise InputError("This result of cx.chi has no directions but 'all'.")
    values, half = sources[source].sel(direction=names).transpose("direction", "distance"), 180 / len(names)
    wedges = [
        Wedge((0, 0), outer, _BEARINGS[name] - half, _BEARINGS[name] + half, width=outer - inner)
        for name in names
        for inner, outer in zip(one["inner"].values, one["outer"].values, strict=True)
    ]
    ax, reach = style.axes(ax, (5.6, 4.6)), 1.03 * float(one["outer"].max())
    sectors = PatchCollection(
        wedges, array=values.values.ravel(), cmap=style.CHANCES, clim=(0, 1), edgecolor="face"
    )
    ax.add_collection(sectors)
    canvas.star(ax, 0, 0)
    canvas.frame(ax, None)
    canvas.colour_bar(ax, sectors, "χ: chance of passing the level too")
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="East (km)", ylabel="North (km)")
    name = "Data" if source == "data" else _RESIDUALS[source]["label"]
    style.heading(ax, f"{name}: quantile {float(one['quantile']):g}{_lag(result, lag)}")
    return ax


def pit_histogram(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The histogram of `cx.pit_histogram`, with the flat line of a model that is right."""
    style.expect(result, "cx.pit_histogram", "density", "left", "right")
    ax, width = style.axes(ax), (result["right"] - result["left"]).values
    ax.bar(result["left"].values, result["density"].values, width, align="edge", color=SKY, edgecolor="white")
    ax.axhline(1, color=INK, linestyle="--", linewidth=1.2, label="A model that is right")
    ax.set(xlim=(0, 1), ylim=(0, 1.18 * float(result["density"].max())))
    return style.finish(ax, "Probability integral transform (PIT)", "Density", loc="upper right")


def check_counts(result: xr.Dataset, *, variable: str | None = None, ax: Axes | None = None) -> Axes:
    """The chances of `cx.check_counts`, in the model and the record; of several variables, the first's."""
    style.expect(result, "cx.check_counts", "model", "data", "tolerance", "agrees")
    if "variable" in result.dims:
        names = tuple(map(str, result["variable"].values))
        choice("variable", variable := variable or names[0], names)
        result = result.sel(variable=variable)
    table, ax = result.to_dataframe(["quantile", "extent"]), style.axes(ax)
    x, bad, least = np.arange(len(table)), ~table["agrees"].to_numpy(), 0.3 / result.attrs["n_steps"]
    data, model = (table[name].clip(lower=least) for name in ("data", "model"))
    low, high = (np.maximum(table["data"] + sign * table["tolerance"], least) for sign in (-1, 1))
    ax.bar(x, high.clip(upper=1) - low, 0.45, low, color="#dedede", label="Counts as agreement")
    ax.plot(x - 0.1, data, "o", color=INK, markersize=5, label="Counted in the record")
    ax.plot(x[~bad] + 0.1, model[~bad], "s", color=BLUE, markersize=5, label="Model")
    if bad.any():
        ax.plot(x[bad] + 0.1, model[bad], "X", color=ORANGE, markersize=8, label="Model, disagrees")
    ax.set_xticks(x, [f"{extent}\n{quantile:g}" for quantile, extent in table.index], fontsize="small")
    ax.set(yscale="log", ylim=(min(data.min(), model.min()) / 8, 1.2))
    style.as_percent(ax.yaxis)
    label = "Sites past the quantile"
    return style.finish(ax, label, "Chance at one step", variable or "", loc="lower left")


def _compare(ax: Axes, x: Array, one: xr.Dataset, marker: str) -> None:
    for kind, model in _models(one).items():
        known = np.isfinite(model.values)
        ax.plot(x[known], model.values[known], marker=marker, markersize=4, linewidth=1.8, **_RESIDUALS[kind])
    if one["data"].notnull().any():
        ax.vlines(x, one["data_lower"].values, one["data_upper"].values, color=GREY, linewidth=1.2)
        ax.plot(x, one["data"].values, "o", color=INK, markersize=4.5, label="Data, with 95% interval")
    ax.set_ylim(-0.02, 1.04)


def _models(one: xr.Dataset) -> dict[str, xr.DataArray]:
    model = one["model"] if "residuals" in one.dims else one["model"].expand_dims("residuals")
    return {kind: model.sel(residuals=kind) for kind in _RESIDUALS if kind in model["residuals"].values}


def _title(result: xr.Dataset, one: xr.Dataset, lag: int) -> str:
    n = int(one["n_episodes"])
    return f"Quantile {float(one['quantile']):g}{_lag(result, lag)} ({n:,} episode{'s' * (n != 1)})"


def _lag(result: xr.Dataset, lag: int) -> str:
    return f", lag {lag}" if lag or result.sizes.get("lag", 1) > 1 else ""


def _km(distance: float) -> str:
    return f"{distance:.0f}" if distance >= 100 else f"{distance:.3g}"
