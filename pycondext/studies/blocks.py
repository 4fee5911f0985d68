"""Blocks of episodes or steps that are resampled whole, and intervals that allow for how few they are."""

import numpy as np
import xarray as xr
from scipy import stats

from pycondext._intervals import LEVELS
from pycondext._types import Array
from pycondext.episodes.labels import block_labels, is_undated
from pycondext.errors import InputError, warn
from pycondext.fields.timeline import Timeline

_FEWEST = 3
#: Below this effective number, the intervals say little.
_FEW = 5


class Blocks:
    """Episodes or time steps, grouped by their labels from 0."""

    def __init__(self, label: Array, name: str = "season", advice: str = "Use a longer record") -> None:
        order = np.argsort(label, kind="stable")
        self.label, self.members = label, np.split(order, np.bincount(label).cumsum()[:-1])
        if len(self.members) < _FEWEST:
            raise InputError(
                f"the bootstrap needs {_FEWEST} blocks, and blocks={name!r} gives {len(self.members)}. "
                + advice
            )
        #: Kish's number: so many blocks of one size would give a mean the same variance.
        self.effective = float(len(label) ** 2 / np.sum(np.bincount(label) ** 2))
        if self.effective < _FEW:
            warn(
                f"The {len(self.members)} blocks are worth only {self.effective:.1f} of equal size, so the "
                "bootstrap's intervals are wide and rough."
            )

    @classmethod
    def of_episodes(cls, episodes: xr.DataArray, name: str) -> "Blocks":
        """By their coordinate `name`. Each member of an ensemble has its own seasons."""
        usable = [str(key) for key, coordinate in episodes.coords.items() if coordinate.dims == ("episode",)]
        known = [*usable, "season", "year"] if is_undated(episodes) else usable
        if not isinstance(name, str) or name not in known:
            raise InputError(
                f"blocks must name a coordinate along episode, not {name!r:.40}; these episodes have "
                f"{', '.join(usable) or 'none'}. extract_episodes sets season, year and cluster"
            )
        label = block_labels(episodes, name)
        if (label < 0).any():
            raise InputError(f"the coordinate {name!r} has missing values, so some episodes are in no block")
        if "time" in usable:
            date = block_labels(episodes, "time")
            if len(set(zip(date, label, strict=True))) > len(set(date)):
                raise InputError(
                    f"blocks={name!r} would part episodes of the same date. Use 'season' or 'cluster'"
                )
        advice = "Use a longer record" if name == "cluster" else "Use blocks='cluster' (--blocks cluster)"
        return cls(label, name, advice)

    @classmethod
    def of_record(cls, record: xr.DataArray, threshold: float, name: str = "season") -> "Blocks":
        """The rows of a record on the Laplace scale, by member and season, or in parts of few seasons."""
        if name not in ("season", "year"):
            raise InputError(
                f"blocks must be 'season' or 'year' where the record is resampled, not {name!r:.40}"
            )
        timeline = Timeline.of(record["time"], record.attrs.get("months"))
        if name == "year" and timeline.dated:
            pairs = np.column_stack([timeline.member, timeline.year])
            return cls(np.unique(pairs, axis=0, return_inverse=True)[1].ravel(), name, "Use blocks='season'")
        past = (record.values > threshold).sum(axis=1)
        return cls(timeline.blocks(np.flatnonzero(past >= np.quantile(past, 0.95))))

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """(replicate, block): which blocks each replicate takes."""
        return rng.integers(len(self.members), size=(n, len(self.members)))

    def rows(self, drawn: Array) -> Array:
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
