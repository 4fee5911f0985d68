"""A checked catalogue, read a slice of events at a time."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pycondext._messages import listing, option
from pycondext._netcdf import restored
from pycondext._types import Array
from pycondext.errors import InputError

SLICE_VALUES = 1_000_000


@dataclass(frozen=True)
class Intensity:
    """One variable of a catalogue. Its `values` are (event, site), and may be on disk."""

    name: str
    values: xr.DataArray
    lower: bool

    @property
    def units(self) -> str:
        return str(self.values.attrs.get("units", ""))

    def read(self, events: slice) -> Array:
        try:
            block = self.values.variable[{"event": events}].load().transpose("event", "site").values
        except (OSError, RuntimeError) as error:
            raise InputError(f"cannot read {self.name} from the catalogue's file: {error}") from error
        if np.isinf(block).any():
            event, site = np.argwhere(np.isinf(block))[0]
            raise InputError(
                f"{self.name} is infinite at the positions event={events.start + event}, site={site}."
            )
        return block.astype(self.dtype, copy=False)

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(self.values.dtype, np.float32)

    def blocks(self, width: int = 0) -> Iterator[tuple[slice, Array]]:
        """Slices of events with their values. `width` is an event's size once written, if that is more."""
        for events in slices(self.values.sizes["event"], max(width, self.values.sizes["site"])):
            yield events, self.read(events)

    def span(self) -> tuple[float, float]:
        """The lowest and highest value, at the cost of one pass."""
        ends = [(np.fmin.reduce(block, None), np.fmax.reduce(block, None)) for _, block in self.blocks()]
        if np.isnan(ends).all():
            raise InputError(f"Every value of {self.name} is missing.")
        return float(np.nanmin(ends)), float(np.nanmax(ends))

    def past(self, block: Array, threshold: float | None) -> Array:
        """Where values are more extreme than the threshold. Missing values never are."""
        if threshold is None:
            return ~np.isnan(block)
        return block < threshold if self.lower else block > threshold

    def check_reaches(self, threshold: float | None, low: float, high: float) -> None:
        if not self.past(np.array([low, high], self.dtype), threshold).any():
            raise InputError(
                f"No value is {'below' if self.lower else 'above'} threshold={threshold:g}: "
                f"{self.name} runs from {low:g} to {high:g} {self.units}".rstrip()
                + "."
            )

    def lon_lat(self, program: str) -> tuple[Array, Array]:
        if not all(name in self.values.coords and self.values[name].ndim == 1 for name in ("lon", "lat")):
            raise InputError(
                f"{program} finds assets by longitude and latitude, and these sites have none. Give the "
                'catalogue the coordinates lon and lat on its sites, or write it as "netcdf" or "csv".'
            )
        lon, lat = (self.values[name].values.astype(float) for name in ("lon", "lat"))
        if (bad := np.flatnonzero(~((np.abs(lon) <= 540) & (np.abs(lat) <= 90)))).size:
            raise InputError(f"lon and lat are missing or not in degrees at the site(s) {listing(bad)}.")
        return lon, lat


def wrapped(lon: Array) -> Array:
    """Longitudes from −180 to 180, as loss models need them. A field's run on past the dateline."""
    return lon - 360 * np.floor((lon + 180) / 360)


def slices(n_events: int, width: int) -> Iterator[slice]:
    step = max(1, SLICE_VALUES // width)
    return (slice(start, min(start + step, n_events)) for start in range(0, n_events, step))


def intensities(events: xr.Dataset, variable: str | None) -> list[Intensity]:
    """The catalogue's variables, or the one named."""
    keys = [str(key) for key, array in events.items() if array.ndim == 2 and "event" in array.dims]
    if not keys:
        raise InputError("The catalogue has no intensity over (event, site). Make one with cx.catalogue.")
    found = [_intensity(events, key) for key in keys]
    if variable is None:
        return found
    if named := [one for one in found if one.name == variable]:
        return named
    raise InputError(
        f"The catalogue has no variable {variable!r}. It has {listing(one.name for one in found)}."
    )


def only(found: list[Intensity], program: str) -> Intensity:
    if len(found) > 1:
        raise InputError(
            f"A hazard for {program} holds one variable, and the catalogue has "
            f"{listing(one.name for one in found)}. Choose with {option('variable')}."
        )
    return found[0]


def checked(events: xr.Dataset) -> xr.Dataset:
    """The catalogue, with any names that a NetCDF file had to change put back."""
    if not isinstance(events, xr.Dataset):
        raise InputError(
            f"events must be a Dataset from cx.catalogue or xr.open_dataset, not a {type(events).__name__}"
        )
    frequency = events.variables.get("frequency")
    if frequency is None or frequency.dims != ("event",) or frequency.dtype.kind not in "fiu":
        raise InputError("The catalogue needs `frequency`, a number a year for each `event`.")
    if frequency.size == 0:
        raise InputError("The catalogue has no events.")
    if (bad := np.flatnonzero(~np.isfinite(frequency.values) | (frequency.values < 0))).size:
        raise InputError(f"frequency is missing, infinite or negative at the event(s) {listing(bad)}.")
    if not frequency.values.any():
        raise InputError("Every event's frequency is zero.")
    return restored(events)


def _intensity(events: xr.Dataset, name: str) -> Intensity:
    array = events[name]
    (along,) = (str(dim) for dim in array.dims if dim != "event")
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers, not {array.dtype}.")
    if array.sizes[along] == 0:
        raise InputError(f"{name} has no sites.")
    # A variable with sites of its own has them on NAME_site, with NAME_lon and so on.
    prefix = "" if along == "site" else f"{name}_"
    own = [str(label) for label, values in array.coords.items() if values.dims == (along,)]
    plain: dict[Hashable, str] = {label: label.removeprefix(prefix) for label in own}
    plain[along] = "site"
    array = array.drop_vars([label for label in array.coords if label not in own])
    array = array.rename({old: new for old, new in plain.items() if old != new})
    return Intensity(name, array, bool(array.attrs.get("lower", events.attrs.get("lower", False))))
