"""The fitted model: hyperparameters, curves and the covariates' effects."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pycondext._arguments import choice, instance
from pycondext.errors import InputError
from pycondext.plots import style
from pycondext.plots.style import BLUE, GREY, ORANGE
from pycondext.posterior.fit import Fit

CURVES = {
    "alpha": "α",
    "gamma": "γ (Laplace scale)",
    "mean_at_threshold": "α·u + γ (Laplace scale)",
}


def marginals(
    fit: Fit, parameter: str | None = None, *, ax: Axes | Sequence[Axes] | None = None
) -> list[Axes]:
    """The posterior density of each hyperparameter, or of one, against its prior.

    `ax` holds one Axes for each panel.
    """
    instance("fit", fit, Fit)
    result = fit.marginals
    names = tuple(map(str, result["parameter"].values))
    if not names:
        raise InputError("Every hyperparameter of this fit is fixed, so it has no marginals.")
    if parameter is not None:
        choice("parameter", parameter, names)
        names = (parameter,)
    panels = style.panels(ax, len(names))
    for name, panel in zip(names, panels, strict=True):
        one, summary = result.sel(parameter=name), fit.hyperparameters.sel(parameter=name)
        value, density = one["value"].values, one["density"].values
        panel.plot(value, density, color=BLUE, label="Posterior")
        panel.plot(value, one["prior_density"], "--", color=ORANGE, label="Prior")
        inside = np.linspace(float(summary["lower"]), float(summary["upper"]), 100)
        style.band(panel, inside, 0, np.interp(inside, value, density), BLUE, "95%")
        visible = value[density > 1e-3 * density.max()]
        panel.set(xlim=(visible.min(), visible.max()), ylim=np.array([-0.02, 1.1]) * density.max())
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.ticklabel_format(useOffset=False)
        style.finish(panel, style.parameter_label(name), "Density", loc="upper right", handlelength=1.4)
    return panels


def curves(
    fit: Fit,
    curve: str = "alpha",
    *,
    lag: int | None = None,
    bootstrap: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw "alpha", "gamma" or "mean_at_threshold" against distance, with its 95% band.

    Without `lag` every lag has a line, and only the first and last a band, as more would hide each other.
    With the result of `cx.bootstrap`, the bands are its own in place of the posterior's.
    """
    choice("curve", curve, tuple(CURVES))
    instance("fit", fit, Fit)
    result = fit.curves() if bootstrap is None else checked_bootstrap(fit, bootstrap).sortby("distance")
    source = "95% posterior" if bootstrap is None else "95% bootstrap"
    lags = list(result["lag"].values) if lag is None else [lag]
    lines = [style.at_lag(result, one) for one in lags]
    ax = style.axes(ax)
    # A legend of many lags would hide the curves, and the colours' order fills in the rest.
    step = -(-len(lags) // 8)
    for i, (line, colour) in enumerate(zip(lines, style.ordered_colours(len(lags)), strict=True)):
        label = f"Lag {lags[i]}" if result.sizes["lag"] > 1 else "Estimate"
        ax.plot(line["distance"], line[curve], color=colour, label=None if i % step else label)
        if i in (0, len(lags) - 1):
            limits = line[f"{curve}_lower"], line[f"{curve}_upper"]
            style.band(ax, line["distance"], *limits, colour, source if len(lags) == 1 else None)
    ax.axhline(0, color=GREY, linewidth=0.7)
    ax.margins(x=0)
    return style.finish(ax, _distance_label(fit), CURVES[curve], ncols=1 + (len(lags) > 4))


def effects(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The effect of one unit of each covariate, with its 95% interval."""
    instance("fit", fit, Fit)
    result = fit.effects
    if not (n := result.sizes["covariate"]):
        raise InputError("This fit has no covariates. Name them with cx.Model(covariates=...).")
    ax = style.axes(ax, (5.6, 1.4 + 0.45 * n))
    ax.plot(result["mean"], range(n), "o", color=BLUE)
    ax.hlines(range(n), result["lower"], result["upper"], color=BLUE)
    ax.axvline(0, color=GREY, linewidth=0.9)
    ax.set_yticks(range(n), [style.plain(name) for name in result["covariate"].values])
    ax.set_ylim(n - 0.5, -0.5)
    return style.finish(ax, "Effect of one unit (Laplace scale), with 95% interval", "Covariate")


def checked_bootstrap(fit: Fit, bootstrap: xr.Dataset) -> xr.Dataset:
    if not isinstance(bootstrap, xr.Dataset) or not {"widening", *CURVES} <= set(bootstrap.variables):
        raise InputError(f"bootstrap must be the result of cx.bootstrap, not this {type(bootstrap).__name__}")
    own = fit.hyperparameters["mode"]
    given = bootstrap["mode"].reindex_like(own)
    if bootstrap.attrs.get("model", fit.model.name) != fit.model.name or not np.allclose(given, own):
        raise InputError("This bootstrap was made from another fit. Run cx.bootstrap on this one.")
    return bootstrap


def _distance_label(fit: Fit) -> str:
    return style.DISTANCE if fit.model.anisotropy is None else "Distance, adjusted for direction (km)"
