"""Fits of several models to the same episodes, reduced to plain records and set side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.episodes.labels import block_labels, is_undated
from pycondext.errors import ConvergenceWarning, warn
from pycondext.model.spec import Model
from pycondext.posterior import estimates
from pycondext.posterior.fit import Fit
from pycondext.studies.running.attempt import Failure

#: What is kept of a fit. It holds only what JSON can.
Record = dict[str, Any]

_SCORES = ("waic", "p_waic", "dic", "mean_cpo", "mean_log_cpo", "log_marginal_likelihood", "rmse")
_COLUMNS = ("mode", "lower", "upper")


def record(fit: Fit, converged: bool) -> Record:
    tables = [table for table in (fit.hyperparameters, fit.anisotropy) if table is not None]
    waic, episodes = estimates.waic_by_episode(fit), fit.episodes
    has_blocks = "season" in episodes.coords or is_undated(episodes)
    season = block_labels(episodes, "season") if has_blocks else np.zeros(len(waic), int)
    return {name: float(fit.scores[name]) for name in _SCORES} | {
        "seconds": fit.seconds,
        "converged": converged,
        "parameters": {
            str(name): [float(table[column].values[i]) for column in _COLUMNS]
            for table in tables
            for i, name in enumerate(table["parameter"].values)
        },
        "waic_by_episode": waic.tolist(),
        "waic_by_season": np.bincount(season - season.min(), waic).tolist(),
    }


def parameter_names(records: Sequence[Record | Failure]) -> list[str]:
    return list({name: 0 for one in records if not isinstance(one, Failure) for name in one["parameters"]})


def table(models: Sequence[Model], records: Sequence[Record | Failure], parameters: list[str]) -> xr.Dataset:
    """One row for each model. A failed fit's numbers are missing."""
    rows = [{} if isinstance(one, Failure) else one for one in records]
    columns = {name: np.array([row.get(name, np.nan) for row in rows]) for name in (*_SCORES, "seconds")}
    columns["converged"] = np.array([row.get("converged", False) for row in rows])
    columns["failure"] = np.array([one.reason if isinstance(one, Failure) else "" for one in records])
    best = lowest(columns["waic"], columns["converged"])
    columns["waic_difference"] = columns["waic"] - columns["waic"][best]
    for name, parts in (
        ("waic_difference_se", "waic_by_episode"),
        ("waic_difference_season_se", "waic_by_season"),
    ):
        columns[name] = np.array(
            [_error_of_sum(np.subtract(row[parts], rows[best][parts])) if row else np.nan for row in rows]
        )
    result = xr.Dataset(
        {name: ("model", column) for name, column in columns.items()},
        {
            "model": [model.name for model in models],
            "formula": ("model", [model.formula for model in models]),
            "parameter": np.array(parameters, dtype=str),
        },
    )
    for i, name in enumerate(_COLUMNS):
        values = [[row.get("parameters", {}).get(p, [np.nan] * 3)[i] for p in parameters] for row in rows]
        result[name] = (("model", "parameter"), np.array(values))
    return result.assign(best_model=models[best].name if rows[best] else "")


def lowest(values: Array, converged: Array) -> int:
    """The position of the lowest value. A fit that did not converge wins only if no other can."""
    return int(np.lexsort((values, ~converged, np.isnan(values)))[0])


def _error_of_sum(terms: Array) -> float:
    return float(np.sqrt(len(terms) * terms.var(ddof=1))) if len(terms) > 1 else np.nan


def warn_of_trouble(labels: Sequence[str], records: Sequence[Record | Failure]) -> None:
    pairs = list(zip(labels, records, strict=True))
    if failed := [f"{label} ({one.reason})" for label, one in pairs if isinstance(one, Failure)]:
        warn(f"{len(failed)} of {len(pairs)} fits failed, and `failure` says why: {listing(failed, 2)}.")
    if rough := [label for label, one in pairs if not isinstance(one, Failure) and not one["converged"]]:
        warn(f"{len(rough)} of {len(pairs)} fits did not converge: {listing(rough, 5)}.", ConvergenceWarning)
