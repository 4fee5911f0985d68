"""The margins in words."""

import json

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.margins.drift.timing import Timing


def kind(data: xr.Dataset) -> str:
    """What was fitted, as far as it decides the meaning of a Laplace value."""
    what = "standardised anomalies" if "standardised" in data.attrs else "anomalies"
    terms = json.loads(data.attrs.get("terms", "{}"))
    trend = "a trend in a series" if terms.get("covariate") else "a linear trend"
    parts = ["a season"] * bool(terms.get("harmonics")) + [trend] * bool(terms.get("trend"))
    return (what if data.attrs["anomalies"] else "raw values") + (
        f" with {' and '.join(parts)}" if parts else ""
    )


def summary(data: xr.Dataset, parameters: xr.Dataset) -> dict[str, str]:
    attrs, dropped = data.attrs, data.sizes["site"] - parameters.sizes["site"]
    name, units = attrs.get("long_name") or attrs["variable"] or "unnamed", attrs.get("units", "")
    result = {
        "data": name + (", as anomalies" if attrs["anomalies"] else "") + (units and f" ({units})"),
        "sites": f"{parameters.sizes['site']:,}" + (f", after dropping {dropped:,}" if dropped else ""),
        "tail": _tail(data) + (", with a pooled shape" if "pool_own" in attrs else ""),
    }
    if "terms" in attrs:
        when = json.loads(attrs.get("fixed", "{}")).get("when")
        result["follows"] = kind(data).partition(" with ")[2] + (f"; fixed at {when}" if when else "")
    for label in ("threshold", "scale", "shape", "n_excesses"):
        low, median, high = np.quantile(parameters[label].values, [0, 0.5, 1])
        result[label] = f"median {median:.4g}, from {low:.4g} to {high:.4g}"
    return result


def assumptions(data: xr.Dataset) -> list[str]:
    """Plain sentences for a report."""
    data = data[[name for name in data.data_vars if "rank" not in data[name].dims and name != "bulk"]]
    data = data.isel(site=data["dropped"].values == 0)
    chosen = np.isfinite(data.attrs.get("discrepancies", np.nan)).any()
    how = " That threshold had the least expected quantile discrepancy." if chosen else ""
    result = [
        f"At each site {_tail(data)} of values follow a generalised Pareto tail, and the rest their "
        f"ranks.{how}"
    ]
    result += [_shape(data), *_drift(data)]
    for end, verb in ("floor", "below"), ("ceiling", "above"):
        if (has := np.isfinite(data[end].values)).any():
            share = data[f"{end}_share"].values[has].mean()
            tied = f", and {share:.1%} of the values there are exactly that" if share >= 0.001 else ""
            result.append(f"{_at(has)} no value goes {verb} {_span(data, data[end].values[has])}{tied}.")
    if (rounded := data["resolution"].values > 0).any():
        step = _span(data, data["resolution"].values[rounded].round(6))
        result.append(
            f"{_at(rounded)} the values are rounded to {step}, and the tail takes them as intervals."
        )
    return result


def _tail(data: xr.Dataset) -> str:
    return f"the {'lowest' if data.attrs['lower'] else 'highest'} {100 * (1 - data.attrs['quantile']):.4g}%"


def _shape(data: xr.Dataset) -> str:
    if "pool_own" not in data.attrs:
        return "Each site's tail has its own shape. Their noise raises the rare levels of a regional maximum."
    among = "all the sites" if np.isinf(data.attrs["pool_width"]) else "neighbouring sites"
    own = data.attrs["pool_own"]
    weight = f", with a weight of {own:.0%} on each site's own" if own >= 0.005 else ""
    shapes = _span(None, data["shape"].values.round(2))
    return f"The tail's shape is pooled over {among}{weight}: it is {shapes}."


def _drift(data: xr.Dataset) -> list[str]:
    timing, result = Timing.stored_in(data), []
    if data.attrs["anomalies"]:
        spread = ", and divided by the season's spread" if "standardised" in data.attrs else ""
        result.append(f"The values are anomalies: departures from the season and a linear trend{spread}.")
    if timing is None:
        return result or [
            "The distribution is taken to be the same on every date: it has no season or trend."
        ]
    terms = timing.terms
    trend = "a linear trend in " + ("time" if terms.covariate is None else terms.covariate.name)
    season = "the season" + " and the time of day" * terms.daily
    follows = " and ".join([season] * bool(terms.harmonics) + [trend] * terms.trend)
    scales = data["scales"].values != 0
    if not scales.all():
        result.append(
            f"{_at(~scales)} the mean follows {follows}, and so does the spread as far as the data show it."
        )
    if scales.any():
        dry = ", as does the chance of no amount (a dry or calm day)" * bool(np.isfinite(data["wet"]).any())
        result.append(
            f"{_at(scales)} the amount above the floor is scaled by a factor that follows {follows}{dry}."
        )
    lacks = "" if terms.trend and terms.harmonics else f" There is no {'season' if terms.trend else 'trend'}."
    return [*result, f"The tail's shape is the same on every date.{lacks}"]


def _at(sites: Array) -> str:
    return "At every site" if sites.all() else f"At {sites.sum():,} of {len(sites):,} sites"


def _span(data: xr.Dataset | None, values: Array) -> str:
    low, high = (f"{end + 0:.4g}" for end in (values.min(), values.max()))
    units = "" if data is None else data.attrs.get("units", "")
    return (low if low == high else f"{low} to {high}") + (f" {units}" if units not in ("", "1") else "")
