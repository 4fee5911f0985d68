"""Longitude and latitude to a plane in km."""

import numpy as np
import pyproj
import xarray as xr

from pycondext._messages import option
from pycondext._types import Array
from pycondext.errors import InputError, warn

EARTH = pyproj.Geod(ellps="WGS84")
TOLERATED_STRETCH = 0.02


def unwrap(lon: Array) -> Array:
    """Longitudes from −180 to 180, running on past 180 where the domain crosses the dateline.

    >>> unwrap(np.array([350.0, 10.0])), unwrap(np.array([170.0, -170.0]))
    (array([-10.,  10.]), array([170., 190.]))
    """
    lon = lon - 360 * np.floor((lon + 180) / 360)
    known = np.unique(lon[np.isfinite(lon)])
    if known.size < 2:
        return lon
    gaps = np.diff(known)
    # The margin keeps rounding from moving the seam of a global grid.
    if gaps.max() <= 1.01 * (known[0] + 360 - known[-1]):
        return lon
    return np.where(lon <= known[gaps.argmax()], lon + 360, lon)


def _equidistant(lon: float, lat: float) -> str:
    return f"+proj=aeqd +lon_0={lon:.2f} +lat_0={lat:.2f} +datum=WGS84 +units=km"


def centred_crs(lon: Array, lat: Array) -> str:
    """The azimuthal equidistant projection about the middle of the sites."""
    # A mean of directions is right at the dateline and the poles, where a mean of degrees is not.
    around = np.mean(np.cos(np.radians(lat)) * np.exp(1j * np.radians(lon)))
    up = np.mean(np.sin(np.radians(lat)))
    centre = np.degrees([np.angle(around), np.arctan2(up, abs(around))])
    return _equidistant(*(np.round(centre, 2) + 0.0))


def warn_if_wide(x: Array, y: Array) -> None:
    """At an angle c from its centre, the projection stretches lengths by up to c / sin c."""
    reach = float(np.hypot(x, y).max())
    stretch = 1 / np.sinc(min(reach / (np.pi * EARTH.a / 1000), 0.999)) - 1
    if stretch > TOLERATED_STRETCH:
        warn(
            f"The domain is wide for a plane: it reaches {reach:,.0f} km from its centre, where distances "
            f"are stretched by up to {stretch:.1%}. Cut it down with {option('bbox')} if that matters."
        )


def stated_projection(array: xr.DataArray | xr.Dataset) -> pyproj.Proj | None:
    """The projection in `attrs["crs"]`, if it does take the sites' lon, lat to their x, y."""
    try:
        projection = pyproj.Proj(array.attrs["crs"])
    except (KeyError, pyproj.exceptions.ProjError):
        return None
    return projection if _fits(projection, array) else None


def projection_of(array: xr.DataArray | xr.Dataset) -> pyproj.Proj:
    """The projection behind an array's x, y, worked out from its sites if the attributes are lost."""
    if stated := stated_projection(array):
        return stated
    from scipy.optimize import least_squares  # slow to import, and reading never needs it

    lon, lat, x, y = (array[name].values[:200] for name in ("lon", "lat", "x", "y"))

    def misfit(centre: Array) -> Array:
        azimuth, _, metres = EARTH.inv(np.full(lon.shape, centre[0]), np.full(lon.shape, centre[1]), lon, lat)
        angle = np.radians(azimuth)
        return np.concatenate([metres / 1000 * np.sin(angle) - x, metres / 1000 * np.cos(angle) - y])

    nearest = np.hypot(x, y).argmin()
    start = np.array([lon[nearest], lat[nearest]], dtype=float)
    centre = least_squares(misfit, start, bounds=([-np.inf, -90], [np.inf, 90])).x
    projection = pyproj.Proj(_equidistant(*centre))
    if not _fits(projection, array):
        raise InputError(
            "Longitude and latitude cannot be turned into this array's x and y, because its `crs` "
            "attribute is missing or does not fit them. Pass the data through read() again."
        )
    return projection


def _fits(projection: pyproj.Proj, array: xr.DataArray | xr.Dataset) -> bool:
    x, y = projection(array["lon"].values, array["lat"].values)
    return bool(np.all(np.hypot(x - array["x"].values, y - array["y"].values) < 0.01))
