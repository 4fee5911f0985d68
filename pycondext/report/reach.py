"""The figures of the answer, from simulated episodes at one level."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import isotonic_regression

from pycondext._types import Array
from pycondext.fields.sites import site_xy
from pycondext.report.words import Subject

_VALUES = 15_000_000  # simulated, as far as the bounds on the number of episodes allow


@dataclass(frozen=True)
class Reach:
    extent: xr.Dataset
    #: One row of answer.csv.
    numbers: dict[str, float]
    #: Whether the chance falls to a half "at", "under" or "over" `half_chance_km`.
    relation: str


def reach(subject: Subject, quantile: float) -> Reach:
    fit, site = subject.fit, subject.site
    # A large domain gets fewer episodes. Even 1,000 leave a mean share within about one percentage point.
    n = int(np.clip(round(_VALUES / fit.episodes[0].size, -3), 1000, 3000))
    extent = fit.extent(n, quantile=quantile, site=site, residuals="delta-laplace", uncertainty=False, seed=0)
    xy, shares = site_xy(extent), extent["share"].values[:, 0]
    relation, km = half_distance(np.hypot(*(xy - xy[site]).T), extent["probability"].values[0])
    numbers = {"quantile": quantile, "half_chance_km": km, "mean_share": shares.mean()}
    numbers |= {f"share_q{level}": np.percentile(shares, level) for level in (10, 50, 90)}
    if subject.lags > 1:
        steps = extent["duration"].values
        numbers |= {
            "median_steps": np.quantile(steps, 0.5, method="inverted_cdf"),
            "chance_of_all_lags": np.mean(steps == subject.lags),
            "mean_share_at_any_lag": extent["ever_share"].values.mean(),
        }
    if fit.margins:
        level = fit.episodes.isel(episode=0, lag=0, site=[site]).drop_vars("conditioning_site")
        numbers["level_at_site"] = fit.margins.from_laplace(
            level.copy(data=[float(extent["threshold"])])
        ).item()
    return Reach(extent, numbers, relation)


def half_distance(distance: Array, chance: Array) -> tuple[str, float]:
    """Where a falling curve through the other sites' chances reaches ½: "at", "under" or "over" a distance.

    >>> half_distance(np.array([0, 10, 20, 30]), np.array([1, 0.75, 0.25, 0.1]))
    ('at', 15.0)
    """
    order = np.argsort(distance, kind="stable")[(distance == 0).sum() :]
    distance, falling = distance[order], isotonic_regression(chance[order], increasing=False).x
    if falling[0] < 0.5:
        return "under", float(distance[0])
    if falling[-1] >= 0.5:
        return "over", float(distance[-1])
    past = int(np.argmax(falling < 0.5))
    return "at", float(np.interp(0.5, falling[[past, past - 1]], distance[[past, past - 1]]))
