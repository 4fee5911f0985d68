"""The chances that several variables are extreme at one step."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import count
from pycondext._types import Array, Seed
from pycondext.errors import InputError
from pycondext.fields.regions import region_sites
from pycondext.fields.values import variable
from pycondext.regional.law import RegionLaw
from pycondext.simulation.run import Run

_PARTS = 20  # of the draws, whose scatter gives the Monte Carlo errors
_MEANINGS = {
    "probability": (("variable",), "chance that the variable passes the level somewhere"),
    "both": ((), "chance that every variable passes the level somewhere"),
    "either": ((), "chance that some variable passes the level somewhere"),
    "conditional": (("variable", "given"), "chance of the variable, given the other"),
}


def chances(law: RegionLaw, n: int, quantile: float | None, region: Any, seed: Seed) -> xr.Dataset:
    names, sites = list(law.source.fields), region_sites(law.episodes, region)
    if len(names) < 2:
        raise InputError("compound needs a model of several variables. For one, use cx.regional_risk")
    belongs = law.dependence.scores.variable[sites, None] == np.arange(len(names))  # (site, variable)
    if not belongs.any(axis=0).all():
        raise InputError(f"the region holds no site of {names[belongs.any(axis=0).argmin()]}")
    run = Run(law, count("n", n, 100), quantile, False, seed, region=sites)
    past = np.empty((run.n, len(names)))  # how many sites of each variable
    for rows, values in run.blocks():
        past[rows] = (values[:, 0, sites] >= run.threshold) @ belongs.astype(float)
    # A field with N sites past the level is drawn N times too often.
    weight = len(sites) * np.exp(-run.threshold) / 2 / past.sum(axis=1)
    parts = [_figures(past[k::_PARTS] > 0, weight[k::_PARTS]) for k in range(_PARTS)]
    record = law.source.laplace.values[:, sites]
    record = record[(np.isfinite(record) @ belongs).all(axis=1)]
    found, seen = (
        _figures(past > 0, weight),
        _figures((record > run.threshold) @ belongs, np.ones(len(record))),
    )
    result = xr.Dataset(coords={"variable": names, "given": names}, attrs=run.attrs)
    for name, (dims, words) in _MEANINGS.items():
        error = np.std([part[name] for part in parts], axis=0, ddof=1) / np.sqrt(_PARTS)
        result[name] = variable(dims, found[name], words)
        result[f"{name}_se"] = variable(dims, error, "Monte Carlo error")
        result[f"{name}_counted"] = variable(dims, seen[name], f"{words}, in the record")
    return result


def _figures(hit: Array, weight: Array) -> dict[str, Any]:
    """`hit` is (field, variable), and each field stands for the chance weight / len(weight)."""
    chance = weight / max(len(weight), weight.sum())
    together = (hit.T * chance) @ hit
    with np.errstate(invalid="ignore"):
        conditional = together / np.diag(together)
    either, both = chance @ hit.any(axis=1), chance @ hit.all(axis=1)
    return {"probability": np.diag(together), "both": both, "either": either, "conditional": conditional}
