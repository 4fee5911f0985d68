"""What a design needs of its episodes, and the limits on its size."""

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.values import MAX_VALUES

MAX_SITES = 500_000
MAX_EPISODES = 100_000
MAX_LAGS = 100
MAX_COEFFICIENTS = 5_000


def checked_episodes(episodes: xr.DataArray) -> xr.DataArray:
    """The episodes as floats over (episode, lag, site), or an error that says what is wrong."""
    if not isinstance(episodes, xr.DataArray) or set(episodes.dims) != {"episode", "lag", "site"}:
        found = (
            f"dimensions {episodes.dims}" if isinstance(episodes, xr.DataArray) else type(episodes).__name__
        )
        raise InputError(
            f"episodes must be a DataArray over (episode, lag, site), as extract_episodes gives; got {found}"
        )
    for name in ("x", "y", "threshold", "conditioning_site"):
        if name not in episodes.coords:
            raise InputError(f"the episodes have no coordinate {name!r}; extract_episodes sets it")
    if episodes.attrs.get("scale") == "data":
        raise InputError("the episodes are in the data's units; pass them through margins.to_laplace")
    episodes = episodes.transpose("episode", "lag", "site")
    n, lags, n_sites = episodes.shape
    for what, size, least, most, remedy in (
        ("sites", n_sites, 3, MAX_SITES, "thin= (--thin) or bbox= (--bbox)"),
        ("episodes", n, 2, MAX_EPISODES, "a higher quantile= (--quantile)"),
        ("lags", lags, 1, MAX_LAGS, "fewer lags= (--lags)"),
        ("values", episodes.size, 1, MAX_VALUES, "thin= (--thin) or a higher quantile= (--quantile)"),
    ):
        if size < least:
            raise InputError(f"too few {what}: a fit needs at least {least}, and there are {size}")
        if size > most:
            raise InputError(f"{size:,} {what} are over the limit of {most:,}; use {remedy}")
    if "lag" in episodes.coords and not np.array_equal(episodes["lag"], np.arange(lags)):
        raise InputError(
            "the episodes' lags must be 0, 1, 2, ... with none left out; set values to NaN instead"
        )
    if any(episodes[name].dims != ("site",) or not np.isfinite(episodes[name]).all() for name in "xy"):
        raise InputError("x and y must give a finite position in km for every site")
    # A copy, so that later changes to the caller's array do not reach the fit.
    episodes = episodes.astype(float, copy=True).load()
    if np.isinf(episodes.values).any():
        raise InputError("the episodes hold infinite values; mark missing values with NaN")

    positions = conditioning_sites(episodes)
    x, threshold = episodes.values[np.arange(n), 0, positions], episodes["threshold"].values
    if not (threshold.ndim == 0 and threshold > 0):
        raise InputError("the threshold must be one positive value on the Laplace scale, above the median")
    if (low := ~(x >= threshold * (1 - 1e-6))).any():  # the slack is for values stored as float32
        raise InputError(
            f"episode {low.argmax()} has {x[low][0]:.3g} at its conditioning site, not above the threshold "
            f"{threshold:.3g}. conditioning_site is a position along site: set it again after selecting sites"
        )
    if np.isfinite(episodes.values).sum() == n:
        raise InputError("the episodes have no values but those at the conditioning site")
    return episodes


def conditioning_sites(episodes: xr.DataArray) -> Array:
    """(episode,) positions along site."""
    given = episodes["conditioning_site"]
    if given.dims not in ((), ("episode",)) or not np.isin(given, np.arange(episodes.sizes["site"])).all():
        raise InputError("conditioning_site must be a position along site: one, or one for each episode")
    return np.broadcast_to(given.values, episodes.sizes["episode"]).astype(int)


def covariates(episodes: xr.DataArray, names: tuple[str, ...]) -> tuple[dict[str, Array], dict[str, Array]]:
    """The named coordinates: those along site, and those along episode."""
    found: dict[tuple[object, ...], dict[str, Array]] = {("site",): {}, ("episode",): {}}
    usable = [k for k, v in episodes.coords.items() if v.dims in found and v.dtype.kind in "fiub"]
    for name in names:
        if name not in usable:
            raise InputError(
                f"the covariate {name!r} is not a numeric coordinate along site or episode; the episodes "
                f"have {', '.join(map(str, usable))}. Add it with episodes.assign_coords"
            )
        values = episodes[name].values.astype(float)
        if not np.isfinite(values).all():
            raise InputError(f"the covariate {name!r} has missing values")
        if np.ptp(values) == 0:
            raise InputError(f"the covariate {name!r} is constant, so it can have no effect")
        found[episodes[name].dims][name] = values
    return found["site",], found["episode",]
