"""The share of sites past a level, in rings round the conditioning site."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from pycondext._types import Array
from pycondext.checks.exceedances import Exceedances
from pycondext.errors import InputError
from pycondext.fields.values import variable


def ring_shares(
    fit: Any,
    quantile: float | Sequence[float] | None = None,
    *,
    edges: ArrayLike | None = None,
    residuals: str | Sequence[str] | None = None,
    episodes: xr.DataArray | None = None,
) -> xr.Dataset:
    """The share of each ring's sites that pass a quantile when the conditioning site does.

    Parameters
    ----------
    quantile : one or several. By default the fit's own and one five times as rare: 0.95 and 0.99.
    edges : the km between rings. The first ring starts at 0 and the last ends at the farthest site. By
        default there are six. A ring without sites is left out.
    residuals : "gaussian", "delta-laplace" or, by default, both. One name gives no `residuals` dimension.
    episodes : others to compare with in place of the fitted ones, such as held-out years.

    Returns
    -------
    data, data_se, data_lower, data_upper (quantile, lag, ring) : with a 95% interval that takes whole
        seasons or clusters as independent; `attrs["blocks"]` says which. NaN if no episode is so high.
    model (residuals, quantile, lag, ring) : at the posterior mode, in closed form.
    n_episodes, n_blocks (quantile) : what the data's shares rest on.
    inner, outer, distance (ring) : coordinates in km; `distance` is the sites' mean. `ring` is a label.
    """
    counts = Exceedances(fit, quantile, residuals, episodes)
    if edges is None:
        edges = np.unique([float(f"{k * counts.distance.max():.2g}") for k in (0.1, 0.2, 0.3, 0.4, 0.6)])
    ring, coords = rings(counts.distance, edges, "ring")
    labels = [f"{a:.4g}–{b:.4g} km" for a, b in zip(coords["inner"].data, coords["outer"].data, strict=True)]
    result, _ = counts.summary(membership(ring, len(labels)))
    return result.rename(group="ring").assign_coords(coords).assign_coords(ring=labels)


def rings(distance: Array, edges: ArrayLike, dim: str) -> tuple[Array, dict[str, xr.Variable]]:
    """Each pair's ring, and the rings' coordinates along `dim`."""
    try:
        cuts = np.atleast_1d(np.asarray(edges, dtype=float))
    except (TypeError, ValueError):
        cuts = np.array([np.nan])
    if cuts.ndim != 1 or not (cuts >= 0).all() or not (np.diff(cuts) > 0).all():
        raise InputError(f"edges must be rising distances in km, none of them negative, not {edges!r}")
    bounds = np.concatenate([[0], cuts[(cuts > 0) & (cuts < distance.max())], [distance.max()]])
    ring, apart = np.searchsorted(bounds[1:], distance), distance > 0
    used = np.unique(ring[apart])
    # The conditioning site counts at later lags, and joins the nearest ring that has other sites.
    ring = np.searchsorted(used, ring)
    mean = np.bincount(ring[apart], distance[apart]) / np.bincount(ring[apart])
    return ring, {
        "inner": variable(dim, bounds[used], "inner edge", "km"),
        "outer": variable(dim, bounds[used + 1], "outer edge", "km"),
        "distance": variable(dim, mean, "distance from the conditioning site", "km"),
    }


def membership(group: Array, n_groups: int) -> sparse.csr_array:
    """(pair, group), with 1 at each pair's group."""
    return sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)), (len(group), n_groups))
