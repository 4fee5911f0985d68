"""A sweep over conditioning sites: the best model, the parameters and the curves."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pycondext._arguments import choice
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.model.spec import Model, as_model
from pycondext.plots import canvas, style
from pycondext.plots.maps import SIZE
from pycondext.plots.posterior import CURVES
from pycondext.plots.style import BLUE, INK, LAND

_DOT: dict[str, Any] = {"s": 85, "edgecolors": INK, "linewidths": 0.5, "zorder": 3}


def sweep_best(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Map the model with the lowest WAIC at each conditioning site of `cx.sweep`."""
    best, ax = _checked(result)["best_model"].values, style.axes(ax, (6.6, 4.6))
    first, second = _domain(ax, result)
    looks = zip(cycle(style.PALETTE), cycle(style.MARKERS))
    for name, (colour, marker) in zip(result["model"].values, looks, strict=False):
        if (won := best == name).any():
            label = style.plain(f"{name} ({won.sum()})")
            ax.scatter(first[won], second[won], color=colour, marker=marker, label=label, **_DOT)
    _failures(ax, first, second, best == "")
    ax.legend(title="Best (sites)", loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax


def sweep_map(
    result: xr.Dataset, parameter: str = "range", *, model: Model | int | None = None, ax: Axes | None = None
) -> Axes:
    """Map a hyperparameter's mode in `cx.sweep`, for one `model`: by default the most often best."""
    one = _of_model(result, model)
    known = one["parameter"].values[one["mode"].notnull().any("site").values]
    choice(f"parameter, for {one['model'].item()},", parameter, tuple(map(str, known)))
    ax, values = style.axes(ax, SIZE), one["mode"].sel(parameter=parameter).values
    (first, second), found = _domain(ax, result), np.isfinite(values)
    dots = ax.scatter(first[found], second[found], c=values[found], cmap="viridis", **_DOT)
    _failures(ax, first, second, ~found)
    canvas.colour_bar(ax, dots, style.parameter_label(parameter))
    style.heading(ax, f"Fits of {one['model'].item()}")
    return ax


def sweep_curves(
    result: xr.Dataset,
    curve: str = "mean_at_threshold",
    *,
    model: Model | int | None = None,
    lag: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Overlay the curves of all conditioning sites in `cx.sweep`. `model` is as in `sweep_map`."""
    choice("curve", curve, tuple(CURVES))
    one = style.at_lag(_of_model(result, model), lag)
    ax, lines = style.axes(ax), one[curve].transpose("distance", "site")
    ax.plot(one["distance"], lines, color=BLUE, linewidth=0.9, alpha=0.45)[0].set_label("One site")
    # Past that point the median would jump as sites drop out.
    seen = lines.notnull().sum("site") == lines.notnull().sum("site").max()
    ax.plot(one["distance"][seen], lines[seen].median("site"), color=INK, linewidth=2, label="Median")
    ax.margins(x=0)
    title = f"Fits of {one['model'].item()}" + (f", lag {lag}" if result.sizes["lag"] > 1 else "")
    return style.finish(ax, style.DISTANCE, CURVES[curve], title)


def _checked(result: xr.Dataset) -> xr.Dataset:
    return style.expect(result, "cx.sweep", "best_model", "mode", "domain_x", *CURVES)


def _of_model(result: xr.Dataset, model: Model | int | None) -> xr.Dataset:
    names = [str(name) for name in _checked(result)["model"].values]
    name = max(names, key=list(result["best_model"].values).count) if model is None else as_model(model).name
    if name not in names:
        raise InputError(f"This sweep did not fit {name}. It has {'; '.join(names)}.")
    if result["waic"].sel(model=name).isnull().all():
        raise InputError(f"Every fit of {name} in this sweep failed: its variable `failure` says why.")
    return result.sel(model=name)


def _domain(ax: Axes, result: xr.Dataset) -> tuple[Array, Array]:
    """Draw all the field's sites faintly, and give the places of the conditioning sites among them."""
    names = [name for name in ("x", "y", "lon", "lat") if f"domain_{name}" in result.coords]
    domain = canvas.in_plane(xr.Dataset(coords={n: ("site", result[f"domain_{n}"].values) for n in names}))
    first, second = canvas.places(domain)
    ax.scatter(first, second, float(np.clip(6000 / first.size, 1, 16)), color=LAND, lw=0, rasterized=True)
    canvas.frame(ax, canvas.middle_latitude(domain))
    return first[result["position"].values], second[result["position"].values]


def _failures(ax: Axes, first: Array, second: Array, failed: Array) -> None:
    if failed.any():
        ax.scatter(first[failed], second[failed], 45, color=INK, marker="x", label=f"Failed ({failed.sum()})")
