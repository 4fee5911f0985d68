"""Which values cross-validation holds out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import count, generator
from pycondext._types import Array, Seed
from pycondext.errors import InputError, log
from pycondext.fields.grid import place_names
from pycondext.fields.regions import in_region
from pycondext.model.validation import conditioning_sites

_QUADRANTS = {"south-east": (1, -1), "south-west": (-1, -1), "north-west": (-1, 1), "north-east": (1, 1)}
_FOLDS = 7
#: The default quadrant must hold out between these shares of the values.
_USABLE = (0.05, 0.6)


@dataclass(frozen=True)
class Holdout:
    description: str
    held: Array  # (episode, lag, site): the values that are predicted, each in its episode's fold
    fold: Array  # (episode,)

    @property
    def n_folds(self) -> int:
        return int(self.fold.max()) + 1


def holdout(episodes: xr.DataArray, region: Any, folds: int | None, seed: Seed) -> Holdout:
    n, lags, _ = episodes.shape
    if region is not None and folds is not None:
        raise InputError("give region= or folds=, not both")
    observed = np.isfinite(episodes.values)
    observed[np.arange(n), 0, conditioning_sites(episodes)] = False
    if folds is not None or (region is None and lags > 1):
        if lags == 1:
            raise InputError("folds= forecasts the later lags, and these episodes have none. Use region=")
        fold = _folds(episodes, folds, seed)
        held = observed & (np.arange(lags) > 0)[:, None]
        result = Holdout(f"the later lags, in {fold.max() + 1} folds", held, fold)
    else:
        region = _default_quadrant(episodes, observed) if region is None else region
        description = f"the {region} quadrant" if isinstance(region, str) else "the given region"
        result = Holdout(description, observed & _inside(episodes, region), np.zeros(n, dtype=int))
    if not result.held.any():
        raise InputError(f"there is nothing to predict: no value lies in {result.description}")
    if result.n_folds == 1 and not (observed & ~result.held).any():
        raise InputError(f"there is nothing left to fit: every value lies in {result.description}")
    return result


def _folds(episodes: xr.DataArray, folds: int | None, seed: Seed) -> Array:
    # Pooled episodes of one cluster share dates, so one would give away another's later lags.
    labels = episodes["cluster"].values if "cluster" in episodes.coords else np.arange(len(episodes))
    groups, group = np.unique(labels, return_inverse=True)
    if len(groups) < 2:
        raise InputError("the episodes all belong to one cluster, so they cannot be split into folds")
    k = min(_FOLDS, len(groups)) if folds is None else count("folds", folds, 2, len(groups))
    return generator(seed).permutation(len(groups))[group] % k


def _default_quadrant(episodes: xr.DataArray, observed: Array) -> str:
    share = {name: (observed & _inside(episodes, name)).sum() / observed.sum() for name in _QUADRANTS}
    if _USABLE[0] <= share["south-east"] <= _USABLE[1]:
        return "south-east"
    name = min(share, key=lambda name: (share[name] == 0, abs(share[name] - 0.25)))
    log.info(
        "The south-east quadrant has %.0f%% of the values. Holding out the %s.",
        100 * share["south-east"],
        name,
    )
    return name


def _inside(episodes: xr.DataArray, region: Any) -> Array:
    """A mask that broadcasts to (episode, lag, site)."""
    if not (isinstance(region, str) and region in _QUADRANTS):
        return in_region(episodes, region, f"one of {', '.join(_QUADRANTS)}; ")
    names, anchor = place_names(episodes), conditioning_sites(episodes)[:, None, None]
    east, north = (place - place[anchor] for place in (episodes[n].values.astype(float) for n in names))
    east = (east + 180) % 360 - 180 if names[0] == "lon" else east
    eastward, northward = _QUADRANTS[region]
    return (eastward * east > 0) & (northward * north > 0)
