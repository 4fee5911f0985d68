"""The risk of an extreme anywhere in a region."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from pycondext._arguments import number
from pycondext._types import Seed
from pycondext.errors import noting, warn
from pycondext.fields.notes import as_attribute
from pycondext.risk.assessment import Assessment
from pycondext.risk.figures.chances import chances
from pycondext.risk.figures.history import record_points, unlike_record
from pycondext.risk.figures.levels import return_levels
from pycondext.risk.intervals import is_slow
from pycondext.risk.statistics import Measure
from pycondext.risk.trust import warn_if_untrustworthy
from pycondext.simulation.law import law_of
from pycondext.studies.running.jobs import Progress, Runner

_NAME = "statistic"


def regional_risk(
    fit: Any,
    n: int = 10_000,
    *,
    quantile: float | None = None,
    region: Any = None,
    statistic: Any = None,
    periods: Sequence[float] = (1, 2, 5, 10, 20, 50, 100),
    extremal_index: float | Literal["estimate"] | None = None,
    steps_per_year: float | None = None,
    residuals: Literal["gaussian", "delta-laplace"] | None = None,
    uncertainty: bool = True,
    scale: Literal["laplace", "data"] | None = None,
    seed: Seed = None,
    at: Any = None,
    weights: Any = None,
    threshold: Any = None,
    variable: str | None = None,
    field: xr.DataArray | None = None,
    refits: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """How often any site of a region passes its `quantile`, how much of it then does, and return levels.

    Parameters
    ----------
    fit : a `RegionFit` or a `Fit`.
    n, quantile, region, residuals, uncertainty, seed : as in `Fit.simulate_anywhere`.
    statistic, weights, threshold : what has return levels, as in `return_period`; by default the regional
        mean. A function turns fields (episode, site) into one value each, which must either rise or fall as
        a field grows more extreme. With several variables it gets a Dataset of them.
    variable : the one that a named statistic is of; by default the first.
    periods : the return periods in years.
    extremal_index : 1 over the mean number of steps in a cluster of the statistic's exceedances. The default
        is "estimate" where there is a record. Else it is 1, and every step counts as an event.
    steps_per_year : by default that of the data.
    scale : of the fields that `statistic` gets. By default "data" if the fit has margins.
    at : the date or year whose climate is meant, for margins with a season or trend.
    field : for a `Fit`, the record that its margins were fitted to. A `RegionFit` keeps its own.
    refits : how many times margins and dependence are fitted again, for the intervals. By default 40, fewer
        for large records, and none for the largest or without a record.
    workers, scheduler, progress : for the refits, as in `cx.sweep`.

    Returns
    -------
    probability : that some site passes the level at a given step. `steps_a_year` is the number of such steps.
    mean_share, share_survival (share) : the mean share of the region affected at those steps, and the
        chance that it is at least `share`.
    return_level (period) : of the statistic. NaN where the simulation cannot tell.
    understated (period) : True where fields with no site past the level would add to the return level. With
        a record they are included.
    record_level, record_period (peak) : with a record, its own greatest events.

    The first five have a Monte Carlo standard error, `*_se`, and with refits the 95% limits `*_lower` and
    `*_upper`. `attrs["assumption"]` and `attrs["intervals"]` say in words what was done.
    """
    law = law_of(fit, residuals)
    years = np.array([number("each of periods", period, 0) for period in np.ravel(periods).tolist()])
    has_record, runner = law.record is not None or field is not None, Runner(workers, scheduler, progress)
    skipped = refits is None and is_slow(law) and not runner.is_parallel
    with noting() as notes:
        assessment = Assessment(
            fit,
            {_NAME: Measure(statistic, weights, threshold, variable)},
            n,
            quantile=quantile,
            region=region,
            climates=[at],
            longest=years.max(initial=100) if has_record else None,
            field=field,
            extremal_index=extremal_index,
            steps_per_year=steps_per_year,
            residuals=residuals,
            uncertainty=uncertainty,
            scale=scale,
            refits=0 if skipped or (refits is None and not has_record) else refits,
            seed=seed,
            runner=runner,
        )
        result = chances(assessment).merge(return_levels(assessment, _NAME, years))
        if has_record:
            result.update(record_points(assessment, _NAME))
            if caution := unlike_record(assessment, _NAME, result["record_level"].values):
                warn(caution)
        if law.record is None:
            warn_if_untrustworthy(assessment, assessment.tally.uncut)
        if skipped:
            warn(
                "There are no intervals, as refitting so large a record takes minutes. refits=20 gives them, "
                "and workers= shares the work. refits=0 ends this warning."
            )
    return result.assign_attrs(assessment.attrs(_NAME) | as_attribute(notes))
