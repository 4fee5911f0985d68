"""Blocks of episodes that are resampled whole, and intervals that allow for how few they are."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from pycondext._intervals import LEVELS
from pycondext._types import Array
from pycondext.errors import InputError, warn

_FEWEST = 3
#: Below this effective number, the intervals say little.
_FEW = 5


class Blocks:
    """The episodes grouped by the coordinate `name`."""

    def __init__(self, episodes: xr.DataArray, name: str) -> None:
        usable = [str(key) for key, coordinate in episodes.coords.items() if coordinate.dims == ("episode",)]
        if not isinstance(name, str) or name not in usable:
            raise InputError(
                f"blocks must name a coordinate along episode, not {name!r:.40}; these episodes have "
                f"{', '.join(usable) or 'none'}. extract_episodes sets season, year and cluster"
            )
        label = pd.factorize(episodes[name].values, sort=True)[0]
        if (label < 0).any():
            raise InputError(f"the coordinate {name!r} has missing values, so some episodes are in no block")
        if "time" in usable and len(set(zip(episodes["time"].values, label, strict=True))) > len(
            np.unique(episodes["time"])
        ):
            raise InputError(
                f"blocks={name!r} would part episodes of the same date. Use 'season' or 'cluster'"
            )
        self.members = [np.flatnonzero(label == k) for k in range(label.max() + 1)]
        if len(self.members) < _FEWEST:
            raise InputError(
                f"the bootstrap needs {_FEWEST} blocks, and blocks={name!r} gives {len(self.members)}. "
                + ("Use a longer record" if name == "cluster" else "Use blocks='cluster' (--blocks cluster)")
            )
        #: Kish's number: so many blocks of one size would give a mean the same variance.
        self.effective = float(len(label) ** 2 / np.sum(np.bincount(label) ** 2))
        if self.effective < _FEW:
            warn(
                f"The {len(self.members)} blocks are worth only {self.effective:.1f} of equal size, so the "
                "bootstrap's intervals are wide and rough."
            )

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """(replicate, block): which blocks each replicate takes."""
        return rng.integers(len(self.members), size=(n, len(self.members)))

    def episodes(self, drawn: Array) -> Array:
        return np.concatenate([self.members[k] for k in drawn])

    def spread(self, replicates: Array) -> tuple[Array, Array]:
        """The standard error from (replicate, ...) values, and half the width of a 95% interval.

        Resampling G blocks gives (G − 1)/G of the true variance, and gives it with G − 1 degrees of freedom.
        Percentiles ignore both, and cover too seldom for the few seasons that a record has.
        """
        freedom = self.effective - 1
        sd = replicates.std(axis=0, ddof=1) * np.sqrt(self.effective / freedom)
        # The replicates' own scatter adds to the variance of sd².
        return sd, sd * stats.t.ppf(LEVELS[-1], 1 / (1 / freedom + 1 / (len(replicates) - 1)))
