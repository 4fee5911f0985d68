"""One simulation, made a block at a time."""

from collections.abc import Iterator
from math import ceil, sqrt

import numpy as np
import shapely

from pycondext._arguments import choice, count, generator, number
from pycondext._types import Array, Seed
from pycondext.engines.builtin.engine import one_thread
from pycondext.errors import InputError, warn
from pycondext.fields.sites import Site, describe_site, locate
from pycondext.margins.laplace import CEILING, quantile_of
from pycondext.model.generator import Generator
from pycondext.posterior.law.conditional import Conditional
from pycondext.posterior.law.second_step import SecondStep
from pycondext.posterior.state import State
from pycondext.simulation.levels import conditioning_level

MAX_DRAWS = 10_000_000
_BATCHES = 200
_BLOCK = 200_000  # values at a time, so that the temporaries stay in the cache


class Run:
    """n episodes in independent batches. Each batch has its own posterior draw and its own few anchors.

    A draw costs a factorisation and an anchor costs a solve, so episodes share them.
    """

    def __init__(
        self,
        state: State,
        step: SecondStep | None,
        n: int,
        *,
        quantile: float | None,
        uncertainty: bool,
        seed: Seed,
        value: float | None = None,
        site: Site | None = None,
        region: Array | None = None,
    ) -> None:
        """`region` holds the positions of the sites, where any of them may be the anchor."""
        self.state, self.design, self.step = state, state.design, step
        self.n, self._rng = count("n", n, 1, MAX_DRAWS), generator(seed)
        choice("uncertainty", uncertainty, (True, False))
        if quantile is not None and value is not None:
            raise InputError("give quantile or value, not both")
        self.threshold, self._uncertainty = conditioning_level(self.design, quantile), uncertainty
        if value is None:
            self.x = self.threshold + self._rng.exponential(size=self.n)
        else:
            lowest, name = self.threshold * (1 - 1e-6), "value, on the Laplace scale from the threshold up,"
            self.x = np.full(self.n, number(name, value, lowest, CEILING, "[]"))
        self._value = value

        pool = self.design.anchor_of if site is None else np.array([locate(self.design.episodes, site)[0]])
        pool = pool if region is None else region
        self._pool = np.unique(pool)
        self._warn_past_reach(region)
        # Shuffled, so that any slice of the result is a fair sample.
        self._batches = np.array_split(self._rng.permutation(self.n), min(self.n, _BATCHES))
        #: (episode,)
        self.batch, self.anchor = np.empty((2, self.n), int)
        for label, rows in enumerate(self._batches):
            self.batch[rows] = label
            self.anchor[rows] = np.resize(self._rng.choice(pool, ceil(sqrt(len(rows)) / 2)), len(rows))

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        """The episodes' positions and their values (episode, lag, site)."""
        design, state, rng = self.design, self.state, self._rng
        size = max(1, _BLOCK // (design.lags * max(design.n_sites, len(design.mesh.nodes))))
        draws = zip(*state.draw(len(self._batches), rng), strict=True) if self._uncertainty else None
        source = Generator(design, state.values, state.posterior.coefficient_mean, self._pool[0])
        for batch in self._batches:
            if draws is not None:
                source = Generator(design, *next(draws), self.anchor[batch[0]])
            for anchor in np.unique(self.anchor[batch]):
                source, rows = source.moved(anchor), batch[self.anchor[batch] == anchor]
                for block in np.array_split(rows, ceil(len(rows) / size)):
                    with one_thread():
                        values = Conditional(source, self.step).episodes(self.x[block], rng)
                    yield block, values

    @property
    def coordinates(self) -> dict[str, object]:
        anchor = self.anchor[0] if len(self._pool) == 1 else ("episode", self.anchor)
        return {"lag": np.arange(self.design.lags), "threshold": self.threshold, "conditioning_site": anchor}

    @property
    def attrs(self) -> dict[str, object]:
        """The settings, and what the episodes say of the data."""
        episodes, pool = self.design.episodes, self._pool
        kept = {key: episodes.attrs[key] for key in ("crs", "step", "lower") if key in episodes.attrs}
        return kept | {
            "anomalies": int(episodes.attrs.get("anomalies", 0)),
            "quantile": quantile_of(self.threshold),
            **({} if self._value is None else {"conditioning_value": float(self._value)}),
            "site_description": describe_site(episodes, pool[0])
            if len(pool) == 1
            else f"{len(pool):,} sites",
            "residuals": "gaussian" if self.step is None else "delta-laplace",
            "uncertainty": int(self._uncertainty),
            "n_simulated": self.n,
        }

    def _warn_past_reach(self, region: Array | None) -> None:
        design = self.design
        if not design.mean.has_splines and self.step is None:
            return
        xy = design.sites.xy if region is None else design.sites.xy[region]
        corners = shapely.get_coordinates(shapely.multipoints(xy).convex_hull)
        farthest = max(design.distance(anchor, corners).max() for anchor in self._pool)
        if farthest > design.reach * (1 + 1e-9):
            warn(
                f"Sites lie up to {farthest:,.0f} km from the conditioning site, but the splines have seen "
                f"only {design.reach:,.0f} km, and keep their last values beyond that. A fit that pools "
                "conditioning sites from the domain's edges (sites= in extract_episodes) sees further."
            )
