"""The regional model behind the interface of `simulation`."""

from copy import copy
from typing import Any

import numpy as np
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.episodes.extraction import extract_episodes
from pycondext.errors import InputError, hushed
from pycondext.fields.sites import Site, locate
from pycondext.fields.spread import spread_sites
from pycondext.regional.core.dependence import Dependence
from pycondext.regional.core.leaning import Leaning
from pycondext.regional.core.scores import to_laplace, to_normal
from pycondext.regional.record import Record
from pycondext.regional.variables import split
from pycondext.simulation.law import Law, WeightedDraw

_ANCHORS, _VALUES = 12, 3_000_000  # the most in the episodes that checks compare with


class RegionLaw(Law):
    kinds, residuals = ("blended",), "blended"

    def __init__(
        self, source: Record, dependence: Dependence, episodes: xr.DataArray, label: dict[str, Any]
    ) -> None:
        self.source, self.dependence, self.episodes, self.label = source, dependence, episodes, label
        self.field, self.record = source.field, source.laplace
        self.take_margins(source.joint_margins)
        self.anchors = np.arange(self.n_sites)

    @property
    def block(self) -> int:
        """Enough for the products with the correlation's factor to run at full speed."""
        return max(super().block, min(128, 1 + 8_000_000 // (self.lags * self.n_sites)))

    def draw(self, anchor: Array, x: Array, rng: np.random.Generator) -> Array:
        return self._episodes(self.dependence.draw(anchor, to_normal(x), rng), anchor, x)

    def leaning(self, sites: Array) -> WeightedDraw:
        leaning = Leaning(self.dependence, sites)

        def draw(anchor: Array, x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            scores, weight = leaning.draw(anchor, to_normal(x), rng)
            return self._episodes(scores, anchor, x), weight

        return draw

    def _episodes(self, scores: Array, anchor: Array, x: Array) -> Array:
        result = to_laplace(scores)
        result[np.arange(len(x)), anchor] = x
        return result.reshape(len(x), self.lags, self.n_sites)

    def exceedance(self, anchor: int, x: Array, level: float) -> Array:
        chance = self.dependence.exceedance(anchor, to_normal(x), float(to_normal(level)))
        return chance.reshape(len(x), self.lags, self.n_sites)

    def split(self, result: Any) -> Any:
        return split(result, self.source.fields) if self.source.several else result

    def of_variable(self, name: str | None) -> tuple["RegionLaw", xr.DataArray]:
        """The law with its anchors among one variable's sites, by default the first's; and that field."""
        names = list(self.source.fields)
        if name is not None and name not in names:
            raise InputError(f"variable must be one of {listing(map(repr, names))}, not {name!r}")
        law, position = copy(self), 0 if name is None else names.index(name)
        law.anchors = np.flatnonzero(self.dependence.scores.variable == position)
        return law, self.source.fields[names[position]]

    def given(self, variable: str | None, site: Site | None) -> "RegionLaw":
        """The same, with its anchor at `site` if that is given."""
        law, field = self.of_variable(variable)
        if site is not None:
            law.anchors = law.anchors[[locate(field, site)[0]]]
        return law


def observed_episodes(record: Record) -> xr.DataArray:
    """Every extreme of a few sites spread over the domain, with the steps that follow it."""
    laplace, scores = record.laplace, record.scores
    counts = np.diff(scores.extremes[1])
    n = int(np.clip(_VALUES / (counts.max() * record.lags * scores.n_sites), 2, _ANCHORS))
    sites: list[int] = []
    for variable in range(scores.n_variables):
        own = np.flatnonzero(scores.variable == variable)
        own = own[counts[own] >= np.median(counts[own]) / 2]
        sites += own[spread_sites(laplace[0, own], min(-(-n // scores.n_variables), len(own)))].tolist()
    with hushed():
        starts = extract_episodes(laplace, sites=sites, quantile=record.quantile)
    row = np.nonzero(laplace.values[:, sites] > float(starts["threshold"]))[0]  # in the episodes' order
    whole = np.isin(row, scores.runs[:, 0])
    episodes = starts.isel(episode=whole, lag=np.zeros(record.lags, int)).assign_coords(
        lag=range(record.lags)
    )
    return episodes.copy(data=laplace.values[row[whole, None] + np.arange(record.lags)])
