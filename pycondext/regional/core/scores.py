"""A record as normal scores, z = Φ⁻¹(F(y))."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pycondext._types import Array

_END, _KNOTS = 40, 512  # of a table, and its knots in each unit
_BLOCK = 12_000  # values at a time, so that the temporaries stay in the cache


def to_normal(laplace: Array | float) -> Array:
    """
    >>> to_normal(np.log([0.1, 1, 10])).round(3) + 0
    array([-1.645,  0.   ,  1.645])
    """
    return -np.sign(laplace) * ndtri_exp(-np.abs(laplace) - np.log(2))


def _tabulated(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """An odd function as a parabola between knots: within 10⁻⁹, several times faster, and level past ±40."""

    @cache
    def table() -> Array:
        left, middle, right = function(np.add.outer([0, 0.5, 1], np.arange(_END * _KNOTS + 1)) / _KNOTS)
        return np.array([2 * (left + right) - 4 * middle, 4 * middle - 3 * left - right, left])

    def look_up(array: Array) -> Array:
        source, result = array.reshape(-1), np.empty(array.size)
        for part in (slice(start, start + _BLOCK) for start in range(0, array.size, _BLOCK)):
            position = np.minimum(np.abs(source[part], dtype=float), _END) * _KNOTS
            with np.errstate(invalid="ignore"):  # a missing value gets any knot, and stays missing
                knot = position.astype(np.intp)
            position -= knot
            square, slope, value = (row.take(knot, mode="clip") for row in table())
            np.copysign((square * position + slope) * position + value, source[part], out=result[part])
        return result.reshape(array.shape)

    return look_up


fields_to_normal = _tabulated(to_normal)
to_laplace = _tabulated(lambda normal: -np.log(2) - log_ndtr(-normal))


@dataclass(frozen=True)
class Scores:
    """A *column* is a site at a lag, and has the position lag · n_sites + site."""

    #: (time, site), NaN where missing. A dry value holds its bound: the truth lies at or under it.
    values: Array
    #: (time, site), or None if nothing is dry.
    dry: Array | None
    #: (time, site): the bound that a dry value would have; −∞ at a site without a floor.
    floor: Array | None
    #: (start, lag): the rows of each run of steps that spans no gap.
    runs: Array
    #: (time,): rows of different blocks count as independent.
    block: Array
    #: (site, 2) km.
    xy: Array
    #: (site,): counting from 0.
    variable: Array
    n_variables: int
    threshold: float

    @property
    def lags(self) -> int:
        return self.runs.shape[1]

    @property
    def n_sites(self) -> int:
        return self.values.shape[1]

    @cached_property
    def extremes(self) -> tuple[Array, Array]:
        """The runs that start past the threshold, site after site, and where each site's begin (site + 1)."""
        past = self.values > self.threshold
        starts = (past if self.dry is None else past & ~self.dry)[self.runs[:, 0]]
        site, run = np.divmod(np.flatnonzero(starts.T), len(starts))
        return run, np.searchsorted(site, np.arange(self.n_sites + 1))

    @cached_property
    def shuffled_sites(self) -> Array:
        """For samples. Sorting by place first makes them the same in any order of the sites."""
        return np.random.default_rng(0).permutation(np.lexsort((*self.xy.T, self.variable)))

    @cached_property
    def kinds(self) -> Array:
        """(the anchor's variable, column): pairs are of one kind if they have the same lag and variables."""
        n = self.n_variables
        lag_and_own = n * np.arange(self.lags) + np.arange(n)[:, None]
        return (n * lag_and_own[..., None] + self.variable).reshape(n, -1)

    def of_runs(self, chosen: Array) -> "Scores":
        return replace(self, runs=self.runs[chosen])

    def of_sites(self, sites: Array) -> "Scores":
        names = [name for name in ("values", "dry", "floor") if getattr(self, name) is not None]
        cut = {name: getattr(self, name)[:, sites] for name in names}
        return replace(self, **cut, xy=self.xy[sites], variable=self.variable[sites])
