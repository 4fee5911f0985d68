"""What the figures mean, what was chosen, and what not to trust, for the page and for the terminal."""

import numpy as np

from pycondext.episodes.labels import about_months, is_undated, months_in_words
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.terms import rounded
from pycondext.report.words import counted, share

_GAPPY = 0.05


def title(found: Findings) -> str:
    anomalies = ", as anomalies" * found.margins.anomalies
    return f"Regional risk of extreme {'lows' if found.terms.lower else 'highs'} of {found.terms.name}{anomalies}"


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
    climate = found.assessment.question.climates[-1].words
    return text + (climate and f" The figures are for the climate {climate}.")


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
    if "-" in found.assessment.question.climates[-1].words.partition(",")[0]:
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


def cautions(found: Findings) -> list[str]:
    """What is wrong with these data or this fit in particular, with every warning that was given."""
    terms, items = found.terms, []
    if terms.short:
        items.append(
            f"The record is only {terms.span(terms.n_years)} long. It cannot tell a 1-year level, let alone a "
            f"100-year one, nor anything of other weather than its own. Return periods are given in "
            f"{terms.clock[0]}s of such weather, and are no basis for a design or a price."
        )
    elif terms.main_period > 10 * terms.n_years:
        items.append(
            f"The record is only {terms.span(terms.n_years)} long. Its 100-year levels are far beyond it, and "
            "their intervals cannot show how other years would differ."
        )
    if (missing := float(np.isnan(found.field.values[:, found.inside]).mean())) > _GAPPY:
        items.append(
            f"{share(missing)} of the values are missing. In the record's own events, a missing site is taken "
            "to be as extreme as the nearest one with a value. Gaps that come with extremes make all figures too mild."
        )
    if found.margins.anomalies:
        items.append("All levels are anomalies: departures from the season and the trend, not measurements.")
    if _outliers(found):
        items.append(_outliers(found))
    return [*items, *found.notes]


def _outliers(found: Findings) -> str:
    """The model should not make the record's own worst event all but impossible."""
    if not found.worst.sizes["event"]:
        return ""
    row, terms = found.worst.isel(event=0), found.terms
    if float(row["period"]) < 20 * terms.n_years:
        return ""
    return (
        f"The model gives the record's worst event a return period of {terms.period(row)[0]}, in a record of "
        f"{terms.span(terms.n_years)}. Either that event was a freak or a fault in the data, or the return "
        "levels are too mild."
    )


def limits(found: Findings) -> list[str]:
    """What no fit of this model can be trusted for."""
    terms = found.terms
    items = [
        f"Return periods far past the record's {terms.span(terms.n_years)}. They rest on the fitted tails, "
        "which the data cannot check there. A kind of event that the record lacks is not in the model.",
        "The intervals as the whole uncertainty. They show what another record of this length might have "
        "given. They leave out faults in the data, and in the form of the model.",
        f"Anything between the sites or outside them, or shorter than one {terms.noun}. A grid cell's mean is "
        "milder than the worst point in it.",
        f"Totals over a spell, such as a week's rain. Each simulated event is a single {terms.noun}.",
        "The map of return levels as one event. Its sites do not all reach their levels together.",
    ]
    if any("linear trend" in one for one in found.margins.assumptions) and not found.margins.anomalies:
        items.append(
            "The trend beyond the record. It is a straight line, and the way in which sites are extreme "
            "together is taken not to change."
        )
    else:
        items.append(
            "Any climate but the record's own average. No trend is modelled, so a change during the record or "
            "after it is left out. --trend (trend=) models one."
        )
    if "member" in found.field.coords:
        items.append(
            "The ensemble as the real world. Its members are taken as independent years, and the biases of "
            "the model that made them carry over."
        )
    return items
