"""One simulation, made a block at a time."""

from collections.abc import Iterator
from itertools import repeat
from math import ceil, sqrt

import numpy as np

from pycondext._arguments import choice, count, generator, number
from pycondext._threads import one_thread
from pycondext._types import Array, Seed
from pycondext.errors import InputError
from pycondext.fields.sites import Site, describe_site, locate
from pycondext.margins.laplace import CEILING, quantile_of
from pycondext.simulation.law import Law, WeightedDraw
from pycondext.simulation.levels import conditioning_level

MAX_DRAWS = 10_000_000
_BATCHES = 200


class Run:
    """n episodes in independent batches. Each batch has its own draw of the parameters.

    Such a draw can cost a factorisation, so episodes share it, and they share costly anchors too.
    """

    def __init__(
        self,
        law: Law,
        n: int,
        quantile: float | None,
        uncertainty: bool,
        seed: Seed,
        value: float | None = None,
        site: Site | None = None,
        region: Array | None = None,
        leaning: WeightedDraw | None = None,
    ) -> None:
        """`region` holds the positions of the sites, where any of them may be the anchor. `leaning` takes the
        place of the law's own draw."""
        self.law, self.n, self.rng = law, count("n", n, 1, MAX_DRAWS), generator(seed)
        choice("uncertainty", uncertainty, (True, False))
        if quantile is not None and value is not None:
            raise InputError("give quantile or value, not both")
        self.threshold, self._uncertainty = conditioning_level(law, quantile), uncertainty and law.uncertain
        if value is None:
            self.x = self.threshold + self.rng.exponential(size=self.n)
        else:
            lowest, name = self.threshold * (1 - 1e-6), "value, on the Laplace scale from the threshold up,"
            self.x = np.full(self.n, number(name, value, lowest, CEILING, "[]"))
        self._value, self._leaning = value, leaning
        #: (episode,) What undoes the leaning. It is known once `blocks` has given the episode.
        self.weight = np.ones(self.n)

        pool = law.anchors if site is None else np.array([locate(law.episodes, site)[0]])
        pool = pool if region is None else region
        self._pool = np.unique(pool)
        law.warn_past_reach(self._pool, region)
        # Shuffled, so that any slice of the result is a fair sample.
        self._batches = np.array_split(self.rng.permutation(self.n), min(self.n, _BATCHES))
        #: (episode,)
        self.batch, self.anchor = np.empty((2, self.n), int)
        for label, rows in enumerate(self._batches):
            self.batch[rows] = label
            distinct = ceil(sqrt(len(rows)) / 2) if law.costly_anchors else len(rows)
            self.anchor[rows] = np.resize(self.rng.choice(pool, distinct), len(rows))

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        """The episodes' positions and their values (episode, lag, site)."""
        # Small draws cost more for each episode, so batches count only where they share something.
        shared = self._uncertainty or self.law.costly_anchors
        batches = self._batches if shared else [np.arange(self.n)]
        laws = self.law.varied(len(self._batches), self.rng) if self._uncertainty else repeat(self.law)
        for batch, law in zip(batches, laws, strict=False):
            anchor = self.anchor[batch]
            for rows in (
                [batch[anchor == one] for one in np.unique(anchor)] if law.costly_anchors else [batch]
            ):
                for block in np.array_split(rows, ceil(len(rows) / law.block)):
                    yield block, self._draw(law, block)

    def _draw(self, law: Law, rows: Array) -> Array:
        with one_thread():
            if self._leaning is None:
                return law.draw(self.anchor[rows], self.x[rows], self.rng)
            values, self.weight[rows] = self._leaning(self.anchor[rows], self.x[rows], self.rng)
        return values

    @property
    def coordinates(self) -> dict[str, object]:
        anchor = self.anchor[0] if len(self._pool) == 1 else ("episode", self.anchor)
        return {"lag": np.arange(self.law.lags), "threshold": self.threshold, "conditioning_site": anchor}

    @property
    def attrs(self) -> dict[str, object]:
        """The settings, and what the episodes say of the data."""
        episodes, pool = self.law.episodes, self._pool
        kept = {key: episodes.attrs[key] for key in ("crs", "step", "lower") if key in episodes.attrs}
        return kept | {
            "anomalies": int(episodes.attrs.get("anomalies", 0)),
            "quantile": quantile_of(self.threshold),
            **({} if self._value is None else {"conditioning_value": float(self._value)}),
            "site_description": describe_site(episodes, pool[0])
            if len(pool) == 1
            else f"{len(pool):,} sites",
            "residuals": self.law.residuals,
            "uncertainty": int(self._uncertainty),
            "n_simulated": self.n,
            **self.law.label,
        }
