"""A design with its posterior: the numbers behind a `Fit`, for the package's own use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtr

from pycondext._threads import one_thread
from pycondext._types import Array
from pycondext.engines import Posterior
from pycondext.gaussian.posterior import Gaussian
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values
from pycondext.posterior import mixture, scores
from pycondext.posterior.summaries import quantiles


@dataclass(frozen=True)
class State:
    design: Design
    posterior: Posterior
    #: Of the anisotropy, where it was estimated.
    anisotropy_covariance: Array | None = None

    @property
    def values(self) -> Values:
        """Every hyperparameter at the mode, the fixed ones too."""
        return self.design.hyperparameters.values(self.posterior.mode)

    @property
    def noise_var(self) -> float:
        """That of a new measurement: at the mode, or its mean where the engine integrated."""
        parts = mixture.points(self.design, self.posterior)
        return float(sum(weight * values["noise_var"] for weight, values in parts))

    @cached_property
    def score_sums(self) -> dict[str, Array]:
        """(episode,) for each score."""
        return scores.episode_sums(self.design, self.posterior, self.values["noise_var"])

    @cached_property
    def linearised(self) -> tuple[Array, Array, Array]:
        """The joint posterior as θ = mode + R·z and coefficients = mean + S·z + T·w, with z, w standard.

        Returns R, S and T. S comes from how the coefficients' conditional mean moves with θ.
        """
        gaussian, hyperparameters, mode = (
            Gaussian(self.design),
            self.design.hyperparameters,
            self.posterior.mode,
        )
        root, step = np.linalg.cholesky(self.posterior.covariance), 0.1
        with one_thread():
            at_mode = gaussian.condition(self.values)
            slopes = np.empty((len(at_mode.mean), len(mode)))
            for i, axis in enumerate(root.T):
                slopes[:, i] = (
                    gaussian.condition(hyperparameters.values(mode + step * axis)).mean - at_mode.mean
                ) / step
        return root, slopes, solve_triangular(at_mode.root, np.eye(len(slopes)), lower=True).T

    def draw(self, n: int, rng: np.random.Generator) -> tuple[list[Values], Array]:
        """Joint draws of the hyperparameters, and of the coefficients (draw, coefficient)."""
        root, slopes, spread = self.linearised
        z, posterior = rng.standard_normal((n, len(root))), self.posterior
        coefficients = (
            posterior.coefficient_mean + z @ slopes.T + rng.standard_normal((n, len(spread))) @ spread.T
        )
        # The Hessian gives the dependence, and each hyperparameter keeps its own marginal.
        theta = ndtr(z @ root.T / np.linalg.norm(root, axis=1))
        for i in range(len(root)):
            theta[:, i] = quantiles(posterior, i, theta[:, i])
        return [self.design.hyperparameters.values(row) for row in theta], coefficients
