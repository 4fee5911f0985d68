"""The plain model by a banded factor of the posterior precision.

It takes any missing pattern and any mesh. Episodes share a factor when they share their pattern and
their field's variance.
"""

from collections.abc import Iterator

import numpy as np

from pycondext._types import Array
from pycondext.gaussian.solver import Grams, Smoothed, Solver, distinct, with_anchor
from pycondext.latent import ar1
from pycondext.latent.banded import Cholesky, Layout
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values

#: With more variances than this in one pattern, the Gram matrices are interpolated between that many.
_MOST_POINTS = 24
_INTERPOLATION_ERROR = 1e-10


def interpolation(variance: Array) -> tuple[Array, Array | None]:
    """The variances at which to factorise, and the (episode, point) weights that combine the results.

    The weights are None where the points are the episodes' own variances. As functions of the log
    variance, the Gram matrices are analytic within π of the real axis, so the error at Chebyshev
    points falls at a known geometric rate.
    """
    own = np.array(sorted(set(variance)))
    if len(own) > 2 and (half := np.ptp(logs := np.log(variance)) / 2) > 0:
        count = max(2, int(np.ceil(-np.log(_INTERPOLATION_ERROR) / np.arcsinh(np.pi / half))))
        if count < min(len(own), _MOST_POINTS):
            points, centre = np.polynomial.chebyshev.chebpts1(count), logs.min() + half
            at_points = np.polynomial.chebyshev.chebvander(points, count - 1)
            at_episodes = np.polynomial.chebyshev.chebvander((logs - centre) / half, count - 1)
            return np.exp(centre + half * points), at_episodes @ np.linalg.inv(at_points)
    return own, None


class DirectSolver(Solver):
    def __init__(self, design: Design) -> None:
        mask = with_anchor(design)
        super().__init__(design, mask)
        matern, lags = design.matern, design.lags
        self._layout = matern.layout if lags == 1 else Layout(matern.pattern, lags)
        self._lag_pairs = np.nonzero(np.abs(np.subtract.outer(range(lags), range(lags))) <= 1)
        self._prior_slots = self._slots(self._lag_pairs, matern.entries)
        self._data_slots = self._slots((np.arange(lags), np.arange(lags)), matern.pairs)

        first, self._pattern_of = distinct(mask.reshape(design.n_episodes, -1))
        products, to_nodes = (
            matern.pair_products(design.sites.weights).T.tocsr(),
            design.sites.weights.T.tocsr(),
        )
        self._to_nodes = to_nodes
        #: AᵀA (lag, pair) for each pattern, and AᵀΦ (lag, node, feature) for each pattern and anchor.
        self._information = [(products @ mask[j].T.astype(float)).T.ravel() for j in first]
        self._node_features = {
            (pattern, anchor): np.stack(
                [to_nodes @ (self.features[anchor] * row[:, None]) for row in mask[first[pattern]]]
            )
            for pattern, anchor in set(zip(self._pattern_of, design.anchor_of, strict=True))
        }
        self._at_anchor = {anchor: design.sites.weights[[anchor]].toarray()[0] for anchor in self.members}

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

    def _prior(self, values: Values) -> tuple[Array, float]:
        """Q_T ⊗ Q at unit variance: its entries and its log determinant."""
        matern, lags = self.design.matern, self.design.lags
        in_time = ar1.precision(values["rho"], lags)
        entries = np.outer(in_time[self._lag_pairs], matern.values(values["range"])).ravel()
        in_space = matern.factor(values["range"]).log_determinant
        return entries, lags * in_space + matern.n_nodes * np.linalg.slogdet(in_time)[1]

    def _factor(self, prior: Array, pattern: int, noise_var: float) -> Cholesky:
        buffer = np.zeros(self._layout.size)
        buffer[self._prior_slots] = prior
        buffer[self._data_slots] += self._information[pattern] / noise_var
        return Cholesky(self._layout, buffer)

    def _whitened(
        self, factor: Cholesky, episodes: Array, noise_var: float
    ) -> Iterator[tuple[Array, Array, Array]]:
        """For each anchor: its episodes, L⁻¹AᵀY / v with their responses first, and their Gram matrices."""
        n_nodes = self.design.matern.n_nodes
        for anchor in set(self.design.anchor_of[episodes]):
            group = episodes[self.design.anchor_of[episodes] == anchor]
            count = len(group)
            right = np.zeros((len(self._layout.order), count - 1 + self.n_columns))
            right[:, :count] = self._node_response[group].T
            for lag, block in enumerate(self._node_features[self._pattern_of[group[0]], anchor]):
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
            yield group, white, gram

    def grams(self, values: Values) -> Grams:
        noise_var, variance = values["noise_var"], self.design.field_variance(values)
        prior, prior_log_determinant = self._prior(values)
        result, share = np.zeros_like(self.products), np.ones(len(variance))
        total = self.n_observed * np.log(noise_var) - len(variance) * prior_log_determinant
        for pattern in range(len(self._information)):
            episodes = np.flatnonzero(self._pattern_of == pattern)
            points, weights = interpolation(variance[episodes])
            for i, point in enumerate(points):
                share[episodes] = variance[episodes] == point if weights is None else weights[:, i]
                factor = self._factor(prior / point, pattern, noise_var)
                total += share[episodes].sum() * (
                    factor.log_determinant + len(self._layout.order) * np.log(point)
                )
                for group, _, gram in self._whitened(factor, episodes[share[episodes] != 0], noise_var):
                    result[group] += share[group, None, None] * gram
        return Grams(total, result)

    def smooth(self, values: Values) -> Iterator[Smoothed]:
        noise_var, variance, lags = values["noise_var"], self.design.field_variance(values), self.design.lags
        prior = self._prior(values)[0]
        for pattern, point in sorted(set(zip(self._pattern_of, variance, strict=True))):
            factor = self._factor(prior / point, pattern, noise_var)
            covariance = factor.inverse_in_band()[self._data_slots].reshape(lags, -1)
            episodes = np.flatnonzero((self._pattern_of == pattern) & (variance == point))
            for group, white, grams in self._whitened(factor, episodes, noise_var):
                means = factor.colour(white).reshape(lags, -1, white.shape[1])
                for i, episode in enumerate(group):
                    mean = np.concatenate([means[..., i : i + 1], means[..., len(group) :]], axis=2)
                    yield Smoothed(episode, grams[i], mean, covariance)
