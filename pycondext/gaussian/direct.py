"""The plain model by a banded factor of the posterior precision.

It takes any missing pattern and any mesh. Episodes share a factor when they share their pattern and
their field's variance. Where many share only their pattern, the results are interpolated in the variance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pycondext._types import Array
from pycondext.gaussian.interpolation import Interpolation
from pycondext.gaussian.solver import Grams, Smoothed, Solver, distinct, with_anchor
from pycondext.latent import ar1
from pycondext.latent.banded import Cholesky, Layout
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values


@dataclass(frozen=True)
class _Batch:
    """Episodes with one pattern, the variances at which to factorise, and how to combine the results."""

    pattern: int
    episodes: Array
    points: Array
    weights: Array  # (point, episode)


class DirectSolver(Solver):
    def __init__(self, design: Design) -> None:
        mask = with_anchor(design)
        super().__init__(design, mask)
        matern, lags, weights = design.matern, design.lags, design.sites.weights
        self._layout = Layout(matern.pattern, lags, matern.narrow_layout.order)
        self._lag_pairs = np.nonzero(np.abs(np.subtract.outer(range(lags), range(lags))) <= 1)
        self._prior_slots = self._slots(self._lag_pairs, matern.entries)
        self._data_slots = self._slots((np.arange(lags), np.arange(lags)), matern.pairs)

        first, pattern_of = distinct(mask.reshape(design.n_episodes, -1))
        self._episodes = np.split(
            np.argsort(pattern_of, kind="stable"), np.cumsum(np.bincount(pattern_of))[:-1]
        )
        self._to_nodes, seen = weights.T.tocsr(), mask[first].reshape(-1, design.n_sites).astype(float)
        #: AᵀA (pattern, lag × pair), and AᵀΦ (lag, node, feature) for each pattern and anchor.
        self._information = (seen @ matern.pair_products(weights)).reshape(len(first), -1)
        self._node_features = {}
        for anchor, episodes in self.members.items():
            patterns = np.unique(pattern_of[episodes])
            rows = seen.reshape(len(first), lags, -1)[patterns].reshape(-1, design.n_sites).T.copy()
            sums = np.stack([self._to_nodes.multiply(phi).tocsr() @ rows for phi in self.features[anchor].T])
            for pattern, block in zip(patterns, np.split(sums.T, len(patterns)), strict=True):
                self._node_features[pattern, anchor] = block.copy()
        self._at_anchor = {anchor: weights[[anchor]].toarray()[0] for anchor in self.members}
        self.range_is_slow = design.model.beta != 0 and 10 * len(first) < design.n_episodes
        self._interpolation = Interpolation(np.ones(1))

    def _slots(self, lags: tuple[Array, ...], nodes: tuple[Array, Array]) -> Array:
        n_nodes = self.design.matern.n_nodes
        rows, columns = (
            np.add.outer(n_nodes * lag, node).ravel() for lag, node in zip(lags, nodes, strict=True)
        )
        return self._layout.slots(rows, columns)

    def load(self, response: Array) -> None:
        super().load(response)
        at_nodes = self._to_nodes @ response.reshape(-1, self.design.n_sites).T
        self._node_response = at_nodes.T.reshape(len(response), -1)  # (episode, lag × node)
        self._prior_key: tuple[float, ...] = ()

    def _batches(self, values: Values) -> Iterator[_Batch]:
        """These also set the prior, Q_T ⊗ Q at unit variance, and drop the results that are out of date."""
        matern, lags, variance = self.design.matern, self.design.lags, self.design.field_variance(values)
        if (key := (values["range"], values["rho"], values["noise_var"])) != self._prior_key:
            in_time = ar1.precision(values["rho"], lags)
            self._prior_log_determinant = lags * matern.factor(values["range"]).log_determinant
            self._prior_log_determinant += matern.n_nodes * np.linalg.slogdet(in_time)[1]
            self._prior = np.outer(in_time[self._lag_pairs], matern.values(values["range"])).ravel()
            self._prior_key = key
            self._at_points: dict[int, tuple[Array, Array]] = {}
        if not self._interpolation.suits(variance):
            self._interpolation, self._at_points = Interpolation(variance), {}
        points = self._interpolation.points
        for pattern, episodes in enumerate(self._episodes):
            own = set(variance[episodes])
            if 0 < len(points) < len(own):
                yield _Batch(pattern, episodes, points, self._interpolation.weights(variance[episodes]))
                continue
            for point in own:
                alike = episodes[variance[episodes] == point]
                yield _Batch(pattern, alike, np.array([point]), np.ones((1, len(alike))))

    def _factor(self, pattern: int, variance: float, noise_var: float) -> Cholesky:
        buffer = np.zeros(self._layout.size)
        buffer[self._prior_slots] = self._prior / variance
        buffer[self._data_slots] += self._information[pattern] / noise_var
        return Cholesky(self._layout, buffer)

    def _whitened(self, factor: Cholesky, batch: _Batch, noise_var: float) -> Iterator[tuple[Array, ...]]:
        """For each anchor: its places in the batch, L⁻¹AᵀY / v with the responses first, and the Grams."""
        n_nodes, anchors = self.design.matern.n_nodes, self.design.anchor_of[batch.episodes]
        for anchor in sorted(set(anchors)):
            places = (anchors == anchor).nonzero()[0]
            group, count = batch.episodes[places], len(places)
            right = np.zeros((len(self._layout.order), count - 1 + self.n_columns))
            right[:, :count] = self._node_response[group].T
            for lag, block in enumerate(self._node_features[batch.pattern, anchor]):
                right[:, count - 1 :][lag * n_nodes : (lag + 1) * n_nodes, self.columns(lag)] = block
            right /= noise_var
            right[:n_nodes, -1] = -self._at_anchor[anchor]
            white = factor.whiten(right)
            responses, shared = white[:, :count], white[:, count:]
            gram = self.products[group] / noise_var
            gram[:, 1:, 1:] -= shared.T @ shared
            gram[:, 0, 1:] -= responses.T @ shared
            gram[:, 1:, 0] = gram[:, 0, 1:]
            gram[:, 0, 0] -= np.einsum("ij,ij->j", responses, responses)
            yield places, white, gram

    def _tabulate(self, batch: _Batch, noise_var: float) -> tuple[Array, Array]:
        """At each point: the log determinant that the field adds to one Σ, and the episodes' Grams."""
        log_determinants = len(self._layout.order) * np.log(batch.points) - self._prior_log_determinant
        grams = np.empty((*batch.weights.shape, self.n_columns, self.n_columns))
        for i, point in enumerate(batch.points):
            factor = self._factor(batch.pattern, point, noise_var)
            log_determinants[i] += factor.log_determinant
            for places, _, gram in self._whitened(factor, batch, noise_var):
                grams[i, places] = gram
        return log_determinants, grams

    def grams(self, values: Values) -> Grams:
        noise_var, result = values["noise_var"], np.empty_like(self.products)
        total = self.n_observed * np.log(noise_var)
        for batch in self._batches(values):
            if len(batch.points) == 1:
                log_determinants, grams = self._tabulate(batch, noise_var)
                result[batch.episodes] = grams[0]
            else:
                if batch.pattern not in self._at_points:
                    self._at_points[batch.pattern] = self._tabulate(batch, noise_var)
                log_determinants, grams = self._at_points[batch.pattern]
                result[batch.episodes] = np.einsum("pj,pjcd->jcd", batch.weights, grams)
            total += log_determinants @ batch.weights.sum(axis=1)
        return Grams(total, result)

    def smooth(self, values: Values, spread: bool) -> Iterator[Smoothed]:
        noise_var, lags = values["noise_var"], self.design.lags
        for batch in self._batches(values):
            anchors = self.design.anchor_of[batch.episodes]
            grams = np.zeros((len(anchors), self.n_columns, self.n_columns))
            responses = np.zeros((len(self._layout.order), len(anchors)))
            shared: dict[int, list[Array]] = {}  # for each anchor, the other columns' means at each point
            covariances = []
            for point, weights in zip(batch.points, batch.weights, strict=True):
                factor = self._factor(batch.pattern, point, noise_var)
                covariances.append(factor.inverse_in_band()[self._data_slots] if spread else np.empty(0))
                for places, white, gram in self._whitened(factor, batch, noise_var):
                    means = factor.colour(white)
                    grams[places] += weights[places, None, None] * gram
                    responses[:, places] += weights[places] * means[:, : len(places)]
                    shared.setdefault(anchors[places[0]], []).append(means[:, len(places) :].copy())
            stacks, covariance = {k: np.stack(v, axis=-1) for k, v in shared.items()}, np.stack(covariances)
            for i, (episode, weights) in enumerate(zip(batch.episodes, batch.weights.T, strict=True)):
                mean = np.column_stack([responses[:, i], np.tensordot(stacks[anchors[i]], weights, 1)])
                mix = partial(np.matmul, mean.reshape(lags, -1, self.n_columns))
                yield Smoothed(episode, grams[i], mix, (weights @ covariance).reshape(lags, -1))
