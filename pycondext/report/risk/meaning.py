"""What the figures mean, what was chosen, and what not to trust, for the page and for the terminal."""

import numpy as np

from pycondext.episodes.labels import about_months, is_undated, months_in_words
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.terms import rounded
from pycondext.report.words import counted


def title(found: Findings) -> str:
    kind, anomalies = "lows" if found.terms.lower else "highs", ", as anomalies" * found.margins.anomalies
    return f"Regional risk of extreme {kind} of {found.terms.name}{anomalies}"


def summary(found: Findings) -> str:
    terms, time, n = found.terms, found.field["time"], found.field.sizes["site"]
    sites = counted(n, "site") if len(found.inside) == n else f"{len(found.inside):,} of the {n:,} sites"
    text = f"{counted(terms.n_steps, terms.noun)} at {sites}"
    if not is_undated(time):
        first, last = (one[:10] for one in terms.when(time[[time.values.argmin(), time.values.argmax()]]))
        text += f", from {first} to {last}"
    if "member" in time.coords:
        text += f", in {counted(len(np.unique(time['member'])), 'member')} of an ensemble"
    months = "" if terms.short else months_in_words(found.law.episodes.attrs)
    text += f": {terms.span(terms.n_years, 3)} of {months or 'data'}."
    return text + (found.climate and f" The figures are for the climate {found.climate}.")


def definitions(found: Findings) -> list[str]:
    terms, attrs = found.terms, found.law.episodes.attrs
    usual = "" if found.margins.stationary else " for the date"
    items = [
        f"A site is extreme when it is in its own {terms.tail}{usual}: past its {terms.quantile:g} quantile."
    ]
    if months := about_months(attrs):
        items.append(
            months + " So do the return periods: events in other months are not counted." * (not terms.short)
        )
    items.append(event_is(found))
    if found.climate.startswith("on "):
        items.append(
            f"As one date was chosen, a year here is one in which every {terms.noun} is like that date."
        )
    if not terms.short:
        items.append(
            "A 100-year level has about a 1% chance of being passed in each year, whenever it last was."
        )
    if found.variable:
        items.append(f"The model has several variables. This report is of {found.variable}.")
    intervals = found.assessment.attrs("mean").get("intervals")
    return [
        *items,
        f"The ranges are {intervals}" if intervals else "There are no intervals, as no refits were made.",
    ]


def event_is(found: Findings) -> str:
    noun, theta = found.terms.noun, found.assessment.extremal_index("mean")
    if theta == 1:
        why = "The data have no dates, so each row is" if is_undated(found.field) else f"Each {noun} is"
        return f"{why} taken as a separate event, and return periods count them all."
    how = "are taken to last" if found.brief.extremal_index not in (None, "estimate") else "last"
    return (
        f"In a return period, an event is a whole spell: it counts once, at its worst {noun}. Spells of an "
        f"extreme {found.words('mean').lower()} {how} {rounded(1 / theta)} {noun}s on average."
    )


def limits(found: Findings) -> list[str]:
    """What no fit of this model can be trusted for."""
    terms = found.terms
    items = [
        f"Return periods far past the record's {terms.span(terms.n_years)}. They rest on the fitted tails, "
        "which the data cannot check there. A kind of event that the record lacks is not in the model.",
        "The intervals as the whole uncertainty. They show what another record of this length might have "
        "given. They leave out faults in the data, and in the form of the model.",
        f"Anything between the sites or outside them, or shorter than one {terms.noun}. A grid cell's "
        "mean is milder than the worst point in it.",
        f"Totals over a spell, such as a week's rain. Each simulated event is a single {terms.noun}.",
        "The map of return levels as one event. Its sites do not all reach their levels together.",
    ]
    if found.has_trend:
        items.append(
            "The trend beyond the record. It is taken to go on, and the way in which sites are extreme "
            "together not to change."
        )
    elif not found.margins.anomalies:
        items.append(
            "Any climate but the record's own average. No trend is modelled, so a change during the record "
            "or after it is left out."
        )
    if "member" in found.field.coords:
        items.append(
            "The ensemble as the real world. Its members are taken as independent years, and the biases of "
            "the model that made them carry over."
        )
    return items
