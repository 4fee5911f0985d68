"""What is wrong with these data or this fit in particular."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from pycondext.episodes.labels import is_undated
from pycondext.fields.sites import describe_site
from pycondext.fields.timeline import Timeline
from pycondext.report.risk.findings import Findings
from pycondext.report.words import number, share

_GAPPY = 0.05
_FEWEST_YEARS, _SIGNIFICANT, _SITES = 8, 0.01, 200
_NOTICEABLE = 0.2  # a change over the record, in a site's standard deviations
_FREAK = 10  # times the record's length


def cautions(found: Findings) -> list[str]:
    """The report's own, and then every warning that was given."""
    own = [_length(found), _trend(found), _freak(found, "mean"), _freak(found, "max")]
    own += [_gaps(found), _unused_weight(found)]
    if found.margins.anomalies:
        own.append("All levels are anomalies: departures from the season and the trend, not measurements.")
    return [*filter(None, own), *found.notes]


def _length(found: Findings) -> str:
    terms = found.terms
    if terms.short:
        return (
            f"The record is only {terms.span(terms.n_years)} long. It cannot tell a 1-year level, let alone "
            "a 100-year one, nor anything of other weather than its own. Return periods are given in "
            f"{terms.clock[0]}s of such weather, and are no basis for a design or a price."
        )
    if found.is_far(terms.main_period):
        return (
            f"The record is only {terms.span(terms.n_years)} long. Its 100-year levels are far beyond it, "
            "and their intervals cannot show how other years would differ."
        )
    return ""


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


def _freak(found: Findings, name: str) -> str:
    """The model should not make the record's own worst event all but impossible."""
    terms, worst = found.terms, found.worst[name]
    if not worst.sizes["event"] or float(worst["period"][0]) < _FREAK * terms.n_years:
        return ""
    row, place = worst.isel(event=0), ""
    if name == "max":
        values = found.field.values[int(row["row"]), found.inside]
        site = found.inside[np.nanargmin(values) if terms.lower else np.nanargmax(values)]
        place = f", at {describe_site(found.field, int(site))}"
    return (
        f"The record's worst {found.words('mean').lower() if name == 'mean' else 'single value'} is "
        f"{terms.value(row['value'])} ({terms.when(row['time'])[0]}){place}. The model expects that once in "
        f"{terms.period(row)[0]}, yet it came within {terms.span(terms.n_years)}. Either it was a freak or a "
        "fault in the data, or the rarer levels here are too mild."
    )


def _unused_weight(found: Findings) -> str:
    """Weights may hold other sites too, and a finer grid is only sampled. Neither should pass unnoticed."""
    weights, used = found.brief.weights, found.weight
    if used is None or found.brief.region is not None or not isinstance(weights, xr.DataArray | pd.Series):
        return ""
    total = float(np.nansum(weights.values))
    return (
        f"The sites' weights add up to {number(used, 4)}, and all those given to {number(total, 4)}. Only a "
        "weight that stands at a site counts: none is moved there from nearby."
    ) * (abs(used - total) > 0.01 * abs(total))


def _gaps(found: Findings) -> str:
    missing = float(np.isnan(found.field.values).mean(axis=0)[found.inside].mean())
    return (
        f"{share(missing)} of the values are missing. In the record's own events, a missing site is taken to "
        "be as extreme as the nearest one with a value. Gaps that come with extremes make figures too mild."
    ) * (missing > _GAPPY)
