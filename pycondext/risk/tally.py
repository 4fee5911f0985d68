"""One model's sample of steps, reduced to the values of some statistics and the chance of each step."""

from dataclasses import dataclass

import numpy as np

from pycondext._types import Array
from pycondext.margins.laplace import quantile_of
from pycondext.risk.sampling.climate import Climate
from pycondext.risk.sampling.extreme import ExtremeSteps
from pycondext.risk.sampling.record import Record
from pycondext.risk.statistics import Statistic
from pycondext.simulation.anywhere import shares_of
from pycondext.simulation.law import Law

_QUIET = 500  # steps of the record that are kept, however few are simulated
_DAYS, _WORST = 24, 15  # times of year, and steps of the record, that are tried together


class Curve:
    """The chance at one step that a statistic reaches each value."""

    def __init__(self, values: Array, chance: Array, order: Array | None = None) -> None:
        self.order = np.argsort(-values, kind="stable") if order is None else order
        #: The most extreme first.
        self.values, self.chance = values[self.order], chance[self.order]
        self._total = self.chance.cumsum()

    def rank(self, chance: Array) -> Array:
        """How many steps lie past the level that has this chance."""
        return np.searchsorted(self._total, chance)

    def level(self, chance: Array) -> Array:
        return self.values[np.minimum(self.rank(chance), len(self.values) - 1)]

    def count(self, value: Array) -> Array:
        """How many steps reach the value."""
        return np.searchsorted(-self.values, -value, side="right")

    def chance_of(self, value: Array) -> Array:
        return np.append(0, self._total)[self.count(value)]

    def support(self, count: Array) -> Array:
        """Kish's number: so many steps of equal weight are worth as much as the `count` most extreme."""
        last = np.clip(count, 1, len(self.values)) - 1
        return self._total[last] ** 2 / np.maximum((self.chance**2).cumsum()[last], 1e-300)


@dataclass(frozen=True)
class Tally:
    """The simulated steps come first, and then the record's quiet ones."""

    chance: Array
    #: The simulated steps' chances added up, before they were held to 1.
    uncut: float
    #: (simulated step,) Steps of one batch share a posterior draw and anchors.
    batch: Array
    #: (simulated step,) The share of the region past the question's level.
    share: Array
    #: (climate, step) for each statistic, with the sign that makes more extreme greater.
    values: dict[str, Array]
    #: The settings of the simulation, and what the model says of the data.
    attrs: dict[str, object]

    def curve(self, name: str, climate: int = -1) -> Curve:
        return Curve(self.values[name][climate], self.chance)


@dataclass(frozen=True)
class Question:
    """What is asked of a model, and again of each refit."""

    sites: Array
    statistics: dict[str, Statistic]
    climates: list[Climate]
    #: The Laplace value past which a site counts as affected.
    level: float
    #: One site's chance of passing the highest level that is drawn from. None draws from `level` alone.
    rarest: float | None

    def tally(self, law: Law, n: int, rng: np.random.Generator, uncertainty: bool = False) -> Tally:
        lowest = quantile_of(self.level) if self.rarest is None and self.level != law.threshold else None
        steps = ExtremeSteps(law, self.sites, n, rng, lowest, self.rarest, uncertainty)
        size, share = shares_of(law, self.sites), np.empty(n)
        values = np.empty((len(self.statistics), len(self.climates), n))
        for rows, laplace in steps.blocks():
            share[rows] = (laplace >= (self.level if self.rarest else steps.run.threshold)) @ size
            values[..., rows] = self.evaluate(law, laplace, [one.dates(rows) for one in self.climates])
        chance, uncut = steps.chances()
        if law.record is not None:
            record = Record(law, self.sites)
            quiet, part = record.quiet(steps.run.threshold, max(n // 5, _QUIET), rng)
            values = np.concatenate([values, self.of_record(law, record, quiet)], axis=-1)
            # The counted chance would do as well, but with this one all steps together are certain.
            chance = np.append(chance, part * max(1 - chance.sum(), 0))
        named = dict(zip(self.statistics, values, strict=True))
        return Tally(chance, uncut, steps.run.batch, share, named, steps.run.attrs)

    def evaluate(self, law: Law, laplace: Array, dates: list[Array | None]) -> Array:
        """(statistic, climate, step), given the steps' dates in each climate."""
        result = np.empty((len(self.statistics), len(self.climates), len(laplace)))
        for k, (climate, when) in enumerate(zip(self.climates, dates, strict=True)):
            fields = climate.convert(law, self.sites, laplace, when)
            result[:, k] = [statistic(laplace, fields) for statistic in self.statistics.values()]
        return result

    def of_record(self, law: Law, record: Record, rows: Array, days: Array | None = None) -> Array:
        """(statistic, climate, row): the record's steps, moved to each climate at their own time of year.

        With `days`, each is moved to the day of that draw instead, and keeps only its time of day.
        """
        parts = [np.empty((len(self.statistics), len(self.climates), 0))]
        for part in record.parts(np.arange(len(rows))):
            time = record.time.values[rows[part]]
            dates = [
                one.anniversaries(time) if days is None else one.on_day(days[part], time)
                for one in self.climates
            ]
            parts.append(self.evaluate(law, record.laplace(rows[part]), dates))
        return np.concatenate(parts, axis=-1)

    def worst_day(self, law: Law, record: Record) -> int:
        """The draw at whose time of year the record's worst steps would be worst, in the last climate."""
        days, rows = self.climates[-1].days(_DAYS), record.worst(_WORST)
        if len(days) == 1:
            return int(days[0])
        values = self.of_record(law, record, np.tile(rows, len(days)), np.repeat(days, len(rows)))[:, -1]
        means = values.reshape(len(values), len(days), -1).mean(axis=2)
        means -= means.min(axis=1, keepdims=True)
        return int(days[(means / np.maximum(means.max(axis=1, keepdims=True), 1e-300)).sum(axis=0).argmax()])
