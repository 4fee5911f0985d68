"""The headline figures in words, each with its interval, for the page and for the terminal."""

from dataclasses import replace

import numpy as np
import xarray as xr

from pycondext.report.page import Headline
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.terms import rounded
from pycondext.report.words import share


def headlines(found: Findings) -> list[Headline]:
    items = [_level(found, "mean"), _level(found, "max")]
    if found.event is not None:
        items.append(_event(found, found.event))
    if found.change is not None:
        items += _change(found, found.change)
    if found.past_threshold is not None:
        items.append(_threshold(found, found.past_threshold))
    return [*items, *([_worst(found)] if found.worst["mean"].sizes["event"] else []), *_extent(found)]


def _interval(limits: str) -> str:
    return limits and f"95% interval: {limits}"


def _level(found: Findings, name: str) -> Headline:
    terms, row = found.terms, found.main_level(name)
    limits = [row.get(f"return_level_{end}", np.nan) for end in ("lower", "upper")]
    subject = f"The {found.words(name).lower()}" if name == "mean" else "At least one site, wherever it is,"
    meaning = (
        f"{subject} is {terms.past} this once in {terms.span(terms.main_period, 4)} on average. "
        f"The value is that of one {terms.noun}."
    )
    if not terms.short and name == "mean":
        chance = share(1 - np.exp(-30 / terms.main_period))
        meaning += f" In 30 years of this climate, the chance of at least one such event is {chance}."
    if np.isnan(row["return_level"]):
        meaning = "The simulation cannot tell this level."
    question = f"{terms.every(terms.main_period)} {found.words(name).lower()}"
    return Headline(question, terms.value(row["return_level"]), meaning, _interval(terms.limits(*limits)))


def _rarity(found: Findings, question: str, row: xr.Dataset, meaning: str) -> Headline:
    figure, limits = found.terms.period(row)
    if row["beyond"]:
        meaning += " It is beyond the model's reach, so this is only a bound."
    return Headline(question, figure, meaning, _interval(limits))


def _reached(found: Findings, row: xr.Dataset) -> str:
    when = (
        f" on {found.terms.when(row['time'])[0]}".replace("on row", "in row") if "time" in row.coords else ""
    )
    return (
        f"The return period of a {found.words('mean').lower()} of {found.terms.value(row['value'])}"
        f"{when and f', as{when}'}."
    )


def _event(found: Findings, event: xr.Dataset) -> Headline:
    row = event.isel(climate=-1, missing_dims="ignore")
    return _rarity(found, "How rare is the event?", row, _reached(found, row))


def _worst(found: Findings) -> Headline:
    row = found.worst["mean"].isel(event=0)
    return _rarity(found, "How rare was the worst?", row, _reached(found, row))


def _change(found: Findings, change: xr.Dataset) -> list[Headline]:
    terms, (then, now) = found.terms, (one.words for one in found.assessment.question.climates)
    ratio, shift = (
        [float(change.get(name + end, np.nan)) for end in ("", "_lower", "_upper")]
        for name in ("probability_ratio", "intensity_change")
    )
    before, after = (terms.period(change.isel(climate=k))[0] for k in (0, 1))
    likely = (
        f"A {found.words('mean').lower()} of {terms.value(change['value'])} has a return period of {before} "
        f"{then}, and of {after} {now}."
    )
    bound = bool(change["beyond"].any())
    if change["upper_beyond"].any():
        likely += " The ratio and its limits may be further from 1, where the model's reach ends."
    figure = ("at least " if ratio[0] >= 1 else "at most ") * bound + f"{rounded(ratio[0])} times"
    limits = f"{rounded(ratio[1])} to {rounded(ratio[2])}" if np.isfinite(ratio[1]) else ""
    return [
        Headline(
            "How much more likely?",
            "cannot be told" if change["beyond"].all() else figure,
            likely,
            "" if change["beyond"].all() else _interval(limits),
        ),
        Headline(
            "How much has it changed?",
            "+" * (shift[0] > 0) + terms.value(shift[0]),
            f"An equally rare event differs by this much {now} from one {then}.",
            _interval(terms.limits(*shift[1:])),
        ),
    ]


def _how_often(found: Findings, question: str, chances: xr.Dataset, what: str, more: str = "") -> Headline:
    terms = found.terms
    chance = np.array([chances.get(f"probability{end}", np.nan) for end in ("", "_lower", "_upper")], float)
    if not chance[0]:
        return Headline(question, "not in the model", f"There is no simulated {terms.noun} on which {what}.")
    if terms.short:
        texts, unit, total = [share(one) for one in chance], f" of {terms.noun}s", ""
    else:
        steps = chance * terms.steps_per_year
        texts, unit = [rounded(one, 3 if one >= 100 else 2) for one in steps], f" {terms.noun}s a year"
        total = f", of {rounded(terms.steps_per_year, 3)} in all"
    limits = f"{texts[1]} to {texts[2]}" if np.isfinite(chance[1]) else ""
    meaning = f"Those on which {what}{total}. Every {terms.noun} of a spell counts.{more}"
    return Headline(question, texts[0] + unit, meaning, _interval(limits))


def _threshold(found: Findings, chances: xr.Dataset) -> Headline:
    level = found.words("threshold").removeprefix("Share ")
    more = f" On average {share(chances['mean_share'])} of {found.whole} then is."
    return _how_often(found, f"How often is anywhere {level}?", chances, f"some site is {level}", more)


def _extent(found: Findings) -> list[Headline]:
    terms, chances = found.terms, found.chances
    limits = [chances.get(f"mean_share_{end}", np.nan) for end in ("lower", "upper")]
    anywhere = f"at least one site is in its own {terms.tail}"
    much = f"When any site is extreme, this share of {found.whole} is, on average."
    return [
        _how_often(found, "How often is anywhere extreme?", chances, anywhere),
        Headline(
            "How much at once?", share(chances["mean_share"]), much, _interval(terms.limits(*limits, "area"))
        ),
        _half(found),
    ]


def _half(found: Findings) -> Headline:
    question, row, (unit, count) = "How often is half extreme?", found.half, found.terms.clock
    meaning = f"Separate events in which half of {found.whole} or more is extreme at once."
    item = _rarity(found, question, row, meaning)
    if row["upper_beyond"] or row["period"] * count >= 1:
        return replace(item, figure=f"once in {item.figure}")
    rate, most, least = (rounded(1 / (count * row[name])) for name in ("period", "lower", "upper"))
    limits = f"{least} to {most}" if np.isfinite(row["lower"]) else ""
    return Headline(
        question, f"{rate} times {'an' if unit == 'hour' else 'a'} {unit}", meaning, _interval(limits)
    )
