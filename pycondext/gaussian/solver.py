"""What a solver computes, and the cross-products that every solver starts from.

A solver knows only the *plain* model y = Z + ε for each episode, with Z the unconstrained field and Σ
the covariance of y. It counts (s₀, lag 0) as observed. It applies the model to the columns
Y = [response, each feature at each lag] at once, and adds a last column for z₀ = Z(s₀, 0). From that,
`posterior.py` builds the coefficients and both kinds of constraint.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pycondext._types import Array
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values


@dataclass(frozen=True)
class Grams:
    log_determinant: float  # of Σ, summed over episodes
    #: (episode, column, column): YᵀΣ⁻¹Y. The last row is E[z₀ | y = each column], then −Var(z₀ | y).
    gram: Array


@dataclass(frozen=True)
class Smoothed:
    """The plain model's posterior of the field at the nodes, for one episode."""

    episode: int
    gram: Array  # as in `Grams`
    #: From mixes (column, mix) to E[Z | y = Y·mix] (lag, node, mix). The last column gives −Cov(Z, z₀ | y).
    mean: Callable[[Array], Array]
    covariance: Array  # (lag, pair of nodes)


def with_anchor(design: Design) -> Array:
    """(episode, lag, site): the values that the plain model observes."""
    mask = design.observed.copy()
    mask[np.arange(design.n_episodes), 0, design.anchor_of] = True
    return mask


def distinct(masks: Array) -> tuple[Array, Array]:
    """The first row of each distinct pattern among boolean rows, and every row's pattern number."""
    numbers: dict[bytes, int] = {}
    labels = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in np.packbits(masks, axis=1)])
    return np.unique(labels, return_index=True)[1], labels


class Solver(ABC):
    #: Whether a new range costs much more than a new value of anything else.
    range_is_slow = False

    def __init__(self, design: Design, mask: Array | None = None) -> None:
        """`mask` (episode, lag, site) selects the rows of the cross-products; by default those observed."""
        mask = with_anchor(design) if mask is None else mask
        self.design = design
        self.n_features = design.mean.n_features
        self.n_columns = design.lags * self.n_features + 2
        self.n_observed = int(design.observed.sum()) + design.n_episodes
        self.members = {int(anchor): np.flatnonzero(design.anchor_of == anchor) for anchor in design.anchors}
        self.features = {anchor: design.features(anchor) for anchor in self.members}
        #: YᵀY, laid out as `Grams.gram`.
        self.products = np.zeros((design.n_episodes, self.n_columns, self.n_columns))
        for anchor, episodes in self.members.items():
            rows = mask[episodes].reshape(-1, design.n_sites)
            first, labels = distinct(rows)
            blocks = np.stack([(kept := self.features[anchor][rows[i]]).T @ kept for i in first])
            for lag, label in enumerate(labels.reshape(-1, design.lags).T):
                self.products[episodes, self.columns(lag), self.columns(lag)] = blocks[label]

    def columns(self, lag: int) -> slice:
        """The features at one lag."""
        return slice(1 + lag * self.n_features, 1 + (lag + 1) * self.n_features)

    def load(self, response: Array) -> None:
        """Take a new response (episode, lag, site), which is 0 wherever nothing is observed."""
        self.products[:, 0, 0] = np.einsum("jti,jti->j", response, response)
        for anchor, episodes in self.members.items():
            rows = response if len(self.members) == 1 else response[episodes]
            cross = (rows.reshape(-1, rows.shape[2]) @ self.features[anchor]).reshape(len(episodes), -1)
            self.products[episodes, 0, 1:-1] = self.products[episodes, 1:-1, 0] = cross

    @abstractmethod
    def grams(self, values: Values) -> Grams: ...

    @abstractmethod
    def smooth(self, values: Values, spread: bool) -> Iterator[Smoothed]:
        """Each episode once, in any order. Without `spread` the covariance is not worked out."""


class NoiseSolver(Solver):
    """For a model without a residual field."""

    def grams(self, values: Values) -> Grams:
        return Grams(self.n_observed * np.log(values["noise_var"]), self.products / values["noise_var"])

    def smooth(self, values: Values, spread: bool) -> Iterator[Smoothed]:
        return iter(())
