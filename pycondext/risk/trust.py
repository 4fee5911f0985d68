"""Whether a fit of the paper's model can be trusted for the chance that any site is extreme."""

import numpy as np

from pycondext._types import Array
from pycondext.episodes.labels import block_labels
from pycondext.errors import warn
from pycondext.risk.assessment import Assessment

_DRAWS = 600
_ERRORS, _FACTOR = 3.0, 1.25  # by both of which the model must miss


def warn_if_untrustworthy(assessment: Assessment, chance: float) -> None:
    """The chance is in proportion to the mean of 1/N, which the fit's own episodes also give.

    `chance` is the model's, before any cut. N is the number of extreme sites. The model is given the
    episodes' own anchors, values and gaps.
    """
    law, episodes = assessment.law, assessment.law.episodes
    if chance > 1 or episodes.attrs.get("run", 0) or len(assessment.sites) == 1:
        return  # the first two have their own warnings
    seen = episodes.values[:, 0]
    anchor = np.broadcast_to(episodes["conditioning_site"].values, len(seen))
    rows = np.resize(np.arange(len(seen)), max(_DRAWS, len(seen)))
    x, simulated = seen[np.arange(len(seen)), anchor], np.empty(len(rows))

    def weights(fields: Array, rows: Array) -> Array:
        past = (fields > law.threshold) & ~np.isnan(seen[rows])
        past[np.arange(len(rows)), anchor[rows]] = False
        return 1 / (1 + past[:, assessment.sites].sum(axis=1))

    for part in np.array_split(np.argsort(anchor[rows]), -(-len(rows) // law.block)):
        drawn = law.draw(anchor[rows[part]], x[rows[part]], assessment.spare)
        simulated[part] = weights(drawn[:, 0], rows[part])
    counted = weights(seen, np.arange(len(seen)))
    cluster = block_labels(episodes, "cluster") if "cluster" in episodes.coords else np.arange(len(seen))

    def differ(ours: Array, theirs: Array) -> bool:
        variance = np.sum(np.bincount(cluster + 1, theirs - theirs.mean()) ** 2) / len(theirs) ** 2
        return abs(ours.mean() - theirs.mean()) > _ERRORS * np.sqrt(variance + ours.var() / len(ours))

    ratio = simulated.mean() / counted.mean()
    # A few small events can swamp the error of the mean of 1/N, but not that of its logarithm.
    if abs(np.log(ratio)) > np.log(_FACTOR) and (
        differ(simulated, counted) or differ(np.log(simulated), np.log(counted))
    ):
        warn(
            f"The model makes extremes {'smaller' if ratio > 1 else 'larger'} than in its own episodes, "
            f"whose counts put the chance that some site is extreme at {1 / ratio:.2g} times the model's. Do "
            "not rely on that chance: cx.fit_region (pycondext risk) is made for this question."
        )
