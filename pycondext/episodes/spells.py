"""Whole spells: unbroken runs of exceedances at a conditioning site, as counted in the record."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pycondext._intervals import LEVELS
from pycondext._types import Array
from pycondext.fields.sites import describe_site
from pycondext.margins.laplace import laplace_value

_RESAMPLES = 1000


@dataclass(frozen=True)
class Spells:
    """How many spells have each length. A `cut` one met a gap, so it was at least that long."""

    length: Array
    whole: Array
    cut: Array

    @classmethod
    def counted(cls, series: Array, stretch: Array, level: float) -> "Spells":
        """A spell whose beginning was not seen is left out."""
        joined = (np.diff(stretch) == 0) & np.isfinite(series[:-1] + series[1:])  # each row to the next
        after, before = np.append(False, joined), np.append(joined, False)
        above = series > level
        first = np.flatnonzero(above & ~(after & np.roll(above, 1)))
        last = np.flatnonzero(above & ~(before & np.roll(above, -1)))
        first, last = first[after[first]], last[after[first]]
        length, which = np.unique(last - first + 1, return_inverse=True)
        whole, cut = (
            np.bincount(which[ends], minlength=len(length)) for ends in (before[last], ~before[last])
        )
        return cls(length, whole, cut)

    @property
    def n(self) -> int:
        return int(self.whole.sum() + self.cut.sum())

    def at_least(self, steps: Array | int) -> Array:
        """The chance that a spell lasts so many steps or more."""
        return np.append(1, self._longer())[np.searchsorted(self.length, steps)]

    def median(self) -> int:
        """In steps. If most spells were cut, it is the longest that was seen."""
        return int(self.length[min((self._longer() > 0.5 + 1e-9).sum(), len(self.length) - 1)])

    def median_interval(self) -> tuple[int, int]:
        """95% limits, from resampling the spells as if they were independent."""
        shares = np.append(self.whole, self.cut) / self.n
        draws = np.random.default_rng(0).multinomial(self.n, shares, _RESAMPLES)
        medians = [Spells(self.length, *np.split(draw, 2)).median() for draw in draws]
        lower, upper = np.quantile(medians, [LEVELS[0], LEVELS[-1]], method="inverted_cdf")
        return int(lower), int(upper)

    def _longer(self) -> Array:
        """Kaplan and Meier's chance of outlasting each length."""
        followed = np.cumsum((self.whole + self.cut)[::-1])[::-1] - self.cut
        return np.cumprod(1 - self.whole / np.maximum(followed, 1))


def as_attribute(field: xr.DataArray, rows: Array, stretch: Array, sites: Array, quantiles: Array) -> str:
    """The spells of each site at each quantile, as JSON, which every file format keeps."""
    counts = {}
    for site in sites.tolist():
        series = field.values[rows, site]
        spells = {_key(q): Spells.counted(series, stretch, laplace_value(q)) for q in quantiles}
        counts[_site_key(field, site)] = {
            key: [one.length.tolist(), one.whole.tolist(), one.cut.tolist()] for key, one in spells.items()
        }
    return json.dumps(counts, separators=(",", ":"))


def spells_of(episodes: xr.DataArray, site: int, quantile: float) -> Spells | None:
    """What `extract_episodes` counted, or None for another site or level, and for episodes made otherwise."""
    counts = json.loads(episodes.attrs.get("spells", "{}")).get(_site_key(episodes, site), {})
    columns = counts.get(_key(quantile), [[]])
    return Spells(*map(np.array, columns)) if columns[0] else None


def _site_key(array: xr.DataArray, site: int) -> str:
    # Not the position, which changes when sites are selected.
    several = "variable" in array.coords and array["variable"].dims == ("site",)
    return describe_site(array, site) + (f", {array['variable'].values[site]}" if several else "")


def _key(quantile: float) -> str:
    return f"{quantile:.9g}"
