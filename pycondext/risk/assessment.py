"""One simulation of a model and one set of refits, from which all the figures of a region's risk come."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import count, generator, number
from pycondext._messages import figures
from pycondext._types import Array, Seed
from pycondext.episodes.labels import is_undated
from pycondext.errors import InputError, warn
from pycondext.fields.regions import region_sites
from pycondext.fields.sites import site_sizes
from pycondext.margins.laplace import quantile_of
from pycondext.risk import spells
from pycondext.risk.intervals import Refits, default_refits
from pycondext.risk.sampling.climate import Climate
from pycondext.risk.sampling.record import Record
from pycondext.risk.statistics import Measure, statistic_of
from pycondext.risk.tally import Question, Tally
from pycondext.simulation.law import Law, law_of
from pycondext.simulation.levels import conditioning_level, margins_for
from pycondext.simulation.run import MAX_DRAWS
from pycondext.studies.replicas import replicas_of, with_record
from pycondext.studies.running.jobs import Runner

#: A return period of over so many times the record's length is an extrapolation.
FAR = 10


class Assessment:
    """The functions in `figures` read their numbers off it, at no further cost.

    `measures` names the statistics, and `climates` holds one or two values of `at`. The draws reach past the
    return period `longest`; with None they come from `quantile` alone. The other arguments are those of
    `cx.regional_risk`. Nothing is simulated until a figure is asked for.
    """

    def __init__(
        self,
        model: Any,
        measures: Mapping[str, Measure],
        n: int = 10_000,
        *,
        quantile: float | None = None,
        region: Any = None,
        climates: Sequence[Any] = (None,),
        longest: float | None = 1000,
        field: xr.DataArray | None = None,
        extremal_index: float | str | None = None,
        steps_per_year: float | None = None,
        residuals: str | None = None,
        uncertainty: bool = False,
        scale: str | None = None,
        refits: int | None = None,
        seed: Seed = None,
        runner: Runner | None = None,
    ) -> None:
        self.law = law = with_record(law_of(model, residuals), field)
        self._rng, self._uncertainty, self._model = generator(seed), uncertainty, model
        self.margins = margins_for(scale or ("data" if law.margins else "laplace"), law.margins)
        self._theta = spells.checked_index(extremal_index, law)
        self.steps, self.sites = steps_a_year(law, steps_per_year), region_sites(law.episodes, region)
        self.n, level = count("n", n, 100, MAX_DRAWS), conditioning_level(law, quantile)
        self.share_of = site_sizes(law.episodes)[1]
        self._refits = default_refits(law) if refits is None else count("refits", refits, 0, 100_000)
        if 0 < self._refits < 5:
            raise InputError(f"refits must be at least 5, or 0 for no intervals, not {refits}")
        self._pace: dict[str, Array | None] = {}
        self._runner = runner or Runner(None, None, None)
        #: For whatever is drawn beside the model's own simulation.
        self.spare = self._rng.spawn(1)[0]
        dates = int(self.spare.integers(2**32))
        made = [Climate(self.margins, at, dates) for at in climates]
        statistics = {
            name: statistic_of(one, law, self.sites, level, made[-1]) for name, one in measures.items()
        }
        # Some site of a region passes its own rare level many times as often as a given site does.
        rarest = longest and min(0.1 / (self.steps * longest), float(np.exp(-level)) / 2)
        self.question = Question(self.sites, statistics, made, level, rarest)

    @cached_property
    def tally(self) -> Tally:
        return self.question.tally(self.law, self.n, self._rng, self._uncertainty)

    @cached_property
    def refits(self) -> Refits | None:
        if not self._refits:
            return None
        replicas = replicas_of(self._model, self.law)
        return Refits(replicas, self.question, self._refits, self.n, self.spare, self._runner)

    @property
    def tallies(self) -> list[Tally]:
        """The model's, and then each refit's."""
        return [self.tally, *(self.refits.tallies if self.refits else [])]

    @cached_property
    def record(self) -> Record | None:
        return None if self.law.record is None else Record(self.law, self.sites)

    @cached_property
    def steady(self) -> dict[str, Array]:
        """(row of the record,) for each statistic, all on one day so that no season looks like a spell.

        That is in the worst season: in another, a threshold in the data's units may never be passed.
        """
        assert self.record is not None
        question, record = self.question, self.record
        days = np.full(len(record.rows), question.worst_day(self.law, record))
        series = np.full((len(question.statistics), len(record.time)), np.nan)
        series[:, record.rows] = question.of_record(self.law, record, record.rows, days)[:, -1]
        return dict(zip(question.statistics, series, strict=True))

    def extremal_index(self, name: str, rows: Array | slice = slice(None)) -> float:
        """Of a statistic: as given, or else in these rows of the record."""
        return self.counted_index(name, rows) if self._theta is None else self._theta

    def counted_index(self, name: str, rows: Array | slice = slice(None)) -> float:
        assert self.record is not None
        if is_undated(self.record.time):
            return 1.0
        if name not in self._pace:
            self._pace[name] = spells.seasonal_pace(self.steady[name], self.record.time.values)
        pace = self._pace[name]
        return spells.estimated_index(self.steady[name][rows], None if pace is None else pace[rows])

    def events_a_year(self, name: str) -> Array:
        """What turns a step's chance into separate events a year: for the model, and then for each refit."""
        rows: list[Array | slice] = [slice(None), *(self.refits.rows if self.refits else [])]
        return self.steps * np.array([self.extremal_index(name, one) for one in rows])

    def calm(self, name: str, climate: int = -1) -> float:
        """The most that a statistic can be at the steps that are left out: those with no extreme site."""
        if self.record is not None:
            return -np.inf
        question, draws = self.question, np.arange(50 if self.question.climates[climate].varies else 2)
        level = self.law.threshold if question.rarest else question.level
        laplace = np.full((len(draws), len(self.sites)), level)
        values = question.evaluate(self.law, laplace, [one.dates(draws) for one in question.climates])
        return float(values[list(question.statistics).index(name), climate].max())

    @property
    def years(self) -> float:
        """The record's length, or 0 if that is not known."""
        steps = self.law.episodes.attrs.get("n_steps", 0) if self.record is None else len(self.record.rows)
        return steps / self.steps

    def warn_if_far(self, periods: Array) -> None:
        if self.years and (far := periods[periods > FAR * 1.01 * self.years]).size:
            warn(
                f"A return period of {figures(far.min(), 3)} years{' or more' * (far.size > 1)} is over "
                f"{FAR} times the record's {self.years:.3g} years. It is an extrapolation, which "
                "rests on the fitted tails and which the data cannot check."
            )

    def attrs(self, name: str) -> dict[str, Any]:
        theta, climates = self.extremal_index(name), self.question.climates
        return self.tally.attrs | {
            "quantile": quantile_of(self.question.level),
            "share_of": self.share_of,
            "n_sites": len(self.sites),
            "steps_per_year": self.steps,
            "extremal_index": theta,
            "scale": "laplace" if self.margins is None else "data",
            "assumption": spells.assumption(theta, self._theta is None),
            **({"climate": "; ".join(one.words for one in climates)} if climates[-1].words else {}),
            **(self.refits.attrs if self.refits else {}),
        }


def steps_a_year(law: Law, given: float | None) -> float:
    if given is not None:
        return number("steps_per_year", given, 0)
    attrs = law.episodes.attrs
    if "steps_per_year" not in attrs:
        raise InputError(
            "the episodes do not say how many time steps a year has; give steps_per_year= (--steps-per-year)"
        )
    steps = number("steps_per_year", attrs["steps_per_year"], 0)
    if attrs.get("n_years", 1) < 0.95:
        warn(
            f"The record is shorter than a year, and is taken as typical of a year of {steps:,.0f} steps. "
            "Give steps_per_year= if it stands for one season only."
        )
    return steps
