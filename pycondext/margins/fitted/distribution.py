"""The sites' stationary distributions as a map to and from the Laplace scale, with extremes large."""

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.margins.fitted.tables import half_rank_tables
from pycondext.margins.laplace import (
    CEILING,
    from_log_survival,
    from_probability,
    log_survival,
    to_probability,
)
from pycondext.margins.tail.fitting import Ordered
from pycondext.margins.tail.gpd import depth_of, excess_at


class Distribution:
    """Its methods take (site, row) values at the fitted `sites`."""

    def __init__(self, data: xr.Dataset) -> None:
        self.sign = sign = -1 if data.attrs["lower"] else 1
        self.threshold, self.count = sign * data["threshold"].values, data["n_values"].values
        self.scale, self.shape = data["scale"].values, data["shape"].values
        with np.errstate(divide="ignore"):
            self.log_tail = np.log(data["tail_probability"].values)
        self.tail_start = from_log_survival(self.log_tail)
        self._data, self._thinned = data, "bulk" in data
        if self._thinned:
            self._table = sign * data["bulk"].values
            self._start, self._step, self._last = (
                data[f"bulk_{name}"].values for name in ("start", "step", "last")
            )
            self._table[np.arange(len(self._last)), self._last] = self.threshold
            bound = sign * data["floor" if sign > 0 else "ceiling"].values
            self._table[:, 0] = np.where(data["n_low"].values > 0, bound, self._table[:, 0])
        else:
            self._table, self._start, self._last = half_rank_tables(data, sign)
            self._start, self._step = self._start / (self.count + 1), 0.5 / (self.count + 1)
        self.lowest = self._table[:, 0]

    def to_laplace(self, values: Array, sites: Array) -> Array:
        """A value at a lower bound gets the top of its atom, and one under the whole sample the lowest's."""
        result = self._position(values, sites)
        result *= self._step[sites, None]
        result += self._start[sites, None]
        if not self._thinned:
            result = from_probability(np.minimum(result, 1 - 1e-15))
        tail = np.divmod(np.flatnonzero(values > self.threshold[sites, None]), values.shape[1])
        site = sites[tail[0]]
        depth = depth_of(values[tail] - self.threshold[site], self.scale[site], self.shape[site])
        end = np.where(self.shape[site] < 0, CEILING, np.inf)
        result[tail] = np.minimum(from_log_survival(self.log_tail[site] - depth), end)
        return result

    def from_laplace(self, values: Array, sites: Array) -> Array:
        result = self._look_up(values, sites, self._last[sites])
        tail = np.flatnonzero(values > self.tail_start[sites, None])
        site = sites[tail // values.shape[1]]
        depth = self.log_tail[site] - log_survival(values.take(tail))
        np.put(result, tail, self.threshold[site] + excess_at(depth, self.scale[site], self.shape[site]))
        return result

    def ordered(self, sites: Array, most: int | None = None) -> Ordered:
        """The sites' samples, or just their `most` largest values. What was not kept comes from the table."""
        count, kept = self.count[sites], self.sign * self._data["sample"].values[sites]
        size = count if most is None else np.minimum(count, most)
        rank = (count - size)[:, None] + np.arange(size.max())
        column = rank - np.maximum(count - kept.shape[1], 0)[:, None]
        sample = np.take_along_axis(kept, column.clip(0, kept.shape[1] - 1), axis=1)
        if (column < 0).any():
            laplace = from_probability(np.minimum(rank + 1, count[:, None]) / (count[:, None] + 1))
            table = self._look_up(laplace, sites, np.full(len(sites), self._table.shape[1] - 1))
            if (step := self._data["resolution"].values[sites, None]).any():
                rounded = kept[:, :1] + np.round((table - kept[:, :1]) / np.where(step > 0, step, 1)) * step
                table = np.where(step > 0, np.maximum(rounded, self.lowest[sites, None]), table)
            sample = np.where(column < 0, np.minimum(table, kept[:, :1]), sample)
        n_low, n_high = (self._data[name].values[sites] for name in ("n_low", "n_high"))
        return Ordered(
            np.where(rank < count[:, None], sample, np.nan), size, (n_low - count + size).clip(0), n_high
        )

    def _position(self, values: Array, sites: Array) -> Array:
        """Where the values fall among the table's knots: a binary search of them all at once."""
        last, width = self._last[sites, None], 1 << int(self._last[sites].max()).bit_length()
        if values.shape[1] < width / 4:  # too few values to pay for a copy of the tables
            tables = (self._table[site, : self._last[site] + 1] for site in sites)
            found = [
                np.interp(row, table, np.arange(len(table)))
                for row, table in zip(values, tables, strict=True)
            ]
            return np.where(np.isnan(values), np.nan, found)
        knots = np.arange(width + 1)
        table = self._table[sites[:, None], np.minimum(knots, last)]
        values = np.clip(values, table[:, :1], table[:, -1:])
        table = np.where(knots > last, np.inf, table).ravel()
        first = (np.arange(len(sites), dtype=np.int32) * (width + 1))[:, None]
        knot = np.repeat(first, values.shape[1], axis=1)
        while width := width // 2:
            knot += (table[width:].take(knot, mode="wrap") <= values) * np.int32(width)
        low = table.take(knot)
        values -= low
        values /= table[1:].take(knot) - low
        values += knot - first
        return values

    def _look_up(self, laplace: Array, sites: Array, last: Array) -> Array:
        position = (laplace if self._thinned else to_probability(laplace)) - self._start[sites, None]
        position *= 1 / self._step[sites, None]
        np.clip(position, 0, last[:, None], out=position)
        with np.errstate(invalid="ignore"):  # a missing value gets any knot, and stays missing
            knot = position.astype(np.intp, order="C")
        position -= knot
        knot += sites[:, None] * self._table.shape[1]
        low = self._table.take(knot, mode="clip")
        result = self._table.ravel()[1:].take(knot, mode="clip")
        result -= low
        result *= position
        result += low
        return result
