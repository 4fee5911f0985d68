"""What is measured of a field: its mean, its worst site, the area affected, a loss, or a user's function."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import choice
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.sites import site_sizes
from pycondext.margins.laplace import quantile_of
from pycondext.margins.margins import stored
from pycondext.risk.sampling.climate import Climate
from pycondext.risk.variables import at_sites, chosen_variable
from pycondext.simulation.law import Law

_NAMES = ("mean", "max", "min", "area")
#: A middling field and an extreme one, on the Laplace scale.
_PROBE = np.array([0.0, 12.0])


@dataclass(frozen=True)
class Measure:
    """A statistic as it was asked for. The fields are the arguments of `cx.return_period`."""

    statistic: Any = None
    weights: Any = None
    threshold: Any = None
    variable: str | None = None


@dataclass(frozen=True)
class Statistic:
    #: Of fields (episode, site of the region) on the Laplace scale, and of the same in the data's units.
    function: Callable[[Array, xr.DataArray], Any]
    words: str
    units: str
    #: 1 if it rises as a field grows more extreme, and −1 if it falls.
    sign: int = 1
    is_share: bool = False
    #: Whether it is counted from each site's own quantile, and so is the same in every climate.
    is_relative: bool = False
    #: What it can never pass, such as 0 for rain.
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, laplace: Array, fields: xr.DataArray) -> Array:
        """(episode,) with the sign that makes more extreme greater."""
        given = self.function(laplace, fields)
        try:
            result = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            result = np.array(np.nan)
        if result.shape != (len(laplace),) or not np.isfinite(result).all():
            raise InputError(
                "statistic must return one finite number for each field, like lambda f: f.max('site')"
            )
        # Sums in another order must not make two equal shares differ.
        return self.sign * (result.round(9) if self.is_share else result)


def statistic_of(measure: Measure, law: Law, sites: Array, level: float, climate: Climate) -> Statistic:
    """`level` is the Laplace value past which a site counts as affected, unless there is a threshold."""
    kind = "mean" if measure.statistic is None else measure.statistic
    if isinstance(kind, str):
        choice("statistic", kind, _NAMES)
    for name, kinds in ("weights", ("mean", "area")), ("threshold", ("area",)):
        if getattr(measure, name) is not None and not (isinstance(kind, str) and kind in kinds):
            raise InputError(f"{name}= goes with statistic={' or '.join(map(repr, kinds))} only")
    laplace = np.repeat(_PROBE[:, None], len(sites), axis=1)
    probe = climate.convert(law, sites, laplace, climate.dates(np.zeros(2, int)))
    if callable(kind):
        if measure.variable is not None:
            raise InputError("variable= goes with a named statistic: a function gets all the variables")
        plain = Statistic(lambda _, fields: kind(law.split(fields)), "the statistic", "")
    else:
        plain = _named(kind, measure, law, sites, level, climate.converts)
    middling, extreme = plain(laplace, probe)
    return replace(
        plain, sign=-1 if extreme < middling else 1, bounds=(0, 1) if plain.is_share else plain.bounds
    )


def _named(kind: Any, measure: Measure, law: Law, sites: Array, level: float, in_units: bool) -> Statistic:
    """`in_units` says whether the fields are in the data's units."""
    part, name, margins = chosen_variable(law, sites, measure.variable)
    positions, of = sites[part], name and f" of {name}"
    size, whole = site_sizes(law.episodes["x"][positions])
    lower = in_units and margins is not None and margins.lower
    units, scale, (low, high) = "1", " on the Laplace scale", (-np.inf, np.inf)
    if in_units and margins is not None:
        units, scale = margins.units, " (anomalies)" if margins.anomalies else ""
        low = float(np.nan_to_num(stored(margins)["floor"].values, nan=low).min())
        high = float(np.nan_to_num(stored(margins)["ceiling"].values, nan=high).max())
    if not isinstance(kind, str):
        load = _weights("statistic, as weights,", kind, law, positions)
        words, bounds = f"the weighted sum{of}{scale}", (low * load.sum(), high * load.sum())
        return Statistic(lambda _, fields: fields.values[:, part] @ load, words, "", bounds=bounds)
    if measure.weights is not None:
        size, whole = _weights("weights", measure.weights, law, positions), "weights"
    size = size / size.sum()
    if kind == "mean":
        words = f"the {'weighted' if whole == 'weights' else 'regional'} mean{of}{scale}"
        return Statistic(lambda _, fields: fields.values[:, part] @ size, words, units, bounds=(low, high))
    if kind == "min" and not lower:
        raise InputError(
            "statistic='min' needs low extremes in the data's units: fit margins with lower=True"
        )
    if kind != "area":
        worst = np.min if lower else np.max
        words = f"the regional {'minimum' if lower else 'maximum'}{of}{scale}"
        return Statistic(
            lambda _, fields: worst(fields.values[:, part], axis=1), words, units, bounds=(low, high)
        )
    words = f"the share of the {whole}{of} past "
    if measure.threshold is None:
        words += f"its {quantile_of(level):g} quantile"
        return Statistic(lambda laplace, _: (laplace[:, part] >= level) @ size, words, "1", 1, True, True)
    if not in_units:
        raise InputError("threshold= is in the data's units, and so needs a model with margins")
    cut, past = _numbers("threshold", measure.threshold, law, positions), np.less if lower else np.greater
    words += "its threshold" if np.ptp(cut) else f"{cut[0]:g} {units}".strip()
    return Statistic(lambda _, fields: past(fields.values[:, part], cut) @ size, words, "1", is_share=True)


def _numbers(name: str, given: Any, law: Law, positions: Array) -> Array:
    values = at_sites(name, given, law, positions)
    if values.dtype.kind not in "fiub" or not np.isfinite(values).all():
        raise InputError(f"{name} must be a finite number at each of the region's {len(values):,} sites")
    return values.astype(float)


def _weights(name: str, given: Any, law: Law, positions: Array) -> Array:
    if np.isscalar(given):
        raise InputError(
            f"{name} must have a number for each site, not {given!r:.40}. A statistic may also be "
            f"{', '.join(map(repr, _NAMES))} or a function of fields, like lambda f: f.max('site')"
        )
    values = _numbers(name, given, law, positions)
    if values.min() < 0 or not values.any():
        raise InputError(f"{name} must not be negative, nor 0 at all of the region's sites")
    return values
