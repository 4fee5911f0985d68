"""A last monotone map, with which weighted fields give each site its own margin back.

The laws given different sites are not exactly those of one joint distribution, and a site has only some
dozens of fields past its rarest levels. Both leave its frequencies a little off.
"""

import numpy as np

from pycondext._types import Array
from pycondext.simulation.anywhere import tail_chance

_SPACING = 0.1  # of the knots, on the Laplace scale
_PAST_TOP = 3.0
_FEWEST = 5  # fields past a knot, for it to be moved by their count


class Calibration:
    """`add` every field with its chance, then `settle`, and then `apply` to the same fields."""

    def __init__(self, levels: Array, n_sites: int) -> None:
        # The first knot, halfway down to the median, stays where it is.
        self._start, self._lowest = levels[0] / 2, levels[0]
        self._knots = np.arange(levels[0], levels[-1] + _PAST_TOP, _SPACING)
        self._mass, self._count, self._shift = np.zeros((3, n_sites, len(self._knots)))

    def add(self, laplace: Array, chance: Array) -> None:
        rows, sites = _places(laplace >= self._lowest)
        bins = np.minimum((laplace[rows, sites] - self._lowest) / _SPACING, len(self._knots) - 1)
        cells = sites * len(self._knots) + bins.astype(int)
        self._mass += np.bincount(cells, chance[rows], self._mass.size).reshape(self._mass.shape)
        self._count += np.bincount(cells, None, self._mass.size).reshape(self._mass.shape)

    def settle(self) -> None:
        mass, count = (one[:, ::-1].cumsum(axis=1)[:, ::-1] for one in (self._mass, self._count))
        known = (count >= _FEWEST).sum(axis=1)  # (site,) knots
        shift = np.log(tail_chance(self._knots) / np.maximum(mass, 1e-300))
        # Past the last knot that is known, values move as that one does.
        shift = np.take_along_axis(shift, np.minimum(np.arange(shift.shape[1]), known[:, None] - 1), axis=1)
        self._shift = np.where(known[:, None] > 0, np.maximum(shift, self._start - self._knots), 0)

    def apply(self, laplace: Array) -> Array:
        rows, sites = _places(laplace > self._start)
        values, result = laplace[rows, sites], laplace.astype(float)
        place = np.clip((values - self._lowest) / _SPACING, 0, len(self._knots) - 1.000001)
        below = place.astype(int)
        part = place - below
        shift = (1 - part) * self._shift[sites, below] + part * self._shift[sites, below + 1]
        result[rows, sites] += shift * np.minimum((values - self._start) / (self._lowest - self._start), 1)
        return result


def _places(mask: Array) -> tuple[Array, Array]:
    """`np.nonzero`, which is several times slower on two dimensions."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])
