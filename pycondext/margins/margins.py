"""Each site's own distribution, and the common Laplace scale."""

from collections.abc import Callable
from html import escape

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.matching import match_sites
from pycondext.fields.values import as_field, as_numbers, as_probability, with_values
from pycondext.margins.estimation import estimate_margins
from pycondext.margins.laplace import CEILING, SiteMargin

_PARAMETERS = ["threshold", "scale", "shape", "tail_probability", "n_values", "n_excesses"]
_BLOCK = 32  # sites at a time, so that turning columns into rows stays in the cache


def fit_margins(field: xr.DataArray, *, quantile: float = 0.95, lower: bool = False) -> "Margins":
    """Fit each site's distribution: ranks up to its `quantile`, and a generalised Pareto tail above.

    With `lower`, low values are the extremes, and 0.95 puts the lowest 5% in the tail. Sites that are
    constant or have under five values in the tail are dropped, with a warning that lists them.
    """
    field = as_field(field, "fit_margins")
    if as_probability(quantile) < 0.5:
        raise InputError(f"quantile={quantile:g} is below the median. For low extremes pass lower=True.")
    return Margins(estimate_margins(field, float(quantile), bool(lower)))


class Margins:
    """The fitted distribution at each site. `fit_margins` makes one."""

    def __init__(self, data: xr.Dataset) -> None:
        self._data = data

    @property
    def parameters(self) -> xr.Dataset:
        """`threshold`, `scale`, `shape`, `tail_probability`, `n_values` and `n_excesses` at each fitted site.

        The threshold is in the data's units and sign. With `lower`, an excess is the distance below it.
        """
        return self._data[_PARAMETERS].isel(site=self._data["dropped"].values == 0).copy(deep=True)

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

    def to_laplace(self, array: xr.DataArray) -> xr.DataArray:
        """Put any array over some or all of the sites on the Laplace scale, where extremes are large.

        Dropped sites are left out. A value past the end of a bounded tail becomes 30, with a warning.
        """
        sign = -1 if self.lower else 1
        result = self._apply(array, lambda margin, values: margin.to_laplace(sign * values))
        units = str(array.attrs.get("units", ""))
        if units and self.units and units != self.units:
            raise InputError(f"The margins were fitted in {self.units!r}, but these values are in {units!r}.")
        # Bare arrays say nothing either way. Fields, which have a crs, do.
        if (array.attrs.get("anomalies") == 1) != self.anomalies and {"crs", "anomalies"} & set(array.attrs):
            kinds = ("anomalies", "raw values") if self.anomalies else ("raw values", "anomalies")
            warn("The margins were fitted to {}, but these seem to be {}.".format(*kinds))
        beyond = int((result.values == CEILING).sum())
        if beyond:
            warn(f"{beyond} values lie at or past the end of a bounded tail, and were set to {CEILING:g}.")
        return result.assign_attrs(scale="laplace", lower=int(self.lower))

    def from_laplace(self, array: xr.DataArray) -> xr.DataArray:
        """Put any array over some or all of the sites back into the data's own units and sign."""
        sign = -1 if self.lower else 1
        result = self._apply(array, lambda margin, values: sign * margin.from_laplace(values))
        result.attrs = {key: value for key, value in result.attrs.items() if key not in ("scale", "lower")}
        result.attrs |= {
            key: self._data.attrs[key] for key in ("units", "long_name") if key in self._data.attrs
        }
        if self.anomalies:
            result.attrs["anomalies"] = 1
        if "conditioning_site" in result.coords:
            # Episodes keep their form, so only this tells a fit that it cannot take them.
            result.attrs["scale"] = "data"
        if result.name == "laplace":
            result.name = self._data.attrs["variable"] or None
        return result

    def to_dataset(self) -> xr.Dataset:
        """Everything that `from_dataset` needs, ready for NetCDF.

        Beside the parameters are `dropped` (not 0 where a site was dropped) and `sample` (site, rank): each
        site's values with the most extreme last, then NaN.
        """
        data = self._data.drop_encoding().copy(deep=True)
        sample = data["sample"].values
        with np.errstate(over="ignore"):
            single = np.array_equal(sample.astype(np.float32), sample, equal_nan=True)
        data["sample"].encoding = {"dtype": "f4" if single else "f8", "zlib": True, "complevel": 1}
        return data

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Margins":
        """The margins that `to_dataset` wrote."""
        variables = [*_PARAMETERS, "dropped", "sample"]
        absent = [name for name in variables if name not in data]
        absent += [name for name in ("variable", "quantile", "lower", "anomalies") if name not in data.attrs]
        if absent:
            raise InputError(f"This dataset does not hold margins: it lacks {', '.join(absent)}.")
        data = data[variables].transpose("site", "rank").compute().copy(deep=True)
        return cls(data.assign(sample=data["sample"].astype(float, copy=False)))

    def __repr__(self) -> str:
        return "\n".join(["Margins", *(f"  {label:<10} {text}" for label, text in self._summary().items())])

    def _repr_html_(self) -> str:
        rows = (
            f"<tr><th>{label}</th><td>{escape(text)}</td></tr>" for label, text in self._summary().items()
        )
        return f"<table><caption>Margins</caption>{''.join(rows)}</table>"

    def _summary(self) -> dict[str, str]:
        attrs, parameters = self._data.attrs, self.parameters
        dropped = self._data.sizes["site"] - parameters.sizes["site"]
        name = attrs.get("long_name") or attrs["variable"] or "unnamed"
        summary = {
            "data": name + (", as anomalies" if self.anomalies else "") + (self.units and f" ({self.units})"),
            "sites": f"{parameters.sizes['site']:,}" + (f", after dropping {dropped:,}" if dropped else ""),
            "tail": f"the {'lowest' if self.lower else 'highest'} {100 * (1 - attrs['quantile']):.4g}%",
        }
        for label in ("threshold", "scale", "shape", "n_excesses"):
            low, median, high = np.quantile(parameters[label].values, [0, 0.5, 1])
            summary[label] = f"median {median:.4g}, from {low:.4g} to {high:.4g}"
        return summary

    def _apply(self, array: xr.DataArray, transform: Callable[[SiteMargin, Array], Array]) -> xr.DataArray:
        if not isinstance(array, xr.DataArray) or "site" not in array.dims:
            raise InputError(
                "Margins transform a DataArray with a site dimension. Select one site in a list."
            )
        positions = match_sites(array, self._data)
        kept = self._data["dropped"].values[positions] == 0
        if not kept.all():
            if not kept.any() or "conditioning_site" in array.coords:
                raise InputError("The array holds sites that were dropped when the margins were fitted.")
            array, positions = array.isel(site=kept), positions[kept]
        array = as_numbers(array)

        sign = -1 if self.lower else 1
        sample, count = self._data["sample"].values, self._data["n_values"].values
        tails = np.column_stack([self._data[name] for name in SiteMargin._fields[1:]]) * [sign, 1, 1, 1]
        result = np.empty(array.shape)
        source, target = (np.moveaxis(a, array.get_axis_num("site"), 0) for a in (array.values, result))
        for start in range(0, len(positions), _BLOCK):
            block = slice(start, start + _BLOCK)
            # Gathering the block before turning it reads the large array in its own order.
            rows = np.ascontiguousarray(source[block].copy(order="K"))  # (site, ...)
            for row, site in zip(rows.reshape(len(rows), -1), positions[block], strict=True):
                row[:] = transform(SiteMargin(sign * sample[site, : count[site]], *tails[site]), row)
            target[block] = rows
        return with_values(array, result)


def stored(margins: Margins) -> xr.Dataset:
    """What `to_dataset` gives, without the copy. It must not be changed."""
    return margins._data
