"""The answer in plain words: how far an extreme reaches, how much it covers and how long it lasts."""

from functools import partial

import pandas as pd
import xarray as xr

from pycondext import plots
from pycondext.checks.rings import ring_shares
from pycondext.fields.sites import describe_site
from pycondext.plots.style import unit_symbol
from pycondext.report.misfit import FEWEST_BLOCKS
from pycondext.report.page import MAP, Callout, Gallery, Headline, Headlines, Section, Table, picture
from pycondext.report.reach import Reach, reach
from pycondext.report.words import Subject, number, share, site_table

_FEW_EPISODES = 30
_FAR = {
    "at": "Out to this distance, a place is more likely than not to be extreme too.",
    "under": "Even the nearest other sites are less likely than not to be extreme too.",
    "over": "Even the farthest sites are more likely than not to be extreme too.",
}


def answer(subject: Subject, misfits: list[str], bootstrap: xr.Dataset | None) -> Section:
    levels, section = [reach(subject, q) for q in subject.quantiles], Section("answer", "The answer")
    first = levels[0]
    source = (
        f"These figures come from {first.extent.sizes['episode']:,} episodes simulated with the "
        "delta-Laplace step, which matches the model's spread at each distance to the data. They take the "
        "fitted parameters as exact."
    )
    source += " How long an extreme lasts takes a space-time fit, with several lags." * (subject.lags == 1)
    section.blocks += [_opening(subject, first), _headlines(subject, first), source]
    if cautions := _cautions(subject, misfits, bootstrap):
        section.blocks.append(Callout("Before you rely on it", cautions))
    section.blocks += [_table(subject, levels), _pictures(subject, first.extent)]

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
        "far": f"{level.relation} {number(numbers['half_chance_km'], 2)} km".removeprefix("at "),
        "much": share(numbers["mean_share"]),
        "spread": f"{share(numbers['share_q10'])} to {share(numbers['share_q90'])}",
    }
    if subject.lags > 1:
        steps = numbers["median_steps"]
        phrases["long"] = subject.duration(steps) + " or more" * int(steps == subject.lags)
        phrases["lasting"] = share(numbers["chance_of_all_lags"])
        phrases["ever"] = share(numbers["mean_share_at_any_lag"])
    if margins:
        sign = "+" if margins.anomalies and numbers["level_at_site"] > 0 else ""
        phrases["level"] = f"{sign}{number(numbers['level_at_site'])} {unit_symbol(margins.units)}".strip()
    return phrases


def _opening(subject: Subject, level: Reach) -> str:
    tail, value = subject.tail(subject.quantiles[0]), _phrases(subject, level).get("level")
    past = f" ({'below' if subject.lower else 'above'} {value})" if value else ""
    text = (
        f"Suppose that {subject.variable or 'the value'} at {describe_site(level.extent, subject.site)} is "
        f"in its {tail}{past}. Another place counts as extreme when it is in its own {tail}. "
    )
    if len(subject.anchors) > 1:
        text += f"The site named is the most central of the {len(subject.anchors)} that the fit pools. "
    if subject.anomalies:
        text += "Values are anomalies: the season and the trend have been removed. "
    elif subject.fit.margins:
        text += "Values are as they were read: no season or trend was removed here."
    if not subject.fit.margins:
        text += "The fit has no margins, so values are shown on the Laplace scale."
    return text.strip()


def _headlines(subject: Subject, level: Reach) -> Headlines:
    phrases, usual = _phrases(subject, level), f"{100 * (1 - subject.quantiles[0]):.3g}%"
    amount = (
        f"On average, this share of the {level.extent.share_of} is extreme at once, against {usual} at an "
        f"ordinary time. Eight episodes in ten cover {phrases['spread']}."
    )
    items = [
        Headline("How far?", phrases["far"], _FAR[level.relation]),
        Headline("How much?", phrases["much"], amount),
    ]
    if subject.lags > 1:
        lasting = (
            "The median time that the site stays extreme without a break. "
            f"In {phrases['lasting']} of episodes it is {subject.duration(subject.lags)} or more."
        )
        items.append(Headline("How long?", phrases["long"], lasting))
    return Headlines(items)


def _table(subject: Subject, levels: list[Reach]) -> Table:
    window, columns = subject.duration(subject.lags), [_phrases(subject, level) for level in levels]
    labels = {
        "level": "The level at the site",
        "far": "Distance at which the chance falls to a half",
        "much": f"Mean share of the {levels[0].extent.share_of}",
        "spread": "Share in the middle 80% of episodes",
        "long": "Median unbroken time at the site",
        "lasting": f"Chance of lasting {window} or more",
        "ever": f"Mean share reached within {window}",
    }
    rows = [[label, *(one[key] for one in columns)] for key, label in labels.items() if key in columns[0]]
    # A site of a pooled fit can have too few episodes to count on their own.
    own = subject.episodes if len(subject.episodes) >= FEWEST_BLOCKS else None
    seen = ring_shares(subject.fit, subject.quantiles, edges=[], residuals="gaussian", episodes=own)
    cells = [
        f"{share(one['data'])} ({share(one['data_lower'])} to {share(one['data_upper'])})"
        if own is not None and one["n_blocks"] >= FEWEST_BLOCKS
        else "too few episodes"
        for one in (seen.isel(quantile=i, lag=0, ring=0) for i in range(len(levels)))
    ]
    caption = (
        "The conditioning site and the other places are all held to the column's level. The last row counts "
        "the data themselves, without the conditioning site. Its 95% interval shows how much a record of "
        "this length can tell."
    )
    heads = ["When the site is in its", *(subject.tail(quantile) for quantile in subject.quantiles)]
    return Table(
        "At a rarer level too", caption, heads, [*rows, ["Observed share of the other sites", *cells]]
    )


def _cautions(subject: Subject, misfits: list[str], bootstrap: xr.Dataset | None) -> list[str]:
    fit, cautions = subject.fit, list(subject.fit.notes)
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


def _pictures(subject: Subject, extent: xr.Dataset) -> Gallery:
    pictures = [
        picture(partial(plots.exceedance_map, extent), "Map of each site's chance of being extreme", MAP),
        picture(partial(plots.area_share, extent), "The chance that at least a given share is extreme"),
    ]
    caption = (
        "The map gives each place's chance of being extreme with the conditioning site, which is the star. "
        "The curve gives the chance that at least a given share is."
    )
    if subject.lags > 1:
        pictures += [
            picture(partial(plots.exceedance_map, extent, lag=None), "Map of the chance at any lag", MAP),
            picture(partial(plots.duration, extent), "How long the conditioning site stays extreme"),
        ]
        caption += (
            f" Then come the chance at any time within {subject.duration(subject.lags)}, and how long the "
            "conditioning site stays extreme."
        )
    return Gallery("Where, and how much", caption, pictures)
