"""Choosing the pull on the curves and the fresh share, by cross-validation over blocks of the record."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from pycondext._types import Array
from pycondext.regional.core.completion import completed
from pycondext.regional.core.correlation import estimate
from pycondext.regional.core.curves import basis
from pycondext.regional.core.dependence import Dependence
from pycondext.regional.core.likelihood import Pull, fit_curves, sample_triples
from pycondext.regional.core.scores import Scores

#: From the Gaussian copula to free curves. The slopes c′ extrapolate, so they are the last to be freed.
PULLS: tuple[Pull, ...] = ((1e3, 1e3), (3.0, 300.0), (0.3, 30.0), (0.01, 1.0), (1e-3, 0.05), (1e-3, 1e-3))
FRESH = (0.85, 0.55, 0.3, 0.1)
#: Where the score can hardly tell, real events are the better guide to the rarest ones.
_TIE = 0.01
#: Between folds the error in the share scatters several times as much as the likelihood, so it counts less.
_SHARE_WEIGHT = 0.25
_FOLDS = 3
_COLUMNS, _FEWEST_SITES = 130, 30  # a sample of the sites stands for them all
_DRAWS = 2000  # for each level


def tuned(scores: Scores) -> tuple[Pull, float]:
    """The pull comes first, by two held-out scores: the log likelihood of the rarer triples, and
    the relative error in the share of sites that are extreme. The second alone then chooses f."""
    order, each = scores.shuffled_sites, max(_COLUMNS // (scores.lags * scores.n_variables), _FEWEST_SITES)
    sites = [order[scores.variable[order] == k][:each] for k in range(scores.n_variables)]
    few = scores.of_sites(np.concatenate(sites))
    fold_of = few.block[few.runs[:, 0]] % _FOLDS
    halves = [(few.of_runs(fold_of != k), few.of_runs(fold_of == k)) for k in range(_FOLDS)]
    folds = [_Fold(*two) for two in halves if all(len(one.extremes[0]) for one in two)]
    if not folds:
        return PULLS[0], FRESH[0]

    losses = np.concatenate([fold.losses for fold in folds], axis=1)
    errors = _relative([[fold.errors(model) for model in fold.models] for fold in folds])
    best = int(np.argmin(_SHARE_WEIGHT * errors + losses.sum(axis=1) / max(losses.shape[1], 1)))
    errors = _relative([[fold.errors(replace(fold.models[best], fresh=f)) for f in FRESH] for fold in folds])
    return PULLS[best], FRESH[int(np.argmin(errors + _TIE * np.array(FRESH)))]


def _relative(errors: list[list[Array]]) -> Array:
    """From (fold, choice, level) to (choice,): each level counts alike."""
    total = np.sum(errors, axis=0)
    return (total / np.maximum(total[0], 1e-12)).sum(axis=1)


class _Fold:
    def __init__(self, fitted: Scores, held: Scores) -> None:
        correlation, curves = estimate(fitted), None
        whole, triples = completed(fitted, correlation), sample_triples(fitted, correlation, size=0.3)
        self.models = []
        for pull in PULLS:
            curves = fit_curves(triples, pull, curves)
            self.models.append(Dependence(fitted, whole, correlation, curves, FRESH[1]))
        self._held, self._triples = held, sample_triples(held, correlation, size=0.5)

    @property
    def losses(self) -> Array:
        """(pull, triple): of the held-out triples with z₀ above its mean."""
        rows = []
        for curves in (model.curves for model in self.models):
            kinds = zip(self._triples, curves.coefficients, curves.spans, strict=True)
            rows.append(
                np.concatenate([one.losses(c @ basis(span).T)[0][one.t > 0] for one, c, span in kinds])
            )
        return np.array(rows)

    def errors(self, model: Dependence) -> Array:
        """At the threshold and at a level five times as rare."""
        chance = ndtr(-model.scores.threshold)
        return np.array([share_error(model, self._held, tail) for tail in (chance, chance / 5)])


def share_error(model: Dependence, held: Scores, tail: float, anchors: int = 40) -> float:
    """The ranked probability score (CRPS) of the share of columns that are in their `tail` when an anchor is,
    summed over the anchors' extremes in `held`. Every model gets the same random numbers."""
    level, anchor = np.float32(-ndtri(tail)), held.shuffled_sites[:anchors]
    n = _DRAWS // max(len(anchor), 20)
    z0 = np.tile(-ndtri(tail * (np.arange(n) + 0.5) / n), len(anchor))
    drawn = (model.draw(np.repeat(anchor, n), z0, np.random.default_rng(0)) >= level).mean(axis=1)
    drawn = np.sort(drawn.reshape(-1, n), axis=1)
    past = held.values > level
    past = past if held.dry is None else past & ~held.dry
    present = np.isfinite(held.values).sum(axis=1)[held.runs].sum(axis=1)
    seen = past.sum(axis=1)[held.runs].sum(axis=1) / np.maximum(present, 1)
    run, which = np.nonzero(past[held.runs[:, :1], anchor])
    spread = drawn @ (2 * np.arange(n) - n + 1) / (n * (n - 1))  # half the mean gap between two draws
    return float((np.abs(drawn[which] - seen[run, None]).mean(axis=1) - spread[which]).sum())
