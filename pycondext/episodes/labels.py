"""What episodes say of the record behind them: which belong together, and which months it covers."""

import calendar
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array

_STEPS_A_YEAR = {"day": 360, "hour": 8640, "month": 12}


def block_labels(episodes: xr.DataArray, name: str) -> Array:
    """(episode,) numbers from 0 for the values of the coordinate `name`, and -1 where it is missing.

    Each member of an ensemble has its own seasons, years and times. Without dates, each time is a block.
    """
    calendrical = name in ("season", "year", "time")
    if calendrical and name not in episodes.coords and is_undated(episodes):
        name = "cluster"
    label = pd.factorize(episodes[name].values, sort=True)[0]
    if calendrical and "member" in episodes.coords and episodes["member"].dims == ("episode",):
        member = pd.factorize(episodes["member"].values, sort=True)[0]
        both = np.unique(member * (label.max() + 2) + label, return_inverse=True)[1]
        return np.where(label < 0, -1, both)
    return label


def is_undated(episodes: xr.DataArray) -> bool:
    return "time" in episodes.coords and episodes["time"].dtype.kind in "iu"


def months_in_words(attrs: Mapping[Any, Any]) -> str:
    """The part of the year that the record covers, or "" for all of it.

    >>> months_in_words({"record_months": [1, 2, 6, 12]})
    'June and December to February'
    """
    if "record_months" not in attrs:
        # Episodes from before the months were kept show only that their year was short.
        short = attrs.get("steps_per_year", np.inf) < _STEPS_A_YEAR.get(attrs.get("step", ""), 0)
        return "the part of the year that was read" if short else ""
    months, spans = set(np.atleast_1d(attrs["record_months"]).tolist()), []
    for first in sorted(month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        spans.append(" to ".join(dict.fromkeys([calendar.month_name[first], calendar.month_name[last]])))
    return " and ".join(filter(None, [", ".join(spans[:-1]), *spans[-1:]]))


def about_months(attrs: Mapping[Any, Any]) -> str:
    """A sentence for every result that speaks of quantiles, or "" if the record covers the year."""
    months = months_in_words(attrs)
    return months and f"Quantiles refer to the chosen months only ({months}), and not to the whole year."
