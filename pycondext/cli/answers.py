"""The summaries of a simulation, in words, as numbers for --json and as a table."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import figures
from pycondext.cli.output import text_table
from pycondext.fields.values import counted
from pycondext.simulation.extent import others

_PERCENTILES = {"5%": 0.05, "median": 0.5, "95%": 0.95}
_LEVELS = {"": "level", "_se": "se", "_lower": "2.5%", "_upper": "97.5%"}
_RESIDUALS = {
    "delta-laplace": "delta-Laplace residuals (--residuals gaussian gives the paper's)",
    "gaussian": "the paper's Gaussian residuals, which tend to overstate the reach",
}


class Answer(NamedTuple):
    text: str
    numbers: dict[str, Any]
    table: pd.DataFrame


def at_site(extent: xr.Dataset) -> Answer:
    attrs, spread, whole = extent.attrs, _spread(extent, "other_share"), _spread(extent, "share")
    numbers: dict[str, Any] = {"share": whole.to_dict("index"), "other_share": spread.to_dict("index")}
    spread["mean with the site"] = whole["mean"]
    given = f"past its {attrs['quantile']:g} quantile"
    if "conditioning_value" in attrs:
        given = f"at {attrs['conditioning_value']:g} on the Laplace scale"
    where = attrs["site_description"]
    lines = [
        f"When {'one of ' * bool(extent['conditioning_site'].ndim)}{where} is {given},\n"
        f"this share of {others(extent)} is past {attrs['level_description']}:",
        text_table(spread, dict.fromkeys(spread, "{:.1%}")),
    ]
    if "duration" in extent:
        steps = np.arange(1, extent.sizes["lag"] + 1)
        lasts = (extent["duration"].values[:, None] >= steps).mean(axis=0)
        numbers["lasts_at_least"] = dict(zip(steps.tolist(), lasts, strict=True))
        chances = ", ".join(f"{step}: {chance:.0%}" for step, chance in numbers["lasts_at_least"].items())
        lines.append(f"From such a step, the chance that at least this many steps past it remain:\n{chances}")
    if "observed_median_spell" in attrs:
        lines.append(
            f"A whole spell past it lasts {counted(attrs['observed_median_spell'], 'step')}: the median of "
            f"{counted(attrs['observed_spells'], 'spell')} in the record."
        )
    by_site = extent[[name for name, values in extent.items() if "site" in values.dims]]
    by_site = by_site.drop_vars([name for name, values in by_site.coords.items() if not values.ndim])
    return Answer("\n\n".join([*lines, _method(attrs)]), numbers, by_site.to_dataframe(["site", "lag"]))


def _spread(extent: xr.Dataset, name: str) -> pd.DataFrame:
    shares = extent[name].to_pandas().rename(columns="lag {}".format)
    if f"ever_{name}" in extent:
        shares["any lag"] = extent[f"ever_{name}"].values
    return pd.DataFrame({"mean": shares.mean()} | {k: shares.quantile(q) for k, q in _PERCENTILES.items()})


def anywhere(risk: xr.Dataset) -> Answer:
    attrs, about = risk.attrs, risk["return_level"].attrs
    numbers = {str(name): values.item() for name, values in risk.items() if not values.ndim}
    columns = {f"return_level{end}": name for end, name in _LEVELS.items() if f"return_level{end}" in risk}
    table = risk[[*columns, "understated"]].to_dataframe()
    shown = table[list(columns)].rename(columns=columns)
    shown.index = [f"{period:g} year{'s' * (period != 1)}" for period in table.index]
    if table["understated"].any():
        shown[""] = np.where(table["understated"], "or beyond", "")
    unit = "" if about["units"] in ("", "1") else f", in {about['units']}"
    climate = f", {attrs['climate']}" if "climate" in attrs else ""
    lines = [
        f"At least one of {counted(attrs['n_sites'], 'site')} is past its {attrs['quantile']:g} quantile on "
        f"{_percent(numbers['probability'])} of steps ({_error(numbers, 'probability')}), or "
        f"{figures(numbers['steps_a_year'], 3)} a year.\nThen {_percent(numbers['mean_share'])} of the "
        f"{attrs['share_of']} is, on average ({_error(numbers, 'mean_share')}).",
        f"The {about['long_name']}{unit}{climate}:\n{text_table(shown, {'se': '{:.2g}'})}",
        "\n".join([attrs["assumption"], *filter(None, [attrs.get("intervals")])])
        + f"\nEach se is a Monte Carlo error. {_method(attrs)}",
    ]
    return Answer(
        "\n\n".join(lines), numbers | {"return_levels": table.reset_index().to_dict("records")}, table
    )


def _percent(share: float) -> str:
    """
    >>> _percent(0.1426), _percent(0.000123), _percent(0)
    ('14.3%', '0.012%', '0.0%')
    """
    return f"{figures(100 * share, 2)}%" if 0 < share < 0.001 else f"{share:.1%}"


def _error(numbers: dict[str, float], name: str) -> str:
    error = numbers[f"{name}_se"]
    text = f"se {_percent(error)}" if np.isfinite(error) else "se unknown"
    if f"{name}_lower" in numbers:
        text += f"; 95% interval {_percent(numbers[f'{name}_lower'])} to {_percent(numbers[f'{name}_upper'])}"
    return text


def _method(attrs: dict[Any, Any]) -> str:
    text = f"From {attrs['n_simulated']:,} simulations of {attrs['model']}"
    if residuals := _RESIDUALS.get(attrs["residuals"]):
        parameters = "drawn from their posterior" if attrs["uncertainty"] else "held at their mode"
        text += f",\nwith {residuals} and parameters {parameters}"
    quantile = attrs.get("quantile", 0.95)
    low = (
        f"\nThe extremes are low values, so past means below: past the {quantile:g} quantile is in the "
        f"lowest {100 * (1 - quantile):.4g}%."
    )
    return f"{text}.{low if attrs.get('lower') else ''}"
