"""Finding the values at which a variable rests: dry days, ice, saturated air."""

from typing import NamedTuple

import numpy as np

from pycondext._types import Array
from pycondext.errors import warn

_NEIGHBOURS = 3  # distinct values next to an end, whose counts say how common ties are anyway


class Bounds(NamedTuple):
    """(site,) in the data's units, and NaN where there is none."""

    floor: Array
    ceiling: Array

    def pick(self, sites: Array | slice) -> "Bounds":
        return Bounds(self.floor[sites], self.ceiling[sites])

    def signed(self, sign: int) -> "Bounds":
        """The bounds of the values times `sign`."""
        return self if sign > 0 else Bounds(-self.ceiling, -self.floor)


def find_bounds(values: Array) -> Bounds:
    """The ends at which (site, row) values are piled: far more often than rounding explains."""
    return Bounds(_piled_floor(values, np.fmin), _piled_floor(values, np.fmax))


def _piled_floor(values: Array, pick: np.ufunc) -> Array:
    end = pick.reduce(values, axis=1)
    n, count = (values == end[:, None]).sum(axis=1), (~np.isnan(values)).sum(axis=1)
    usual = np.ones(len(end))
    for site in np.flatnonzero((n > 2) & (n < count)):
        counts = np.unique(values[site][~np.isnan(values[site])], return_counts=True)[1]
        usual[site] = counts[:: 1 if pick is np.fmin else -1][1 : 1 + _NEIGHBOURS].max()
    varies = n < count
    piled = varies & _stands_out(n, usual)
    if pick is np.fmin:  # in coarse units, no rain need not be far commoner than a little
        piled |= varies & (end == 0) & (n > np.maximum(count / 100, 2))
    # A bound of the variable itself also holds at the sites that have not reached it yet.
    reached = varies & (end == pick.reduce(np.where(varies, end, np.nan)))
    if reached.sum() > 1 and (
        piled[reached].sum() > 1 or _stands_out(n[reached].sum(), usual[reached].sum())
    ):
        return np.where(piled | ~varies, np.where(piled, end, np.nan), end[reached][0])
    return np.where(piled, end, np.nan)


def _stands_out(n: Array, usual: Array) -> Array:
    return (n - usual > 2.5 * np.sqrt(n + usual)) & (n > 1.5 * usual)


def warn_if_mostly_zero(values: Array) -> None:
    """`values` is (site, row)."""
    zeros, count = (values == 0).sum(axis=1), (~np.isnan(values)).sum(axis=1)
    # A site that is zero throughout is constant, and is reported as that.
    dry = (zeros > count / 2) & (zeros < count)
    if dry.any():
        warn(
            f"At {dry.sum()} of {len(count)} sites most values are zero "
            f"({zeros[dry].sum() / count[dry].sum():.0%} of them). Dry days are not modelled as censored by "
            "the paper's model (cx.fit), which describes wet and dry areas only roughly. The regional model "
            "(cx.fit_region) censors them, if it is given the measurements and not their anomalies."
        )
