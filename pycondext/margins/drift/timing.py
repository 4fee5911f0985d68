"""Which terms apply: those of each value's own date, or of one date or climate that was fixed."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.margins.drift.calendar import Dates, Record, are_dates
from pycondext.margins.drift.covariate import Covariate
from pycondext.margins.drift.model import Drift
from pycondext.margins.drift.terms import Terms

#: How far outside its range the trend's variable may be without a warning, as a share of that range.
_FAR = 0.75
_PLAIN = ("harmonics", "daily", "trend", "span", "n_season", "n_main")


@dataclass(frozen=True)
class Timing:
    record: Record
    terms: Terms
    date: Dates | None  # the one date that `Margins.at` fixed
    driver: float | None  # the value at which it fixed the trend's variable

    @classmethod
    def stored_in(cls, data: xr.Dataset) -> "Timing | None":
        if "terms" not in data.attrs or (record := Record.stored_in(data)) is None:
            return None
        plain, fixed = json.loads(data.attrs["terms"]), json.loads(data.attrs.get("fixed", "{}"))
        series = plain.pop("covariate")
        covariate = series and Covariate(
            series[0], series[1], data["covariate_key"].values, data["covariate"].values
        )
        date = Dates(*(np.array([part]) for part in fixed["date"])) if "date" in fixed else None
        return cls(
            record, Terms(**plain, covariate=covariate, basis=data["basis"].values), date, fixed.get("driver")
        )

    @property
    def stationary(self) -> bool:
        return self.date is not None

    def at(self, times: Array | None, lags: Array | None = None) -> Array:
        """(row, term) at `times`, each moved on by its number of `lags`. A fixed date gives one row."""
        if self.date is not None:
            return self.terms.at(self.date, self._driver(self.date))
        if times is None or not are_dates(times):
            raise InputError(
                "These margins follow a season or a trend, so the values need dates: give the array a time "
                "coordinate that holds them, or take the margins of one date with margins.at(date)."
            )
        dates = Dates.of(times, self.record.monthly)
        self.record.check(dates)
        driver = self._driver(dates)
        if lags is not None:
            # An episode may run a few steps past the end of the season, or of the series.
            dates = Dates.of(self.record.lagged(times, lags), self.record.monthly)
            if self.driver is None:
                driver = np.where(np.isnan(later := self.terms.driver(dates)), driver, later)
        return self.terms.at(dates, driver)

    def fixed(self, when: Any, covariate: float | None) -> dict[str, Any]:
        """What `stored_in` needs for the margins of a date, or of a year's season."""
        moment, series = self.record.moment(when), self.terms.covariate
        if covariate is not None and series is None:
            raise InputError("covariate= needs margins that were fitted with a series as trend=.")
        dates = Dates.of(
            self.record.steps(moment) if isinstance(moment, int) else moment, self.record.monthly
        )
        driver = float(self._driver(dates).mean()) if covariate is None else covariate
        self.warn_if_far(np.array([driver]))
        result: dict[str, Any] = {"when": str(moment) if isinstance(moment, int) else dates.text(0)}
        if isinstance(moment, int):
            result["year"] = moment
        elif self.terms.daily and len(str(when)) <= len("2040-07-15"):
            warn(
                f"The margins follow the time of day, and {when} is taken as midnight. Add a time, "
                "as in 2040-07-15T15:00."
            )
        if not (isinstance(moment, int) and self.terms.harmonics):
            result["date"] = [part[len(part) // 2].item() for part in dates]
        if "date" in result or covariate is not None or self.driver is not None:
            result["driver"] = driver
        return result

    def warn_if_far(self, driver: Array) -> None:
        low, high = self.terms.span
        beyond = np.maximum(low - driver, driver - high)
        series = self.terms.covariate
        if self.terms.trend and beyond.max() > _FAR * (high - low):
            name, digits = (
                ("The year", ".0f") if series is None else (f"The covariate ({series.name}) of", ".4g")
            )
            warn(
                f"{name} {driver[beyond.argmax()]:{digits}} is far outside its range in the record, "
                f"{low:{digits}} to {high:{digits}}. The trend is extrapolated there, and may not hold."
            )

    def _driver(self, dates: Dates) -> Array:
        if self.driver is not None:
            return np.full(len(dates.year), self.driver)
        driver = self.terms.driver(dates)
        if (absent := np.isnan(driver)).any():
            raise InputError(
                f"The trend's series has no value for {dates.text(int(absent.argmax()))}. Fit the margins "
                "with a series that reaches that date, or give the value: margins.at(when, covariate=...), "
                "which at= also takes."
            )
        return driver


def with_drift(data: xr.Dataset, terms: Terms, drift: Drift) -> xr.Dataset:
    """The margins' dataset, with what `Timing.stored_in` and `stored_drift` read."""
    series = terms.covariate
    parts = {name: (("site", "term")[: part.ndim], part) for name, part in drift._asdict().items()}
    parts |= {
        "scales": (("site",), drift.scales.astype(np.int8)),
        "basis": (("raw_term", "term"), terms.basis),
    }
    if series is not None:
        parts |= {"covariate_key": (("period",), series.keys), "covariate": (("period",), series.values)}
    plain = {name: getattr(terms, name) for name in _PLAIN} | {"covariate": series and series[:2]}
    return data.assign(parts).assign_attrs(terms=json.dumps(plain))


def stored_drift(data: xr.Dataset) -> Drift:
    drift = Drift(*(data[name].values for name in Drift._fields))
    return drift._replace(scales=drift.scales.astype(bool))
