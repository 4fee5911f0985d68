"""The answer in plain words: how far an extreme reaches, how much it covers and how long it lasts."""

from functools import partial

import pandas as pd
import xarray as xr

from pycondext import plots
from pycondext.episodes.labels import about_months, is_undated
from pycondext.fields.sites import describe_site
from pycondext.plots.extent import spell_lengths
from pycondext.plots.style import unit_symbol
from pycondext.report.headlines import about_intervals, capped, distance, headlines
from pycondext.report.page import MAP, Callout, Gallery, Section, Table, picture
from pycondext.report.reach import Reach, reach
from pycondext.report.words import Subject, number, share, site_table
from pycondext.simulation.episodes import as_of
from pycondext.simulation.extent import others

_FEW_EPISODES = 30


def answer(subject: Subject, misfits: list[str], bootstrap: xr.Dataset | None, said: list[str]) -> Section:
    """`said` holds the warnings that the bootstrap and the making of the report gave."""
    usual, rarer = subject.quantiles
    first, section = reach(subject, usual, bootstrap), Section("answer", "The answer")
    levels = [first, reach(subject, rarer)]
    source = (
        f"The distance and the share come from {first.extent.sizes['episode']:,} episodes simulated with the "
        "delta-Laplace step, which matches the model's spread at each distance to the data. "
        + about_intervals(first)
    )
    if subject.lags == 1 and not is_undated(subject.fit.episodes):
        source += " How an extreme spreads over time takes a space-time fit, with several lags."
    section.blocks += [_opening(subject, first), headlines(subject, first), source]
    if cautions := _cautions(subject, misfits, bootstrap, said):
        section.blocks.append(Callout("Before you rely on it", cautions))
    section.blocks += [_table(subject, levels), _pictures(subject, first)]

    rows = [one.numbers | {"half_chance_is": one.relation, "share_of": one.extent.share_of} for one in levels]
    chances = [
        site_table(one.extent[["probability"]]).assign(quantile=one.numbers["quantile"]) for one in levels
    ]
    section.files["answer.csv"] = ("The figures of the answer.", pd.DataFrame(rows))
    section.files["exceedance.csv"] = ("Each site's chance of being extreme too.", pd.concat(chances))
    return section


def _phrases(subject: Subject, level: Reach) -> dict[str, str]:
    numbers, margins = level.numbers, subject.fit.margins
    phrases = {
        "far": distance(level.relation, numbers["half_chance_km"]),
        "much": share(numbers["mean_other_share"]),
        "spread": f"{share(numbers['other_share_q10'])} to {share(numbers['other_share_q90'])}",
        "seen": "too few episodes",
    }
    if level.counts.enough:
        phrases["seen"] = "{} ({} to {})".format(*map(share, level.counts.share()))
    if level.spells is not None:
        phrases["spell"] = subject.duration(numbers["median_spell"])
    if subject.lags > 1:
        phrases["long"] = capped(subject, numbers["median_steps"])
        phrases["lasting"] = share(numbers["chance_of_all_lags"])
        phrases["ever"] = share(numbers["mean_other_share_at_any_lag"])
    if margins:
        ends = [numbers.get(f"level_at_site_{end}", numbers["level_at_site"]) for end in ("least", "most")]
        signed = dict.fromkeys("+" * bool(margins.anomalies and end > 0) + number(end) for end in ends)
        phrases["level"] = f"{' to '.join(signed)} {unit_symbol(margins.units)}".strip()
    return phrases


def _opening(subject: Subject, level: Reach) -> str:
    tail, value = subject.tail(subject.quantiles[0]), _phrases(subject, level).get("level")
    margins = subject.fit.margins
    dated = f", by the date{as_of(margins, None)}" if margins and not margins.stationary else ""
    past = f" ({'below' if subject.lower else 'above'} {value}{dated})" if value else ""
    text = (
        f"Suppose that {subject.variable or 'the value'} at {describe_site(level.extent, subject.site)} is "
        f"in its {tail}{past}. Another place counts as extreme when it is in its own {tail}. "
    )
    if months := about_months(subject.fit.episodes.attrs):
        text += f"{months} "
    if len(subject.anchors) > 1:
        text += f"The site named is the most central of the {len(subject.anchors)} that the fit pools. "
    if subject.anomalies:
        text += "Values are anomalies: the season and the trend have been removed. "
    elif dated:
        text += "The level moves with the season or the trend, so an extreme is one for its own date. "
    elif margins:
        text += "Values are as they were read: no season or trend was removed here."
    if not margins:
        text += "The fit has no margins, so values are shown on the Laplace scale."
    return text.strip()


def _table(subject: Subject, levels: list[Reach]) -> Table:
    window, columns = subject.duration(subject.lags), [_phrases(subject, level) for level in levels]
    rest = others(levels[0].extent)
    labels = {
        "level": "The level at the site",
        "far": "Distance at which the chance falls to a half",
        "much": f"Mean share of {rest}",
        "spread": "Share in the middle 80% of episodes",
        "ever": f"Mean share reached within {window}",
        "long": "Median time remaining, from a typical extreme step",
        "lasting": f"Chance that {window} or more remain",
        "seen": f"Observed share of {rest}",
        "spell": "Observed median length of a whole spell",
    }
    rows = [
        [label, *(one.get(key, "–") for one in columns)] for key, label in labels.items() if key in columns[0]
    ]
    caption = (
        "The conditioning site and the other places are all held to the column's level, and no share counts "
        "the site itself. What is observed is counted in the data. Its 95% interval shows how much a record "
        "of this length can tell."
    )
    heads = ["When the site is in its", *(subject.tail(quantile) for quantile in subject.quantiles)]
    return Table("At a rarer level too", caption, heads, rows)


def _cautions(
    subject: Subject, misfits: list[str], bootstrap: xr.Dataset | None, said: list[str]
) -> list[str]:
    fit, cautions = subject.fit, list(dict.fromkeys([*subject.fit.notes, *said]))
    if bootstrap is not None:
        cautions.append("The bootstrap has been run. Its intervals are under “The fitted model”.")
    if (n := fit.episodes.sizes["episode"]) < _FEW_EPISODES:
        cautions.append(f"The fit rests on only {n} episodes, so the figures are rough.")
    if fit.episodes.attrs.get("run"):
        cautions.append(
            "The fitted episodes start at the first exceedance of a cluster, which tends to be mild. The "
            "simulated ones start from a typical exceedance, so they can be larger and longer."
        )
    if misfits:
        cautions.append("The model misses the data in places. The next section says where.")
    return cautions


def _pictures(subject: Subject, level: Reach) -> Gallery:
    extent = level.extent
    pictures = [
        picture(partial(plots.exceedance_map, extent), "Map of each site's chance of being extreme", MAP),
        picture(
            partial(plots.area_share, extent, others=True),
            "The chance that at least a given share is extreme",
        ),
    ]
    caption = (
        "The map gives each place's chance of being extreme with the conditioning site, which is the star. "
        "The curve gives the chance that at least a given share is."
    )
    if subject.lags > 1:
        lasting, about = partial(plots.duration, extent), "the time remaining from a typical extreme step"
        if level.spells is not None:
            lasting, about = (
                partial(spell_lengths, level.spells, extent),
                "the lengths of the record's spells",
            )
        pictures += [
            picture(partial(plots.exceedance_map, extent, lag=None), "Map of the chance at any lag", MAP),
            picture(lasting, "How long the conditioning site stays extreme"),
        ]
        caption += f" Then come the chance at any time within {subject.duration(subject.lags)}, and {about}."
    return Gallery("Where, and how much", caption, pictures)
