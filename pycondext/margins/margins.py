"""Each site's own distribution, and the common Laplace scale."""

import json
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._arguments import number
from pycondext._types import Array
from pycondext.errors import InputError, noting, warn
from pycondext.fields.notes import as_attribute, keeps_warnings, warnings_in
from pycondext.fields.values import as_field
from pycondext.margins.drift.calendar import Record
from pycondext.margins.fitted import describing, storage
from pycondext.margins.fitted.returns import Returns
from pycondext.margins.fitted.transform import Transform
from pycondext.margins.fitting.estimation import estimate_margins
from pycondext.margins.fitting.settings import Settings
from pycondext.margins.laplace import CEILING
from pycondext.reading.units import same_units


def fit_margins(
    field: xr.DataArray,
    *,
    quantile: float | str = 0.95,
    lower: bool = False,
    shape: str = "site",
    season: bool = False,
    trend: Any = None,
    bounds: tuple[Any, Any] | None = None,
) -> "Margins":
    """Fit each site's distribution: ranks up to its `quantile`, and a generalised Pareto tail above.

    Sites that are constant or have under five values in the tail are dropped, with a warning that lists
    them. Rounded values are fitted as intervals, and values piled at an end, such as dry days, as a bound.

    quantile : where the tail starts, or "auto" to choose that by the expected quantile discrepancy.
    lower : take low values as the extremes, so that 0.95 puts the lowest 5% in the tail.
    shape : "site" for each site's own, or "pooled" to shrink them together as far as the data support.
    season : let the mean and the spread follow the time of year. Rain and the like scale instead.
    trend : let them follow time ("linear"), or a series by year or date, such as global mean temperature.
    bounds : (lowest, highest) that a value can be, with None for no bound.
    """
    field, settings = as_field(field, "fit_margins"), Settings.of(quantile, lower, shape, season, trend)
    with noting() as messages:
        data = estimate_margins(field, settings, bounds)
    return Margins(data.assign_attrs(as_attribute([*warnings_in(field.attrs), *messages])))


