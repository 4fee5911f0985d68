"""How the hyperparameters' uncertainty reaches curves, draws and predictions, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import pycondext as cx
from tests import dense
from tests.cases import simulated

#: γ takes up whatever α misses, so its coefficients move much with α's hyperparameters.
MODEL = cx.Model(alpha="parametric", residual=None)


@pytest.fixture(scope="module")
def fit():
    episodes, mesh = simulated(MODEL, n=12, sites=10)
    return cx.fit(episodes, MODEL, mesh=mesh, engine="builtin")


def at(fit, theta):
    """The dense mean and sd (episode, lag, site) of α·x + γ, and the values, at these hyperparameters."""
    values = fit._state.design.hyperparameters.values(theta)
    return *dense.posterior(fit.episodes, fit.model, fit.priors, fit.mesh, values)[1:], values


def alpha_and_gamma(fit, theta):
    """(site,) each: α, and the dense mean and sd of γ."""
    mean, sd, values = at(fit, theta)
    alpha = np.exp(-((fit._state.design.distance(0) / values["alpha_range"]) ** values["alpha_power"]))
    return alpha, mean[0, 0] - alpha * fit._state.design.x[0], sd[0, 0]


def test_drawn_coefficients_follow_the_drawn_hyperparameters(fit):
    """Given its own hyperparameters, each draw of γ is a draw from the dense conditional."""
    draws = fit.sample(80, seed=0, distance=fit._state.design.distance(0)).isel(chain=0, lag=0)
    hyperparameters, scores = fit._state.design.hyperparameters, []
    for i, drawn in enumerate(draws.gamma.values):
        theta = hyperparameters.theta({name: draws[name].values[i] for name in hyperparameters.names})
        _, gamma, sd = alpha_and_gamma(fit, theta)
        scores.append((drawn - gamma)[1:] / sd[1:])
    assert (draws.gamma.std("draw")[1:] / sd[1:]).mean() > 1.5, "or the test could not tell"
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.15)


def test_a_parametric_bands_width_is_the_delta_methods(fit):
    posterior, u = fit._state.posterior, fit._state.design.threshold
    *centre, sd = alpha_and_gamma(fit, posterior.mode)
    steps = 1e-4 * np.eye(len(posterior.mode))
    slopes = np.array(
        [np.subtract(alpha_and_gamma(fit, posterior.mode + s)[:2], centre) / 1e-4 for s in steps]
    )
    curves = fit.curves(fit._state.design.distance(0)).isel(lag=0)
    for name, (a, g) in {"alpha": (1, 0), "gamma": (0, 1), "mean_at_threshold": (u, 1)}.items():
        slope = a * slopes[:, 0] + g * slopes[:, 1]
        expected = np.sqrt(g * sd**2 + np.sum(posterior.covariance @ slope * slope, axis=0))
        np.testing.assert_allclose(curves[name], a * centre[0] + g * centre[1], atol=1e-6)
        np.testing.assert_allclose(curves[f"{name}_sd"], expected, rtol=0.03, atol=1e-6)
        np.testing.assert_allclose(
            curves[f"{name}_upper"] - curves[name], 1.96 * expected, rtol=0.03, atol=1e-6
        )


def test_with_integration_all_is_the_dense_mixture(fit):
    state, weights = fit._state, np.array([0.5, 0.3, 0.2])
    points = state.posterior.mode + np.array([[0, 0, 0], [0.5, 0.2, 0], [-0.4, 0, 0.3]])
    mixed = cx.Fit(replace(state, posterior=replace(state.posterior, points=points, weights=weights)), None)

    def over_points(mean, variance):
        centre = np.tensordot(weights, mean, 1)
        return centre, np.sqrt(np.tensordot(weights, variance + (mean - centre) ** 2, 1))

    alpha, gamma, sd = np.swapaxes([alpha_and_gamma(fit, point) for point in points], 0, 1)
    curves = mixed.curves(state.design.distance(0)).isel(lag=0)
    for name, parts in {
        "alpha": (alpha, 0),
        "gamma": (gamma, sd**2),
        "mean_at_threshold": (state.design.threshold * alpha + gamma, sd**2),
    }.items():
        np.testing.assert_allclose([curves[name], curves[f"{name}_sd"]], over_points(*parts), atol=1e-6)

    mean, sd, values = map(np.array, zip(*(at(fit, point) for point in points), strict=True))
    noise = np.array([one["noise_var"] for one in values])
    predicted = mixed.predict(fit.episodes, noise=True)
    expected = over_points(mean, sd**2 + noise[:, None, None, None])
    np.testing.assert_allclose([predicted["mean"], predicted.sd], expected, atol=1e-6)

    # Truly leave one value out: the points' weights change by how well each predicted it.
    index, without = (3, 0, 4), fit.episodes.copy()
    without[index], y = np.nan, float(fit.episodes[index])
    left_out = [dense.posterior(without, fit.model, fit.priors, fit.mesh, one) for one in values]
    laws = norm([m[index] for _, m, _ in left_out], np.sqrt([s[index] ** 2 for *_, s in left_out] + noise))
    given_rest = weights / laws.pdf(y) / np.sum(weights / laws.pdf(y))
    assert mixed.pointwise.cpo[index] == pytest.approx(given_rest @ laws.pdf(y), rel=1e-5)
    assert mixed.pointwise.pit[index] == pytest.approx(given_rest @ laws.cdf(y), rel=1e-5)
