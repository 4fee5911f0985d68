"""The record's own steps over a region. Those with no extreme site are not simulated, but add to a mean."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from pycondext._types import Array
from pycondext.simulation.law import Law

_HELD = 1_000_000
_NEIGHBOURS = 24


class Gaps:
    """Fills a missing Laplace value from the nearest site that has one, which keeps the site's margin."""

    def __init__(self, law: Law, sites: Array) -> None:
        self._sited = law.episodes["x"][sites]

    @cached_property
    def _nearest(self) -> Array:
        sited = self._sited
        kind = np.unique(sited["variable"], return_inverse=True)[1] if "variable" in sited.coords else 0
        # Another variable is further away than any site of the same one.
        points = np.column_stack(np.broadcast_arrays(sited["x"].values, sited["y"].values, 1e6 * kind))
        return KDTree(points).query(points, k=list(range(1, min(len(points), _NEIGHBOURS) + 1)))[1]

    def filled(self, laplace: Array) -> Array:
        """(step, site). Every step must have some value."""
        rows, columns = np.nonzero(np.isnan(laplace))
        if not len(rows):
            return laplace
        result = laplace.copy()
        for neighbour in self._nearest.T:
            result[rows, columns] = values = laplace[rows, neighbour[columns]]
            rows, columns = rows[np.isnan(values)], columns[np.isnan(values)]
        if len(rows):
            sparse, which = np.unique(rows, return_inverse=True)
            result[rows, columns] = np.nanmedian(laplace[sparse], axis=1)[which]
        return result


class Record:
    """A law's record, at the steps with at least half the usual number of values in the region."""

    def __init__(self, law: Law, sites: Array) -> None:
        assert law.record is not None and law.field is not None
        self.time: xr.DataArray = law.record["time"]
        self._laplace, self._data, self._sites = law.record.values, law.field.values, sites
        self._gaps = Gaps(law, sites)
        present, self._highest, self._total = np.empty((3, len(self.time)))
        for rows in self.parts(np.arange(len(self.time))):
            values = self._laplace[np.ix_(rows, sites)]
            present[rows] = len(sites) - np.isnan(values).sum(axis=1)
            self._highest[rows], self._total[rows] = np.fmax.reduce(values, axis=1), np.nansum(values, axis=1)
        self._total /= np.maximum(present, 1)
        self.rows = np.flatnonzero(present >= np.median(present[present > 0]) / 2)

    def parts(self, rows: Array) -> Iterator[Array]:
        step = max(1, _HELD // len(self._sites))
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def laplace(self, rows: Array) -> Array:
        return self._gaps.filled(self._laplace[np.ix_(rows, self._sites)].astype(float, copy=False))

    def measured(self, rows: Array) -> Array:
        """In the data's units, with their gaps."""
        return self._data[np.ix_(rows, self._sites)]

    def worst(self, most: int) -> Array:
        """The rows with the highest mean."""
        return self.rows[np.argsort(-self._total[self.rows], kind="stable")[:most]]

    def quiet(self, level: float, most: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """At most so many rows with no site past `level`, and the share of such rows that each stands for.

        Where they must be thinned, those with the highest mean are thinned least.
        """
        rows = self.rows[self._highest[self.rows] < level]
        rows = rows[np.argsort(-self._total[rows], kind="stable")]
        if len(rows) <= most:
            return rows, np.full(len(rows), 1 / max(len(rows), 1))
        strata = np.arange(most + 1)
        edges = strata + np.round((len(rows) - most) * (strata / most) ** 2).astype(int)
        return rows[rng.integers(edges[:-1], edges[1:])], np.diff(edges) / len(rows)
