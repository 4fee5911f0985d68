"""The three headline figures in words, each with its interval."""

from pycondext.report.page import Headline, Headlines
from pycondext.report.reach import Reach
from pycondext.report.words import Subject, counted, number, share
from pycondext.simulation.extent import others

_FAR = {
    "at": "Out to this distance, a place is more likely than not to be extreme too.",
    "under": "Even the nearest other sites are less likely than not to be extreme too.",
    "over": "Even the farthest sites are more likely than not to be extreme too.",
}
_NONE = "Too few separate events for an interval"


def distance(relation: str, km: float) -> str:
    return f"{relation} {number(km, 2)} km".removeprefix("at ")


def capped(subject: Subject, steps: float) -> str:
    """A time that is known only up to the fit's last lag."""
    return subject.duration(min(steps, subject.lags)) + " or more" * int(steps >= subject.lags)


def headlines(subject: Subject, level: Reach) -> Headlines:
    numbers, usual = level.numbers, f"{100 * (1 - subject.quantiles[0]):.3g}%"
    amount = (
        f"On average, this share of {others(level.extent)} is extreme at once, against {usual} at an "
        f"ordinary time. Eight episodes in ten cover {share(numbers['other_share_q10'])} to "
        f"{share(numbers['other_share_q90'])}."
    )
    far = much = _NONE
    if level.far_limits:
        name = f"95% {'bootstrap ' * level.bootstrapped}interval"
        far = f"{name}: {' to '.join(dict.fromkeys(distance(*end) for end in level.far_limits))}"
        lower, upper = (share(numbers[f"mean_other_share_{end}"]) for end in ("lower", "upper"))
        much = f"{name}: {lower} to {upper}"
    items = [
        Headline("How far?", distance(level.relation, numbers["half_chance_km"]), _FAR[level.relation], far),
        Headline("How much?", share(numbers["mean_other_share"]), amount, much),
    ]
    return Headlines(items + ([_how_long(subject, level)] if subject.lags > 1 else []))


def _how_long(subject: Subject, level: Reach) -> Headline:
    numbers, window = level.numbers, subject.duration(subject.lags)
    if level.spells is None:
        meaning = (
            "From a typical extreme step, the median time remaining without a break. In "
            f"{share(numbers['chance_of_all_lags'])} of episodes it is {window} or more. This is not the "
            "length of a whole spell, which these episodes do not record. Extract them again for that."
        )
        return Headline("How long?", capped(subject, numbers["median_steps"]), meaning)
    median, lower, upper = (numbers[f"median_spell{end}"] for end in ("", "_lower", "_upper"))
    meaning = (
        f"The median length of a whole spell at the site, as counted in the record's "
        f"{counted(level.spells.n, 'spell')}. Of them, {share(numbers['spells_of_all_lags'])} last "
        f"{window} or more."
    )
    figure = subject.duration(median)
    if median > subject.lags:
        meaning += f" The median, {figure}, is longer than the model follows them: try more lags."
        figure = capped(subject, median)
    ends = " to ".join(dict.fromkeys(subject.duration(end) for end in (lower, upper)))
    return Headline("How long?", figure, meaning, f"95% interval: {ends}" if lower > 0 else _NONE)


def about_intervals(level: Reach) -> str:
    if level.bootstrapped:
        text = "The intervals of the distance and the share come from the bootstrap's refits."
    elif level.far_limits:
        text = (
            "The intervals of the distance and the share show how much the same figures, counted in the "
            f"data, vary among its {counted(level.counts.n_blocks, level.counts.kind)} with an episode. "
            "Nothing was refitted for them: --bootstrap does that."
        )
    else:
        return ""
    text += " They leave out any error in the model's form."
    shown = level.spells is not None and level.extent.sizes["lag"] > 1
    return text + " That of a spell's length takes spells as independent." * shown
