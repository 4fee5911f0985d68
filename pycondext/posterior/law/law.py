"""The paper's model behind the interface of `simulation`."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from pycondext._types import Array
from pycondext.errors import warn
from pycondext.margins.margins import Margins
from pycondext.model.generator import Generator
from pycondext.posterior.law.conditional import Conditional
from pycondext.posterior.law.second_step import SecondStep, fit_second_step
from pycondext.posterior.state import State
from pycondext.simulation.law import Law

#: So little past the splines' reach, their last values are as good as any.
_SLACK = 1.02


class PaperLaw(Law):
    kinds = ("gaussian", "delta-laplace")
    uncertain = True
    costly_anchors = True  # each takes a solve

    def __init__(self, state: State, residuals: str, margins: Margins | None, label: dict[str, Any]) -> None:
        self.state, self.residuals, self.margins, self.label = state, residuals, margins, label
        design = state.design
        self.episodes, self.anchors = design.episodes, design.anchor_of
        self._source = Generator(design, state.values, state.posterior.coefficient_mean, self.anchors[0])

    @cached_property
    def step(self) -> SecondStep | None:
        return None if self.residuals == "gaussian" else fit_second_step(self.state)

    def _given(self, anchor: int) -> Conditional:
        self._source = source = self._source.moved(anchor)
        return Conditional(source, self.step)

    def draw(self, anchor: Array, x: Array, rng: np.random.Generator) -> Array:
        result = np.empty((len(x), self.lags, self.n_sites))
        for one in np.unique(anchor):
            result[anchor == one] = self._given(one).episodes(x[anchor == one], rng)
        return result

    def exceedance(self, anchor: int, x: Array, level: float) -> Array:
        return self._given(anchor).exceedance(x, level)

    def varied(self, n: int, rng: np.random.Generator) -> Iterator[Law]:
        for values, coefficients in zip(*self.state.draw(n, rng), strict=True):
            other = copy(self)
            other.step = self.step
            other._source = Generator(self.state.design, values, coefficients, self.anchors[0])
            yield other

    @property
    def block(self) -> int:
        nodes = len(self.state.design.mesh.nodes)
        return max(1, 200_000 // (self.lags * max(self.n_sites, nodes)))

    def warn_past_reach(self, anchors: Array, sites: Array | None = None) -> None:
        design = self.state.design
        if not design.mean.has_splines and self.residuals == "gaussian":
            return
        xy = design.sites.xy if sites is None else design.sites.xy[sites]
        corners = shapely.get_coordinates(shapely.multipoints(xy).convex_hull)
        farthest = max(design.distance(anchor, corners).max() for anchor in anchors)
        if farthest > design.reach * _SLACK:
            warn(
                f"Sites lie up to {farthest:,.0f} km from the conditioning site, but the splines have seen "
                f"only {design.reach:,.0f} km, and keep their last values beyond that. A fit that pools "
                "conditioning sites from the domain's edges (sites= in extract_episodes) sees further."
            )
