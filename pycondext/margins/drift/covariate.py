"""A series that drives the trend, such as global mean temperature, matched by date."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.timeline import DAY
from pycondext.margins.drift.calendar import Dates, are_dates

#: The periods that one value can stand for, in seconds of a calendar that has 31 days in every month.
_PERIODS = (372 * 86_400, 31 * 86_400, 86_400, 3600, 1)


class Covariate(NamedTuple):
    name: str
    period: int
    keys: Array  # ascending: the number of the period that each value stands for
    values: Array

    @classmethod
    def of(cls, series: Any) -> "Covariate":
        """Each value holds for its year, month, day or hour: the longest in which no two of them fall."""
        if isinstance(series, xr.Dataset) and len(series.data_vars) == 1:
            series = series[next(iter(series.data_vars))]
        elif isinstance(series, pd.DataFrame) and series.shape[1] == 1:
            series = series.iloc[:, 0]
        elif isinstance(series, Mapping) and not isinstance(series, xr.Dataset):
            series = pd.Series(series)
        if isinstance(series, xr.DataArray) and (line := series.squeeze(drop=True)).ndim == 1:
            series = line.to_series()
        if not isinstance(series, pd.Series):
            found = repr(series[:40]) if isinstance(series, str) else f"a {type(series).__name__}"
            raise InputError(
                "trend must be 'linear', or one series of numbers that is labelled by year or by date (a "
                f"pandas Series or a DataArray), not {found}."
            )
        if series.dtype.kind not in "fiu" or np.isinf(series).any() or series.isna().all():
            raise InputError("The trend's series must hold finite numbers.")
        seconds, present = _seconds(_dates_of(series.index)), series.notna().to_numpy()
        period = next((one for one in _PERIODS if len(np.unique(seconds // one)) == len(seconds)), None)
        if period is None:
            raise InputError("The trend's series has two values for one year or date.")
        order = np.argsort(seconds[present])
        name = "the covariate" if series.name is None else str(series.name)
        return cls(name, period, seconds[present][order] // period, series[present].to_numpy(float)[order])

    def at(self, dates: Dates) -> Array:
        """NaN at the dates that the series does not cover."""
        keys = _seconds(dates) // self.period
        found = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[found] == keys, self.values[found], np.nan)


def _seconds(dates: Dates) -> Array:
    return (dates.year.astype(np.int64) * 372 + dates.day) * 86_400 + np.round(dates.day_phase * DAY).astype(
        int
    )


def _dates_of(index: pd.Index) -> Dates:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None)
    labels = np.asarray(index)
    if labels.dtype.kind in "OUT" and not are_dates(labels):
        with suppress(TypeError, ValueError):
            labels = labels.astype(float)
        if labels.dtype.kind != "f":
            with suppress(TypeError, ValueError):
                labels = np.asarray(pd.to_datetime(labels, format="ISO8601"))
    if are_dates(labels):
        return Dates.of(labels)
    if labels.dtype.kind not in "fiu" or not np.isfinite(labels).all():
        raise InputError("The trend's series must be labelled by years, or by dates such as 2001-07-15.")
    # Decimal years, as in 1980.042 for January, are common for monthly series.
    year, phase = np.divmod(labels, 1)
    return Dates(year.astype(int), 31 * (12 * phase + 0.01).astype(int), np.zeros(len(year)), phase)
