"""χ_q against distance and direction."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from pycondext._arguments import choice
from pycondext.checks.exceedances import Exceedances
from pycondext.checks.rings import membership, rings
from pycondext.fields.values import variable

_COMPASS = ("E", "NE", "N", "NW", "W", "SW", "S", "SE")
_BINS = 15


def chi(
    fit: Any,
    quantile: float | Sequence[float] | None = None,
    *,
    edges: ArrayLike | None = None,
    directions: int = 8,
    residuals: str | Sequence[str] | None = None,
    episodes: xr.DataArray | None = None,
) -> xr.Dataset:
    """χ_q: the chance that a site passes its q quantile, given that the conditioning site does.

    The arguments are those of `ring_shares`, with 15 equal bins of distance by default. `directions` is
    4 or 8 sectors round the conditioning site.

    Returns
    -------
    data, data_se, data_lower, data_upper (quantile, lag, direction, distance) : the mean in each bin, with a
        95% interval as in `ring_shares`. `direction` is "all", "E", "NE", "N", ...; empty bins are NaN.
    model (residuals, quantile, lag, direction, distance) : at the posterior mode, in closed form.
    pair_data (quantile, lag, pair), pair_model (residuals, quantile, lag, pair) : for each site, with the
        coordinates pair_distance (km), pair_direction, and the positions pair_site and
        pair_conditioning_site. With one conditioning site, `pair` runs over the sites in order.
    n_episodes, n_blocks (quantile), and the bins' edges inner and outer (distance).
    """
    choice("directions", directions, (4, 8))
    counts = Exceedances(fit, quantile, residuals, episodes)
    if edges is None:
        edges = counts.distance.max() * np.arange(1, _BINS) / _BINS
    ring, coords = rings(counts.distance, edges, "distance")
    names, n_rings = np.array(_COMPASS[:: 8 // directions]), len(coords["distance"])
    turn = np.arctan2(counts.offset[:, 1], counts.offset[:, 0]) / (2 * np.pi)
    sector, apart = np.floor(turn * directions + 0.5).astype(int) % directions, counts.distance > 0
    by_sector = membership(sector * n_rings + ring, directions * n_rings).multiply(apart[:, None])
    binned, pairs = counts.summary(sparse.hstack([membership(ring, n_rings), by_sector], format="csr"))

    result = binned.coarsen(group=n_rings).construct(group=("direction", "distance"), keep_attrs=True)
    anchor, site = np.divmod(np.arange(len(ring)), counts.episodes.sizes["site"])
    result = result.assign(pairs.data_vars).assign_coords(coords)
    result = result.assign_coords(
        direction=["all", *names],
        pair_distance=variable("pair", counts.distance, "distance from the conditioning site", "km"),
        pair_direction=("pair", np.where(apart, names[sector], "")),
        pair_site=("pair", site),
        pair_conditioning_site=("pair", counts.anchors[anchor]),
    )
    for name, source in (
        ("data", "data"),
        ("model", "model"),
        ("pair_data", "data"),
        ("pair_model", "model"),
    ):
        result[name].attrs["long_name"] = f"χ, {source}"
    return result
