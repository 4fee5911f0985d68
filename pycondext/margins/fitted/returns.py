"""Return levels and periods at each site, with intervals.

A level's period is 1 / (steps a year × extremal index × the mean chance of passing it over the year's
steps). Its limits join three errors in quadrature: of the tail's scale and shape, by profile likelihood; of
the rate of events; and of the season and trend. The upper one also allows for clusters that thin out at
rare levels, and for a negative shape that rises toward 0.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pycondext._arguments import number
from pycondext._intervals import Z95
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.matching import over_sites
from pycondext.fields.values import variable
from pycondext.margins.drift.calendar import Record
from pycondext.margins.fitted.transform import Transform
from pycondext.margins.laplace import from_log_survival, log_survival
from pycondext.margins.tail.fitting import excesses_of, untied
from pycondext.margins.tail.gpd import excess_at
from pycondext.margins.tail.limits import Region

_MOST_DATES = 92  # of a year's steps; the mean over these stands for the mean over all
_BLOCK_SIZE = 3000  # sites × levels at a time
_FAR = 20  # times the record's length, past which a level gets a warning
_RAREST = -60.0  # the logarithm of a chance that stands for never


class _Standard(NamedTuple):
    """(site, k) levels as standard values, averaged over the dates that are likeliest to pass them."""

    log_chance: Array  # at one step, over the year
    value: Array
    factor: Array  # the data's units for each standard one
    error: Array  # of `value`, from the season and trend


class Returns:
    """For the year whose steps are `times`, or for stationary margins without them."""

    def __init__(
        self, transform: Transform, parameters: xr.Dataset, times: Array | None, steps_per_year: float | None
    ) -> None:
        self._transform, self._data, self._parameters = transform, transform.data, parameters
        self._record = Record.stored_in(self._data)
        if steps_per_year is not None:
            steps_per_year = number("steps_per_year", steps_per_year, 0)
        elif self._record is not None:
            steps_per_year = self._record.steps_per_year
        else:
            raise InputError(
                "Return periods are in years, and these margins do not know how many steps a year has: the "
                "field had no dates, or they were saved by an earlier release. Pass steps_per_year."
            )
        self.index = self._data["extremal_index"].values
        if np.isnan(self.index).any():
            warn("These margins were saved without their clustering, so each step counts as an event.")
            self.index = np.ones(len(self.index))
        self.steps_per_year, self._log_rate = steps_per_year, np.log(steps_per_year * self.index)
        if times is not None and len(times) > _MOST_DATES:
            # The golden ratio's multiples spread the dates over the hours of the day too.
            stride, order = len(times) / _MOST_DATES, np.arange(_MOST_DATES)
            times = times[((order + order * 0.618034 % 1) * stride).astype(int)]
        self._terms = None if transform.timing is None else transform.timing.at(times)

    def levels(self, period: Any, cautious: bool = True) -> xr.Dataset:
        try:
            periods = np.array(period, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            periods = np.empty(0)
        if (
            periods.ndim > 1
            or not periods.size
            or not (np.isfinite(periods) & (periods * self.steps_per_year > 1)).all()
        ):
            raise InputError(
                f"period must be years, more than one step ({1 / self.steps_per_year:.3g}), "
                f"not {period!r:.60}."
            )
        sites, sign = np.flatnonzero(self._transform.fitted), self._transform.sign
        years = float(np.median(self._data["n_values"].values[sites])) / self.steps_per_year
        if cautious and periods.max() > _FAR * years:
            warn(
                f"A {periods.max():,.0f}-year level from a record of {years:.3g} years is a long "
                "extrapolation."
            )
        if cautious and (short := periods.min() * self.steps_per_year * self.index[sites] <= 1).any():
            warn(
                f"At {short.sum():,} of {len(sites):,} sites, separate events do not come as often as once "
                f"in {periods.min():g} years, so that level is only the mildest value. Use a longer period."
            )
        result = np.empty((3, len(sites), len(periods)))
        for block in self._blocks(len(sites), len(periods)):
            some = sites[block]
            level = self._solve(np.minimum(-np.log(periods) - self._log_rate[some, None], -1e-6), some)
            at, base = self._standard(level, some), self._transform.base
            # At a bound, or past the end of the tail, the level itself no longer tells how rare it is.
            wanted = -np.log(periods) - self._log_rate[some, None]
            own = log_survival(base.to_laplace(at.value, some))
            own = np.where(np.abs(at.log_chance - wanted) < 0.01, own, wanted)
            down, up = self._errors(own, at.error, some, self._region(some))
            # A level that a bound holds back has its limits round the level that it would have had.
            held = np.maximum(base.from_laplace(from_log_survival(own), some) - at.value, 0)
            ends = [level + sign * at.factor * change for change in (np.minimum(held - down, 0), held + up)][
                ::sign
            ]
            floor, ceiling = self._transform.bounds.pick(some)
            result[:, block] = np.fmin(np.fmax([level, *ends], floor[:, None]), ceiling[:, None])
        units, names = (
            self._data.attrs.get("units", ""),
            ("Return level", "Lower 95% limit", "Upper 95% limit"),
        )
        levels = self._labelled(self._parameters.coords).assign_coords(
            period=variable("period", periods, "Return period", "years")
        )
        for key, name, values in zip(("level", "lower", "upper"), names, result, strict=True):
            levels[key] = variable(("period", "site"), values.T, name, units)
        levels["extremal_index"] = variable(
            "site", self.index[sites], "Separate events for each extreme step"
        )
        return levels if np.ndim(period) else levels.isel(period=0)

    def periods(self, values: Any) -> xr.Dataset:
        if not (isinstance(values, xr.DataArray) and "site" in values.dims):
            plain = over_sites("values", values, self._parameters)
            values = xr.DataArray(plain, self._parameters["threshold"].coords, "site")
        array, sites = self._transform.matched(values)
        # Values that came from `levels` have periods of their own.
        array = array.rename(period="given_period") if "period" in array.coords else array
        turned = array.transpose("site", ...)
        given = turned.values.reshape(len(sites), -1)
        result = np.empty((3, *given.shape))
        for block in self._blocks(*given.shape):
            some, present = sites[block], ~np.isnan(given[block])
            filled = np.where(present, given[block], self._data["threshold"].values[some, None])
            result[:, block] = np.where(present, self._log_chances(filled, some), np.nan)
        with np.errstate(over="ignore"):
            years = np.exp(-result - self._log_rate[sites, None]).reshape(3, *turned.shape)
        periods, names = self._labelled(array.coords), ("Return period", "Lower 95% limit", "Upper 95% limit")
        for key, name, part in zip(("period", "lower", "upper"), names, years, strict=True):
            periods[key] = variable(tuple(map(str, turned.dims)), part, name, "years").transpose(*array.dims)
        return periods

    def _log_chances(self, values: Array, sites: Array) -> Array:
        """Of passing (site, k) values: the fitted one, and those whose level has the value as a limit."""
        at, base, region = self._standard(values, sites), self._transform.base, self._region(sites)
        own = log_survival(base.to_laplace(at.value, sites))
        change, result = np.where(np.isfinite(at.log_chance), at.log_chance - own, 0), [at.log_chance]
        barred = (
            self._transform.sign * values
            >= self._transform.bounds.pick(sites).signed(self._transform.sign)[1][:, None]
        )
        for side in 1, 0:
            low, high = np.full(values.shape, _RAREST), np.zeros(values.shape)
            for _ in range(18):
                middle = (low + high) / 2
                error = (2 * side - 1) * self._errors(middle, at.error, sites, region)[side]
                passes = base.from_laplace(from_log_survival(middle), sites) + error > at.value
                low, high = np.where(passes, middle, low), np.where(passes, high, middle)
            found = np.where(barred | (low == _RAREST), -np.inf, np.minimum(low + change, 0))
            result.append((np.maximum if side else np.minimum)(found, at.log_chance))
        return np.array(result)

    def _solve(self, log_chance: Array, sites: Array) -> Array:
        """The (site, k) levels that have these chances over the year. They lie between the dates' own."""
        laplace, terms = self._over_dates(from_log_survival(log_chance))
        each = self._transform.from_laplace(laplace, sites, terms).reshape(*log_chance.shape, -1)
        low, high = (each.min(axis=2), each.max(axis=2))[:: self._transform.sign]
        for _ in range(24 * (each.shape[2] > 1)):
            middle = (low + high) / 2
            often = self._chances(middle, sites).mean(axis=2) > np.exp(log_chance)
            low, high = np.where(often, middle, low), np.where(often, high, middle)
        return high

    def _standard(self, values: Array, sites: Array) -> _Standard:
        transform, chances = self._transform, self._chances(values, sites)
        repeated, terms = self._over_dates(values)
        each = transform.standard(repeated, sites, terms).reshape(chances.shape)
        total = chances.sum(axis=2, keepdims=True)
        weight = np.where(total > 0, chances, each == each.min(axis=2, keepdims=True))
        weight /= weight.sum(axis=2, keepdims=True)
        value, factor, error = (weight * each).sum(axis=2), np.ones(values.shape), np.zeros(values.shape)
        if (drift := transform.drift) is not None and self._terms is not None:
            factor = (weight * drift.factor(self._terms, sites)[:, None]).sum(axis=2)
            distance = transform.sign * value - drift.centre[sites, None]
            variance = (
                drift.shift_variance[sites, None] / factor**2
                + drift.stretch_variance[sites, None] * distance**2
            )
            error = np.sqrt(variance * ((weight @ self._terms[:, 1:]) ** 2).sum(axis=2))
        with np.errstate(divide="ignore"):
            return _Standard(np.log(chances.mean(axis=2)), value, factor, error)

    def _errors(
        self, log_chance: Array, drift_error: Array, sites: Array, region: Region
    ) -> tuple[Array, Array]:
        """How far the limits lie below and above the standard values that have these (site, k) chances."""
        base, index = self._transform.base, self.index[sites, None]
        log_tail = base.log_tail[sites, None]
        value = base.from_laplace(from_log_survival(log_chance), sites)
        events = base.count[sites, None] * np.exp(np.maximum(log_chance, log_tail)) * index
        # The index comes from few values, and at rarer levels than those it may rise toward 1.
        rate = Z95 * np.sqrt((2 - index) / events + 0.04 * (1 - index))
        rarer = np.hypot(rate, np.log(index))
        result = []
        for change, excess in zip(
            (rate, -rarer), region.excesses((log_tail - log_chance).clip(min=0)), strict=True
        ):
            of_tail = np.where(log_chance < log_tail, base.threshold[sites, None] + excess - value, 0)
            of_rate = base.from_laplace(from_log_survival(log_chance + change), sites) - value
            result.append(np.sqrt(of_tail**2 + of_rate**2 + (Z95 * drift_error) ** 2))
        # Light tails near their limit slowly, and the shape of one such as the normal's rises with the level.
        scale, shape, depth = (
            base.scale[sites, None],
            base.shape[sites, None],
            (log_tail - log_chance).clip(min=0),
        )
        slow = excess_at(depth, scale, shape + np.clip(-shape / 5, 0, 0.027)) - excess_at(depth, scale, shape)
        return result[0], np.hypot(result[1], slow)

    def _region(self, sites: Array) -> Region:
        base = self._transform.base
        n, step, effect, error = (
            self._data[name].values[sites]
            for name in ("n_excesses", "resolution", "design_effect", "shape_error")
        )
        ordered, scale, shape = base.ordered(sites, int(n.max())), base.scale[sites], base.shape[sites]
        excesses = np.maximum(excesses_of(ordered, base.threshold[sites], n), 1e-9 * scale[:, None])
        excesses[step > 0] = untied(*(part[step > 0] for part in (excesses, step, scale, shape)))
        region = Region.of(excesses, scale, shape, effect, error)
        # Under a pile the tail only fills the way to the bound, and the count's error covers that.
        piled = ordered.n_high[:, None] > 0
        return Region(
            *(
                np.where(piled, own[:, None], part)
                for own, part in zip((shape, scale, scale), region, strict=True)
            )
        )

    def _chances(self, values: Array, sites: Array) -> Array:
        """(site, k, date)."""
        repeated, terms = self._over_dates(values)
        return np.exp(log_survival(self._transform.level(repeated, sites, terms))).reshape(*values.shape, -1)

    def _over_dates(self, values: Array) -> tuple[Array, Array | None]:
        if self._terms is None:
            return values, None
        return np.repeat(values, len(self._terms), axis=1), np.tile(self._terms, (values.shape[1], 1))

    def _blocks(self, n_sites: int, width: int) -> list[slice]:
        size = max(_BLOCK_SIZE // max(width, 3), 1)
        return [slice(start, start + size) for start in range(0, n_sites, size)]

    def _labelled(self, coords: Any) -> xr.Dataset:
        kept = ("variable", "long_name", "units", "crs", "lower", "anomalies", "warnings")
        attrs = {key: value for key, value in self._parameters.attrs.items() if key in kept}
        return xr.Dataset(coords=coords, attrs=attrs | {"steps_per_year": self.steps_per_year})
