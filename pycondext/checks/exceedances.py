"""How often groups of sites pass a level when the conditioning site does, in the data and in the model."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import sparse, stats

from pycondext._arguments import listed
from pycondext._types import Array
from pycondext.episodes.labels import block_labels
from pycondext.errors import InputError, log
from pycondext.fields.sites import site_xy
from pycondext.fields.values import variable
from pycondext.margins.laplace import usual_quantiles
from pycondext.model import validation
from pycondext.simulation.law import law_of
from pycondext.simulation.levels import conditioning_level

_FEWEST_SEASONS = 5
_NODES = 48  # of the quadrature over the conditioning value


class Exceedances:
    """Counts and the model's chances for each *pair*: a conditioning site with a site, in that order."""

    def __init__(
        self,
        fit: object,
        quantile: float | Sequence[float] | None,
        residuals: str | Sequence[str] | None,
        episodes: xr.DataArray | None,
    ) -> None:
        self._law = law = law_of(fit)
        residuals = law.kinds if residuals is None else residuals
        if quantile is None:
            quantile = usual_quantiles(law.threshold)
        self.quantiles, self._kinds = listed("quantile", quantile), listed("residuals", residuals)
        self._levels = [conditioning_level(law, q) for q in self.quantiles]
        self._laws = [law_of(fit, kind) for kind in self._kinds]
        self._one_kind = isinstance(residuals, str)
        self.episodes = law.episodes if episodes is None else self._comparable(episodes)
        self._anchor_of = validation.conditioning_sites(self.episodes)
        self._x = self.episodes.values[np.arange(len(self._anchor_of)), 0, self._anchor_of]
        self._block_of, self._blocks = _blocks(self.episodes)
        self.anchors = np.unique(self._anchor_of)
        if episodes is not None:
            law.warn_past_reach(self.anchors)
        xy = site_xy(law.episodes)
        #: (pair, 2) km on the map, whatever the model's anisotropy.
        self.offset = (xy - xy[self.anchors, None]).reshape(-1, 2)
        self.distance = np.hypot(*self.offset.T)

    def summary(self, groups: sparse.csr_array) -> tuple[xr.Dataset, xr.Dataset]:
        """The shares by group and by pair, each also over quantile and lag. `groups` is (pair, group)."""
        if "variable" in self.episodes.coords:  # a ring holds only the conditioning site's own variable
            names = self.episodes["variable"].values
            groups = sparse.csr_array(groups.multiply((names[self.anchors, None] == names).reshape(-1, 1)))
        parts = [self._at(level, groups) for level in self._levels]
        hits, seen, model, pair_data, pair_model = map(np.stack, zip(*parts, strict=True))
        share, se, lower, upper = clustered_share(*(np.moveaxis(a, 1, 0) for a in (hits, seen)))
        dims, words = ("quantile", "lag", "group"), "share of sites past the level"
        reached = [self._x > level for level in self._levels]
        grouped = {
            "data": variable(dims, share, f"{words}, data"),
            "data_se": variable(dims, se, "standard error of the data's share"),
            "data_lower": variable(dims, lower, "lower end of the 95% interval"),
            "data_upper": variable(dims, upper, "upper end of the 95% interval"),
            "model": variable(("residuals", *dims), model.swapaxes(0, 1), f"{words}, model"),
            "n_episodes": variable("quantile", [r.sum() for r in reached], "episodes past the level"),
            "n_blocks": variable(
                "quantile", [len(set(self._block_of[r])) for r in reached], f"{self._blocks}s among them"
            ),
        }
        dims, words = ("quantile", "lag", "pair"), "chance that the site is past the level"
        pairs = {
            "pair_data": variable(dims, pair_data, f"{words}, data"),
            "pair_model": variable(("residuals", *dims), pair_model.swapaxes(0, 1), f"{words}, model"),
        }
        for q, chosen in zip(self.quantiles, reached, strict=True):
            if not chosen.any():
                log.info("No episode passes the %g quantile, so only the model has shares there.", q)
        coords = {
            "residuals": self._kinds,
            "quantile": variable("quantile", np.array(self.quantiles, float), "level, as a quantile"),
            "lag": np.arange(self.episodes.sizes["lag"]),
        }
        attrs = {"blocks": self._blocks} | {k: v for k, v in self.episodes.attrs.items() if k == "step"}
        first, second = (
            xr.Dataset(part, coords, attrs).isel(residuals=0 if self._one_kind else slice(None))
            for part in (grouped, pairs)
        )
        return first.assign_attrs(self._law.label), second

    def _at(self, level: float, groups: sparse.csr_array) -> tuple[Array, ...]:
        """Hits and values (block, lag, group), the model (kind, lag, group), and both by pair."""
        _, lags, n_sites = self.episodes.shape
        hits, seen = np.zeros((2, self._block_of.max() + 1, lags, groups.shape[1]))
        pair_hits, pair_seen, weight = np.zeros((3, lags, len(self.distance)))
        chance = np.empty((len(self._kinds), *weight.shape))
        for i, anchor in enumerate(self.anchors):
            pairs = slice(i * n_sites, (i + 1) * n_sites)
            chosen = (self._anchor_of == anchor) & (self._x > level)
            values = self.episodes.values[chosen]
            values[:, 0, anchor] = np.nan
            for flags, by_block, by_pair in (
                (values > level, hits, pair_hits),
                (np.isfinite(values), seen, pair_seen),
            ):
                by_pair[:, pairs] = flags.sum(axis=0)
                sums = flags.reshape(-1, n_sites) @ groups[pairs]
                np.add.at(by_block, self._block_of[chosen], sums.reshape(-1, *by_block.shape[1:]))
            x, mass = self._conditioning_values(level, chosen)
            parts = np.array_split(np.arange(len(x)), min(len(x), 1 + len(x) * lags * n_sites // 500_000))
            for k, law in enumerate(self._laws):
                chance[k, :, pairs] = sum(
                    np.tensordot(mass[j], law.exceedance(anchor, x[j], level), 1) for j in parts
                )
            weight[:, pairs] = 1e-9
            weight[0, i * n_sites + anchor] = 0
        # The model counts each site as often as the data do, and all alike in a group without data.
        weight += pair_seen
        with np.errstate(invalid="ignore"):
            grouped = np.stack([(weight * one) @ groups for one in chance]) / (weight @ groups)
            return hits, seen, grouped, pair_hits / pair_seen, np.where(weight > 0, chance, np.nan)

    def _conditioning_values(self, level: float, chosen: Array) -> tuple[Array, Array]:
        """Values of x with their probabilities."""
        if self.episodes.attrs.get("run", 0) and chosen.any():
            # A cluster's first exceedance is lower than a typical one, so like is compared with like.
            return self._x[chosen], np.full(chosen.sum(), 1 / chosen.sum())
        # x − level is exponential. Legendre nodes in its probability crowd near the level, as they must.
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        return level - np.log((1 + nodes) / 2), weights / 2

    def _comparable(self, episodes: xr.DataArray) -> xr.DataArray:
        episodes, own = validation.checked_episodes(episodes), self._law.episodes
        if episodes.shape[1:] != own.shape[1:] or not all(np.allclose(episodes[k], own[k]) for k in "xy"):
            raise InputError("episodes must have the same sites and lags as those that were fitted")
        if float(episodes["threshold"]) > min(self._levels) * (1 + 1e-6):
            raise InputError(
                "these episodes were extracted above the lowest quantile asked for; raise quantile="
            )
        return episodes


def clustered_share(hits: Array, seen: Array) -> tuple[Array, Array, Array, Array]:
    """The share over independent blocks (axis 0), its jackknife standard error and a 95% interval.

    The interval is the binomial one at the sample size that would give that error (Korn and Graubard).
    """
    n, blocks = seen.sum(axis=0), (seen > 0).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = hits.sum(axis=0) / n
        without = np.where(seen > 0, (hits.sum(axis=0) - hits) / (n - seen), 0)
        spread = (without - without.sum(axis=0) / blocks) ** 2
        variance = (blocks - 1) / blocks * spread.sum(axis=0, where=seen > 0)
        size = share * (1 - share) / variance * (stats.norm.ppf(0.975) / stats.t.ppf(0.975, blocks - 1)) ** 2
        # Blocks that all agree say nothing of the dependence inside them, so each counts as one value.
        size = np.where(variance > 1e-20, np.minimum(size, n), blocks)
        lower = np.where(share == 0, 0, stats.beta.ppf(0.025, size * share, size * (1 - share) + 1))
        upper = np.where(share == 1, 1, stats.beta.ppf(0.975, size * share + 1, size * (1 - share)))
    return share, np.sqrt(variance), lower, upper


def _blocks(episodes: xr.DataArray) -> tuple[Array, str]:
    """Each episode's block, and the kind of block: the longest of which there are enough."""
    for name, fewest in (("season", _FEWEST_SEASONS), ("cluster", 1)):
        if name in episodes.coords and episodes[name].dims == ("episode",):
            labels, block_of = np.unique(block_labels(episodes, name), return_inverse=True)
            if len(labels) >= fewest:
                return block_of, name
    return np.arange(episodes.sizes["episode"]), "episode"
