"""The figures of the answer, from simulated episodes at one level."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import isotonic_regression

from pycondext._intervals import LEVELS
from pycondext._types import Array
from pycondext.episodes.spells import Spells, spells_of
from pycondext.fields.sites import site_xy
from pycondext.posterior.fit import Fit
from pycondext.report.counts import Counts
from pycondext.report.words import Subject

_VALUES = 8_000_000  # simulated, as far as the bounds on the number of episodes allow
_FEWEST_SPELLS = 6  # below which no two of them hold the median with a chance of 95%

#: "at", "under" or "over", and km.
Distance = tuple[str, float]


@dataclass(frozen=True)
class Reach:
    extent: xr.Dataset
    #: One row of answer.csv.
    numbers: dict[str, float]
    #: Whether the chance falls to a half "at", "under" or "over" `half_chance_km`.
    relation: str
    #: The 95% limits of that distance, if the record can give any.
    far_limits: list[Distance]
    bootstrapped: bool
    counts: Counts
    spells: Spells | None


def reach(subject: Subject, quantile: float, bootstrap: xr.Dataset | None = None) -> Reach:
    """`bootstrap` gives the intervals if its summary was `for_bootstrap`."""
    fit, site = subject.fit, subject.site
    # A large domain gets fewer episodes. Even 1,000 leave a mean share within about one percentage point.
    n = int(np.clip(round(_VALUES / fit.episodes[0].size, -3), 1000, 3000))
    extent = fit.extent(n, quantile=quantile, site=site, residuals="delta-laplace", uncertainty=False, seed=0)
    distance, chance = _distances(extent, site), extent["probability"].values[0]
    relation, km = half_distance(distance, chance)
    numbers = {"quantile": quantile, "half_chance_km": km}
    for name in "share", "other_share":
        shares = extent[name].values[:, 0]
        numbers[f"mean_{name}"] = shares.mean()
        numbers |= {f"{name}_q{level}": np.percentile(shares, level) for level in (10, 50, 90)}
    spells = spells_of(fit.episodes, site, quantile)
    numbers |= _lasting(extent, spells)
    if fit.margins:
        levels = subject.in_data_units(float(extent["threshold"]))
        numbers["level_at_site"] = float(np.median(levels))
        if not fit.margins.stationary:
            numbers |= {"level_at_site_least": levels.min(), "level_at_site_most": levels.max()}

    counts = Counts(subject.episodes, site, float(extent["threshold"]))
    refitted = bootstrap is not None and "summary_answer_share" in bootstrap
    limits: list[Distance] = []
    if bootstrap is not None and refitted:
        nearest, farthest = distance[distance > 0].min(), distance.max()
        for end in km + _offsets(*_limits(bootstrap, "summary_answer_km")):
            limits.append(
                ("under", nearest)
                if end <= nearest
                else ("over", farthest)
                if end >= farthest
                else ("at", end)
            )
        offsets = _offsets(*_limits(bootstrap, "summary_answer_share"))
    elif counts.enough:
        limits, offsets = _far_limits(distance, chance - counts.errors()), _offsets(*counts.share())
    if limits:
        ends = np.clip(numbers["mean_other_share"] + offsets, 0, 1)
        for end, (_, far), much in zip(("lower", "upper"), limits, ends, strict=True):
            numbers |= {f"half_chance_km_{end}": far, f"mean_other_share_{end}": much}
    return Reach(extent, numbers, relation, limits, refitted, counts, spells)


def for_bootstrap(fit: Fit, site: int) -> xr.Dataset:
    """The headline figures of one refit, for `cx.bootstrap(summary=)`."""
    extent = fit.extent(1000, site=site, uncertainty=False, seed=0)
    km = half_distance(_distances(extent, site), extent["probability"].values[0])[1]
    return extent[["mean_share"]].assign(answer_share=float(extent["mean_other_share"][0]), answer_km=km)


def _lasting(extent: xr.Dataset, spells: Spells | None) -> dict[str, float]:
    lags, numbers = extent.sizes["lag"], dict[str, float]()
    if lags > 1:
        steps = extent["duration"].values
        numbers |= {
            "median_steps": np.quantile(steps, 0.5, method="inverted_cdf"),
            "chance_of_all_lags": np.mean(steps == lags),
            "mean_share_at_any_lag": extent["ever_share"].values.mean(),
            "mean_other_share_at_any_lag": extent["ever_other_share"].values.mean(),
        }
    if spells is not None:
        lower, upper = spells.median_interval() if spells.n >= _FEWEST_SPELLS else (np.nan, np.nan)
        numbers |= {"median_spell": spells.median(), "median_spell_lower": lower, "median_spell_upper": upper}
        numbers |= {"spells_of_all_lags": float(spells.at_least(lags))} if lags > 1 else {}
    return numbers


def _distances(extent: xr.Dataset, site: int) -> Array:
    xy = site_xy(extent)
    return np.hypot(*(xy - xy[site]).T)


def _limits(bootstrap: xr.Dataset, name: str) -> list[float]:
    return [bootstrap[name + end].item() for end in ("", "_lower", "_upper")]


def _offsets(estimate: float, lower: float, upper: float) -> Array:
    return np.array([lower, upper]) - estimate


def _far_limits(distance: Array, chances: Array) -> list[Distance]:
    """`chances` is (resample, site)."""
    distance, chances, count = _by_distance(distance, chances)
    found = sorted((_crossing(distance, one, count) for one in chances), key=lambda end: end[1])
    return [found[round(level * (len(found) - 1))] for level in (LEVELS[0], LEVELS[-1])]


def half_distance(distance: Array, chance: Array) -> Distance:
    """Where a falling curve through the other sites' chances reaches ½: "at", "under" or "over" a distance.

    >>> half_distance(np.array([0, 10, 20, 30]), np.array([1, 0.75, 0.25, 0.1]))
    ('at', 15.0)
    """
    return _crossing(*_by_distance(distance, chance))


def _by_distance(distance: Array, chance: Array) -> tuple[Array, Array, Array]:
    """The distances above 0, the mean chance at each, and how many sites share it, in whatever order."""
    order = np.argsort(distance)[(distance == 0).sum() :]
    distance, first, count = np.unique(distance[order], return_index=True, return_counts=True)
    return distance, np.add.reduceat(chance.take(order, axis=-1), first, axis=-1) / count, count


def _crossing(distance: Array, chance: Array, count: Array) -> Distance:
    falling = isotonic_regression(chance, weights=count, increasing=False).x
    if falling[0] < 0.5:
        return "under", float(distance[0])
    if falling[-1] >= 0.5:
        return "over", float(distance[-1])
    past = int(np.argmax(falling < 0.5))
    return "at", float(np.interp(0.5, falling[[past, past - 1]], distance[[past, past - 1]]))
