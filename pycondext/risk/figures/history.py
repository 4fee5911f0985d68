"""The record's own events: as points beside the return levels, and as a list of the worst."""

import numpy as np
import xarray as xr
from scipy.special import pdtr, pdtrc

from pycondext._messages import figures
from pycondext._types import Array
from pycondext.fields.timeline import Timeline
from pycondext.fields.values import variable
from pycondext.risk import spells
from pycondext.risk.assessment import Assessment
from pycondext.risk.figures.rarity import return_periods
from pycondext.risk.observed import statistic_of_steps

_MOST = 100
_LULL = 3  # the worst events are further apart than so many steps
_RANKS = (10, 30)  # of the peaks at which the model is held to the record
_UNLIKELY, _FACTOR = 0.005, 1.5  # by both of which it must miss


def record_points(assessment: Assessment, name: str) -> xr.Dataset:
    """Over `peak`: `record_level`, in the assessment's climate, and its counted `record_period`."""
    record, question, statistic = assessment.record, assessment.question, assessment.question.statistics[name]
    assert record is not None
    series = assessment.steady[name].copy()
    if question.climates[-1].varies:
        moved = question.of_record(assessment.law, record, record.rows)
        series[record.rows] = moved[list(question.statistics).index(name), -1]
    rows = spells.peaks(series, assessment.extremal_index(name), _stretch(assessment))[:_MOST]
    periods = assessment.years / np.arange(1, len(rows) + 1)
    words = f"{statistic.words} at the peak of an event in the record"
    return xr.Dataset(
        {
            "record_level": variable("peak", statistic.sign * series[rows], words, statistic.units),
            "record_period": variable("peak", periods, "the record's length over the event's rank", "years"),
        }
    )


def unlike_record(assessment: Assessment, name: str, peaks: Array) -> str:
    """A caution if the model passes the record's own peaks much more or less often than the record did."""
    statistic, curve = assessment.question.statistics[name], assessment.tally.curve(name)
    peaks, events = statistic.sign * peaks, assessment.years * assessment.events_a_year(name)[0]
    for value in (peaks[rank - 1] for rank in _RANKS if rank < len(peaks) and peaks[rank - 1] > peaks[-1]):
        counted, expected = np.sum(peaks >= value), float(events * curve.chance_of(value))
        chance = min(pdtr(counted, expected), pdtrc(counted - 1, expected))
        if chance < _UNLIKELY and not expected / _FACTOR < counted < expected * _FACTOR:
            level = f"{figures(statistic.sign * value, 5)} {statistic.units * (statistic.units != '1')}"
            return (
                f"In the record, {statistic.words} reached {level.strip()} in {counted} separate events, "
                f"and the model expects {figures(expected, 2)}. Its return levels are probably too "
                f"{'severe' if expected > counted else 'mild'}. One tail may not suit all months or sites: "
                "try the months in which such events come, or a smaller region."
            )
    return ""


def worst_events(assessment: Assessment, name: str, most: int = 10) -> xr.Dataset:
    """The variables of `return_periods` for the peaks of the record's worst separate events, as measured.

    The coordinates are the peak's `time`, its `row` in the model's record, and its `member` in an ensemble.
    """
    record, statistic = assessment.record, assessment.question.statistics[name]
    assert record is not None
    series = np.full(len(record.time), np.nan)
    for rows in record.parts(record.rows):
        dates = record.time.values[rows]
        series[rows] = statistic_of_steps(
            assessment, name, record.measured(rows), record.laplace(rows), dates
        )
    rows = spells.peaks(series, assessment.counted_index(name), _stretch(assessment), _LULL)[:most]
    labels = {key: ("event", one.values) for key, one in record.time[rows].coords.items() if one.ndim}
    found = return_periods(assessment, name, statistic.sign * series[rows])
    return found.assign_coords(labels | {"row": ("event", rows)})


def _stretch(assessment: Assessment) -> Array:
    assert assessment.record is not None
    return Timeline.of(assessment.record.time).stretch
