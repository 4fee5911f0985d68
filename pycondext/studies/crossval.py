"""Cross-validation: refit without some values, and predict them."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._intervals import Z95
from pycondext._netcdf import storable
from pycondext._types import Array, Seed
from pycondext.engines import InlaOptions
from pycondext.errors import ConvergenceWarning, warn
from pycondext.latent.mesh import Mesh
from pycondext.model.priors import Priors
from pycondext.model.spec import Model, as_model
from pycondext.model.validation import checked_episodes
from pycondext.posterior import estimates
from pycondext.studies.fitter import Fitter
from pycondext.studies.holdout import Holdout, holdout
from pycondext.studies.running.attempt import Failure
from pycondext.studies.running.jobs import Progress, Runner


def cross_validate(
    episodes: xr.DataArray,
    model: Model | int = 3,
    *,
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
    """Refit the model without some values, and score its predictions of them, on the Laplace scale.

    Parameters
    ----------
    region : the sites to hold out: a quadrant round the conditioning site such as "south-east", a box
        (west, south, east, north), a shapely polygon, or a boolean for each site.
    folds : split the episodes at random into this many folds, and forecast each fold's later lags from
        its first. With neither, spatial episodes get the south-east quadrant and others 7 folds.
    seed : of that split.
    engine, mesh, priors, inla : as in `cx.fit`.
    workers, scheduler, progress : as in `cx.sweep`.

    Returns
    -------
    `rmse`, `bias` (predicted less observed), `coverage` (of the 95% prediction intervals) and
    `mean_log_density`; `rmse_by_site` and `rmse_by_lag`; `observed`, `predicted` and `predicted_sd` (with
    the noise) over (episode, lag, site), missing where nothing was held out; `held_out` (site) and `fold`
    (episode). The attributes are `held_out` (in words), `model`, `engine` and `converged`.
    """
    episodes, model, runner = (
        checked_episodes(episodes),
        as_model(model),
        Runner(workers, scheduler, progress),
    )
    split = holdout(episodes, region, folds, seed)
    fitter = Fitter.of(engine, mesh, priors, inla, runner)
    parts = runner.run(predict_fold, (episodes, split, fitter), [(model, k) for k in range(split.n_folds)])
    mean, sd = np.full((2, *episodes.shape), np.nan)
    for k, part in enumerate(parts):
        if isinstance(part, Failure):
            raise part.error(f"the fit without fold {k} failed")
        mask = _mask(split, k)
        mean[mask], sd[mask] = part["mean"], part["sd"]
    if not (converged := all(part["converged"] for part in parts)):
        warn("A fit in the cross-validation did not converge, so its scores are rough.", ConvergenceWarning)

    observed = episodes.where(split.held).drop_attrs(deep=False)
    predicted, spread = observed.copy(data=mean), observed.copy(data=sd)
    error = predicted - observed
    variables = {
        "rmse": (error**2).mean() ** 0.5,
        "bias": error.mean(),
        "coverage": (abs(error) <= Z95 * spread).sum() / split.held.sum(),
        "mean_log_density": -0.5 * ((error / spread) ** 2 + np.log(2 * np.pi * spread**2)).mean(),
        "rmse_by_site": (error**2).mean(("episode", "lag")) ** 0.5,
        "rmse_by_lag": (error**2).mean(("episode", "site")) ** 0.5,
        "observed": observed,
        "predicted": predicted,
        "predicted_sd": spread,
        "held_out": ("site", split.held.any(axis=(0, 1))),
        "fold": ("episode", split.fold),
    }
    attrs = {"held_out": split.description, "model": model.name, "engine": fitter.engine}
    return storable(xr.Dataset(variables, attrs=attrs | {"converged": converged}))


def _mask(split: Holdout, fold: int) -> Array:
    return split.held & (split.fold == fold)[:, None, None]


def predict_fold(data: tuple[xr.DataArray, Holdout, Fitter], key: tuple[Model, int]) -> dict[str, Any]:
    (episodes, split, fitter), (model, fold) = data, key
    mask = _mask(split, fold)
    fit, converged = fitter(episodes.copy(data=np.where(mask, np.nan, episodes.values)), model)
    mean, sd = estimates.predictions(fit, mask)
    squares = float(np.sum((mean - episodes.values[mask]) ** 2))
    return {"mean": mean, "sd": sd, "squares": squares, "converged": converged}
