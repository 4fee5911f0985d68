"""The block bootstrap: intervals that allow for episodes that come in clusters."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._arguments import count, generator
from pycondext._netcdf import storable
from pycondext._types import Array, Seed
from pycondext.engines import InlaOptions
from pycondext.episodes.labels import is_undated
from pycondext.errors import ConvergenceWarning, InputError, noting, warn
from pycondext.fields.notes import as_attribute
from pycondext.posterior import estimates
from pycondext.posterior.curves import CURVES
from pycondext.posterior.fit import Fit
from pycondext.simulation.law import law_of
from pycondext.studies.blocks import Blocks
from pycondext.studies.fitter import Fitter
from pycondext.studies.refit import PaperRefit, RegionRefit, Summary, summarise
from pycondext.studies.replicas import PaperReplicas, RegionReplicas, successes, with_record
from pycondext.studies.running.jobs import Progress, Runner

#: The fewest and the most refits.
REPLICATES = (10, 100_000)
_SHARES = ("_probability", "_share")


def bootstrap(
    fit: Any,
    n: int = 200,
    *,
    blocks: str = "season",
    field: xr.DataArray | None = None,
    distance: ArrayLike | None = None,
    summary: Summary | None = None,
    seed: Seed = None,
    engine: str = "builtin",
    inla: InlaOptions | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """95% intervals from `n` refits to whole blocks of the data, drawn with replacement.

    A `RegionFit` has its margins and dependence fitted again together. A `Fit` keeps its margins, unless it
    is given `field`.

    Parameters
    ----------
    blocks : "season", "year", "cluster", or another coordinate along `episode`. Where the record is
        resampled, only the first two. Each member of an ensemble has its own seasons and years.
    field : for a `Fit`, the data that its margins were fitted to.
    distance : where the curves are evaluated, as in `Fit.curves`.
    summary : a function from a fit to a number, DataArray or Dataset, which then gets intervals too:
        `lambda fit: fit.extent(2000, quantile=0.99, uncertainty=False, seed=0)`. A fixed seed keeps most of
        the simulation's own scatter out of them.
    engine, inla : for the refits, as in `cx.fit`.
    workers, scheduler, progress : as in `cx.sweep`.

    Returns
    -------
    For a `RegionFit`, `probability` that any site is extreme at one step, the `mean_share` of the domain that
    then is, and the summaries, each also with `_sd`, `_lower` and `_upper`. For a `Fit`:

    - Over `parameter`: the fit's `mode`; the bootstrap's `lower`, `upper` and `internal_sd`; the fit's own
      `posterior_lower` and `posterior_upper`; and `widening`, the ratio of the two intervals' widths on the
      internal scale. `replicates` is over (replicate, parameter).
    - Over (lag, distance): `alpha`, `gamma` and `mean_at_threshold`.
    - Over `covariate`, if the model has any: `effect`.
    - `summary`, or `summary_NAME` for each variable of a Dataset. Values over `episode` become quantiles
      over `episode_quantile`. Limits stay in [0, 1] where NAME ends in "probability" or "share".

    Those after the first group are the fit's own values, each also with `_sd`, `_lower` and `_upper`. The
    attributes are `blocks`, `n_blocks`, `effective_blocks`, `n_failed`, `refitted`, `threshold`, `model`,
    `engine` and any `warnings`.
    """
    law = with_record(law_of(fit), field)
    if summary is not None and not callable(summary):
        raise InputError(f"summary must be a function of a fit, not {summary!r:.60}")
    n, rng, runner = count("n", n, *REPLICATES), generator(seed), Runner(workers, scheduler, progress)
    with noting() as notes:
        if isinstance(fit, Fit):
            replicas = PaperReplicas(fit, law, blocks, Fitter.of(engine, fit.mesh, fit.priors, inla, runner))
            result = _of_paper_fit(fit, replicas, distance, summary, replicas.blocks.draw(n, rng), runner)
        elif distance is not None or inla is not None or engine != "builtin":
            raise InputError(
                "distance, engine and inla are for the paper's model, and not for a regional one"
            )
        else:
            refit = RegionRefit(RegionReplicas(fit, law, blocks), int(rng.integers(2**32)), summary)
            result = _refitted(refit, refit.figures(fit), refit.replicas.blocks.draw(n, rng), runner)[0]
            result.attrs |= {"threshold": law.threshold, "model": law.label.get("model", "")}
    blocks = "block" if blocks in ("season", "year") and is_undated(law.episodes) else blocks
    return storable(result.assign_attrs({"blocks": blocks} | as_attribute(notes)))


def _of_paper_fit(
    fit: Fit,
    replicas: PaperReplicas,
    distance: ArrayLike | None,
    summary: Summary | None,
    drawn: Array,
    runner: Runner,
) -> xr.Dataset:
    curves = fit.curves(distance)
    if not fit.converged:
        warn("The fit did not converge, and the intervals are centred on it.", ConvergenceWarning)
    h = curves["distance"].values
    centres = {name: curves[name] for name in CURVES}
    centres |= {"effect": fit.effects["mean"]} if fit.model.covariates else {}
    centres |= {name: _apart(array, curves) for name, array in summarise(summary, fit).items()}
    limits, results = _refitted(
        PaperRefit(replicas, estimates.values(fit), h, summary), centres, drawn, runner
    )
    thetas = np.array([one["theta"] for one in results])
    parameters = _parameters(fit, estimates.of_fit(fit, h)["theta"], thetas, replicas.blocks)
    attrs = {
        "threshold": curves.attrs["threshold"],
        "model": fit.model.name,
        "engine": replicas.fitter.engine,
    }
    return xr.Dataset(parameters | dict(limits.data_vars), attrs=limits.attrs | attrs)


def _refitted(
    refit: PaperRefit | RegionRefit, centres: dict[str, xr.DataArray], drawn: Array, runner: Runner
) -> tuple[xr.Dataset, list[dict[str, Array]]]:
    """The estimates `centres` with their limits, and each replicate's numbers."""
    results, groups = successes(runner.run(_job, (refit, drawn), range(len(drawn)))), refit.replicas.blocks
    variables: dict[str, xr.DataArray] = {}
    for name, estimate in centres.items():
        if any(one[name].shape != estimate.shape for one in results):
            raise InputError(f"{name} must have the same shape for every replicate")
        sd, half = groups.spread(np.array([one[name] for one in results], dtype=float))
        variables |= {name: estimate, f"{name}_sd": estimate.copy(data=sd)}
        for end, sign in ("lower", -1), ("upper", 1):
            limit = estimate.copy(data=estimate.values + sign * half)
            variables[f"{name}_{end}"] = limit.clip(0, 1) if f"_{name}".endswith(_SHARES) else limit
    attrs = {"n_blocks": len(groups.members), "effective_blocks": groups.effective}
    attrs |= {"n_failed": len(drawn) - len(results)}
    return xr.Dataset(variables, attrs=attrs | {"refitted": refit.replicas.refitted}), results


