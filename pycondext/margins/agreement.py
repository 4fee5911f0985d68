"""Whether episodes came from the margins that are given with them."""

import numpy as np
import xarray as xr

from pycondext.errors import InputError, warn
from pycondext.fields.matching import match_sites
from pycondext.fields.values import list_sites
from pycondext.margins.laplace import to_probability
from pycondext.margins.margins import Margins


def check_margins(margins: Margins, episodes: xr.DataArray) -> None:
    """Refuse margins that would turn the episodes into wrong values, by the marks that `to_laplace` left."""
    attrs = episodes.attrs
    if attrs.get("lower", margins.lower) != margins.lower:
        raise InputError(
            f"the margins have lower={margins.lower}, but the episodes came from margins of the other tail"
        )
    # Episodes that were transformed in another way have no mark, and may say only that they are anomalies.
    unmarked = "anomalies" if attrs.get("anomalies") == 1 and not margins.anomalies else margins._kind
    if (kind := attrs.get("margins", unmarked)) != margins._kind:
        raise InputError(
            f"the margins were fitted to {margins._kind}, but the episodes came from margins of {kind}, so "
            "results in the data's units would be wrong. Pass the margins whose to_laplace made the episodes"
        )
    if "conditioning_site" in episodes.coords and "threshold" in episodes.coords:
        _warn_if_among_ties(margins, episodes)


def _warn_if_among_ties(margins: Margins, episodes: xr.DataArray) -> None:
    share = margins._data["ceiling_share" if margins.lower else "floor_share"].values
    if not share.any():
        return
    quantile = float(to_probability(episodes["threshold"].values).min())
    conditioning = np.isin(np.arange(episodes.sizes["site"]), episodes["conditioning_site"].values)
    if (among := conditioning & (share[match_sites(episodes, margins._data)] > quantile)).any():
        warn(
            f"The episodes' threshold, the {quantile:.4g} quantile, lies among the tied (dry) values at "
            f"{list_sites(episodes, among)}. The episodes are rarer than it says, and simulated ones include "
            "ties. Extract them at a quantile above the share of ties."
        )
