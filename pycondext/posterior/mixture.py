"""The latent posterior as a mixture of normals, one for each point at which the engine took the
hyperparameters. That is the mode alone, unless R-INLA was told to integrate."""

from collections.abc import Iterable, Iterator

from pycondext._threads import one_thread
from pycondext._types import Array
from pycondext.engines import Posterior
from pycondext.gaussian.posterior import Gaussian
from pycondext.model.design import Design, Places
from pycondext.model.hyperparameters import Values

Part = tuple[float, Values, Array, Array]


def points(design: Design, posterior: Posterior) -> list[tuple[float, Values]]:
    """Each point's weight and hyperparameters."""
    values = design.hyperparameters.values
    if posterior.points is None or posterior.weights is None:
        return [(1.0, values(posterior.mode))]
    return [
        (weight, values(at)) for weight, at in zip(posterior.weights, posterior.points, strict=True) if weight
    ]


def coefficients(design: Design, posterior: Posterior, gaussian: Gaussian | None = None) -> Iterator[Part]:
    """The same, with the coefficients' mean and covariance there."""
    for weight, values in points(design, posterior):
        if posterior.points is None:
            yield weight, values, posterior.coefficient_mean, posterior.coefficient_covariance
            continue
        with one_thread():
            gaussian = gaussian or Gaussian(design)
            given = gaussian.condition(values)
        yield weight, values, given.mean, given.covariance


def predictors(design: Design, posterior: Posterior, places: Places) -> Iterator[Part]:
    """The same, with the linear predictor's mean and sd (episode, lag, place) there."""
    gaussian = Gaussian(design)
    for weight, values, mean, covariance in coefficients(design, posterior, gaussian):
        with one_thread():
            centre, sd = gaussian.predict(values, mean, covariance, places)
        yield weight, values, centre, sd


def moments(parts: Iterable[tuple[float, Array, Array]]) -> tuple[Array, Array]:
    """A mixture's mean and variance, from each part's weight, mean and variance.

    >>> moments([(0.75, 0.0, 1.0), (0.25, 4.0, 5.0)])
    (1.0, 5.0)
    """
    rest = iter(parts)
    total, mean, variance = next(rest)
    for weight, own_mean, own_variance in rest:
        total += weight
        share, gap = weight / total, own_mean - mean
        mean = mean + share * gap
        variance = (1 - share) * (variance + share * gap**2) + share * own_variance
    return mean, variance
