"""The same models at many conditioning sites."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from pycondext import __version__
from pycondext._netcdf import storable
from pycondext._types import Array
from pycondext.engines import InlaOptions
from pycondext.episodes.arguments import (
    as_steps,
    check_laplace_scale,
    laplace_threshold,
    requested_sites,
)
from pycondext.episodes.extraction import extract_episodes
from pycondext.errors import warn
from pycondext.fields.sites import Site, describe_site, locate, site_xy
from pycondext.fields.spread import spread_sites
from pycondext.fields.values import as_field
from pycondext.latent.mesh import Mesh
from pycondext.model.priors import Priors
from pycondext.model.spec import Model
from pycondext.posterior import estimates
from pycondext.posterior.curves import CURVES
from pycondext.studies.fitter import Fitter, Models, checked_models
from pycondext.studies.running.attempt import Failure
from pycondext.studies.running.jobs import Progress, Runner
from pycondext.studies.running.store import Key, Store, digest
from pycondext.studies.table import Record, parameter_names, record, table, warn_of_trouble

_SITES = 39


@dataclass(frozen=True)
class _Study:
    field: xr.DataArray
    models: list[Model]
    extraction: dict[str, Any]
    fitter: Fitter
    distance: Array


def sweep(
    laplace: xr.DataArray,
    sites: int | Sequence[Site] | None = None,
    models: Models = range(7),
    *,
    quantile: float = 0.95,
    lags: int = 1,
    run: int | None = None,
    engine: str = "builtin",
    mesh: Mesh | None = None,
    priors: Priors | None = None,
    inla: InlaOptions | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fit each model at each of many conditioning sites. A fit that fails does not stop the rest.

    Parameters
    ----------
    laplace : a field on the Laplace scale.
    sites : how many to spread over the domain (by default 39), or a list of places, names or positions.
    models : numbers from 0 to 6, or `Model` objects.
    quantile, lags, run : as in `cx.extract_episodes`.
    engine, mesh, priors, inla : as in `cx.fit`.
    workers : run on this many local Dask processes. By default the fits run here, one at a time.
    scheduler : run on an existing Dask cluster, given by its address or a `Client`.
    store : a folder that keeps each fit's result as it ends. The same call then resumes from it.
    progress : called with (done, total) at the start and after each fit. By default progress is logged.

    Returns
    -------
    The variables of `cx.compare` without cross-validation, each also over `site`: the conditioning sites,
    with their own coordinates and their `position` in the field. `best_model` and `n_episodes` are over
    `site`. `alpha`, `gamma` and `mean_at_threshold` (α·u + γ) are over (site, model, lag, distance), and
    missing past a site's greatest distance. For maps, `domain_x` and `domain_y` give all the field's sites
    over `domain_site`, as do `domain_lon` and `domain_lat` where known.
    """
    field, chosen = as_field(laplace, "sweep"), checked_models(models)
    threshold, lags, runner = (
        laplace_threshold(quantile),
        as_steps(lags, "lags"),
        Runner(workers, scheduler, progress),
    )
    extraction = {
        "quantile": float(quantile),
        "lags": lags,
        "run": None if run is None else as_steps(run, "run"),
    }
    positions, xy = _positions(field, sites), site_xy(field)
    check_laplace_scale(field, np.array(positions))
    fitter = Fitter.of(engine, mesh, priors, inla, runner)
    distance = np.linspace(0, max(np.hypot(*(xy - xy[at]).T).max() for at in positions), 101)
    study = _Study(field, chosen, extraction, fitter, distance)

    keys = [(position, i) for position in positions for i in range(len(chosen))]
    saved = None if store is None else Store(store, _settings(study, positions))
    records = runner.run(_job, study, keys, *((saved.finished(keys), saved.keep) if saved else ()))
    warn_of_trouble([f"{chosen[i].name} at {describe_site(field, at)}" for at, i in keys], records)

    parameters, k = parameter_names(records), len(chosen)
    tables = [table(chosen, records[i : i + k], parameters) for i in range(0, len(keys), k)]
    result = xr.concat(tables, "site", data_vars="all", coords="minimal", compat="override")
    rows: list[Record] = [{} if isinstance(one, Failure) else one for one in records]
    for name in CURVES:
        values = np.array([row.get(name, np.full((lags, len(distance)), np.nan)) for row in rows])
        result[name] = (("site", "model", "lag", "distance"), values.reshape(len(positions), k, lags, -1))
    counts = np.reshape([len(row.get("waic_by_episode", ())) for row in rows], (-1, k))
    result["n_episodes"] = ("site", counts.max(axis=1))
    coords: dict[Any, Any] = {
        n: c.variable[positions] for n, c in field.coords.items() if c.dims == ("site",)
    }
    for name in ("x", "y", "lon", "lat"):
        if name in coords:
            coords[f"domain_{name}"] = ("domain_site", field[name].values, field[name].attrs)
    coords |= {"position": ("site", positions), "lag": np.arange(lags)}
    coords["distance"] = ("distance", distance, {"units": "km"})
    attrs = {"engine": fitter.engine, "threshold": threshold} | {n: v for n, v in extraction.items() if v}
    return storable(result.assign_coords(coords).assign_attrs(attrs))


def _positions(field: xr.DataArray, sites: Any) -> list[int]:
    if sites is None or isinstance(sites, Integral):
        return spread_sites(field, min(_SITES, field.sizes["site"]) if sites is None else sites)  # type: ignore[arg-type]
    requests = requested_sites(None, sites)
    positions = list(dict.fromkeys(locate(field, request)[0] for request in requests))
    if len(positions) < len(requests):
        warn(
            f"The {len(requests)} requests lead to only {len(positions)} different sites. Each is used once."
        )
    return positions


def _settings(study: _Study, positions: list[int]) -> dict[str, Any]:
    """All that a record depends on."""
    field, fitter = study.field, study.fitter
    covariates = sorted({name for model in study.models for name in model.covariates} & set(field.coords))
    return study.extraction | {
        "data": digest(field.values, site_xy(field), field["time"].values, *(field[n] for n in covariates)),
        "sites": positions,
        "models": [asdict(model) for model in study.models],
        "engine": fitter.engine,
        "mesh": fitter.mesh and digest(fitter.mesh.nodes, fitter.mesh.triangles),
        "priors": asdict(fitter.priors or Priors()),
        "R-INLA options": fitter.inla and [fitter.inla.cold_start, fitter.inla.arguments],
        "pycondext version": __version__,
    }


def _job(study: _Study, key: Key) -> Record:
    episodes = extract_episodes(study.field, key[0], **study.extraction)
    fit, converged = study.fitter(episodes, study.models[key[1]])
    seen = study.distance[study.distance <= estimates.reach(fit) * (1 + 1e-9)]
    curves = fit.curves(seen).reindex(distance=study.distance)
    return record(fit, converged) | {name: curves[name].values.tolist() for name in CURVES}
