"""How often a region is extreme, in the model and by counting in its record."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import count, generator, listed
from pycondext._messages import listing
from pycondext._types import Array, Seed
from pycondext.errors import InputError, warn
from pycondext.fields.regions import region_sites
from pycondext.fields.values import variable
from pycondext.margins.laplace import usual_quantiles
from pycondext.simulation.law import law_of
from pycondext.simulation.run import Run

_EXTENTS = {"any site": 1e-9, "a tenth": 0.1, "half": 0.5}
_BLOCKS = 15


def check_counts(
    fit: Any,
    quantile: float | Sequence[float] | None = None,
    *,
    region: Any = None,
    n: int = 4000,
    seed: Seed = 0,
) -> xr.Dataset:
    """The chance at one step that any site, a tenth of them or half are past a quantile, beside its count.

    It takes a `RegionFit`, and warns where the two disagree: by more than two standard errors, plus a tenth
    of the count, plus three steps. Simulated fields get the record's gaps, so that like meets like.

    Parameters
    ----------
    quantile : one or several. By default the fit's own and one five times as rare: 0.95 and 0.99.
    region, n, seed : as in `simulate_anywhere`.

    Returns
    -------
    model, model_se, data, data_se, tolerance, agrees (quantile, extent) : also over `variable` if there are
        several. `model_se` is the simulation's own error.
    """
    law, rng = law_of(fit), generator(seed)
    if law.record is None:
        raise InputError("check_counts takes a cx.RegionFit, which keeps its record. Use cx.ring_shares")
    quantiles = listed("quantile", usual_quantiles(law.threshold) if quantile is None else quantile)
    sites = region_sites(law.episodes, region)
    record = law.record.isel(site=sites)
    labels = record["variable"].values if "variable" in record.coords else np.full(len(sites), "")
    names = list(dict.fromkeys(labels.tolist()))
    belongs, present = (labels[:, None] == names).astype(np.float32), np.isfinite(record.values)
    recorded = (present @ belongs).all(axis=1)
    values, present = record.values[recorded], present[recorded]

    def reached(past: Array, seen: Array) -> Array:
        """(field, extent, variable)"""
        share = ((past & seen) @ belongs) / (seen @ belongs)
        return share[:, None] >= np.array(list(_EXTENTS.values()), np.float32)[:, None]

    model, scatter, data, error = np.zeros((4, len(quantiles), len(_EXTENTS), len(names)))
    for i, level in enumerate(quantiles):
        run, total = Run(law, count("n", n, 100), level, False, rng, region=sites), 0.0
        for rows, fields in run.blocks():
            past = fields[:, 0, sites] >= run.threshold
            chance = len(sites) * np.exp(-run.threshold) / 2 / (run.n * past.sum(axis=1))
            parts = chance[:, None, None] * reached(past, rng.choice(present, len(rows)))
            model[i] += parts.sum(axis=0)
            scatter[i] += (parts**2).sum(axis=0)
            total += chance.sum()
        scatter[i] = np.sqrt(np.maximum(scatter[i] - model[i] ** 2 / run.n, 0)) / max(total, 1)
        model[i] /= max(total, 1)
        hits = reached(values > run.threshold, present)
        by_block = [block.mean(axis=0) for block in np.array_split(hits, _BLOCKS)]
        data[i], error[i] = hits.mean(axis=0), np.std(by_block, axis=0, ddof=1) / np.sqrt(_BLOCKS)

    tolerance, dims = 2 * error + data / 10 + 3 / len(values), ("quantile", "extent", "variable")
    variables = {
        "model": variable(dims, model, "chance at one step, model"),
        "model_se": variable(dims, scatter, "Monte Carlo error of the model's chance"),
        "data": variable(dims, data, "share of the record's steps"),
        "data_se": variable(dims, error, "standard error of the record's share"),
        "tolerance": variable(dims, tolerance, "greatest difference that counts as agreement"),
        "agrees": variable(dims, abs(model - data) <= tolerance, "whether the model agrees with the record"),
    }
    coords = {"quantile": np.array(quantiles, float), "extent": list(_EXTENTS), "variable": names}
    result = xr.Dataset(variables, coords, law.label | {"n_steps": len(values)})
    if misses := _misses(result):
        result.attrs["disagreement"] = (
            f"The model disagrees with the record's own counts: {listing(misses, 3)}."
        )
        warn(result.attrs["disagreement"])
    return result if "variable" in record.coords else result.squeeze("variable", drop=True)


def _misses(result: xr.Dataset) -> list[str]:
    table = result.to_dataframe(["quantile", "extent", "variable"])
    return [
        f"{extent}{name and f' of {name}'} past {quantile:g} "
        f"on {row.model:.2%} of steps for {row.data:.2%} counted"
        for (quantile, extent, name), row in table[~table["agrees"]].iterrows()
    ]
