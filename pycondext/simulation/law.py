"""The conditional law: all that simulation, checks and risk know of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import singledispatch
from itertools import repeat
from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.margins.dating import within_months
from pycondext.margins.margins import Margins

#: As `Law.draw`, but it also gives a weight for each episode, whose mean is 1.
WeightedDraw = Callable[[Array, Array, np.random.Generator], tuple[Array, Array]]


class Law(ABC):
    """Given one site's value, the rest. Values are on the Laplace scale.

    An *anchor* is the conditioning site's position along `site`, and x is its value at lag 0.
    """

    #: Observed episodes (episode, lag, site). Their coordinates and attributes describe the sites and data.
    episodes: xr.DataArray
    #: The anchors to draw from when the user names none, each as often as it should come.
    anchors: Array
    margins: Margins | None
    #: The attributes that say which model made a result.
    label: dict[str, Any]
    #: The kinds of residual that the model has, and this law's own.
    kinds: tuple[str, ...]
    residuals: str
    #: Whether each new anchor costs so much that draws should share a few.
    costly_anchors = False
    #: Whether `varied` gives different laws.
    uncertain = False
    #: The whole record (time, site) in the data's units and on the Laplace scale, if the model keeps it.
    field: xr.DataArray | None = None
    record: xr.DataArray | None = None

    @abstractmethod
    def draw(self, anchor: Array, x: Array, rng: np.random.Generator) -> Array:
        """(episode, lag, site), given each episode's anchor and x."""

    @abstractmethod
    def exceedance(self, anchor: int, x: Array, level: float) -> Array:
        """(len(x), lag, site): the chance of a value above `level`."""

    def leaning(self, sites: Array) -> WeightedDraw | None:
        """A draw that favours events that are high over all these sites, if the law has one."""
        return None

    def varied(self, n: int, rng: np.random.Generator) -> Iterator["Law"]:
        """n laws that differ as much as the parameters are uncertain."""
        return repeat(self, n)

    def warn_past_reach(self, anchors: Array, sites: Array | None = None) -> None:  # noqa: B027
        """Warn if some of `sites` lie further from these anchors than the model has seen."""

    def split(self, result: Any) -> Any:
        """A result over `site` as users see it: with several variables, a Dataset by their names."""
        return result

    def take_margins(self, margins: Margins | None) -> None:
        """Set `margins`, for the months that the episodes' record covers."""
        self.margins = margins and within_months(margins, self.episodes.attrs.get("record_months"))

    @property
    def block(self) -> int:
        """How many episodes to draw at a time, so that the temporaries stay in the cache."""
        return max(1, 200_000 // (self.lags * self.n_sites))

    @property
    def threshold(self) -> float:
        """The lowest x that the law holds for."""
        return float(self.episodes["threshold"])

    @property
    def lags(self) -> int:
        return self.episodes.sizes["lag"]

    @property
    def n_sites(self) -> int:
        return self.episodes.sizes["site"]


@singledispatch
def law_of(fit: object, residuals: str | None = None) -> Law:
    """The law of a fitted model, by default with its best kind of residual. Each model registers its own."""
    raise InputError(f"fit must be a cx.Fit or a cx.RegionFit, not a {type(fit).__name__}")
