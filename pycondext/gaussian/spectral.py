"""The plain model in the eigenvectors of space and of time, where Σ is diagonal.

One decomposition for each range serves every episode and every other hyperparameter. It needs each
episode observed on a product of lags and sites, so scattered gaps, the *holes*, are filled with unknowns
and integrated out: a correction of their own rank.

Subscripts: j episode, t and u lag, s eigenvector in time, a eigenvector in space, k and l feature, h hole.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack, solve_triangular

from pycondext._types import Array
from pycondext.gaussian.solver import Grams, Smoothed, Solver, with_anchor
from pycondext.gaussian.spectrum import Span, Spectrum
from pycondext.latent import ar1
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values

_CACHED_RANGES = 3  # a central difference


def frame(design: Design) -> tuple[Array, Array, Array]:
    """The lags (episode, lag) and sites (site,) of the product that holds the data, and its holes."""
    mask = with_anchor(design)
    lags, sites = np.asarray(mask.any(axis=2)), np.asarray(mask.any(axis=(0, 1)))
    return lags, sites, lags[:, :, None] & sites & ~mask


@dataclass
class _Rotated:
    """What depends on the range alone, in the eigenvectors of space."""

    spectrum: Spectrum
    features: dict[int, Array]  # (a, k) for each anchor
    sites: Array  # (anchor or site with a hole, a)
    response: Array | None = None  # (j, t, a)


@dataclass
class _State:
    space: _Rotated
    response: Array
    time: Array  # (j, t, s), zero on an episode's absent lags
    signal: Array  # (j, s, a): the field's variance
    weight: Array  # (j, s, a): Σ⁻¹
    noise_var: float


class SpectralSolver(Solver):
    range_is_slow = True

    def __init__(self, design: Design) -> None:
        self._present, sites, holes = frame(design)
        super().__init__(design, self._present[:, :, None] & sites)
        self._span = Span(design.sites.weights, sites)
        self._holes = {int(j): np.nonzero(holes[j]) for j in np.flatnonzero(holes.any(axis=(1, 2)))}
        self._needed = np.union1d(design.anchors, np.flatnonzero(holes.any(axis=(0, 1))))
        self._projected = {anchor: self._span.project(phi.T) for anchor, phi in self.features.items()}
        self._work = np.zeros_like(self.products)
        self._cache: dict[float, _Rotated] = {}

    def load(self, response: Array) -> None:
        super().load(response)
        count, lags, n_sites = response.shape
        self._response = self._span.project(response.reshape(-1, n_sites)).reshape(count, lags, -1)
        for rotated in self._cache.values():
            rotated.response = None
        # The part of YᵀY that the field cannot reach is noise alone.
        self._outside = np.zeros_like(self.products)
        if not self._span.is_whole:
            identity = np.eye(lags) * self._present[:, :, None]
            phi = {anchor: block.T for anchor, block in self._projected.items()}
            self._outside = self.products - self._gram(
                self._response, phi, identity, np.ones_like(self._response)
            )

    def _state(self, values: Values) -> _State:
        space = self._cache.pop(values["range"], None)
        if space is None:
            if len(self._cache) == _CACHED_RANGES:
                del self._cache[next(iter(self._cache))]
            spectrum = Spectrum(self.design.matern, self._span, values["range"])
            features = {anchor: (phi @ spectrum.vectors).T for anchor, phi in self._projected.items()}
            space = _Rotated(spectrum, features, self._span.at_sites(self._needed, spectrum.vectors))
        self._cache[values["range"]] = space
        if space.response is None:
            flat = self._response.reshape(-1, self._response.shape[2])
            space.response = (flat @ space.spectrum.vectors).reshape(self._response.shape)
        present = self._present[:, :, None]
        in_time, time = np.linalg.eigh(ar1.covariance(values["rho"], self.design.lags) * present * present.mT)
        in_time = np.maximum(in_time, 0) * self.design.field_variance(values)[:, None]
        signal = in_time[:, :, None] * space.spectrum.values
        noise_var = values["noise_var"]
        return _State(space, space.response, time * present, signal, 1 / (signal + noise_var), noise_var)

    def _gram(self, response: Array, features: dict[int, Array], time: Array, weight: Array) -> Array:
        """Yᵀ·diag(weight)·Y, but for the last row and column. The next call overwrites it."""
        gram, lags, width = self._work, self.design.lags, self.n_features
        response = time.mT @ response
        weighted = weight * response
        gram[:, 0, 0] = np.einsum("jsa,jsa->j", weighted, response)
        gram[:, 0, 1:-1] = gram[:, 1:-1, 0] = self._onto_features(weighted, features, time)
        blocks = np.empty((len(gram), lags, width * width))  # (j, s, kl)
        for anchor, episodes in self.members.items():
            outer = (features[anchor][:, :, None] * features[anchor][:, None]).reshape(-1, width * width)
            blocks[episodes] = (weight[episodes].reshape(-1, len(outer)) @ outer).reshape(-1, lags, width**2)
        for t in range(lags):  # a lag at a time, since fresh memory for them all costs more than the sums
            mixed = ((time[:, t, None] * time) @ blocks).reshape(-1, lags, width, width)  # (j, u, k, l)
            gram[:, self.columns(t), 1:-1] = mixed.transpose(0, 2, 1, 3).reshape(-1, width, lags * width)
        return gram

    def _onto_features(self, vectors: Array, features: dict[int, Array], time: Array) -> Array:
        """(j, tk): the products of (j, s, a) vectors with the features' columns."""
        result = np.empty((*time.shape[:2], self.n_features))
        for anchor, episodes in self.members.items():
            flat = vectors[episodes].reshape(-1, vectors.shape[2]) @ features[anchor]
            result[episodes] = time[episodes] @ flat.reshape(len(episodes), -1, self.n_features)
        return result.reshape(len(result), -1)

    def _row(self, state: _State, sites: Array | int) -> Array:
        return state.space.sites[np.searchsorted(self._needed, sites)]

    def _complete(self, state: _State) -> Array:
        """The Gram matrices as if the holes were observed."""
        gram = self._gram(state.response, state.space.features, state.time, state.weight)
        blas.daxpy(self._outside.ravel(), gram.ravel(), a=1 / state.noise_var)  # in place
        anchor = state.time[:, 0, :, None] * self._row(state, self.design.anchor_of)[:, None]  # (j, s, a)
        gain = anchor * state.signal * state.weight
        gram[:, -1, 0] = np.einsum("jsa,jsa->j", gain, state.time.mT @ state.response)
        gram[:, -1, 1:-1] = self._onto_features(gain, state.space.features, state.time)
        gram[:, -1, -1] = -state.noise_var * np.einsum("jsa,jsa->j", gain, anchor)
        gram[:, :, -1] = gram[:, -1]
        return gram

    def _hole_terms(self, state: _State, j: int) -> tuple[Array, Array]:
        """L with L·Lᵀ = Σ⁻¹ between the holes, and L⁻¹ times the rows of Σ⁻¹Y at the holes."""
        (lag, site), anchor, lags = self._holes[j], self.design.anchor_of[j], self.design.lags
        rows, time, features = self._row(state, site), state.time[j], state.space.features[anchor]
        # (t, u, a): how the value at lag t moves the field at lag u.
        shrink = (time[:, None] * time) @ (state.signal[j] * state.weight[j])
        others = np.stack(
            [(shrink * state.response[j]).sum(axis=1), shrink[0] * -self._row(state, anchor)], 2
        )
        precision, cross = np.eye(len(lag)), np.empty((len(lag), self.n_columns))
        ends = np.searchsorted(lag, np.arange(lags + 1))
        for t in np.unique(lag):
            here, earlier = slice(ends[t], ends[t + 1]), slice(ends[t + 1])
            precision[here, earlier] -= rows[here] @ (shrink[t, lag[earlier]] * rows[earlier]).T
            smoother = (rows[here, None] * shrink[t]).reshape(-1, len(features))  # (hu, a)
            cross[here, 1:-1] = -(smoother @ features).reshape(-1, self.n_columns - 2)
            cross[here, self.columns(t)] += self.features[anchor][site[here]]
            cross[here, :: self.n_columns - 1] = -rows[here] @ others[t]
        cross[:, :-1] /= state.noise_var
        root, failed = lapack.dpotrf(precision / state.noise_var, lower=1)
        if failed:
            raise np.linalg.LinAlgError("the precision between the holes is not positive definite")
        return root, blas.dtrsm(1.0, root, cross.T, side=1, lower=1, trans_a=1, overwrite_b=1).T

    def grams(self, values: Values) -> Grams:
        state = self._state(values)
        gram = self._complete(state)
        total = self.n_observed * np.log(state.noise_var) + np.log1p(state.signal / state.noise_var).sum()
        for j in self._holes:
            root, white = self._hole_terms(state, j)
            gram[j] -= white.T @ white
            total += np.log(state.noise_var * root.diagonal() ** 2).sum()
        return Grams(total, gram)

    def smooth(self, values: Values, spread: bool) -> Iterator[Smoothed]:
        state, design, lags = self._state(values), self.design, self.design.lags
        grams, spectrum, (first, second) = self._complete(state), state.space.spectrum, design.matern.pairs
        nodes, variance = spectrum.at_nodes, design.field_variance(values)
        in_time = variance[:, None, None] * ar1.covariance(values["rho"], lags)  # (j, t, u)
        with_time = in_time @ state.time  # (j, t, s)
        covariance = np.empty((design.n_episodes, lags, 0))
        if spread:
            explained = (with_time**2 @ state.weight).reshape(-1, nodes.shape[1])
            covariance = (-explained @ (nodes[first] * nodes[second]).T).reshape(design.n_episodes, lags, -1)
            covariance += variance[:, None, None] * design.matern.pair_covariance(spectrum.factor)
        for anchor, episodes in self.members.items():
            at_anchor = spectrum.factor.solve(design.sites.weights[[anchor]].T.toarray())[:, 0]
            # (s, k, a): room for the response, the features, then the shape in space of Cov(y, z₀).
            shapes = np.empty((lags, self.n_features + 2, nodes.shape[1]))
            shapes[:, 1:-1] = state.space.features[anchor].T
            shapes[:, -1] = spectrum.values * self._row(state, anchor)
            for j in episodes.tolist():
                shapes[:, 0] = state.time[j].T @ state.response[j]
                parts = (state.weight[j, :, None] * shapes).reshape(-1, nodes.shape[1]) @ nodes.T
                mean = _Mean(parts.reshape(lags, -1, len(nodes)), state.time[j], in_time[j], at_anchor)
                if j in self._holes:
                    (lag, site), (root, white) = self._holes[j], self._hole_terms(state, j)
                    gain = (with_time[j][:, None] * state.time[j]) @ state.weight[j]  # (t, u, a)
                    pulls = gain[:, lag] * self._row(state, site)  # (t, h, a)
                    mean.holes = (nodes, pulls, solve_triangular(root, white, trans="T", lower=True))
                    grams[j] -= white.T @ white
                    for t in range(lags * spread):
                        pull = nodes @ blas.dtrsm(1.0, root, pulls[t].T, side=1, lower=1, trans_a=1)
                        covariance[j, t] += np.einsum("ph,ph->p", pull[first], pull[second])
                yield Smoothed(j, grams[j], mean, covariance[j])


