import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import pycondext as cx
from pycondext.model.generator import Generator
from pycondext.posterior.law import delta_laplace
from pycondext.simulation.law import law_of
from tests import cases
from tests.simulated_fits import form_fit, quiet_fit


def standard(shape):
    return stats.gennorm(shape, scale=1 / stats.gennorm.std(shape))


@given(shape=st.floats(0.5, 8), normal=st.floats(-6, 6))
def test_quantiles_and_survival_agree_with_scipy(shape, normal):
    shapes, expected = np.array([1.0, shape]), standard(shape).isf(stats.norm.sf(normal))
    found = delta_laplace.Quantiles(shapes)(np.array([normal]), np.array([1]))
    assert found[0] == pytest.approx(expected, abs=1e-3)
    assert delta_laplace.survival(expected, shapes)[1] == pytest.approx(stats.norm.sf(normal), rel=1e-6)


def test_the_loss_and_its_gradient_agree_with_scipy():
    rng = np.random.default_rng(0)
    parameters, cell, values = rng.normal(0, 0.4, (3, 2)), rng.integers(2, size=30), rng.normal(size=30)

    def expected(flat):
        mean, log_sd, log_shape = flat.reshape(3, 2)[:, cell]
        return np.sum(log_sd - standard(np.exp(log_shape)).logpdf((values - mean) / np.exp(log_sd)))

    value, gradient = delta_laplace.loss(parameters, cell, values)
    assert value == pytest.approx(expected(parameters.ravel()))
    np.testing.assert_allclose(
        gradient.ravel(), optimize.approx_fprime(parameters.ravel(), expected), atol=1e-4
    )


def test_known_margins_are_recovered_over_distance_and_lag_with_values_missing():
    episodes, mesh = cases.simulated(0, n=1500, lags=2, sites=40)
    h = np.hypot(episodes.x - episodes.x[0], episodes.y - episodes.y[0]).values
    share, lag = h / h.max(), np.arange(2)[:, None]
    mean, sd, shape = -share - 0.3 * lag, 0.4 + share + 0.2 * lag, 2 - 0.8 * share - 0.2 * lag
    x = episodes.values[:, :1, :1].copy()
    episodes.values[:] = x + mean + sd * standard(shape).rvs(episodes.shape, random_state=1)
    episodes.values[:, 0, 0] = x.ravel()
    episodes.values[::4, :, 1::2] = episodes.values[1::4, 1] = np.nan
    step = law_of(quiet_fit(episodes, 0, mesh=mesh)).step
    node = step.node(h[1:])
    np.testing.assert_allclose(step.mean[:, node], mean[:, 1:], atol=0.08)
    np.testing.assert_allclose(step.sd[:, node], sd[:, 1:], rtol=0.06)
    np.testing.assert_allclose(step.shape[:, node], shape[:, 1:], rtol=0.15)


@pytest.mark.parametrize(("form", "n"), [("model4", 1500), ("covariates", 600)])
def test_gaussian_episodes_give_a_shape_near_two_and_change_little(form, n):
    fit = form_fit(form, n=n)
    step = law_of(fit).step
    node = step.node(fit._state.design.distance(0)[1:])
    assert np.median(step.shape[:, node]) == pytest.approx(2, abs=0.15)
    model = cx.ring_shares(fit, 0.95, edges=[30, 45]).model
    assert abs(model.diff("residuals")).max() < 0.02


def test_simulations_have_the_fitted_margins_and_the_gaussian_copula():
    fit, x = form_fit("spacetime4"), 5.0
    state, step, arguments = fit._state, law_of(fit).step, {"value": x, "uncertainty": False}
    source = Generator(state.design, state.values, state.posterior.coefficient_mean, 0)
    node, mean = step.node(source.distance), x * source.alpha + source.gamma
    gaussian, mapped = (
        fit.simulate(200, residuals=kind, seed=1, **arguments).values - mean
        for kind in ("gaussian", "delta-laplace")
    )
    sd = np.sqrt(x ** (2 * state.values["beta"]) * source.residual_variance + state.values["noise_var"])
    z = (mapped / (x / cases.U) ** step.power[:, node] - step.mean[:, node]) / step.sd[:, node]
    found = standard(step.shape[:, node]).cdf(z)
    np.testing.assert_allclose(found[..., 1:], stats.norm.cdf(gaussian / sd)[..., 1:], atol=1e-4)


def test_the_power_falls_from_beta_with_distance():
    fit = form_fit("spacetime4")
    power = law_of(fit).step.power
    assert power[0, 0] == pytest.approx(fit._state.values["beta"])
    assert (np.diff(power) <= 0).all()
    assert 0 <= power[0, -1] < 0.7 * power[0, 0]


def test_the_far_field_of_the_real_sea_comes_closer(shared):
    field = cx.anomalies(cx.read(shared / "data" / "oisst_tasmania_coast.nc"))
    episodes = cx.extract_episodes(cx.fit_margins(field).to_laplace(field), site=(150.1, -42.1))
    shares = cx.ring_shares(quiet_fit(episodes, 4), edges=(50, 100, 150, 200, 300))
    error = abs(shares.model - shares["data"]).mean(["lag", "ring"])
    assert (error.sel(residuals="delta-laplace") < error.sel(residuals="gaussian") / 2).all()
