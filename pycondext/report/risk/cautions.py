"""What is wrong with these data or this fit in particular."""

from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import stats

from pycondext.episodes.labels import is_undated
from pycondext.errors import hushed
from pycondext.fields.grid import place_names
from pycondext.fields.regions import in_region
from pycondext.fields.sites import describe_site
from pycondext.fields.timeline import Timeline
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.terms import rounded
from pycondext.report.words import number, share
from pycondext.risk.figures.history import unlike_record
from pycondext.risk.figures.rarity import return_periods

_GAPPY, _SCATTERED = 0.05, 0.4
_FEWEST_YEARS, _SIGNIFICANT, _SITES = 8, 0.01, 200
_NOTICEABLE = 0.2  # a change over the record, in a site's standard deviations
_FREAK = 20  # times the record's length
_TAME = 4.6  # so many expected events all fail to come in one record of a hundred


def cautions(found: Findings) -> list[str]:
    """The report's own, and then every warning that was given."""
    own = [_length(found), *_other_units(found), _trend(found)]
    for name in "mean", "max":
        peaks = found.points[name]["record_level"].values
        own += [unlike_record(found.assessment, name, peaks), _surprise(found, name)]
    own += [_gaps(found), _scattered(found), _unused_weight(found)]
    if found.margins.anomalies:
        own.append("All levels are anomalies: departures from the season and the trend, not measurements.")
    return [*filter(None, own), *found.notes]


def _length(found: Findings) -> str:
    terms = found.terms
    if terms.short:
        return (
            f"The record holds only {terms.span(terms.n_years)}. It cannot tell a 1-year level, let alone "
            "a 100-year one, nor anything of other weather than its own. Return periods are given in "
            f"{terms.clock[0]}s of such weather, and are no basis for a design or a price."
        )
    if found.is_far(terms.main_period):
        return (
            f"The record holds only {terms.span(terms.n_years)}. Its 100-year levels are far beyond it, "
            "and their intervals cannot show how other years would differ."
        )
    return ""


def _other_units(found: Findings) -> Iterator[str]:
    """A bare number, or a file that states no unit, can be in another unit than the data."""
    terms, field = found.terms, found.field.values
    low, high = (end.reduce(end.reduce(field, axis=0)[found.inside]) for end in (np.fmin, np.fmax))
    room = np.array([-1, 0] if terms.lower else [0, 1]) * (high - low)
    asked = {
        "event": None if found.event is None else float(found.event["value"]),
        "threshold": found.brief.threshold,
    }
    for name, value in asked.items():
        if isinstance(value, Real) and not low + room[0] <= float(value) <= high + room[1]:
            yield (
                f"The {name}, {terms.value(value, units=False)}, lies outside all of the record, which runs "
                f"from {terms.limits(low, high)}. Check that it is in the same units."
            )


