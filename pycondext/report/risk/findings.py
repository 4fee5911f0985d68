"""Every figure of a region's risk, from one simulation and one set of refits."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real

import numpy as np
import xarray as xr

from pycondext._arguments import listed, number
from pycondext._types import Array
from pycondext.checks.counts import check_counts
from pycondext.errors import InputError, hushed, noting, warn
from pycondext.fields.regions import region_sites
from pycondext.margins.drift.timing import Timing
from pycondext.margins.laplace import quantile_of
from pycondext.margins.margins import stored
from pycondext.regional.arguments import relevant
from pycondext.regional.fit import RegionFit
from pycondext.regional.variables import JointMargins
from pycondext.report.risk.brief import Brief
from pycondext.report.risk.terms import Terms
from pycondext.risk.assessment import FAR, Assessment
from pycondext.risk.figures.chances import chances
from pycondext.risk.figures.history import record_points, worst_events
from pycondext.risk.figures.levels import return_levels
from pycondext.risk.figures.rarity import return_periods
from pycondext.risk.periods import event_period
from pycondext.risk.statistics import Measure
from pycondext.risk.variables import at_sites, chosen_variable
from pycondext.simulation.law import law_of
from pycondext.studies.running.jobs import Progress, Runner

NEEDS_A_YEAR = (
    "These data have no dates, so return periods need steps_per_year= (--steps-per-year): how many of "
    "their rows make a year, such as 90 for the days of one winter"
)
_WORST = 10
_CURVE = 40  # periods along a chart's line


def with_limits(result: xr.Dataset, name: str) -> tuple[float, float, float]:
    """A figure and its 95% limits, which are NaN without refits."""
    estimate, lower, upper = (float(result.get(name + end, np.nan)) for end in ("", "_lower", "_upper"))
    return estimate, lower, upper


@contextmanager
def _warnings_of(subject: str = "") -> Iterator[None]:
    """Say what each warning is about. Extrapolation has its own marks and caution in the report."""
    with hushed() as held:
        yield
    for message in map(str, held):
        if "extrapolation" not in message:
            warn(f"{subject}: {message}" if subject else message)


class Findings:
    """Of one variable in one region. The statistics are "mean", "max", "area", "threshold" and "loss"."""

    def __init__(
        self, model: RegionFit, brief: Brief, progress: Progress | None = None, said: Sequence[str] = ()
    ) -> None:
        """`said` holds earlier warnings that the model does not keep, as from reading the weights."""
        self.model, self.brief, self.law = model, brief, law_of(model)
        self._said = list(said)
        with self.listening():
            self._choose_sites()
            self.terms = self._terms()
            self.periods = self._periods()
            self.assessment = self._assessment(progress)
            # First, so that an event that does not fit the model is refused before the long work.
            self.event = None if brief.event is None else event_period(self.assessment, "mean", brief.event)
            if self.event is not None and self.event["value"].ndim:
                raise InputError("event must be one step or spell, or one value of the regional mean")
            self._work_out()

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Keep the warnings that are given meanwhile, for `notes`."""
        with noting() as said:
            yield
        self._said += said

    @property
    def notes(self) -> list[str]:
        return relevant([*self.model.notes, *self._said])

    def _choose_sites(self) -> None:
        law, everywhere = self.law, np.arange(self.law.n_sites)
        part, name, margins = chosen_variable(law, everywhere, self.brief.variable)
        assert margins is not None and law.field is not None
        self.margins, self.variable = margins, name or None
        #: The variable's record (time, site), and its sites' positions among the model's.
        self.field: xr.DataArray = (
            law.margins.fields[name] if isinstance(law.margins, JointMargins) else law.field
        )
        self.columns: Array = everywhere[part]
        #: The region: as positions among the variable's sites, and as a mask of the model's.
        self.inside = region_sites(self.field, self.brief.region)
        self.region = np.isin(everywhere, self.columns[self.inside])

    def _terms(self) -> Terms:
        attrs, steps = self.law.episodes.attrs, self.brief.steps_per_year
        if steps is None and "steps_per_year" not in attrs:
            raise InputError(NEEDS_A_YEAR)
        values = self.field.values[:, self.inside[:: -(-len(self.inside) // 200)]]
        return Terms(
            name=str(self.field.attrs.get("long_name") or self.field.name or "the values"),
            units=self.margins.units,
            lower=self.margins.lower,
            quantile=quantile_of(self.law.threshold),
            step=str(attrs["step"]),
            steps_per_year=attrs["steps_per_year"] if steps is None else number("steps_per_year", steps, 0),
            n_steps=len(self.field),
            scatter=float(np.median(np.nanstd(values, axis=0))),
            tail_scale=float(self.margins.parameters["scale"].median()),
        )

    def _periods(self) -> Array:
        if self.brief.periods is None:
            return self.terms.periods
        given = [number("each of periods", one, 0) for one in listed("periods", self.brief.periods)]
        return np.unique([*given, self.terms.main_period])

    def _assessment(self, progress: Progress | None) -> Assessment:
        brief, name = self.brief, self.variable
        alike = self.margins.stationary or (isinstance(brief.versus, int) and not self.has_trend)
        if brief.versus is not None and alike:
            raise InputError("two climates need margins that change: fit them with trend= (--trend)")
        if isinstance(brief.at, int) and not self.margins.stationary and not self.has_trend:
            warn(
                f"The margins have no trend, so {brief.at} is like any other year. --trend (trend=) models "
                "one."
            )
        measures = {
            "mean": Measure("mean", brief.weights, None, name),
            "max": Measure("max", None, None, name),
            "area": Measure("area", brief.weights, None, name),
        }
        if brief.threshold is not None:
            measures["threshold"] = Measure("area", brief.weights, brief.threshold, name)
        if brief.weights is not None:
            measures["loss"] = Measure(brief.weights, None, None, name)
        return Assessment(
            self.model,
            measures,
            brief.n,
            region=self.region,
            climates=[brief.at] if brief.versus is None else [brief.versus, brief.at],
            longest=10 * self.periods.max() if self.terms.short else max(self.periods.max(), 1000),
            extremal_index=brief.extremal_index,
            steps_per_year=self.terms.steps_per_year,
            refits=brief.refits,
            seed=brief.seed,
            runner=Runner(brief.workers, brief.scheduler, progress),
        )

    def _work_out(self) -> None:
        assessment, names = self.assessment, self.assessment.question.statistics
        self.chances = chances(assessment, None if self.brief.weights is None else "area")
        self.levels = {name: self._levels(name) for name in names}
        self.past_threshold = chances(assessment, "threshold") if "threshold" in names else None
        #: How often half of the region is extreme at once.
        self.half = return_periods(assessment, "area", np.array([0.5])).isel(event=0)
        self.worst = {name: worst_events(assessment, name, _WORST) for name in ("mean", "max")}
        #: The record's separate events, moved to the report's climate.
        self.points: dict[str, xr.Dataset] = {
            name: record_points(assessment, name) for name in ("mean", "max", "threshold") if name in names
        }
        #: From one climate to the other: for the event, or else for the main return level.
        self.change = None if self.brief.versus is None else self.event
        if self.brief.versus is not None and self.event is None:
            level = float(self.main_level("mean")["return_level"])
            with hushed():  # there is no event to warn of, and the headline says where it gives a bound
                self.change = event_period(assessment, "mean", level) if np.isfinite(level) else None
        check = check_counts(self.model, region=self.region, seed=assessment.spare)
        self.check = check.squeeze("variable", drop=True) if "variable" in check.dims else check

    def _levels(self, name: str) -> xr.Dataset:
        # The loss is a multiple of the mean, and would repeat its warnings.
        with hushed() if name == "loss" else _warnings_of(self.words(name)):
            return return_levels(self.assessment, name, self.periods)

    def site_levels(self) -> xr.Dataset:
        """Each site's own level for the main period, with its limits."""
        period, steps = self.terms.main_period, self.terms.steps_per_year
        with _warnings_of():
            own = self.margins.return_level(period, at=self.brief.at, steps_per_year=steps)
        return own[["level", "lower", "upper"]]

    def is_far(self, period: float) -> bool:
        return bool(period > 1.01 * FAR * self.terms.n_years)

    def main_level(self, name: str) -> xr.Dataset:
        return self.levels[name].sel(period=self.terms.main_period)

    def curve(self, name: str) -> xr.Dataset:
        """Return levels at many periods, with the record's own events."""
        ends = self.periods[0], self.periods[-1]
        years = np.geomspace(min(ends[0], self.terms.periods[0]), ends[1], _CURVE)
        with hushed():  # the table's periods have given the same warnings
            return return_levels(self.assessment, name, years).merge(self.points[name])

    def words(self, name: str) -> str:
        """A statistic as the heading of a column."""
        terms, weighted = self.terms, self.brief.weights is not None
        if name == "threshold":
            level = self.brief.threshold
            text = f"{level:,.10g} {terms.symbol}" if isinstance(level, Real) else "its threshold"
            return f"Share {terms.past} {text}".strip()
        return {
            "mean": "Weighted mean" if weighted else "Regional mean",
            "max": "Lowest site" if terms.lower else "Highest site",
            "area": "Share that is extreme",
            "loss": "Sum of weight × value",
        }[name]

    @property
    def has_trend(self) -> bool:
        timing = Timing.stored_in(stored(self.margins))
        return timing is not None and bool(timing.terms.trend)

    @property
    def climates(self) -> list[str]:
        """Such as "in 2040" or "on 2040-07-15": that of `versus`, if it was given, and that of `at`."""
        return [one.words.replace("in the season of", "in") for one in self.assessment.question.climates]

    @property
    def climate(self) -> str:
        """When the figures are for, as in "in 2040"; "" if they hold for any year of the record."""
        words = self.climates[-1]
        return words if self.has_trend or words.startswith("on ") else ""

    @property
    def weight(self) -> float | None:
        """The sum of the weights at the region's sites."""
        if self.brief.weights is None:
            return None
        return float(at_sites("weights", self.brief.weights, self.law, self.columns[self.inside]).sum())

    @property
    def whole(self) -> str:
        """What shares are shares of."""
        if self.brief.weights is not None:
            return "the weight"
        return "the area" if self.assessment.share_of == "area" else "the sites"
