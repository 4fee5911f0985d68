"""The conditional law on the normal scale: an observed residual field, blended with a fresh one."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pycondext._types import Array
from pycondext.regional.core.completion import completed
from pycondext.regional.core.correlation import Correlation, estimate
from pycondext.regional.core.curves import Curves, excess, residual, score, shape
from pycondext.regional.core.likelihood import Pull, fit_curves, sample_triples
from pycondext.regional.core.scores import Scores

#: A site with fewer extremes than this draws on the fresh field alone.
FEWEST_EXTREMES = 5
_BLOCK = 25_000  # values at a time, so that the temporaries stay in the cache


@dataclass(frozen=True)
class Dependence:
    scores: Scores
    #: The scores (time, site), with draws where they were missing or dry.
    completed: Array
    correlation: Correlation
    curves: Curves
    #: f in D = √(1 − f)·D_observed + √f·E.
    fresh: float

    @classmethod
    def fitted(cls, scores: Scores, pull: Pull, fresh: float, start: Curves | None = None) -> "Dependence":
        correlation = estimate(scores)
        curves = fit_curves(sample_triples(scores, correlation), pull, start)
        return cls(scores, completed(scores, correlation), correlation, curves, fresh)

    def draw(self, anchor: Array, z0: Array, rng: np.random.Generator) -> Array:
        """(episode, column), given each episode's anchor and its score z₀."""
        fields, runs = self.correlation.fields(len(anchor), rng), self.scores.extremes[0]
        return self.blended(anchor, z0, fields, self.pick(runs, anchor, rng.random(len(anchor))))

    def pick(self, runs: Array, anchor: Array, place: Array) -> Array:
        """The run at `place`, from 0 to 1, among each anchor's. `runs` is laid out as `scores.extremes`."""
        first = self.scores.extremes[1]
        return runs.take(first[anchor] + (place * np.diff(first)[anchor]).astype(int), mode="clip")

    def blended(self, anchor: Array, z0: Array, result: Array, chosen: Array) -> Array:
        """Turn the Gaussian fields `result` into episodes, with the observed fields of the `chosen` runs."""
        rho, z0 = self.correlation.with_all(anchor), z0.astype(np.float32)[:, None]
        count = np.diff(self.scores.extremes[1])[anchor]
        fresh = np.where(count < FEWEST_EXTREMES, 1, self.fresh).astype(np.float32)[:, None]
        step = max(1, _BLOCK // result.shape[1])
        for rows in (slice(start, start + step) for start in range(0, len(anchor), step)):
            pairs, field = _Pairs(self, anchor[rows], rho[rows]), result[rows]
            new = (field - pairs.rho * np.take_along_axis(field, anchor[rows, None], axis=1)) / pairs.sd
            observed = self._observed(pairs, anchor[rows], chosen[rows])
            result[rows] = pairs.value(
                np.sqrt(1 - fresh[rows]) * observed + np.sqrt(fresh[rows]) * new, z0[rows]
            )
        np.put_along_axis(result, anchor[:, None], z0, axis=1)
        return result

    def exceedance(self, anchor: int, z0: Array, level: float) -> Array:
        """(len(z0), column): the chance of a score above `level`."""
        anchors, (runs, first) = np.array([anchor]), self.scores.extremes
        pairs = _Pairs(self, anchors, self.correlation.with_all(anchors))
        own = runs[first[anchor] : first[anchor + 1]]
        needed = pairs.score(np.float32(level), z0.astype(np.float32)[:, None])
        if len(own) < FEWEST_EXTREMES:
            result = ndtr(-needed)
        else:
            kept = (1 - self.fresh) ** 0.5 * self._observed(pairs, anchors, own)
            result = np.array([ndtr((kept - row) / self.fresh**0.5).mean(axis=0) for row in needed])
        result[:, anchor] = z0 > level
        return result.astype(float)

    def _observed(self, pairs: "_Pairs", anchor: Array, run: Array) -> Array:
        """(run, column): D, under the law at each run's own z₀."""
        z = self.completed[self.scores.runs[run]].reshape(len(run), -1)
        # The limit keeps one outlier, as at a site whose neighbour is all but a copy, from becoming absurd.
        return np.clip(pairs.score(z, z[np.arange(len(run)), anchor, None]), -5, 5)


class _Pairs:
    """Each column's distribution given an anchor, as (anchor, column) arrays."""

    def __init__(self, model: Dependence, anchor: Array, rho: Array) -> None:
        scores, self.rho = model.scores, rho
        self.sd, self._threshold = np.sqrt(1 - self.rho**2), scores.threshold
        self._place = model.curves.place(
            scores.kinds[scores.variable[anchor]] if model.curves.spans.shape[0] > 1 else 0, self.rho
        )
        self._curves, self._squeeze = model.curves.at(self._place), model.curves.squeeze

    def score(self, z: Array | np.float32, z0: Array) -> Array:
        """Z to D."""
        z = np.maximum(z, z0 + (z - z0) / self._squeeze(self._place, z0))
        return score((z - self.rho * z0) / self.sd, *shape(self._curves, excess(z0, self._threshold)))

    def value(self, d: Array, z0: Array) -> Array:
        """D to Z."""
        z = self.rho * z0 + self.sd * residual(d, *shape(self._curves, excess(z0, self._threshold)))
        return np.minimum(z, z0 + (z - z0) * self._squeeze(self._place, z0))
