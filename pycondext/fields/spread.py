"""Choosing sites that cover the domain."""

import warnings

import numpy as np
import xarray as xr
from scipy.cluster.vq import kmeans2

from pycondext._arguments import count
from pycondext.errors import InputError
from pycondext.fields.sites import site_xy


def spread_sites(field: xr.DataArray | xr.Dataset, n: int) -> list[int]:
    """The positions along `site` of `n` sites spread over the domain, in rising order.

    The sites are split into `n` compact groups by k-means, and each group gives the site nearest its
    centre. Nothing is random, and only the sites' places matter.

    >>> line = xr.Dataset(coords={"x": ("site", np.arange(9.0)), "y": ("site", np.zeros(9))})
    >>> spread_sites(line, 1), spread_sites(line, 3)
    ([4], [1, 4, 7])
    """
    if not isinstance(field, xr.DataArray | xr.Dataset) or "site" not in field.dims:
        raise InputError("spread_sites needs a field or episodes, with a site dimension, as cx.read returns")
    xy = site_xy(field)
    n = count("the number of sites", n, 1, len(xy))
    # Start from the middle, and add whichever site is furthest from those taken.
    starts = [int(np.hypot(*(xy - xy.mean(axis=0)).T).argmin())]
    gap = np.full(len(xy), np.inf)
    while len(starts) < n:
        gap = np.minimum(gap, np.hypot(*(xy - xy[starts[-1]]).T))
        starts.append(int(gap.argmax()))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # it then keeps its centre
        centres = kmeans2(xy, xy[starts], iter=50, minit="matrix")[0]
    taken = np.zeros(len(xy), dtype=bool)
    for centre in centres:
        taken[np.where(taken, np.inf, np.hypot(*(xy - centre).T)).argmin()] = True
    return np.flatnonzero(taken).tolist()
