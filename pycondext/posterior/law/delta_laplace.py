"""The delta-Laplace, or generalised normal, distribution with mean 0 and variance 1.

Its density is proportional to exp(−|z / width|^shape): Laplace at shape 1 and normal at shape 2.
"""

import numpy as np
from scipy.special import digamma, gammaincc, gammainccinv, gammaln, ndtr

from pycondext._types import Array

_STEPS, _END = 64, 8  # the table of quantiles: steps to a unit of the normal value, and its last value


def width(shape: Array) -> Array:
    """The usual scale parameter, at variance 1.

    >>> width(np.array([1.0, 2.0])) ** 2
    array([0.5, 2. ])
    """
    return np.exp((gammaln(1 / shape) - gammaln(3 / shape)) / 2)


def survival(z: Array, shape: Array) -> Array:
    tail = gammaincc(1 / shape, np.abs(z / width(shape)) ** shape) / 2
    return np.where(z > 0, tail, 1 - tail)


def loss(parameters: Array, cell: Array, values: Array) -> tuple[float, Array]:
    """The negative log-likelihood and its gradient. Each value follows the parameters of its `cell`.

    `parameters` and the gradient are (3, cell): the mean, log sd and log shape.
    """
    mean, log_sd, log_shape = parameters
    shape = np.exp(log_shape)
    scale = np.exp(log_sd) * width(shape)
    z = (values - mean[cell]) / scale[cell]
    z[z == 0] = 1e-12
    log_z = np.log(np.abs(z))
    power = np.exp(shape[cell] * log_z)
    n, total, by_z, by_log = (
        np.bincount(cell, weights, len(mean)) for weights in (None, power, power / z, power * log_z)
    )
    to_scale = n - shape * total
    widening = (3 * digamma(3 / shape) - digamma(1 / shape)) / (2 * shape)  # d log width / d log shape
    to_shape = shape * by_log - n * digamma(1 + 1 / shape) / shape + to_scale * widening
    value = total.sum() + n @ (np.log(2 * scale) + gammaln(1 + 1 / shape))
    return float(value), np.stack([-shape * by_z / scale, to_scale, to_shape])


class Quantiles:
    """Maps standard normal values to delta-Laplace ones of the given shapes.

    Interpolating a table is some fifty times faster than inverting the gamma function at each value.
    """

    def __init__(self, shapes: Array) -> None:
        shape, normal = shapes[:, None], np.arange(_END * _STEPS + 1) / _STEPS
        upper = width(shape) * gammainccinv(1 / shape, 2 * ndtr(-normal)) ** (1 / shape)
        table = np.hstack([-upper[:, :0:-1], upper])  # (shape, normal value)
        self._length = table.shape[1]
        self._table, self._slope = table.ravel(), np.diff(table, append=table[:, -1:]).ravel()

    def __call__(self, normal: Array, which: Array) -> Array:
        """`which` holds positions among the shapes, and broadcasts against `normal`."""
        position = np.clip(normal, -_END, _END)
        position *= _STEPS
        position += which * self._length + _END * _STEPS
        index = position.astype(np.intp)
        position -= index
        position *= self._slope.take(index)
        position += self._table.take(index)
        return position
