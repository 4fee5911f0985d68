"""Fitting the curves, by a likelihood that takes the triples (step, anchor, column) as independent."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from pycondext._types import Array
from pycondext.regional.core.correlation import Correlation
from pycondext.regional.core.curves import (
    NODES,
    SPLINES,
    Curves,
    basis,
    bend,
    excess,
    falling,
    node_of,
    shape,
    sinh_cosh,
)
from pycondext.regional.core.scores import Scores

#: How hard c and c′ are pulled toward zero, against the mean log likelihood of a triple.
Pull = tuple[float, float]

_TRIPLES, _FEWEST_TRIPLES = 60_000, 10_000
_ANCHORS, _PAIRS = 300, 1_000_000  # the most to sample from
_BANDS = 10
_FLATNESS = 4  # the pull on a curve's steps, over that on its level
#: Fisher's information in one standard normal value, about the median, the log spread and the skew.
_INFORMATION = np.array([1.0, 2.0, 1.0])


class Triples:
    """A sample of one kind of pair. It favours the values of h that are rare, as those of near pairs are."""

    def __init__(self, scores: Scores, rho: Array, anchor: Array, column: Array, n: int) -> None:
        """The arrays are over the pairs to choose from."""
        node, (runs, first), rng = node_of(rho), scores.extremes, np.random.default_rng(0)
        self.span = np.array([node.min(), node.max()] if len(node) else [0, 1])
        band, steps = (node - self.span[0]) * _BANDS // (np.ptp(self.span) + 1), np.diff(first)[anchor]
        # The square root keeps a band with a single pair from ruling the fit.
        root = np.sqrt(np.bincount(band, steps))
        taken = np.minimum(n * steps / (root[band] * root.sum()) + rng.random(len(band)), steps).astype(int)
        pair = np.repeat(np.arange(len(band)), taken)
        # A pair's steps are spread evenly over its anchor's extremes, from a random start.
        place = (np.arange(len(pair)) - (taken.cumsum() - taken - rng.random(len(band)))[pair]) / taken[pair]
        run = runs[first[anchor[pair]] + (place * steps[pair]).astype(int)]
        lag, site = np.divmod(column[pair], scores.n_sites)
        z0, row = scores.values[scores.runs[run, 0], anchor[pair]].astype(float), scores.runs[run, lag]
        seen, rho = np.isfinite(z := scores.values[row, site]), rho[pair].astype(float)
        self.residual, self.node = ((z - rho * z0) / np.sqrt(1 - rho**2))[seen], node[pair][seen]
        self.t, self.threshold = excess(z0, scores.threshold)[seen], scores.threshold
        self.dry = np.empty(0, int) if scores.dry is None else np.flatnonzero(scores.dry[row, site][seen])

    def losses(self, tables: Array) -> tuple[Array, Array]:
        """Minus each triple's log likelihood, and its slopes (3, triple), given c and c′ as (2, 3, node)."""
        median, log_spread, skew = shape(tables.take(self.node, axis=2), self.t)
        (sinh, cosh), precision = sinh_cosh(skew), np.exp(-log_spread)
        standard = (self.residual - median) * precision
        y = standard + sinh
        root_y = np.sqrt(1 + y * y)
        d = y * cosh - root_y * sinh
        root_d = np.sqrt(1 + d * d)
        loss = d * d / 2 + log_spread - np.log(root_d / root_y)
        by_d, by_y, by_spread = d - d / root_d**2, y / root_y**2, np.ones_like(d)
        # A dry value says only that D is under its bound.
        loss[self.dry] = -log_ndtr(bound := d[self.dry].clip(-1e3))
        by_d[self.dry] = -np.exp(loss[self.dry] - bound**2 / 2) / np.sqrt(2 * np.pi)
        by_y[self.dry] = by_spread[self.dry] = 0
        by_y += by_d * root_d / root_y
        return loss, np.stack([-by_y * precision, by_spread - by_y * standard, by_y * cosh - by_d * root_d])


def sample_triples(scores: Scores, correlation: Correlation, size: float = 1) -> list[Triples]:
    """One sample for each kind of pair."""
    n_columns, order = len(correlation.loadings), scores.shuffled_sites
    order = order[np.diff(scores.extremes[1])[order] > 0]
    each = max(10, min(_ANCHORS, _PAIRS // n_columns) // scores.n_variables)
    anchors = np.concatenate([order[scores.variable[order] == k][:each] for k in range(scores.n_variables)])
    rho, (anchor, column) = (
        correlation.with_all(anchors),
        np.meshgrid(anchors, range(n_columns), indexing="ij"),
    )
    # A site and its copy say nothing of the curves.
    kind = np.where((anchor == column) | (rho > 1 - 2e-5), -1, scores.kinds[scores.variable[anchors]])
    n_kinds = scores.lags * scores.n_variables**2
    n = int(size * max(_TRIPLES // n_kinds, _FEWEST_TRIPLES))
    return [Triples(scores, rho[kind == k], anchor[kind == k], column[kind == k], n) for k in range(n_kinds)]


def fit_curves(samples: list[Triples], pull: Pull, start: Curves | None = None) -> Curves:
    starts = np.zeros((len(samples), 2, 3, SPLINES)) if start is None else start.coefficients
    found = [_fit(triples, pull, first) for triples, first in zip(samples, starts, strict=True)]
    spans = np.array([triples.span for triples in samples])
    return Curves(
        np.array([one for one, _ in found]), spans, samples[0].threshold, all(done for _, done in found)
    )


def _fit(triples: Triples, pull: Pull, start: Array) -> tuple[Array, bool]:
    n, splines = len(triples.t), basis(triples.span)
    if n < start.size:
        return np.zeros_like(start), True
    rise = np.diff(np.eye(SPLINES), axis=0)
    penalty = np.kron(np.diag(pull), (np.eye(SPLINES) + _FLATNESS * rise.T @ rise) / SPLINES)
    # The search runs in coordinates where the curvature is roughly 1 in every direction.
    moments = np.array([np.bincount(triples.node, triples.t**k, NODES) for k in range(3)]) / n
    gram = np.block([[splines.T * moments[i + j] @ splines for j in range(2)] for i in range(2)])
    root = np.linalg.cholesky(_INFORMATION[:, None, None] * gram + penalty)
    whitener, bent = np.linalg.inv(root), bend(triples.t)

    def coefficients(point: Array) -> Array:
        """(3, the splines of c and then of c′)"""
        return np.einsum("pi,pij->pj", point.reshape(3, -1), whitener)

    def objective(point: Array) -> tuple[float, Array]:
        c = coefficients(point)
        tables = np.clip(c.reshape(3, 2, -1).swapaxes(0, 1) @ splines.T, -20, 20)
        loss, slopes = triples.losses(tables)
        sums = [np.bincount(triples.node, w, NODES) for one in slopes for w in (one, one * triples.t)]
        sums[1] += falling(tables[1, 0])[1] * np.bincount(triples.node, slopes[0] * bent, NODES)
        gradient = (np.array(sums) @ splines).reshape(3, -1) / n + c @ penalty
        return loss.mean() + np.sum(c @ penalty * c) / 2, np.einsum("pij,pj->pi", whitener, gradient).ravel()

    first = np.einsum("pj,pji->pi", start.swapaxes(0, 1).reshape(3, -1), root).ravel()
    options = {"gtol": 5e-4, "ftol": 1e-10, "maxiter": 200}
    result = minimize(objective, first, jac=True, method="L-BFGS-B", options=options)
    return coefficients(result.x).reshape(3, 2, -1).swapaxes(0, 1), bool(np.abs(result.jac).max() < 0.02)
