"""The options of `read`, checked once, and the cuts that they ask for."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pycondext._messages import listing, option
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.regions import Box, order_hint, warn_if_misordered

CHOICES = {"xy_units": ("km", "m", "degrees"), "date_order": ("dmy", "mdy", "ymd"), "decimal": (".", ",")}
MAX_SITES = 500_000
#: The most values that are loaded, land included: 16 GB.
MAX_LOADED = 2_000_000_000


@dataclass
class Options:
    variable: str | None = None
    months: Any = None
    bbox: Any = None
    thin: Any = None
    xy_units: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    time_column: str | None = None
    site_column: str | None = None
    # The (2, site) places that `bbox` has been held against, by whether they are in degrees.
    seen: dict[bool, list[Array]] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.months is not None:
            self.months = _checked_months(self.months)
        if self.bbox is not None:
            self.bbox = _checked_bbox(self.bbox)
        if self.thin is None:
            self.thin = 1
        if not _whole(self.thin) or self.thin < 1:
            raise InputError(f"{option('thin')} is a whole number from 1 up. Got {self.thin!r}.")
        for name in ("variable", "encoding", "sheet", "time_column", "site_column"):
            if not isinstance(given := getattr(self, name), str | None):
                raise InputError(f"{option(name)} is one name, as text. Got {given!r}.")
        for name, allowed in CHOICES.items():
            if (given := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{option(name)} is one of {listing(map(repr, allowed))}. Got {given!r}.")

    @property
    def box(self) -> Box:
        return self.bbox or Box(-1e30, -1e30, 1e30, 1e30)

    def in_months(self, time: Array) -> Array:
        if self.months is None or time.size == 0:
            return np.ones(time.shape, dtype=bool)
        if time.dtype.kind in "iu":
            raise InputError(f"These data have no dates, so {option('months')} cannot choose among them.")
        return np.isin(xr.DataArray(time).dt.month.values, self.months)

    def note_places(self, first: Array, second: Array, degrees: bool) -> None:
        """The order of `bbox` is judged on the sites of all files together."""
        if self.bbox is not None:
            known, places = self.seen.setdefault(degrees, []), np.array([first, second], dtype=float)
            if not known or not np.array_equal(known[-1], places, equal_nan=True):
                known.append(places)

    def warn_of_order(self) -> None:
        for first, second, degrees in self._places():
            warn_if_misordered(self.box, first, second, degrees, "bbox")

    def _places(self) -> list[tuple[Array, Array, bool]]:
        stacked = {degrees: np.hstack(known) for degrees, known in self.seen.items()}
        return [(places[0], places[1], degrees) for degrees, places in stacked.items()]

    def check_size(self, n_sites: int, n_times: int = 1) -> None:
        remedy = f"Read less, with {option('thin')} or {option('bbox')}"
        if n_sites > MAX_SITES:
            raise InputError(f"{n_sites:,} sites are over the limit of {MAX_SITES:,}. {remedy}.")
        self.check_loaded(n_sites, n_times)

    def check_loaded(self, n_cells: int, n_times: int) -> None:
        if n_cells * n_times > MAX_LOADED:
            raise InputError(
                f"{n_times:,} times at {n_cells:,} places are over the limit of {MAX_LOADED:,} values. "
                f"Read less, with {option('thin')}, {option('bbox')} or {option('months')}."
            )

    def check_left(self, n_times: int, n_sites: int) -> None:
        if n_sites == 0 and self.bbox is not None:
            hints = "".join(f" {order_hint(self.bbox, *one)}" for one in self._places()).rstrip()
            box = listing(f"{edge:g}" for edge in self.bbox)
            raise InputError(
                f"No site lies in {option('bbox')} {box}. Its order is west, south, east, north.{hints}"
            )
        if n_times == 0 and self.months is not None:
            raise InputError(f"The data have no time in {option('months')} {listing(self.months)}.")
        if n_times == 0 or n_sites == 0:
            raise InputError(f"The data are empty: they have {n_times} times and {n_sites} sites.")


def _whole(number: object) -> bool:
    return isinstance(number, int | np.integer) and not isinstance(number, bool)


def _checked_months(given: Any) -> list[int]:
    months = list(given) if isinstance(given, Iterable) else [given]
    if not months or not all(_whole(month) and 1 <= month <= 12 for month in months):
        raise InputError(f"{option('months')} lists months from 1 to 12, such as 12, 1, 2. Got {given!r}.")
    return [int(month) for month in months]


def _checked_bbox(given: Any) -> Box:
    try:
        box = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        box = np.empty(0)
    if box.shape != (4,) or not np.isfinite(box).all() or box[1] > box[3]:
        raise InputError(
            f"{option('bbox')} is four numbers, west, south, east, north, with south ≤ north. Got {given!r}."
        )
    return Box(*box.tolist())
