"""The colours, axes and labels that all plots share."""

import re
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from pycondext._arguments import count, number
from pycondext._types import Array
from pycondext.errors import InputError

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, SKY = "#0072B2", "#D55E00", "#56B4E9"
PALETTE = (BLUE, ORANGE, "#009E73", "#CC79A7", SKY, "#E69F00", "#F0E442")
INK, GREY, LAND = "#1a1a1a", "#777777", "#cfcdc8"
CHANCES = "YlOrRd"  # it darkens steadily, so it reads without its hues
MARKERS = "osD^vPXh"
DISTANCE = "Distance from the conditioning site (km)"
_SYMBOLS = {"degF": "°F"} | dict.fromkeys(["degC", "degree_Celsius", "degrees_C", "deg_C", "Celsius"], "°C")
_PARAMETERS = {
    "noise_var": "Noise variance",
    "range": "Range (km)",
    "sigma": "Residual sd σ",
    "beta": "Growth of the spread β",
    "rho": "Correlation over one lag ρ",
    "alpha_range": "Range of α (km)",
    "alpha_power": "Power of α in distance",
    "alpha_lag_range": "Range of α (lags)",
    "alpha_lag_power": "Power of α in lag",
    "angle": "Long axis (° anticlockwise from east)",
    "ratio": "Ratio of the axes",
}


def axes(ax: Axes | None, size: tuple[float, float] = (5.6, 4.0)) -> Axes:
    return panels(ax, 1, size)[0]


def panels(ax: Axes | Sequence[Axes] | None, n: int, size: tuple[float, float] = (3.8, 2.9)) -> list[Axes]:
    """The caller's `n` axes, or those of a new figure with panels of `size` inches."""
    if ax is None:
        # Only here, so that drawing on given axes starts no window system.
        import matplotlib.pyplot as plt

        rows = -(-n // 3)
        columns = -(-n // rows)
        figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
        return [figure.add_subplot(rows, columns, i + 1) for i in range(n)]
    given = list(np.ravel(np.array(ax, dtype=object)))
    if len(given) != n or not all(isinstance(one, Axes) for one in given):
        wanted = "one matplotlib Axes" if n == 1 else f"{n} matplotlib Axes, one for each panel"
        raise InputError(f"ax must be {wanted}, not {ax!r:.60}")
    return given


def finish(ax: Axes, x: str, y: str, title: str = "", **legend: Any) -> Axes:
    """Label a chart, with a legend if anything on it has a label."""
    ax.set(xlabel=plain(x), ylabel=plain(y), axisbelow=True)
    if title:
        heading(ax, title)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#ececec", linewidth=0.7)
    if ax.get_legend_handles_labels()[0]:
        options = {"fontsize": "small", "title_fontsize": "small", "edgecolor": "none", "framealpha": 0.75}
        ax.legend(**options | legend)
    return ax


def heading(ax: Axes, title: str) -> None:
    ax.set_title(plain(title), loc="left", y=1, fontsize="medium")


def band(ax: Axes, x: Any, lower: Any, upper: Any, colour: Any, label: str | None = None) -> None:
    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0, label=label)


def ordered_colours(n: int) -> list[Any]:
    """Colours for series in an order, such as lags. They stop short of a yellow that is faint on white."""
    return [BLUE] if n == 1 else list(mpl.colormaps["viridis"](np.linspace(0, 0.85, n)))


def plain(text: object) -> str:
    r"""Text that matplotlib prints as it is: no mathematics between dollars, and no control characters.

    >>> print(plain("US$ or NZ$"))
    US\$ or NZ\$
    """
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", str(text)).replace("$", r"\$")


def unit_symbol(units: object) -> str:
    return _SYMBOLS.get(str(units), str(units))


def with_units(name: str, units: object) -> str:
    return f"{name} ({unit_symbol(units)})" if units else name


def value_label(values: xr.DataArray) -> str:
    """What an array holds. On the Laplace scale `units` still names the data's own, so it is left out."""
    if str(values.attrs.get("scale", "")).lower() == "laplace":
        return "Laplace scale" + (" (large means low)" if values.attrs.get("lower") else "")
    name = str(values.attrs.get("long_name") or values.name or "Value")
    if values.attrs.get("anomalies") and "anomal" not in name.lower():
        name += " anomaly"
    return with_units(name, values.attrs.get("units"))


def parameter_label(name: object) -> str:
    return _PARAMETERS.get(str(name), str(name))


def percent(share: float) -> str:
    """
    >>> percent(0.95), percent(1 - 0.999)
    ('95%', '0.1%')
    """
    return f"{100 * share:.6g}%"


def expect(result: Any, maker: str, *names: str) -> xr.Dataset:
    """`result`, if it has the variables that `maker` gives."""
    if not isinstance(result, xr.Dataset):
        raise InputError(f"This plot takes the result of {maker}, not a {type(result).__name__}.")
    if absent := [name for name in names if name not in result.variables]:
        raise InputError(f"This plot takes the result of {maker}, but {', '.join(absent)} is missing.")
    return result


def pick(result: Any, **positions: int) -> Any:
    """The result at a position along each named dimension that it has."""
    for name, position in positions.items():
        count(name, position, 0, result.sizes.get(name, 1) - 1)
    return result.isel(positions, missing_dims="ignore")


def at_lag(result: Any, lag: int) -> Any:
    """The result at the lag of that value, which need not be its position."""
    lags: Array = (
        np.atleast_1d(result["lag"]) if "lag" in result.coords else np.arange(result.sizes.get("lag", 1))
    )
    if count("lag", lag, 0) not in lags:
        raise InputError(f"lag must be one of {', '.join(map(str, lags))}, not {lag}")
    return result.isel(lag=int(np.argmax(lags == lag)), missing_dims="ignore")


def at_quantile(result: xr.Dataset, quantile: float | None) -> xr.Dataset:
    """The result at one of its quantiles, by default the first."""
    known = np.atleast_1d(result["quantile"])
    found = np.isclose(known, known[0] if quantile is None else number("quantile", quantile, 0, 1), 0, 1e-9)
    if not found.any():
        raise InputError(f"quantile must be one of {', '.join(f'{q:g}' for q in known)}, not {quantile:g}")
    return result.isel(quantile=int(found.argmax()), missing_dims="ignore")


def as_percent(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_formatter(lambda value, _: percent(round(value, 9)).replace("-", "−"))


def time_unit(result: xr.Dataset) -> str:
    """What a lag is counted in, such as "days" or "steps of 6 hours"."""
    step = str(result.attrs.get("step", "time step"))
    return f"steps of {step}" if step[:1].isdigit() else f"{step}s"
