"""The data's units in one climate: the margins to convert with, and the dates to convert at."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.sites import site_coordinates
from pycondext.fields.timeline import DAY
from pycondext.margins import dating
from pycondext.margins.drift.calendar import Dates, later
from pycondext.margins.margins import Margins
from pycondext.simulation.law import Law

_POOL = 10_000


class Climate:
    """Dates are drawn once, so that every refit sees the same. Without margins, values stay as they are."""

    def __init__(self, margins: Margins | None, at: Any, seed: int) -> None:
        if margins is None and at is not None:
            raise InputError("at= needs results in the data's units, and so a model with margins")
        self._at, self.converts = at, margins is not None
        self.words = "" if margins is None else dating.describe(margins, at)
        self.label = self.words if at is None or isinstance(at, Margins | Mapping) else at
        rng = np.random.default_rng(seed)
        self._dates = None if margins is None else dating.draw_dates(margins, at, _POOL, rng)

    @property
    def varies(self) -> bool:
        return self._dates is not None

    def dates(self, draws: Array) -> Array | None:
        """Of the simulated fields at these positions."""
        return None if self._dates is None else self._dates[draws % _POOL]

    def anniversaries(self, time: Array) -> Array | None:
        """This climate's dates at the nearest times of year to these."""
        if self._dates is None:
            return None
        phases, first = np.unique(_phase(self._dates), return_index=True)
        return self._dates[first[np.searchsorted((phases[1:] + phases[:-1]) / 2, _phase(time))]]

    def days(self, n: int) -> Array:
        """The positions of n draws whose dates are spread over the season, or of one if all are alike."""
        if self._dates is None or not np.ptp(phase := _phase(self._dates)):
            return np.zeros(1, int)
        return np.argsort(phase, kind="stable")[(np.arange(n) * 2 + 1) * _POOL // (2 * n)]

    def on_day(self, draws: Array, time: Array) -> Array | None:
        """The days of these draws, at the hours of `time` if this climate has several."""
        dates = self.dates(draws)
        if dates is None or not self._has_hours:
            return dates
        return later(dates, (Dates.of(time).day_phase - Dates.of(dates).day_phase) * DAY)

    @cached_property
    def _has_hours(self) -> bool:
        return self._dates is not None and bool(np.ptp(Dates.of(self._dates[:100]).day_phase))

    def convert(self, law: Law, sites: Array, laplace: Array, dates: Array | None) -> xr.DataArray:
        """(episode, site of the region), by the margins of `law`."""
        fields = as_fields(law, sites, laplace, dates)
        if law.margins is None or not self.converts:
            return fields
        return dating.margins_at(law.margins, self._at).from_laplace(fields)


def as_fields(law: Law, sites: Array, values: Array, dates: Array | None = None) -> xr.DataArray:
    coords: dict[str, Any] = {name: one[sites] for name, one in site_coordinates(law.episodes).items()}
    coords |= {} if dates is None else {"time": ("episode", dates)}
    return xr.DataArray(values, coords, ("episode", "site"))


def _phase(dates: Array) -> Array:
    calendar = xr.DataArray(dates).dt
    return (calendar.dayofyear + calendar.hour / 24).values
