"""The headline figures in words, each with its interval, for the page and for the terminal."""

from dataclasses import replace

import numpy as np
import xarray as xr

from pycondext.report.page import Headline
from pycondext.report.risk.findings import Findings, with_limits
from pycondext.report.risk.terms import rounded
from pycondext.report.words import share

_LIFETIME = 30  # years, as of a mortgage or a structure
_OFTEN = 0.9  # a shorter period is given as a rate
#: The chance at one step past which spells run together, and the extremal index no longer counts them.
_ORDINARY = 0.1


def headlines(found: Findings) -> list[Headline]:
    """What was asked for comes first."""
    items = [] if found.event is None else [_event(found, "How rare is the event?", found.event)]
    if found.change is not None:
        items += _change(found, found.change)
    if found.past_threshold is not None:
        items.append(_threshold(found, found.past_threshold))
    items += [_level(found, "mean"), _level(found, "max")]
    worst = found.worst["mean"]["value"].values[:1]
    if worst.size and (found.event is None or not np.isclose(found.event["value"], worst[0], 1e-7, 0)):
        question = f"How rare was the record's worst {found.terms.noun}?"
        items.append(_event(found, question, found.worst["mean"].isel(event=0)))
    return [*items, *_extent(found), _half(found)]


def _interval(limits: str) -> str:
    return limits and f"95% interval: {limits}"


def _level(found: Findings, name: str) -> Headline:
    terms, (level, lower, upper) = found.terms, with_limits(found.main_level(name), "return_level")
    period = terms.span(terms.main_period, 4)
    if np.isnan(level):
        meaning = "The simulation cannot tell this level."
    elif name == "max":
        meaning = (
            f"Somewhere in the region, one {terms.noun}'s value goes {terms.past} this once in {period}, on "
            "average. At any one chosen site, that is rarer."
        )
    else:
        meaning = (
            f"One {terms.noun}'s mean over the region goes {terms.past} this once in {period}, on average"
        )
        year, life = (f"{-np.expm1(-years / terms.main_period):.0%}" for years in (1, _LIFETIME))
        meaning += (
            "." if terms.short else f": a chance of {year} in any year, and {life} in {_LIFETIME} years."
        )
    question = f"{found.words(name)}, once in {period}"
    return Headline(question, terms.value(level), meaning, _interval(terms.limits(lower, upper)))


def _rarity(found: Findings, question: str, row: xr.Dataset, meaning: str) -> Headline:
    terms, (unit, count) = found.terms, found.terms.clock
    if row["beyond"]:
        meaning += " The simulation all but never gives that, so this is only a bound."
    figure = f"{'rarer than ' * bool(row['beyond'])}once in {terms.span(float(row['period']))}"
    item = Headline(question, figure, meaning, _interval(terms.period(row)[1]))
    if row["upper_beyond"] or row["period"] * count >= _OFTEN:
        return item
    rate, most, least = (rounded(1 / (count * row[name])) for name in ("period", "lower", "upper"))
    limits = f"{least} to {most}" if np.isfinite(row["lower"]) else ""
    return replace(
        item, figure=f"{rate} times {'an' if unit == 'hour' else 'a'} {unit}", interval=_interval(limits)
    )


def _event(found: Findings, question: str, event: xr.Dataset) -> Headline:
    terms, row = found.terms, event.isel(climate=-1, missing_dims="ignore")
    mean, value = found.words("mean").lower(), terms.value(row["value"])
    climate, far = (
        found.climate and f" in the climate of {found.climate[3:]}",
        "low" if terms.lower else "high",
    )
    if "time" not in row.coords:
        meaning = f"A {mean} of {value} or {far}er comes this often{climate}."
    else:
        when = terms.when(row["time"])[0]
        meaning = (
            f"{'On' if when.count('-') > 1 else 'In'} {when}{',' * (',' in when)} the {mean} was {value}. "
            f"An event at least as {far} comes this often{climate}."
        )
    chance = 1 / (float(row["period"]) * found.assessment.events_a_year("mean")[0])
    if chance > _ORDINARY and row["period"] * terms.clock[1] < _OFTEN:
        return Headline(question, f"not rare: {share(chance)} of {terms.noun}s", meaning)
    return _rarity(found, question, row, meaning)


