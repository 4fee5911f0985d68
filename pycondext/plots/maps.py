"""Maps of values at sites, of episodes, of predictions and of the mesh."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from pycondext._arguments import choice
from pycondext.errors import InputError
from pycondext.fields.sites import site_xy
from pycondext.latent.mesh import Mesh
from pycondext.plots import canvas
from pycondext.plots.style import BLUE, at_lag, axes, expect, heading, pick, value_label
from pycondext.posterior.fit import Fit

SIZE = (5.6, 4.6)


def site_map(values: xr.DataArray, *, label: str | None = None, ax: Axes | None = None, **style: Any) -> Axes:
    """Map any array over `site`: cells for a grid, dots for stations, and a star at the conditioning site.

    `label` names the colour bar. `style` goes to matplotlib, such as `cmap`, `vmin` and `vmax`.
    """
    if not isinstance(values, xr.DataArray) or "site" not in values.dims:
        raise InputError("A map takes a DataArray with a site dimension.")
    values = values.squeeze([name for name in values.dims if name != "site" and values.sizes[name] == 1])
    if values.ndim > 1:
        others = " and ".join(str(name) for name in values.dims if name != "site")
        raise InputError(f"A map takes one value at each site: select one {others} first.")
    if values.dtype.kind not in "biuf" or not values.size:
        raise InputError(
            f"A map takes numbers at one site or more, not {values.size} of type {values.dtype}."
        )
    site_xy(values)
    ax = axes(ax, SIZE)
    artist = canvas.paint(ax, values.astype(float), **{"cmap": "viridis"} | style)
    canvas.colour_bar(ax, artist, value_label(values) if label is None else label)
    if len(marked := canvas.conditioning_sites(values)):
        first, second = canvas.places(values)
        canvas.star(ax, first[marked], second[marked], hollow=isinstance(artist, PathCollection))
    return ax


def episode(
    episodes: xr.DataArray, episode: int = 0, *, lag: int = 0, ax: Axes | None = None, **style: Any
) -> Axes:
    """Map one observed or simulated episode, by its position, on the Laplace scale or in the data's units."""
    if not isinstance(episodes, xr.DataArray):
        raise InputError(
            f"episodes must be a DataArray, such as fit.episodes, not a {type(episodes).__name__}"
        )
    values = at_lag(pick(episodes, episode=episode), lag)
    centred = str(values.attrs.get("scale", "")).lower() == "laplace" or values.attrs.get("anomalies")
    if centred and not {"norm", "vmin", "vmax"} & set(style):
        limit = float(np.abs(values.fillna(0)).max()) or 1
        style = {"vmin": -limit, "vmax": limit} | style
    ax = site_map(values, ax=ax, **{"cmap": "RdBu_r" if centred else "viridis"} | style)
    heading(ax, _when(values, episode) + (f", lag {lag}" if episodes.sizes.get("lag", 1) > 1 else ""))
    return ax


def prediction(
    result: xr.Dataset,
    episode: int = 0,
    *,
    lag: int = 0,
    variable: str = "mean",
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Map the "mean", "sd", "lower" or "upper" of `fit.predict` in one episode."""
    names = {"mean": "Mean", "sd": "Standard deviation", "lower": "2.5% limit", "upper": "97.5% limit"}
    choice("variable", variable, tuple(names))
    values = at_lag(pick(expect(result, "fit.predict", *names)[variable], episode=episode), lag)
    ax = site_map(values, ax=ax, **{"label": f"{names[variable]} (Laplace scale)"} | style)
    when = _when(values, episode) + (f", lag {lag}" if result.sizes.get("lag", 1) > 1 else "")
    heading(ax, f"{when}: prediction")
    return ax


def mesh(source: Fit | Mesh, *, ax: Axes | None = None) -> Axes:
    """Draw a mesh. Given a fit, draw its sites too."""
    if not isinstance(source, Fit | Mesh):
        raise InputError(f"This plot takes a cx.Fit or a cx.Mesh, not a {type(source).__name__}.")
    ax, shown = axes(ax, SIZE), source.mesh if isinstance(source, Fit) else source
    ax.triplot(*shown.nodes.T, shown.triangles, color="#a0a0a0", linewidth=0.5)
    if isinstance(source, Fit):
        xy = site_xy(source.episodes)
        size = float(np.clip(1200 / len(xy), 0.4, 16))
        ax.scatter(xy[:, 0], xy[:, 1], size, color=BLUE, linewidths=0, zorder=3, rasterized=len(xy) > 500)
        canvas.star(ax, *xy[canvas.conditioning_sites(source.episodes)].T)
    canvas.frame(ax, None)
    heading(ax, f"{len(shown.nodes):,} nodes, {len(shown.triangles):,} triangles")
    return ax


def _when(values: xr.DataArray, position: int) -> str:
    if "time" in values.coords and values["time"].dtype.kind in "MO" and not values["time"].ndim:
        return str(values["time"].dt.strftime("%Y-%m-%d %H:%M").item()).removesuffix(" 00:00")
    weight = f", weight {float(values['weight']):.2g}" if "weight" in values.coords else ""
    return f"Episode {position}{weight}"
