"""The same question put to refits of the model, and the 95% limits that their answers give."""

from typing import Any

import numpy as np

from pycondext._types import Array
from pycondext.risk.tally import Question, Tally
from pycondext.simulation.law import Law
from pycondext.studies.replicas import Replicas, successes
from pycondext.studies.running.jobs import Runner

#: The default number of refits, for records of up to so many values.
_REFITS = ((200_000, 40), (1_500_000, 20))
_FEWEST = 12
_SLOW = 8_000_000  # values in a record, past which even the fewest refits take minutes
_VALUES = 2_500_000  # that one refit simulates, within the limits below
_FIELDS = (1500, 5000)


def default_refits(law: Law) -> int:
    """Fewer for more data. The limits allow for their number, which at 12 widens them by about a tenth."""
    return next(
        (refits for most, refits in _REFITS if law.record is not None and law.record.size <= most), _FEWEST
    )


def is_slow(law: Law) -> bool:
    return law.record is not None and law.record.size > _SLOW


class Refits:
    def __init__(
        self,
        replicas: Replicas,
        question: Question,
        n: int,
        fields: int,
        rng: np.random.Generator,
        runner: Runner,
    ) -> None:
        """`fields` is the size of the model's own simulation, which no refit's exceeds."""
        self._blocks, drawn = replicas.blocks, replicas.blocks.draw(n, rng)
        fields = min(fields, int(np.clip(_VALUES // len(question.sites), *_FIELDS)))
        data = replicas, question, drawn, fields, int(rng.integers(2**32))
        done = successes(runner.run(_job, data, range(n), what="refits for the intervals"))
        self.tallies: list[Tally] = [tally for _, tally in done]
        #: The rows of the record that each refit was given.
        self.rows = [self._blocks.rows(drawn[k]) for k, _ in done]
        self.attrs: dict[str, Any] = {
            "n_refits": len(done),
            "n_blocks": len(self._blocks.members),
            "intervals": f"95% intervals from {len(done)} refits of the {replicas.refitted} to "
            f"{len(self._blocks.members)} blocks of the record, drawn with replacement.",
        }

    def limits(self, estimate: Array, replicates: Any) -> Array:
        """(2, ...) from (refit, ...), on a scale on which errors are about normal."""
        half = self._blocks.spread(np.asarray(replicates, float))[1]
        return np.array([estimate - half, estimate + half])

    def share_limits(self, estimate: Array, replicates: Any) -> Array:
        """For values from 0 to 1, whose errors are alike on the scale of arcsin √p."""
        angles = (np.arcsin(np.sqrt(np.clip(one, 0, 1))) for one in (estimate, replicates))
        return np.sin(self.limits(*angles).clip(0, np.pi / 2)) ** 2

    def level_limits(self, estimate: Array, replicates: Any, start: float, scale: float) -> Array:
        """For levels in a tail that begins at `start`. Far into it, errors grow with the excess."""
        if scale <= 0:
            return self.limits(estimate, replicates)
        stretched = (np.arcsinh((np.asarray(one) - start) / scale) for one in (estimate, replicates))
        return start + scale * np.sinh(self.limits(*stretched))


def _job(data: tuple[Replicas, Question, Array, int, int], replicate: int) -> tuple[int, Tally]:
    # One seed for all keeps some of the simulation's own scatter out of the intervals.
    replicas, question, drawn, fields, seed = data
    return replicate, question.tally(replicas.law(drawn[replicate]), fields, np.random.default_rng(seed))