def _change(found: Findings, change: xr.Dataset) -> list[Headline]:
    terms, (then, now) = found.terms, found.climates
    ratio, least, most = with_limits(change, "probability_ratio")
    shift, lower, upper = with_limits(change, "intensity_change")
    before, after = (terms.period(change.isel(climate=k))[0] for k in (0, 1))
    meaning = (
        f"A {found.words('mean').lower()} of {terms.value(change['value'])} has a return period of {before} "
        f"{then}, and of {after} {now}."
    )
    if change["upper_beyond"].any():
        meaning += " The simulation's reach ends near there, so the true ratio may be further from 1."
    bound = ("at least " if ratio >= 1 else "at most ") * bool(change["beyond"].any())
    limits = f"{rounded(least)} to {rounded(most)}" if np.isfinite(least) and not bound else ""
    likely = Headline("How has its chance changed?", f"{bound}{rounded(ratio)} times as likely", meaning)
    return [
        replace(likely, figure="cannot be told")
        if change["beyond"].all()
        else replace(likely, interval=_interval(limits)),
        Headline(
            "How has its size changed?",
            "+" * (shift > 0) + terms.value(shift),
            f"An equally rare event differs by this much {now} from one {then}.",
            _interval(terms.limits(lower, upper)),
        ),
    ]


def _how_often(found: Findings, question: str, chances: xr.Dataset, what: str, more: str = "") -> Headline:
    terms, (chance, lower, upper) = found.terms, with_limits(chances, "probability")
    if not chance:
        return Headline(question, "never in the simulation", f"It has no {terms.noun} on which {what}.")
    steps, least, most = (terms.steps_per_year * one for one in (chance, lower, upper))
    meaning = f"This counts every {terms.noun} on which {what}."
    if terms.short:
        figure, limits = f"{share(chance)} of {terms.noun}s", f"{share(lower)} to {share(upper)}"
    elif steps >= 1:
        about, *ends = (rounded(one, 3 if one >= 100 else 2) for one in (steps, least, most))
        figure, limits = f"{terms.steps(about)} a year", " to ".join(ends)
        meaning += f" A year here has {terms.steps(f'{terms.steps_per_year:,.0f}')}."
    else:
        figure = f"one {terms.noun} in {terms.span(1 / steps)}"
        limits = (
            f"{rounded(1 / most)} to {terms.span(1 / least)}" if least else f"{terms.span(1 / most)} or more"
        )
    return Headline(question, figure, meaning + more, _interval(limits * bool(np.isfinite(lower))))


def _threshold(found: Findings, chances: xr.Dataset) -> Headline:
    level = found.words("threshold").removeprefix("Share ")
    more = f" On average, those {found.terms.noun}s take in {share(chances['mean_share'])} of {found.whole}."
    return _how_often(found, f"How often is somewhere {level}?", chances, f"any site is {level}", more)


def _extent(found: Findings) -> list[Headline]:
    terms, (much, lower, upper) = found.terms, with_limits(found.chances, "mean_share")
    extreme = f"any site is in its own {terms.tail}"
    return [
        _how_often(found, "How often is somewhere extreme?", found.chances, extreme),
        Headline(
            "How much is then extreme?",
            f"{share(much)} of {found.whole}",
            f"This is the average over those {terms.noun}s.",
            _interval(terms.limits(lower, upper, "area")),
        ),
    ]


def _half(found: Findings) -> Headline:
    meaning = f"This counts separate events that make at least half of {found.whole} extreme at once."
    return _rarity(found, "How often is half of it extreme?", found.half, meaning)