@dataclass
class _Mean:
    """`Smoothed.mean` in factors, which are far smaller than their product."""

    parts: Array  # (s, k, node): the response, the features and Cov(y, z₀), each smoothed in space
    time: Array  # (t, s)
    in_time: Array  # (t, u): the field's covariance
    at_anchor: Array  # (node,): its covariance in space with z₀
    #: `Spectrum.at_nodes`, how each hole moves the field (t, h, a), and minus its fill (h, column).
    holes: tuple[Array, Array, Array] | None = None

    def __call__(self, mix: Array) -> Array:
        lags, with_z = len(self.time), np.outer(self.in_time[0], mix[-1])
        turned = np.empty((*self.parts.shape[:2], mix.shape[1]))
        turned[:, 0], turned[:, -1] = mix[0], self.time.T @ with_z
        turned[:, 1:-1] = (self.time.T @ mix[1:-1].reshape(lags, -1)).reshape(lags, -1, mix.shape[1])
        result = self.in_time @ self.time @ (self.parts.mT @ turned).reshape(lags, -1)
        result = result.reshape(lags, -1, mix.shape[1])
        for t in range(lags):
            result[t] -= np.outer(self.at_anchor, with_z[t])
        if self.holes is not None:
            nodes, pulls, filling = self.holes
            result -= nodes @ (pulls.mT @ (filling @ mix))
        return result
