"""The standard Laplace scale."""

import numpy as np

from pycondext._types import Array

# Where a bounded tail stops on the Laplace scale: a probability of about 5e-14.
CEILING = 30.0
_LOG_2 = float(np.log(2))


def laplace_value(quantile: float) -> float:
    """
    >>> round(laplace_value(0.95), 4)
    2.3026
    """
    return float(np.log(2 * quantile) if quantile < 0.5 else -np.log(2 * (1 - quantile)))


def quantile_of(value: float) -> float:
    """Of a positive Laplace value. The rounding makes log 10 give 0.95 exactly."""
    return round(1 - float(np.exp(-value)) / 2, 15)


def usual_quantiles(threshold: float) -> tuple[float, float]:
    """Where a fit is checked: at its threshold, and at a level five times as rare."""
    return quantile_of(threshold), quantile_of(threshold + np.log(5))


def from_probability(p: Array) -> Array:
    """The Laplace values that have the chances `p` of not being passed."""
    return np.copysign(np.log(2 * np.minimum(p, 1 - p)), p - 0.5)


def to_probability(laplace: Array) -> Array:
    return 0.5 + np.copysign(0.5 - 0.5 * np.exp(-np.abs(laplace)), laplace)


def log_survival(laplace: Array) -> Array:
    """The logarithm of the chance of passing, with all its digits far out in the tail."""
    return np.where(laplace > 0, -laplace - _LOG_2, np.log1p(-0.5 * np.exp(np.minimum(laplace, 0))))


def from_log_survival(log_chance: Array) -> Array:
    """A chance of 1 or more gives a value that is very low, but finite."""
    below = np.log(-2 * np.expm1(np.minimum(log_chance, -1e-15)))
    return np.where(log_chance < -_LOG_2, -log_chance - _LOG_2, below)
