"""Several models on the same episodes."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import choice
from pycondext._types import Seed
from pycondext.engines import InlaOptions
from pycondext.episodes.labels import is_undated
from pycondext.errors import InputError
from pycondext.latent.mesh import Mesh
from pycondext.model.priors import Priors
from pycondext.model.spec import Model
from pycondext.model.validation import checked_episodes
from pycondext.studies.crossval import predict_fold
from pycondext.studies.fitter import Fitter, Models, checked_models
from pycondext.studies.holdout import holdout
from pycondext.studies.running.attempt import Failure
from pycondext.studies.running.jobs import Progress, Runner
from pycondext.studies.table import Record, lowest, parameter_names, record, table, warn_of_trouble


def compare(
    episodes: xr.DataArray,
    models: Models = range(7),
    *,
    cross_validate: bool = True,
    region: Any = None,
    folds: int | None = None,
    seed: Seed = 0,
    engine: str = "builtin",
    mesh: Mesh | None = None,
    priors: Priors | None = None,
    inla: InlaOptions | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fit several models to the same episodes, and set their scores side by side.

    Parameters
    ----------
    models : numbers from 0 to 6, or `Model` objects.
    cross_validate : False skips the refits that `cv_rmse` takes: one for a region, or one for each fold.
    region, folds, seed : as in `cx.cross_validate`. Every model gets the same split.
    engine, mesh, priors, inla : as in `cx.fit`.
    workers, scheduler, progress : as in `cx.sweep`.

    Returns
    -------
    Over `model` (names such as "model 3", with the coordinate `formula`):

    - `waic`, `p_waic`, `dic`, `mean_cpo`, `mean_log_cpo`, `log_marginal_likelihood` and `rmse` as in
      `Fit.scores`; `cv_rmse`; `seconds`; `converged`; and `failure`, the reason or "".
    - `waic_difference`, `mean_cpo_difference` and `cv_rmse_difference`, each from its own column's best.
    - `waic_difference_se`, which takes episodes as independent, and `waic_difference_season_se`, which
      takes only seasons as independent, or without dates the data's rows.

    `mode`, `lower` and `upper` (95%) are over (model, parameter). `best_model` has the lowest WAIC. The
    attributes are `engine`, `n_episodes`, `n_sites` and, with cross-validation, `held_out`.
    """
    episodes, chosen, runner = (
        checked_episodes(episodes),
        checked_models(models),
        Runner(workers, scheduler, progress),
    )
    choice("cross_validate", cross_validate, (True, False))
    if not cross_validate and (region is not None or folds is not None):
        raise InputError("region= and folds= have no effect with cross_validate=False")
    split = holdout(episodes, region, folds, seed) if cross_validate else None
    fitter = Fitter.of(engine, mesh or Mesh.around(episodes), priors, inla, runner)
    parts = [None, *range(split.n_folds if split else 0)]  # None is the fit to all the data
    keys = [(model, fold) for model in chosen for fold in parts]
    results = runner.run(_job, (episodes, split, fitter), keys)
    warn_of_trouble([m.name + ("" if k is None else " in cross-validation") for m, k in keys], results)

    records = results[:: len(parts)]
    result = table(chosen, records, parameter_names(records))
    signs = {"mean_cpo": -1}
    if split:
        rmse, failure = np.full(len(chosen), np.nan), result["failure"].values.tolist()
        for i in range(len(chosen)):
            refits = results[i * len(parts) + 1 : (i + 1) * len(parts)]
            if reasons := [one.reason for one in refits if isinstance(one, Failure)]:
                failure[i] = failure[i] or f"in cross-validation: {reasons[0]}"
            else:
                rmse[i] = np.sqrt(sum(one["squares"] for one in refits) / split.held.sum())
                result["converged"].values[i] &= all(one["converged"] for one in refits)
        result = result.assign(cv_rmse=("model", rmse), failure=("model", failure))
        result.attrs["held_out"], signs["cv_rmse"] = split.description, 1
    for name, sign in signs.items():
        values = result[name].values
        result[f"{name}_difference"] = (
            result[name] - values[lowest(sign * values, result["converged"].values)]
        )
    result["waic_difference_season_se"].attrs["blocks"] = "row" if is_undated(episodes) else "season"
    return result.assign_attrs(engine=fitter.engine, n_episodes=len(episodes), n_sites=episodes.sizes["site"])


def _job(data: tuple[xr.DataArray, Any, Fitter], key: tuple[Model, int | None]) -> Record:
    (episodes, _, fitter), (model, fold) = data, key
    if fold is None:
        return record(*fitter(episodes, model))
    prediction = predict_fold(data, (model, fold))
    return {name: prediction[name] for name in ("squares", "converged")}