def _trend(found: Findings) -> str:
    """A change in the region's yearly means that the margins leave out."""
    terms, field = found.terms, found.field
    if found.has_trend or found.margins.anomalies or is_undated(field) or terms.short:
        return ""
    timeline = Timeline.of(field["time"])
    values = pd.DataFrame(field.values[:, found.inside[:: -(-len(found.inside) // _SITES)]])
    # Departures from each site's own month, so that neither gaps nor a part of a year look like a change.
    departures = (values - values.groupby(timeline.month).transform("mean")).mean(axis=1)
    years = departures.groupby(timeline.seasons()).agg(["mean", "count"])
    means = years["mean"][years["count"] >= max(years["count"].median() / 2, 1)]
    if len(means) < _FEWEST_YEARS:
        return ""
    line = stats.linregress(means.index, means)
    if not line.pvalue < _SIGNIFICANT or abs(line.slope) * np.ptp(means.index) < _NOTICEABLE * terms.scatter:
        return ""
    rate = f"{number(10 * abs(line.slope), 2)} {terms.symbol}".strip()
    return (
        f"The region's values have {'risen' if line.slope > 0 else 'fallen'} by {rate} a decade. These "
        "figures take no account of that: they mix all the record's years, and so are probably too "
        f"{'mild' if (line.slope > 0) != terms.lower else 'severe'} for today. For the latest climate, run "
        "it again with --trend linear (in Python, fit the margins with trend=)."
    )


def _surprise(found: Findings, name: str) -> str:
    """The model should make the record's worst event neither all but impossible nor commonplace."""
    terms, worst = found.terms, found.worst[name]
    if not worst.sizes["event"]:
        return ""
    row, subject = worst.isel(event=0), found.words("mean").lower() if name == "mean" else "single value"
    # Where the report has a climate of its own, only an event that is moved to it can be judged.
    moved = found.points[name]["record_level"].values[:1] if found.climate else [row["value"]]
    rarity = return_periods(found.assessment, name, np.array(moved, float)).isel(event=0)
    period = float(rarity["period"])
    if period < terms.n_years / _TAME:
        return (
            f"The model expects to pass the record's worst {subject} about "
            f"{rounded(terms.n_years / period, 1)} times in {terms.span(terms.n_years)}. Either the record "
            "was lucky, or the levels here are too severe."
        )
    if min(period, float(row["period"])) < _FREAK * terms.n_years:
        return ""
    place = ""
    if name == "max":
        values = found.field.values[int(row["row"]), found.inside]
        site = found.inside[np.nanargmin(values) if terms.lower else np.nanargmax(values)]
        place = f", at {describe_site(found.field, int(site))}"
    return (
        f"The record's worst {subject} is {terms.value(row['value'])} ({terms.when(row['time'])[0]}){place}. "
        f"The model expects that once in {terms.period(rarity)[0]}, yet it came in "
        f"{terms.span(terms.n_years)} of data. Either it was a freak or a fault in the data, or the rarer "
        "levels here are too mild."
    )


def _scattered(found: Findings) -> str:
    if is_undated(found.field):
        return ""
    broken, noun = float(np.mean(np.diff(Timeline.of(found.field["time"]).stretch) != 0)), found.terms.noun
    return (
        f"{share(broken)} of the record's {noun}s are followed by a gap. They are taken as a fair sample of "
        f"all {noun}s. Spells cannot be followed across gaps, so separate events may be rarer than is said."
    ) * (broken > _SCATTERED)


def _unused_weight(found: Findings) -> str:
    """Weights may hold other sites too, and a finer grid is only sampled. Neither should pass unnoticed."""
    weights, used = found.brief.weights, found.weight
    if used is None or not isinstance(weights, xr.DataArray | pd.Series):
        return ""
    given, region = weights.values.ravel(), found.brief.region
    if region is not None:
        has_outline = isinstance(region, shapely.Geometry) or np.asarray(region).dtype.kind in "fiu"
        axes = place_names(found.field)
        if not has_outline or isinstance(weights, pd.Series) or not set(axes) <= set(weights.coords):
            return ""
        places = {name: ("site", weights[name].broadcast_like(weights).values.ravel()) for name in axes}
        with hushed():
            given = given[in_region(xr.Dataset(coords=places), region)]
    total, where = float(np.nansum(given)), "" if region is None else " in the region"
    return (
        f"The sites' weights add up to {number(used, 4)}, and all those given{where} to {number(total, 4)}. "
        "Only a weight that stands at a site counts: none is moved there from nearby."
    ) * (abs(used - total) > 0.01 * abs(total))


def _gaps(found: Findings) -> str:
    missing = float(np.isnan(found.field.values).mean(axis=0)[found.inside].mean())
    return (
        f"{share(missing)} of the values are missing. In the record's own events, a missing site is taken to "
        "be as extreme as the nearest one with a value. Gaps that come with extremes make figures too mild."
    ) * (missing > _GAPPY)
