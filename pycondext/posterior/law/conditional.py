"""The field given one site's value, with either kind of residual."""

import numpy as np
from scipy.special import ndtr

from pycondext._types import Array
from pycondext.model.generator import Generator
from pycondext.posterior.law import delta_laplace
from pycondext.posterior.law.second_step import SecondStep


class Conditional:
    """With a second step, the generator's Gaussian residual serves only as the copula."""

    def __init__(self, generator: Generator, step: SecondStep | None) -> None:
        self.generator, self.step = generator, step

    def episodes(self, x: Array, rng: np.random.Generator) -> Array:
        """(episode, lag, site) given the conditioning values x."""
        generator, step = self.generator, self.step
        if step is None:
            return generator.episodes(x, rng)
        normal = generator.residuals(len(x), rng)
        normal *= x[:, None, None] ** generator.values["beta"]
        normal += rng.normal(0, np.sqrt(generator.values["noise_var"]), normal.shape)
        normal /= self._gaussian_sd(x)
        node, (quantiles, which) = step.node(generator.distance), step.quantiles
        result = quantiles(normal, which[:, node])
        result *= step.sd[:, node]
        result += step.mean[:, node]
        result *= self._growth(x, step.power[:, node])
        result += generator.mean(x)
        result[:, 0, generator.anchor] = x
        return result

    def exceedance(self, x: Array, level: float) -> Array:
        """(episode, lag, site): the chance of a value above `level`, given the conditioning values x."""
        generator, step = self.generator, self.step
        gap = level - generator.mean(x)
        if step is None:
            result = ndtr(-gap / self._gaussian_sd(x))
        else:
            node = step.node(generator.distance)
            z = (gap / self._growth(x, step.power[:, node]) - step.mean[:, node]) / step.sd[:, node]
            result = delta_laplace.survival(z, step.shape[:, node])
        result[:, 0, generator.anchor] = x > level
        return result

    def _gaussian_sd(self, x: Array) -> Array:
        values = self.generator.values
        variance = x[:, None, None] ** (2 * values["beta"]) * self.generator.residual_variance
        variance += values["noise_var"]
        return np.sqrt(variance, out=variance)

    def _growth(self, x: Array, power: Array) -> Array:
        return np.exp(np.log(x / self.generator.design.threshold)[:, None, None] * power)
