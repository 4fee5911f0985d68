"""The exact Gaussian posterior of a design, given its hyperparameters.

Write z for Z(s₀, 0) and Φu for the linear part of the mean. Given z, the plain model holds for
y′ = response − Φu + z under "subtract", and for y′ = response − Φu with z = 0 under "condition". Either
way y′ = Y·mix for a short vector mix, so the solver's Gram matrices carry all that is needed.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import isclose

import numpy as np
from scipy.linalg import block_diag, cho_solve, cholesky, qr

from pycondext._types import Array
from pycondext.gaussian.planning import plan
from pycondext.gaussian.solver import Solver
from pycondext.model.design import Design, Places
from pycondext.model.hyperparameters import Values


@dataclass(frozen=True)
class Conditional:
    """The coefficients' posterior with the fields integrated out, and the density of the data."""

    log_likelihood: float
    mean: Array
    root: Array  # the lower Cholesky factor of the precision

    @property
    def covariance(self) -> Array:
        return cho_solve((self.root, True), np.eye(len(self.mean))) if len(self.mean) else self.root


class Gaussian:
    def __init__(self, design: Design, solver: type[Solver] | None = None) -> None:
        self.design, mean = design, design.mean
        self.solver = (solver or plan(design).solver)(design)
        self._loaded: object = None
        self._last: tuple[Values, float, Array] | None = None
        # Without z, mix = lift · (weights ∘ (1, coefficients)); `_constant` is what z adds to it.
        self._lift = block_diag(1.0, -mean.loading.reshape(design.lags * mean.n_features, mean.size))
        self._weights = np.column_stack([np.ones(design.n_episodes), mean.weights])
        self._constant = np.zeros(len(self._lift))
        self._constant[1 :: mean.n_features] = design.model.residual == "subtract"
        self._blocks = [slice(0, 1)] + [
            slice(t.columns.start + 1, t.columns.stop + 1) for t in mean.terms.values()
        ]
        self._prior_log_determinant = np.linalg.slogdet(mean.precision)[1]

    def _load(self, values: Values) -> None:
        key = [value for name, value in sorted(values.items()) if name.startswith("alpha")]
        if key != self._loaded:
            self.solver.load(self.design.response(values))
            self._loaded = key

    def _anchor_terms(self, gram: Array) -> tuple[Array, Array, Array, Array]:
        """E[z₀ | columns], Var(z₀ | y), and the terms (mix, z), (z, z) of y′ᵀΣ⁻¹y′ + (z − E z₀)² / Var z₀."""
        z_mean, z_var = gram[..., -1, :-1], -gram[..., -1, -1]
        rest, along = 1 - z_mean @ self._constant, gram[..., :-1, :-1] @ self._constant
        z_cross = along - z_mean * (rest / z_var)[..., None]
        return z_mean, z_var, z_cross, along @ self._constant + rest**2 / z_var

    def _data_terms(self, values: Values) -> tuple[float, Array]:
        """At unit noise: the log determinant of y's covariance, and the quadratic form in (1, coefficients).

        The plain model counts the conditioning values too. They are pure noise with a residual of 0, and so
        add nothing to either.
        """
        self._load(values)
        design, grams = self.design, self.solver.grams(values)
        log_determinant, total = grams.log_determinant, np.empty((self._lift.shape[1],) * 2)
        pairs = list(combinations_with_replacement(self._blocks, 2))
        weights = [self._weights[:, one.start] * self._weights[:, other.start] for one, other in pairs]
        for (one, other), summed in zip(pairs, np.tensordot(weights, grams.gram, 1), strict=True):
            total[one, other] = self._lift[:, one].T @ summed[:-1, :-1] @ self._lift[:, other]
            total[other, one] = total[one, other].T
        if design.model.residual is not None:
            z_mean, z_var, z_cross, z_precision = self._anchor_terms(grams.gram)
            lifted = z_mean @ self._lift * self._weights
            total += lifted.T @ (lifted / z_var[:, None])
            log_determinant += np.log(z_var).sum()
            if design.model.residual == "subtract":
                lifted = z_cross @ self._lift * self._weights
                total -= lifted.T @ (lifted / z_precision[:, None])
                log_determinant += np.log(z_precision).sum()
            else:
                log_determinant -= np.log(self._anchor_variance(values)).sum()
        return log_determinant, total

    def condition(self, values: Values) -> Conditional:
        design, noise_var = self.design, values["noise_var"]
        unit = values | {"noise_var": 1.0, "sigma": values.get("sigma", 0.0) / noise_var**0.5}
        # Scaling both variances alike only scales the terms, so the last ones serve again.
        if self._last is None or not all(
            isclose(unit[k], v, rel_tol=1e-13) for k, v in self._last[0].items()
        ):
            self._last = (unit, *self._data_terms(unit))
        count = self.solver.n_observed - design.n_episodes
        log_determinant, total = self._last[1] + count * np.log(noise_var), self._last[2] / noise_var
        root = cholesky(total[1:, 1:] + design.mean.precision, lower=True, check_finite=False)
        mean = cho_solve((root, True), -total[0, 1:], check_finite=False) if root.size else np.empty(0)
        log_determinant += 2 * np.log(root.diagonal()).sum() - self._prior_log_determinant
        squares = total[0, 0] + total[0, 1:] @ mean
        return Conditional(-0.5 * float(squares + log_determinant + count * np.log(2 * np.pi)), mean, root)

    def _anchor_variance(self, values: Values) -> Array:
        """(episode,): the prior variance of z₀."""
        design = self.design
        white = design.matern.factor(values["range"]).whiten(design.sites.weights[design.anchors].T.toarray())
        at_unit_sigma = (white**2).sum(axis=0)[np.searchsorted(design.anchors, design.anchor_of)]
        return at_unit_sigma * design.field_variance(values)

    def predict(self, values: Values, mean: Array, covariance: Array, places: Places) -> tuple[Array, Array]:
        """The mean and sd (episode, lag, place) of X − ε, for coefficients with that mean and covariance."""
        self._load(values)
        moments = block_diag(1.0, np.linalg.cholesky(covariance))
        moments[1:, 0] = mean
        centre, variance = self._moments(values, moments, places)
        centre += self.design.offset(values, places)
        return centre, np.sqrt(np.maximum(variance, 0, out=variance), out=variance)

    def field_mean(self, values: Values, response: Array) -> Array:
        """E[x^β·Z⁰] (episode, lag, site), given a response from which the whole mean has been taken."""
        self.solver.load(response)
        self._loaded = None
        return self._moments(values, np.eye(self._lift.shape[1], 1), self.design.sites, spread=False)[0]

    def _moments(
        self, values: Values, moments: Array, places: Places, spread: bool = True
    ) -> tuple[Array, Array]:
        """`moments` has the mean of (1, coefficients) in its first column, then a root of the covariance."""
        design = self.design
        centre = np.zeros((design.n_episodes, design.lags, len(places.xy)))
        variance = np.zeros_like(centre)
        features = {anchor: design.features(anchor, places) for anchor in design.anchors}

        def fill(episode: int, mix: Array, field: Array | None = None) -> None:
            for lag in range(design.lags):
                result = features[design.anchor_of[episode]] @ -mix[self.solver.columns(lag)]
                if field is not None:
                    result += places.weights @ field[lag]
                centre[episode, lag] = result[:, 0]
                variance[episode, lag] += np.einsum("ic,ic->i", result[:, 1:], result[:, 1:])

        def loadings(episode: int) -> Array:
            mix = self._lift * self._weights[episode] @ moments
            if mix.shape[1] <= len(mix):
                return mix
            return np.column_stack([mix[:, 0], qr(mix[:, 1:].T, mode="r")[0][: len(mix)].T])  # narrower

        if design.model.residual is None:
            for episode in range(design.n_episodes):
                fill(episode, loadings(episode))
            return centre, variance
        to_variance = design.matern.variance_map(places.weights)
        at_anchor = {anchor: design.distance(anchor, places.xy) == 0 for anchor in design.anchors}
        for smoothed in self.solver.smooth(values, spread):
            episode = smoothed.episode
            z_mean, z_var, z_cross, z_precision = self._anchor_terms(smoothed.gram)
            mix = np.pad(loadings(episode), ((0, 0), (0, 1)))
            z = np.zeros(mix.shape[1])
            if design.model.residual == "subtract":
                z = -z_cross @ mix / z_precision
                z[-1] = z_precision**-0.5
                mix += np.outer(self._constant, z)
            # Knowing z₀ moves the field by its covariance with z₀, and takes that much from its variance.
            fill(episode, mix, smoothed.mean(np.vstack([mix, (z_mean @ mix - z) / z_var])))
            if not spread:
                continue
            with_anchor = places.weights @ smoothed.mean(np.eye(len(mix) + 1, 1, -len(mix)))[..., 0].T
            given_anchor = (to_variance @ smoothed.covariance.T - with_anchor**2 / z_var).T
            given_anchor[0, at_anchor[design.anchor_of[episode]]] = 0  # rounding would show, under a root
            variance[episode] += given_anchor
        return centre, variance
