"""How often any site of the region is affected, and how much of it then is."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.fields.values import variable
from pycondext.risk.assessment import Assessment
from pycondext.risk.figures.scatter import reweighted, with_errors
from pycondext.risk.tally import Tally
from pycondext.simulation.anywhere import tail_chance

_SHARES = np.linspace(0, 1, 101)


def chances(assessment: Assessment, name: str | None = None) -> xr.Dataset:
    """`probability`, `steps_a_year`, `mean_share` and `share_survival`, with `_se`, `_lower` and `_upper`.

    A site is affected past its quantile, or as the "area" statistic `name` has it, such as past a threshold.
    """
    tally, refits, steps = assessment.tally, assessment.refits, assessment.steps
    rate = tail_chance(assessment.question.level)

    def estimates(one: Tally, chance: Array, most: float = 1) -> dict[str, Any]:
        share = one.share if name is None else one.values[name][-1]
        chance, share = chance[: len(share)][share > 0], share[share > 0]
        total, tiny = chance.sum(), np.finfo(float).tiny
        mass = chance / max(total, tiny)
        bins = np.searchsorted(_SHARES, share + 1e-9, side="right") - 1
        # Each site is past its quantile at a known rate, which gives the chance from the mean share.
        probability = min(total if name else rate / max(mass @ share, tiny), most)
        return {
            "probability": probability,
            "steps_a_year": probability * steps,
            "mean_share": mass @ share,
            "share_survival": np.minimum(np.bincount(bins, mass, len(_SHARES))[::-1].cumsum()[::-1], 1),
        }

    found = estimates(tally, tally.chance)
    again = [estimates(tally, chance, np.inf) for chance in reweighted(assessment)]
    errors = {key: np.std([one[key] for one in again], axis=0, ddof=1) for key in found}
    if found["probability"] > 1 - 1e-6 and tally.uncut > 1:
        # A chance that was cut is wrong by at least as much as was cut off.
        for key in ("probability", "steps_a_year", "mean_share"):
            errors[key] = np.hypot(errors[key], found[key] * (1 - 1 / tally.uncut))
    limits: dict[str, Any] = {}
    if refits:
        others = [estimates(one, one.chance) for one in refits.tallies]
        shares = ("probability", "mean_share", "share_survival")
        limits = {key: refits.share_limits(found[key], [one[key] for one in others]) for key in shares}
        limits["steps_a_year"] = limits["probability"] * steps
    whole = assessment.share_of
    result = xr.Dataset(
        coords={"share": variable("share", _SHARES, f"share of the region's {whole} past the level")}
    )
    for key, dims, words, unit in (
        ("probability", (), "chance that some site passes the level at one step", "1"),
        ("steps_a_year", (), "steps a year at which some site passes the level", "steps"),
        ("mean_share", (), f"mean share of the {whole} affected, when any is", "1"),
        ("share_survival", ("share",), "chance of at least this share, when any site is affected", "1"),
    ):
        result.update(
            with_errors(
                key,
                variable(dims, found[key], words, unit),
                errors[key],
                limits.get(key),
                (0, steps if unit == "steps" else 1),
            )
        )
    return result
