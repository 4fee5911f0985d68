"""The answer's figures as counted in the episodes. Their scatter gives the model's figures an interval."""

import numpy as np
import xarray as xr
from scipy import stats

from pycondext._intervals import LEVELS, Z95
from pycondext._types import Array
from pycondext.checks.exceedances import clustered_share
from pycondext.episodes.labels import block_labels
from pycondext.fields.sites import site_sizes
from pycondext.report.misfit import FEWEST_BLOCKS

_FEWEST_SEASONS = 8
_RESAMPLES = 400


class Counts:
    """The other sites past a level when `site` is, in blocks that are independent of one another."""

    def __init__(self, episodes: xr.DataArray, site: int, level: float) -> None:
        """`episodes` are those of `site`."""
        episodes = episodes[episodes.values[:, 0, site] > level]
        values = episodes.values[:, 0].copy()
        values[:, site] = np.nan
        self.kind, block = _blocks(episodes)
        self.n_blocks = len(np.unique(block))
        #: (block, site)
        self._hits, self._seen = np.zeros((2, self.n_blocks, values.shape[1]))
        np.add.at(self._hits, block, values > level)
        np.add.at(self._seen, block, np.isfinite(values))
        self._size = site_sizes(episodes)[0]

    @property
    def enough(self) -> bool:
        return bool(self._seen.any(axis=1).sum() >= FEWEST_BLOCKS)

    def share(self) -> tuple[float, float, float]:
        """The share of the rest of the domain, and its 95% limits."""
        weight = self._size / self._size.mean()
        share, _, lower, upper = clustered_share(self._hits @ weight, self._seen @ weight)
        return float(share), float(lower), float(upper)

    def errors(self) -> Array:
        """(resample, site): errors that each site's counted chance may have."""
        n = self.n_blocks
        times = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), _RESAMPLES)
        with np.errstate(invalid="ignore"):
            errors = (times @ self._hits) / (times @ self._seen) - self._hits.sum(0) / self._seen.sum(0)
        # Few blocks understate the variance, and leave it uncertain.
        return np.nan_to_num(errors) * np.sqrt(n / (n - 1)) * stats.t.ppf(LEVELS[-1], n - 1) / Z95


def _blocks(episodes: xr.DataArray) -> tuple[str, Array]:
    for name, fewest in ("season", _FEWEST_SEASONS), ("cluster", 1):
        if len(episodes) and name in episodes.coords and episodes[name].dims == ("episode",):
            labels, block = np.unique(block_labels(episodes, name), return_inverse=True)
            if len(labels) >= fewest:
                return name, block
    return "episode", np.arange(len(episodes))
