"""From the data's units to the Laplace scale and back: the sign, the season and trend, and the bounds."""

from collections.abc import Callable
from copy import copy

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.matching import match_sites
from pycondext.fields.values import as_numbers, with_values
from pycondext.margins.drift.model import standard
from pycondext.margins.drift.timing import Timing, stored_drift
from pycondext.margins.fitted.distribution import Distribution
from pycondext.margins.laplace import CEILING, from_log_survival, log_survival
from pycondext.margins.piles import Bounds

_BLOCK_SIZE = 40_000  # values at a time, so that each pass stays in the cache

#: Takes (site, row) values, their sites' positions, and the (row, term) terms if the margins have any.
Step = Callable[[Array, Array, Array | None], Array]


class Transform:
    def __init__(self, data: xr.Dataset) -> None:
        self.data, self.base, self.timing = data, Distribution(data), Timing.stored_in(data)
        self.sign, self.bounds = self.base.sign, Bounds(data["floor"].values, data["ceiling"].values)
        self.fitted = data["dropped"].values == 0
        self.drift = None if self.timing is None else stored_drift(data)
        # The logarithm of the chance of being wet at a middling date, where that follows the date.
        self._log_wet = np.full(len(self.fitted), np.nan)
        if self.drift is not None and len(
            dry := np.flatnonzero(np.isfinite(self.drift.wet[:, 0]) & self.fitted)
        ):
            edge = self.base.to_laplace(self.sign * self.bounds.floor[dry, None], dry)[:, 0]
            self._log_wet[dry] = log_survival(self.sign * edge)

    def retimed(self, data: xr.Dataset) -> "Transform":
        """For the same margins fixed at a date. The tables are shared."""
        result = copy(self)
        result.data, result.timing = data, Timing.stored_in(data)
        return result

    def at_own_date(self, parameters: xr.Dataset) -> xr.Dataset:
        """The fitted sites' parameters, moved from a middling date to the one that was fixed."""
        assert self.timing is not None and self.drift is not None
        sites, terms = np.flatnonzero(self.fitted), self.timing.at(None)
        offset, factor = (part[:, 0] for part in self.drift.at(terms, sites))
        threshold = offset + factor * parameters["threshold"].values
        values = {"threshold": threshold, "scale": factor * parameters["scale"].values}
        values["tail_probability"] = np.exp(
            log_survival(self._by_wetness(self.base.tail_start[sites, None], sites, terms, 1))
        )[:, 0]
        for side, end in (-1, "floor"), (1, "ceiling"):
            if end in parameters:
                bound = parameters[end].values[:, None]
                share = np.exp(log_survival(side * self.sign * self.edge(bound, sites, terms)))[:, 0]
                values[f"{end}_share"] = np.where(parameters[f"{end}_share"] > 0, share, 0)
        return parameters.assign({name: ("site", value) for name, value in values.items()})

    def to_laplace(self, values: Array, sites: Array, terms: Array | None) -> Array:
        """A value at a bound gets the middle of its atom."""
        bounds = self.bounds.pick(sites)
        if not np.isfinite(bounds).any():
            return self.edge(values, sites, terms)
        result = self.edge(_within(values, bounds), sites, terms)
        for side, bound in zip((-1, 1), bounds.signed(self.sign), strict=True):
            held = side * self.sign * values >= side * bound[:, None]
            middle = side * from_log_survival(log_survival(side * result[held]) - np.log(2))
            result[held] = np.minimum(middle, CEILING)
        return result

    def level(self, values: Array, sites: Array, terms: Array | None) -> Array:
        """The Laplace values that are passed exactly when the `values` are."""
        result = self.edge(values, sites, terms)
        low, high = self.bounds.pick(sites).signed(self.sign)
        result[self.standard(values, sites, terms) < self.base.lowest[sites, None]] = -np.inf
        result[(result == CEILING) | (self.sign * values >= high[:, None])] = np.inf
        result[self.sign * values < low[:, None]] = -np.inf
        return result

    def edge(self, values: Array, sites: Array, terms: Array | None) -> Array:
        """Laplace values, which at a bound are those where its atom meets the other values."""
        return self._by_wetness(
            self.base.to_laplace(self.standard(values, sites, terms), sites), sites, terms, 1
        )

    def standard(self, values: Array, sites: Array, terms: Array | None) -> Array:
        """The values at a middling date, with extremes large."""
        if self.drift is not None and terms is not None:
            values = standard(values, self.drift, terms, sites)
        return values if self.sign > 0 else -values

    def from_laplace(self, laplace: Array, sites: Array, terms: Array | None) -> Array:
        result = self.base.from_laplace(self._by_wetness(laplace, sites, terms, -1), sites)
        if self.sign < 0:
            result *= -1
        if self.drift is not None and terms is not None:
            result -= self.drift.centre[sites, None]
            result *= self.drift.factor(terms, sites)
            result += self.drift.shift[sites] @ terms.T
            result += self.drift.centre[sites, None]
        if np.isfinite(bounds := self.bounds.pick(sites)).any():
            # The edge of an atom must give the bound itself, whatever the rounding on the way.
            for side, bound in zip((-1, 1), bounds, strict=True):
                slack = 1e-11 * self.base.scale[sites] + 1e-14 * np.abs(bound)
                np.copyto(result, bound[:, None], where=side * result >= (side * bound - slack)[:, None])
        return result

    def apply(self, array: xr.DataArray, step: Step) -> xr.DataArray:
        """`step` on any array over some or all of the sites, at its own dates. Dropped sites are left out."""
        array, sites = self.matched(array)
        axis = array.get_axis_num("site")
        source = np.moveaxis(array.values, axis, -1)
        shape, source = source.shape, source.reshape(-1, len(sites))
        result = np.empty(source.shape)
        if result.size:
            terms = self._terms(array)
            size = max(_BLOCK_SIZE // len(source), 16)
            for start in range(0, len(sites), size):
                block = slice(start, start + size)
                # Gathering the block before turning it reads the large array in its own order.
                result[:, block] = step(source[:, block].copy(order="K").T.copy(), sites[block], terms).T
        return with_values(array, np.moveaxis(result.reshape(shape), -1, axis))

    def matched(self, array: xr.DataArray) -> tuple[xr.DataArray, Array]:
        """The array as numbers at the sites that were fitted, and their positions."""
        if not isinstance(array, xr.DataArray) or "site" not in array.dims:
            raise InputError(
                "Margins transform a DataArray with a site dimension. Select one site in a list."
            )
        sites = match_sites(array, self.data)
        if not (kept := self.fitted[sites]).all():
            if not kept.any() or "conditioning_site" in array.coords:
                raise InputError("The array holds sites that were dropped when the margins were fitted.")
            array, sites = array.isel(site=kept), sites[kept]
        return as_numbers(array), sites

    def _terms(self, array: xr.DataArray) -> Array | None:
        if self.timing is None:
            return None
        if self.timing.stationary or "time" not in array.coords:
            return self.timing.at(None)
        time, rows = array["time"].variable, {name: n for name, n in array.sizes.items() if name != "site"}
        if "site" in time.dims:
            raise InputError("The array's dates differ from site to site. Transform one site at a time.")
        # Episodes carry the date of their first step.
        lagged = "lag" in array.coords and array["lag"].dtype.kind in "iu" and "lag" not in time.dims
        lags = array["lag"].variable.set_dims(rows).values.ravel() if lagged else None
        times = np.broadcast_to(time.set_dims(rows).values, tuple(rows.values())).ravel()
        return self.timing.at(times, lags if lags is not None and lags.any() else None)

    def _by_wetness(self, laplace: Array, sites: Array, terms: Array | None, way: int) -> Array:
        """Every amount of rain is passed more often, in proportion, at a date that is wet more often."""
        if self.drift is None or terms is None or not (dry := np.isfinite(self._log_wet[sites])).any():
            return laplace
        change = self.drift.log_wet(terms, sites[dry]) - self._log_wet[sites[dry], None]
        moved = self.sign * from_log_survival(log_survival(self.sign * laplace[dry]) + way * change)
        result = laplace.copy()
        result[dry] = np.where((laplace[dry] == CEILING) & (way > 0), CEILING, moved)
        return result


def _within(values: Array, bounds: Bounds) -> Array:
    floor, ceiling = np.nan_to_num(bounds.floor, nan=-np.inf), np.nan_to_num(bounds.ceiling, nan=np.inf)
    return np.clip(values, floor[:, None], ceiling[:, None])
