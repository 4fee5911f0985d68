"""Find the mode of data with scattered gaps, with only a few of their costly evaluations.

Complete episodes share one factorisation, and episodes with gaps need one each. So the gaps are filled
with a draw from the model. The cost of the filled data has the shape of the true one, and what is left
over is close to linear: a few exact evaluations measure it. The fill changes only how soon that ends.
"""

import numpy as np

from pycondext._types import Array
from pycondext.engines.builtin.newton import STEP, Cost, Minimum, derivatives, minimise
from pycondext.gaussian.posterior import Gaussian
from pycondext.gaussian.spectral import frame
from pycondext.model.design import Design
from pycondext.model.generator import Generator
from pycondext.model.hyperparameters import Values

#: The most that the gaps may change the curvature along an axis for its cross terms to be left out.
_SLIGHT = 0.1
#: In sd: how far the correction is trusted from where it was measured.
_NEAR = 1.5
#: In log density: how well it must foretell the exact value at the mode.
_MISS = 0.02


def filled(design: Design, values: Array | float) -> Design:
    """The design with `values` in its scattered gaps. Sites and lags that are wholly absent stay so."""
    episodes = design.episodes
    return design.with_episodes(episodes.copy(data=np.where(frame(design)[2], values, episodes.values)))


def draw(gaussian: Gaussian, values: Values, coefficients: Array) -> Array:
    """(episode, lag, site): new episodes, with their fields conditioned on the data."""
    design, rng = gaussian.design, np.random.default_rng(0)
    result = np.empty(design.episodes.shape)
    for anchor in design.anchors:
        chosen = design.anchor_of == anchor
        result[chosen] = Generator(design, values, coefficients, anchor).episodes(design.x[chosen], rng)
    unexplained = np.where(design.observed, design.episodes.values - result, 0)
    return result + gaussian.field_mean(values, unexplained)


def corrected(exact: Cost, cheap: Cost, guess: Minimum, tolerance: float) -> Minimum:
    """The minimum of `exact`, from that of `cheap`. Where they differ too much, `exact` is searched."""
    for _ in range(2):
        found, bend = _correct(exact, cheap, guess, tolerance)
        if found.problem:
            break
        moved, guess = np.linalg.norm(np.linalg.solve(found.root, found.point - guess.point)), found
        if bend > _SLIGHT:
            break
        if moved < _NEAR and abs(exact(found.point) - found.value) < _MISS:
            return found
    return minimise(exact, guess.point, guess.root, tolerance)


def _correct(exact: Cost, cheap: Cost, guess: Minimum, tolerance: float) -> tuple[Minimum, float]:
    """The minimum of `cheap` plus a quadratic for the difference, and the most that it bends an axis."""

    def difference(point: Array) -> float:
        return exact(point) - cheap(point)

    value = difference(guess.point)
    slope, curvature = derivatives(difference, guess.point, value, STEP * guess.root, crossed=False)

    def cost(point: Array) -> float:
        move = point - guess.point
        return cheap(point) + value + move @ slope + move @ curvature @ move / 2

    bends = np.abs(np.diag(guess.root.T @ curvature @ guess.root))
    return minimise(cost, guess.point, guess.root, tolerance), bends[:-1].max(initial=0)