class Margins:
    """The fitted distribution at each site. `fit_margins` makes one."""

    def __init__(self, data: xr.Dataset) -> None:
        self._data = data

    @property
    def parameters(self) -> xr.Dataset:
        """`threshold`, `scale`, `shape`, `tail_probability`, `n_values` and `n_excesses` at each fitted site.

        The threshold is in the data's units and sign. With `lower`, an excess is the distance below it.
        Where there are bounds, `floor` and `ceiling` give them, and `floor_share` and `ceiling_share` how
        often they are met. With a season or trend all are of a middling date: `at` gives those of another.
        """
        ends = [end for end in ("floor", "ceiling") if np.isfinite(self._data[end]).any()]
        names = [*storage.PARAMETERS, *(end + part for end in ends for part in ("", "_share"))]
        result = self._data[names].isel(site=self._data["dropped"].values == 0).copy(deep=True)
        result.attrs = {key: value for key, value in result.attrs.items() if key not in storage.INNER}
        return self._transform.at_own_date(result) if "date" in self._fixed else result

    @property
    def lower(self) -> bool:
        """Whether low values are the extremes."""
        return bool(self._data.attrs["lower"])

    @property
    def anomalies(self) -> bool:
        """Whether the data had their season and trend removed."""
        return bool(self._data.attrs["anomalies"])

    @property
    def units(self) -> str:
        """The data's units, or "" if they are not known."""
        return str(self._data.attrs.get("units", ""))

    @property
    def stationary(self) -> bool:
        """Whether they are the same on every date, so that values need none."""
        return "terms" not in self._data.attrs or "date" in self._fixed

    @property
    def assumptions(self) -> list[str]:
        """What was assumed, in plain sentences."""
        return describing.assumptions(self._data)

    @property
    def notes(self) -> list[str]:
        """The warnings that the field carried, and those that fitting gave."""
        return warnings_in(self._data.attrs)

    def at(self, when: Any, covariate: float | None = None) -> "Margins":
        """The stationary margins of the date `when`, in the data's own units.

        A year gives the margins of that year's climate, which still follow the season if these do. With a
        series as the trend, `covariate` is its value; by default the series' own at that date. Whatever
        takes `at=` takes the result too, which is how to ask about a climate that never was.
        """
        covariate = None if covariate is None else number("covariate", covariate)
        if (timing := self._transform.timing) is not None:
            if self.stationary:
                raise InputError(
                    f"These margins are already those of {self._fixed['when']}. Ask the first ones."
                )
            return self._retimed(fixed=json.dumps(timing.fixed(when, covariate)))
        if covariate is not None:
            raise InputError("covariate= needs margins that were fitted with a series as trend=.")
        if (record := Record.stored_in(self._data)) is not None:
            record.moment(when)
        warn(
            "The margins have no season or trend, so the date changes nothing"
            + (", and the values stay anomalies" if self.anomalies else "")
            + ". For that, fit them to the measurements with season=True or trend=."
        )
        return self

    @keeps_warnings
    def to_laplace(self, array: xr.DataArray) -> xr.DataArray:
        """Put any array over some or all of the sites on the Laplace scale, where extremes are large.

        With a season or trend, each value is taken at its date in the coordinate `time`. Dropped sites are
        left out. A value past the end of a bounded tail becomes 30, with a warning.
        """
        result = self._transform.apply(array, self._transform.to_laplace)
        self._check_units(array)
        if beyond := int((result.values == CEILING).sum()):
            warn(f"{beyond} values lie at or past the end of a bounded tail, and were set to {CEILING:g}.")
        notes = as_attribute(warnings_in(result.attrs, self._data.attrs))
        return result.assign_attrs(notes, scale="laplace", lower=int(self.lower), margins=self._kind)

    def from_laplace(self, array: xr.DataArray) -> xr.DataArray:
        """Put any array over some or all of the sites back into the data's own units and sign.

        With a season or trend, each value is taken at its date in the coordinate `time`.
        """
        result, own = self._transform.apply(array, self._transform.from_laplace), self._data.attrs
        result.attrs = {
            key: value for key, value in result.attrs.items() if key not in ("scale", "lower", "margins")
        }
        result.attrs |= {key: own[key] for key in ("units", "long_name", "standardised") if key in own}
        if self.anomalies:
            result.attrs["anomalies"] = 1
        if "conditioning_site" in result.coords:
            # Episodes keep their form, so only this tells a fit that it cannot take them.
            result.attrs["scale"] = "data"
        if result.name == "laplace":
            result.name = own["variable"] or None
        return result

    def return_level(
        self, period: ArrayLike, *, at: Any = None, steps_per_year: float | None = None
    ) -> xr.Dataset:
        """The level that separate events pass once in `period` years at each site, on average.

        The result has `level` with its 95% limits `lower` and `upper`, over site, and over period too if
        that is a list. A run of extreme steps is one event: `extremal_index` is the events for each step.

        at : with a season or trend, the year whose climate is meant; by default the record's last. A date
            gives the level of a year in which every day was like it.
        steps_per_year : needed for a field without dates.
        """
        return returns_of(self, at, steps_per_year).levels(period)

    def return_period(
        self, values: Any, *, at: Any = None, steps_per_year: float | None = None
    ) -> xr.Dataset:
        """The mean years between separate events that pass `values`: `period`, with `lower` and `upper`.

        `values` is one number, one for each site, or a DataArray with a site dimension. Their own dates
        are not used: `at` and `steps_per_year` are as in `return_level`. Infinity stands for never.
        """
        if isinstance(values, xr.DataArray):
            self._check_units(values)
        return returns_of(self, at, steps_per_year).periods(values)

    def to_dataset(self) -> xr.Dataset:
        """Everything that `from_dataset` needs, ready for NetCDF.

        Beside the parameters are `dropped` (not 0 where a site was dropped) and `sample` (site, rank): each
        site's values with the most extreme last, then NaN. Of over 1.25 million values, `sample` has only the
        most extreme and `bulk` has quantiles of the rest, both measured from `origin`.
        """
        return storage.packed(self._data)

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Margins":
        """The margins that `to_dataset` wrote, in this release or an earlier one."""
        return cls(storage.unpacked(data))

    def __repr__(self) -> str:
        summary = describing.summary(self._data, self.parameters)
        return "\n".join(["Margins", *(f"  {label:<10} {text}" for label, text in summary.items())])

    def _repr_html_(self) -> str:
        summary = describing.summary(self._data, self.parameters)
        rows = (f"<tr><th>{label}</th><td>{escape(text)}</td></tr>" for label, text in summary.items())
        return f"<table><caption>Margins</caption>{''.join(rows)}</table>"

    def __getstate__(self) -> dict[str, Any]:
        return {"_data": self._data}  # the tables are quicker to rebuild than to send

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self._data)

    @property
    def _kind(self) -> str:
        return describing.kind(self._data)

    @property
    def _fixed(self) -> dict[str, Any]:
        return json.loads(self._data.attrs.get("fixed", "{}"))

    def _timed_like(self, other: "Margins") -> "Margins":
        """These at the date and climate of `other`. A bootstrap's refits thereby keep their own numbers."""
        attrs = other._data.attrs
        if any(attrs.get(key) != self._data.attrs.get(key) for key in ("fingerprint", "terms", "lower")):
            raise InputError("Margins that are given as at= must come from these ones, by margins.at(when).")
        return self._retimed(fixed=attrs["fixed"]) if "fixed" in attrs else self

    def _retimed(self, **attrs: str) -> "Margins":
        result = Margins(self._data.assign_attrs(attrs))
        result._transform = self._transform.retimed(result._data)
        return result

    def _steps(self, when: Any) -> Array:
        """The dates that a date or a year stands for, in margins that are not stationary."""
        record = Record.stored_in(self._data)
        assert record is not None
        moment = self._fixed.get("year", record.last_year) if when is None else record.moment(when)
        return record.steps(moment) if isinstance(moment, int) else moment

    def _check_units(self, array: xr.DataArray) -> None:
        units = str(array.attrs.get("units", ""))
        if units and self.units and not same_units(units, self.units):
            raise InputError(f"The margins were fitted in {self.units!r}, but these values are in {units!r}.")
        # Bare arrays say nothing either way. Fields, which have a crs, do.
        if (array.attrs.get("anomalies") == 1) != self.anomalies and {"crs", "anomalies"} & set(array.attrs):
            kinds = ("anomalies", "raw values") if self.anomalies else ("raw values", "anomalies")
            warn("The margins were fitted to {}, but these seem to be {}.".format(*kinds))


def stored(margins: Margins) -> xr.Dataset:
    """The margins' own dataset, without a copy. It must not be changed."""
    return margins._data


def transform_of(margins: Margins) -> Transform:
    return margins._transform


def returns_of(margins: Margins, at: Any, steps_per_year: float | None) -> Returns:
    if at is not None:
        margins = margins._timed_like(at) if isinstance(at, Margins) else margins.at(at)
    times = None if margins.stationary else margins._steps(None)
    return Returns(margins._transform, margins.parameters, times, steps_per_year)
