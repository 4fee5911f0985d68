"""Steps that are extreme somewhere, drawn from several levels so that rare ones are well represented.

With n_k of the fields drawn past the level u_k, at any of d sites, a field that has N_k sites past each
level is drawn Σ n_k N_k / (d · P(one site > u_k)) times as often as it happens. Its chance is 1 over that,
times the weight that undoes the law's own leaning.
"""

from collections.abc import Iterator
from math import ceil, log

import numpy as np

from pycondext._types import Array
from pycondext.margins.laplace import CEILING
from pycondext.simulation import anywhere
from pycondext.simulation.law import Law
from pycondext.simulation.run import Run

#: The shares of the draws at the lowest level, which sets the chance of any site, and at the highest.
_LOWEST, _HIGHEST = 0.35, 0.2
_HELD = 1_000_000  # values at a time: the margins have a cost for each call and site
_RAKES = 200


class ExtremeSteps:
    """`blocks` gives the fields once. After that, `chances` gives what each stands for."""

    def __init__(
        self,
        law: Law,
        sites: Array,
        n: int,
        rng: np.random.Generator,
        quantile: float | None = None,
        rarest: float | None = None,
        uncertainty: bool = False,
    ) -> None:
        """The levels run from `quantile` to the one that a site passes with the chance `rarest`."""
        self.run = run = Run(law, n, quantile, uncertainty, rng, region=sites, leaning=law.leaning(sites))
        self._sites, self._size = sites, anywhere.shares_of(law, sites)
        top = run.threshold if rarest is None else np.clip(-log(2 * rarest), run.threshold, CEILING - 8)
        self.levels = np.linspace(run.threshold, top, ceil((top - run.threshold) / log(10)) + 1)
        self._draws = _allocation(run.n, len(self.levels))
        if len(self.levels) > 1:
            self._stratify(rng)
        self._counts = np.empty((run.n, len(self.levels)), np.int32)
        self._shares = np.empty(run.n)

    def _stratify(self, rng: np.random.Generator) -> None:
        """Spread each level's draws evenly over its tail, and over the sites where that costs nothing."""
        run = self.run
        groups = np.split(rng.permutation(run.n), self._draws.cumsum()[:-1])
        for level, rows in zip(self.levels, groups, strict=True):
            run.x[rows] = level - np.log1p(-(np.arange(len(rows)) + rng.random(len(rows))) / len(rows))
            if not run.law.costly_anchors:
                run.anchor[rows] = rng.permutation(np.resize(rng.permutation(self._sites), len(rows)))

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        """The fields' positions, and their Laplace values (field, site of the region)."""
        held: list[tuple[Array, Array]] = []
        run, waiting, done = self.run, 0, 0
        for rows, fields in anywhere.regional_blocks(run, self._sites):
            # Rounding in the law must not put an anchor under its level.
            fields[np.arange(len(rows)), np.searchsorted(self._sites, run.anchor[rows])] = run.x[rows]
            for k, level in enumerate(self.levels):
                past = fields >= level
                self._counts[rows, k] = np.count_nonzero(past, axis=1)
                if not k:
                    self._shares[rows] = past @ self._size
            held.append((rows, fields))
            waiting, done = waiting + fields.size, done + len(rows)
            if waiting > _HELD or done == run.n:
                rows, fields = map(np.concatenate, zip(*held, strict=True))
                held, waiting = [], 0
                yield rows, fields

    def chances(self) -> tuple[Array, float]:
        """Each field's chance at one step, and their sum before it was held to 1."""
        rates = self._counts * (self._draws / anywhere.tail_chance(self.levels))  # (field, level)
        total = rates.sum(axis=1)
        weights = _raked(self.run.weight, rates / total[:, None], self._draws) / total
        chance = anywhere.with_rate(weights, self._shares, self.run.threshold)
        return anywhere.at_most_certain(chance, self._shares), float(chance.sum())


def _allocation(n: int, levels: int) -> Array:
    """How many of n draws each level gets."""
    inner = max(levels - 2, 0)
    share = np.array([_LOWEST, *np.full(inner, (1 - _LOWEST - _HIGHEST) / max(inner, 1)), _HIGHEST][:levels])
    return np.diff(np.round(n * share.cumsum() / share.sum()).astype(int), prepend=0)


def _raked(weights: Array, credit: Array, draws: Array) -> Array:
    """The weights times factors near 1, with which the sites pass each level as often as they should.

    `credit` (field, level) is the chance that each level gave the field. If the laws given different sites
    were those of one joint distribution, a level's credits would add up to its `draws`. Iterative scaling
    makes them do so.
    """
    logs = np.zeros(len(draws))
    for _ in range(_RAKES):
        factors = weights * np.exp(credit @ logs)
        gap = np.log(draws / (factors @ credit))
        if abs(gap).max() < 1e-6:
            break
        logs += gap
    return factors
