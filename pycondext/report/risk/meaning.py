"""What the figures mean, what was chosen, and what not to trust, for the page and for the terminal."""

import numpy as np

from pycondext.episodes.labels import is_undated, months_in_words
from pycondext.fields.grid import is_gridded
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.terms import rounded
from pycondext.report.words import counted, number


def title(found: Findings) -> str:
    kind, anomalies = "lows" if found.terms.lower else "highs", ", as anomalies" * found.margins.anomalies
    return f"Regional risk of extreme {kind}: {found.terms.name}{anomalies}"


def summary(found: Findings) -> str:
    terms, time, n = found.terms, found.field["time"], found.field.sizes["site"]
    sites = counted(n, "site") if len(found.inside) == n else f"{len(found.inside):,} of the {n:,} sites"
    text = f"{terms.steps(f'{terms.n_steps:,}')} at {sites}"
    if not is_undated(time):
        first, last = (one[:10] for one in terms.when(time[[time.values.argmin(), time.values.argmax()]]))
        text += f", from {first} to {last}"
    if "member" in time.coords:
        text += f", in {counted(len(np.unique(time['member'])), 'member')} of an ensemble"
    months = "" if terms.short else months_in_words(found.law.episodes.attrs)
    text += f": {terms.span(terms.n_years, 3)} of {months or 'data'}."
    return text + (found.climate and f" The figures are for the climate of {found.climate[3:]}.")


def definitions(found: Findings) -> list[str]:
    terms, margins = found.terms, found.margins
    usual = "" if margins.stationary else " for the date" if found.has_trend else " for the time of year"
    items = [f"A site is extreme when its value is among its own {terms.tail}{usual}.", event_is(found)]
    if not terms.short and (months := months_in_words(found.law.episodes.attrs)):
        items.append(f"Everything here is for {months} only. Events in other months are not counted.")
    if found.climate.startswith("on "):
        items.append(
            f"As one date was chosen, a year here is one in which every {terms.noun} is like that date."
        )
    if found.weight is not None:
        items.append(
            f"Means and shares use the sites' weights, which add up to {number(found.weight, 4)}. In how "
            "often somewhere is affected, a site of no weight does not count."
        )
    if found.variable:
        items.append(f"The model has several variables. This report is of {found.variable}.")
    if not found.assessment.refits:
        return [*items, "There are no intervals, as no refits were made."]
    return [*items, "A 95% interval shows how far off a figure may be, because the record is only a sample."]


def event_is(found: Findings) -> str:
    noun, theta = found.terms.noun, found.assessment.extremal_index("mean")
    if theta == 1:
        why = "The data have no dates, so each row is" if is_undated(found.field) else f"Each {noun} is"
        return f"{why} taken as a separate event, and return periods count them all."
    how = "are taken to last" if found.brief.extremal_index not in (None, "estimate") else "last"
    return (
        f"An event is a whole spell, which counts once, at its worst {noun}. Spells of an "
        f"extreme {found.words('mean').lower()} {how} {found.terms.steps(rounded(1 / theta))} on average."
    )


def limits(found: Findings) -> list[str]:
    """What no fit of this model can be trusted for."""
    terms = found.terms
    items = [
        f"Levels far rarer than once in the record's {terms.span(terms.n_years)} are extrapolated, and no "
        "data can check them. A kind of event that the record lacks is not in the model.",
        "The intervals are not the whole uncertainty. They leave out faults in the data, and in the form of "
        "the model.",
        f"Nothing here applies between the sites or outside them, or to peaks within one {terms.noun}."
        + " A grid cell's value is milder than the worst point in it." * is_gridded(found.field),
        f"Each level is that of a single {terms.noun}, not a total over a spell.",
        "The map of each site's own level is not one event. The sites do not all reach theirs together.",
    ]
    if found.has_trend:
        items.append(
            "Beyond the record, the trend is simply taken to go on. The extent and length of events are "
            "taken not to change."
        )
    elif not found.margins.anomalies:
        items.append(
            "The figures are for the record's average climate. No trend is modelled, so any change during "
            "the record or after it is left out."
        )
    if "member" in found.field.coords:
        items.append(
            "The ensemble is not the real world. Its members are taken as independent years, and the biases "
            "of the model that made them carry over."
        )
    return items
