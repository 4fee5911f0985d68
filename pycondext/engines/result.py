"""What every engine returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pycondext._types import Array

#: The points on each marginal density curve.
CURVE_POINTS = 201


@dataclass(frozen=True)
class Posterior:
    """Hyperparameters are the design's free ones, in its order, on the internal scale."""

    engine: str
    mode: Array
    covariance: Array  # the inverse Hessian at the mode
    grid: Array  # (hyperparameter, point)
    density: Array  # the marginals on `grid`
    coefficient_mean: Array
    coefficient_covariance: Array
    fitted_mean: Array  # (episode, lag, site)
    fitted_sd: Array
    log_marginal_likelihood: float
    #: Why the mode cannot be trusted; empty if the search converged.
    problem: str = ""
    own_scores: dict[str, float] = field(default_factory=dict)
    #: Versions, options and timings, for the record.
    details: dict[str, Any] = field(default_factory=dict)
    #: Where the coefficients and fitted values are integrated over the hyperparameters: the points
    #: (point, hyperparameter) and their weights, which sum to 1. Without them, all is given the mode.
    points: Array | None = None
    weights: Array | None = None
    #: Gives the engine's own result object.
    raw: Callable[[], Any] | None = None


def log_evidence(cost: float, covariance: Array) -> float:
    """Laplace's approximation, from minus the log density at the mode and the inverse Hessian there."""
    return float(np.linalg.slogdet(2 * np.pi * covariance)[1] / 2 - cost)