def _job(data: tuple[PaperRefit | RegionRefit, Array], replicate: int) -> dict[str, Array]:
    refit, drawn = data
    return refit(drawn[replicate])


def _apart(array: xr.DataArray, curves: xr.Dataset) -> xr.DataArray:
    """A summary whose dimensions cannot clash with the result's own."""
    shared = {
        name for name in curves.dims if name in array.dims and np.array_equal(array[name], curves[name])
    }
    names = {*array.dims, *array.coords} & {*curves.dims, "parameter", "covariate", "replicate"} - shared
    return array.rename({name: f"summary_{name}" for name in names})


def _parameters(fit: Fit, mode: Array, replicates: Array, groups: Blocks) -> dict[str, Any]:
    """`mode` and `replicates` (replicate, parameter) are on the internal scale."""
    free, table = estimates.hyperparameters(fit).free, fit.hyperparameters[["mode", "lower", "upper"]]
    scales: list[tuple[Any, Any]] = [(p.natural, p.internal) for p in free]
    if fit.anisotropy is not None:
        table = xr.concat([table, fit.anisotropy], "parameter")
        scales += [(np.asarray, np.asarray), (lambda theta: np.exp(np.maximum(theta, 0)), np.log)]
        replicates[:, -2] = (replicates[:, -2] - mode[-2] + 90) % 180 + mode[-2] - 90  # an axis, not an arrow

    def convert(values: Array, way: int) -> Array:
        return np.array([pair[way](row) for pair, row in zip(scales, values.T, strict=True)]).T

    sd, half = groups.spread(replicates)
    columns = {
        "mode": table["mode"].values,
        "lower": convert(mode - half, 0),
        "upper": convert(mode + half, 0),
        "internal_sd": sd,
        "posterior_lower": table["lower"].values,
        "posterior_upper": table["upper"].values,
        "widening": 2 * half / (convert(table["upper"].values, 1) - convert(table["lower"].values, 1)),
    }
    return {name: ("parameter", column) for name, column in columns.items()} | {
        "parameter": table["parameter"].values,
        "replicates": (("replicate", "parameter"), convert(replicates, 0).reshape(replicates.shape)),
    }
