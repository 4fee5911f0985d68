"""A region's values, steps and return periods in plain words."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pycondext._messages import figures
from pycondext._types import Array
from pycondext.plots.style import unit_symbol
from pycondext.report.words import number, share

_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "day": 24.0, "month": 730.5}
_YEARS = (1, 2, 5, 10, 20, 50, 100, 200, 1000)
_SHORT = np.outer(10.0 ** np.arange(8), [1, 2, 5]).ravel()
_FEWEST = 5  # steps in a usual return period
_WHOLE = 0.95  # a record of so many years is no longer short


def rounded(value: Any, digits: int = 2) -> str:
    """
    >>> rounded(1234.5), rounded(0.0456), rounded(7.0)
    ('1,200', '0.046', '7')
    """
    return f"{float(figures(float(value), digits)):,.10g}"


@dataclass(frozen=True)
class Terms:
    name: str
    units: str
    lower: bool
    quantile: float
    #: "day", "6 hours", or "step" without dates.
    step: str
    steps_per_year: float
    n_steps: int
    #: A typical site's standard deviation, and the scale of its tail. They set how many decimals are given.
    scatter: float
    tail_scale: float

    @property
    def tail(self) -> str:
        return f"{'lowest' if self.lower else 'highest'} {100 * (1 - self.quantile):.3g}%"

    @property
    def symbol(self) -> str:
        return "" if self.units == "1" else unit_symbol(self.units)

    @property
    def past(self) -> str:
        return "below" if self.lower else "above"

    @property
    def noun(self) -> str:
        """A time step, as in "day" or "6-hour step"."""
        return re.sub(r"^([\d.]+) (\w+)s$", r"\1-\2 step", self.step)

    def steps(self, how_many: str) -> str:
        """Such as "4 days", or "4 steps of 6 hours"."""
        plural = "s" * (how_many != "1")
        return (
            f"{how_many} {self.step}{plural}"
            if self.noun == self.step
            else f"{how_many} step{plural} of {self.step}"
        )

    @property
    def n_years(self) -> float:
        return self.n_steps / self.steps_per_year

    @property
    def short(self) -> bool:
        """Whether the record is under a year long, and so can tell nothing in years."""
        return self.n_years < _WHOLE

    @property
    def clock(self) -> tuple[str, float]:
        """The unit of return periods, and how many of it make a year."""
        if not self.short:
            return "year", 1.0
        length, _, unit = self.step.removesuffix("s").rpartition(" ")
        if unit not in _HOURS:
            return "step", self.steps_per_year
        hours = float(length or 1) * _HOURS[unit]
        unit = "day" if self.n_steps * hours >= 120 else "hour" if self.n_steps * hours >= 5 else "minute"
        return unit, self.steps_per_year * hours / _HOURS[unit]

    @property
    def periods(self) -> Array:
        """In years: the usual return periods, or for a short record those that it can speak of."""
        if not self.short:
            return np.array(
                [one for one in _YEARS if one * self.steps_per_year >= _FEWEST or one >= 100], float
            )
        years = _SHORT / self.clock[1]
        return years[years <= 3 * self.n_years][-5:]

    @property
    def main_period(self) -> float:
        return float(self.periods[-2]) if self.short else 100.0

    def span(self, years: Any, digits: int = 2) -> str:
        unit, count = self.clock
        text = rounded(years * count, digits)
        return f"{text} {unit}{'s' * (text != '1')}"

    def every(self, years: float) -> str:
        """Such as "100-year"."""
        return f"{rounded(years * self.clock[1], 4)}-{self.clock[0]}"

    def period(self, row: xr.Dataset) -> tuple[str, str]:
        """One event's return period and its limits, from `return_periods`."""
        figure = "at least " * bool(row["beyond"]) + self.span(float(row["period"]))
        if not np.isfinite(row["lower"]):
            return figure, ""
        lower, upper = float(row["lower"]), float(row["upper"])
        if row["upper_beyond"]:
            return figure, f"{self.span(lower)} or more"
        return figure, f"{rounded(lower * self.clock[1])} to {self.span(upper)}"

    def value(self, value: Any, kind: str = "mean", units: bool = True) -> str:
        """Of the statistic `kind`."""
        value = float(value)
        if not np.isfinite(value):
            return "–"
        if kind in ("area", "threshold"):
            return share(value)
        if kind == "loss":
            return number(value, 4)
        decimals = int(np.clip(1 - np.floor(np.log10(min(self.scatter, 3 * self.tail_scale) or 1)), 0, 12))
        text = f"{round(value, decimals) + 0:,.{decimals}f}".replace("-", "−")
        return f"{text} {self.symbol}".strip() if units else text

    def limits(self, lower: Any, upper: Any, kind: str = "mean", units: bool = True) -> str:
        if not np.isfinite([lower, upper]).all() or np.isclose(lower, upper, rtol=1e-9, atol=0):
            return ""
        return f"{self.value(lower, kind, False)} to {self.value(upper, kind, units)}"

    def when(self, time: xr.DataArray) -> list[str]:
        """The dates of some steps, each with its member in an ensemble."""
        if time.dtype.kind in "iu":
            return [f"row {one}" for one in np.atleast_1d(time.values)]
        form = "%Y-%m-%d" + " %H:%M" * any(unit in self.step for unit in ("hour", "minute", "second"))
        form = {"month": "%Y-%m", "year": "%Y"}.get(self.step, form)
        texts = np.atleast_1d(time.dt.strftime(form).values).tolist()
        if "member" not in time.coords:
            return texts
        members = np.broadcast_to(time["member"].values, len(texts))
        return [f"{text}, member {member}" for text, member in zip(texts, members, strict=True)]
