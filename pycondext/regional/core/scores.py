"""A record as normal scores, z = Φ⁻¹(F(y))."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import erfc, ndtri_exp

from pycondext._types import Array


def to_normal(laplace: Array | float) -> Array:
    """
    >>> to_normal(np.log([0.1, 1, 10])).round(3) + 0
    array([-1.645,  0.   ,  1.645])
    """
    return -np.sign(laplace) * ndtri_exp(-np.abs(laplace) - np.log(2))


def to_laplace(normal: Array) -> Array:
    size = np.abs(normal, dtype=float)
    size *= np.sqrt(0.5)
    np.log(erfc(np.minimum(size, 26, out=size), out=size), out=size)  # erfc underflows past 26
    return np.copysign(size, normal, out=size)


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
        site, run = np.nonzero((past if self.dry is None else past & ~self.dry)[self.runs[:, 0]].T)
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
