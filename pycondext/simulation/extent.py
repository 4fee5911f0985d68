"""How far and how long simulated episodes reach, without holding them."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pycondext._arguments import number
from pycondext._types import Array
from pycondext.episodes.labels import about_months
from pycondext.episodes.spells import spells_of
from pycondext.errors import InputError
from pycondext.fields.sites import site_coordinates, site_sizes, site_variables
from pycondext.fields.values import variable
from pycondext.margins.dating import At, draw_dates
from pycondext.margins.laplace import laplace_value, quantile_of
from pycondext.simulation.episodes import as_of
from pycondext.simulation.levels import data_levels, from_data_units, warn_if_idle
from pycondext.simulation.run import Run

_MOST_CUTS = 5_000_000  # levels on the Laplace scale that are held, over dates, lags and sites
_FEWEST_DATES = 50


class Cuts(NamedTuple):
    """The level on the Laplace scale."""

    values: Array  # (date, lag, site), where any axis may have length 1
    date: Array | None  # (episode,) positions along the first axis, if it has several
    attrs: dict[str, object]


def extent(run: Run, level: float | None, data_level: Any, at: At = None) -> xr.Dataset:
    """With several variables, each has its own shares, and `site_variable` says whose each site is."""
    law, n, lags = run.law, run.n, run.law.lags
    cuts = _quantile_cuts(run, level, at) if data_level is None else _data_cuts(run, level, data_level, at)
    size, whole = site_sizes(law.episodes)
    names, group = site_variables(law.episodes)
    weight = size[:, None] * (group[:, None] == np.arange(max(1, len(names))))  # (site, variable)
    total = weight.sum(axis=0)
    weight /= total
    hits, ever_hits = np.zeros((lags, law.n_sites)), np.zeros(law.n_sites)
    share, ever_share = np.empty((n, lags, len(total))), np.empty((n, len(total)))
    at_anchor = np.empty((n, lags), bool)
    for rows, values in run.blocks():
        above = values > (cuts.values if cuts.date is None else cuts.values[cuts.date[rows]])
        hits += above.sum(axis=0)
        share[rows], at_anchor[rows] = above @ weight, above[np.arange(len(rows)), :, run.anchor[rows]]
        if lags > 1:
            ever = above.any(axis=1)
            ever_hits += ever.sum(axis=0)
            ever_share[rows] = ever @ weight

    def shares(dims: tuple[str, ...], values: Array, words: str) -> xr.Variable:
        # Rounding can take a sum of weights just past 0 or 1.
        result = variable((*dims, "variable"), np.clip(values, 0, 1), words)
        return result if names else result.squeeze("variable")

    own = weight[run.anchor]  # (episode, variable)
    rest = np.where(own < 1, 1 - own, np.nan)
    other_share = (share - own[:, None] * at_anchor[..., None]) / rest[:, None]
    past = f"share of the {whole} past the level"
    of, of_others = f"{past}, including the conditioning site", f"{past}, without the conditioning site"
    result = {
        "probability": variable(("lag", "site"), hits / n, "chance of passing the level"),
        "share": shares(("episode", "lag"), share, of),
        "mean_share": shares(("lag",), share.mean(axis=0), f"mean {of}"),
        "other_share": shares(("episode", "lag"), other_share, of_others),
        "mean_other_share": shares(("lag",), other_share.mean(axis=0), f"mean {of_others}"),
        "conditioning_value": variable("episode", run.x, "value at the conditioning site, Laplace scale"),
    }
    if lags > 1:
        ever_other = (ever_share - own * at_anchor.any(axis=1, keepdims=True)) / rest
        remaining = "time remaining past the level at the conditioning site, from a typical extreme step"
        result |= {
            "ever_probability": variable("site", ever_hits / n, "chance of passing the level at some lag"),
            "ever_share": shares(("episode",), ever_share, f"{of}, at some lag"),
            "ever_other_share": shares(("episode",), ever_other, f"{of_others}, at some lag"),
            "mean_steps": variable("site", hits.sum(axis=0) / n, "mean time past the level", "steps"),
            "duration": variable("episode", at_anchor.cumprod(axis=1).sum(axis=1), remaining, "steps"),
        }
    attrs = run.attrs | cuts.attrs | {"share_of": whole}
    attrs |= {"total_area_km2": float(total[0])} if whole == "area" and not names else {}
    attrs |= {"quantiles_refer_to": months} if (months := about_months(law.episodes.attrs)) else {}
    coords: dict[str, Any] = site_coordinates(law.episodes) | run.coordinates
    if names:
        coords |= {"site_variable": coords["variable"], "variable": names}
    return xr.Dataset(result, coords, attrs)


def others(extent: xr.Dataset) -> str:
    """What `other_share` is a share of."""
    return "the rest of the area" if extent.share_of == "area" else "the other sites"


def _quantile_cuts(run: Run, level: float | None, at: At) -> Cuts:
    warn_if_idle(at, "data_level")
    name = "level, a quantile (data_level takes the data's units),"
    cut = run.threshold if level is None else laplace_value(number(name, level, 0, 1))
    level = quantile_of(cut) if level is None else float(level)
    attrs: dict[str, object] = {"level": level, "level_description": f"each site's own {level:g} quantile"}
    anchor = int(run.anchor[0])
    if (run.anchor == anchor).all() and (spells := spells_of(run.law.episodes, anchor, level)):
        attrs |= {"observed_median_spell": spells.median(), "observed_spells": spells.n}
    return Cuts(np.full((1, 1, 1), cut), None, attrs)


def _data_cuts(run: Run, level: float | None, data_level: Any, at: At) -> Cuts:
    if level is not None:
        raise InputError("give level or data_level, not both")
    law, margins, which = run.law, run.law.margins, None
    dates = None if margins is None else draw_dates(margins, at, run.n, run.rng.spawn(1)[0])
    if dates is not None:
        dates, which = _few(dates, max(_FEWEST_DATES, _MOST_CUTS // (law.lags * law.n_sites)))
    cuts, given = from_data_units(law, data_level, at, dates), np.unique(data_levels(law, data_level))
    assert margins is not None
    one = given.size == 1 and not site_variables(law.episodes)[0]
    words = f"{given.item():g} {margins.units}".strip() if one else "a level for each site"
    words += ", as an anomaly" * margins.anomalies + as_of(margins, at)
    return Cuts(cuts, which, {"level_description": words})


def _few(dates: Array, most: int) -> tuple[Array, Array]:
    """At most so many distinct dates, spread as the given ones are, and the one that stands for each."""
    distinct, which = np.unique(dates, return_inverse=True)
    if len(distinct) <= most:
        return distinct, which
    order = np.argsort(which, kind="stable")
    which[order] = np.arange(len(dates)) * most // len(dates)
    return dates[order[((np.arange(most) + 0.5) * len(dates) / most).astype(int)]], which
