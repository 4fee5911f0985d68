"""Numbers, and the data behind a fit, in plain words."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.fields.sites import describe_site, site_coordinates, site_xy
from pycondext.fields.values import counted as counted
from pycondext.margins import dating
from pycondext.margins.laplace import usual_quantiles
from pycondext.posterior.fit import Fit

_DATES = 2000


def number(value: Any, digits: int = 3) -> str:
    """
    >>> number(-0.0216349), number(12345.6), number(2.0), number(float("nan"))
    ('−0.0216', '12,346', '2.00', '–')
    """
    value = float(value)
    if not np.isfinite(value):
        return "–"
    decimals = max(digits - 1 - int(np.floor(np.log10(abs(value)))), 0) if value else 0
    return (f"{value:,.{decimals}f}" if decimals < 8 else f"{value:.{digits - 1}e}").replace("-", "−")


def share(value: Any) -> str:
    """
    >>> share(0.456), share(0.004), share(0)
    ('46%', '0.4%', '0%')
    """
    value = float(value)
    if not np.isfinite(value):
        return "–"
    return f"{value:.1%}" if 0.0005 <= value < 0.01 else f"{value:.0%}"


def interval(lower: Any, upper: Any) -> str:
    """Two limits, with the digits that it takes to tell them apart.

    >>> interval(0.021441, 0.021449)
    '0.02144 to 0.02145'
    """
    digits = next((n for n in range(3, 7) if number(lower, n) != number(upper, n)), 3)
    return f"{number(lower, digits)} to {number(upper, digits)}"


@dataclass(frozen=True)
class Subject:
    """What a fit is about. Bare episodes say little, so every part has a fallback."""

    fit: Fit

    @property
    def lower(self) -> bool:
        return self.fit.margins.lower if self.fit.margins else bool(self.fit.episodes.attrs.get("lower"))

    @property
    def anomalies(self) -> bool:
        margins = self.fit.margins
        return margins.anomalies if margins else bool(self.fit.episodes.attrs.get("anomalies"))

    @property
    def variable(self) -> str:
        attrs = {**(self.fit.margins.parameters.attrs if self.fit.margins else {}), **self.fit.episodes.attrs}
        return str(attrs.get("long_name") or attrs.get("variable") or "")

    @property
    def anchors(self) -> list[int]:
        return [int(site) for site in np.unique(self.fit.episodes["conditioning_site"])]

    @property
    def site(self) -> int:
        """The conditioning site that the answer is for: of several, the one nearest the middle."""
        xy = site_xy(self.fit.episodes)
        return self.anchors[np.hypot(*(xy[self.anchors] - xy.mean(axis=0)).T).argmin()]

    @property
    def episodes(self) -> xr.DataArray:
        """Those of `site`."""
        episodes = self.fit.episodes
        return episodes[np.broadcast_to(episodes["conditioning_site"], len(episodes)) == self.site]

    @property
    def place(self) -> str:
        if len(self.anchors) > 1:
            return f"{len(self.anchors)} conditioning sites"
        return describe_site(self.fit.episodes, self.anchors[0])

    @property
    def quantiles(self) -> tuple[float, float]:
        return usual_quantiles(float(self.fit.episodes["threshold"]))

    @property
    def lags(self) -> int:
        return self.fit.episodes.sizes["lag"]

    @property
    def title(self) -> str:
        kind = f"Extreme {'lows' if self.lower else 'highs'}"
        return f"{kind}{self.variable and f' of {self.variable}'} at {self.place}"

    @property
    def summary(self) -> str:
        episodes = self.fit.episodes
        text = f"{counted(episodes.sizes['episode'], 'episode')} at {counted(episodes.sizes['site'], 'site')}"
        if self.lags > 1:
            text += f", each followed for {self.duration(self.lags)}"
        if "year" in episodes.coords:
            first, last = int(episodes["year"].min()), int(episodes["year"].max())
            text += f", from {first} to {last}" if last > first else f", in {first}"
        if "member" in episodes.coords and episodes["member"].ndim:
            text += f", in {counted(len(np.unique(episodes['member'])), 'member')} of an ensemble"
        name = re.sub(r"\d+\.\d{4,}", lambda long: number(long[0]), self.fit.model.name)
        return f"{text}. Fitted with {name}."

    def in_data_units(self, laplace: float) -> Array:
        """A value at `site`, on dates all through the record's last year if the margins vary."""
        assert self.fit.margins is not None
        place = {name: one[[self.site]] for name, one in site_coordinates(self.fit.episodes).items()}
        values = xr.DataArray(np.full((_DATES, 1), laplace), place, ("draw", "site"))
        return dating.in_data_units(self.fit.margins, values, None, np.random.default_rng(0)).values.ravel()

    def tail(self, quantile: float) -> str:
        """Such as "highest 5%"."""
        return f"{'lowest' if self.lower else 'highest'} {100 * (1 - quantile):.3g}%"

    def duration(self, steps: float) -> str:
        """A number of time steps, in the data's own unit of time if that is known."""
        step = re.fullmatch(r"(?:([\d.]+) )?([a-z]+?)s?", str(self.fit.episodes.attrs.get("step")))
        length, unit = (steps * float(step[1] or 1), step[2]) if step else (steps, "time step")
        return f"{length:g} {unit}{'' if length == 1 else 's'}"


def site_table(result: xr.Dataset) -> pd.DataFrame:
    """A result over `site` as a table, with the sites' places but without the other coordinates."""
    spare = [name for name in result.coords if name not in {*result.dims, "lon", "lat", "x", "y"}]
    return result.drop_vars(spare).to_dataframe()
