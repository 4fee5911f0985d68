"""The tables and draws of a fit, against dense algebra and the priors' definitions."""

import numpy as np
import pytest
from scipy import stats

import pycondext as cx
from tests import dense
from tests.cases import simulated

#: One covariate and nothing else to estimate but the noise: a plain Bayesian regression.
MODEL = cx.Model(alpha="parametric", gamma=False, residual=None, covariates=("depth",))
PRIORS = cx.Priors(noise_sd=(0.5, 0.1), covariate_sd=0.7, fixed={"alpha_range": 60, "alpha_power": 1.3})


@pytest.fixture(scope="module")
def fit():
    episodes, mesh = simulated(MODEL, n=10, sites=10)
    return cx.fit(episodes, MODEL, mesh=mesh, priors=PRIORS, engine="builtin")


def test_an_effect_and_its_draws_are_the_regressions(fit):
    values, distance = fit.episodes.values[:, 0], np.hypot(fit.episodes.x - 45, fit.episodes.y - 55).values
    y = (values - values[:, :1] * np.exp(-((distance / 60) ** 1.3)))[:, 1:]
    depth, noise_var = fit.episodes.depth.values, fit.hyperparameters["mode"].item()
    z = depth[1:] - depth[0]
    variance = 1 / (len(y) * z @ z / noise_var + depth.var() / 0.7**2)
    law = stats.norm(variance * (y @ z).sum() / noise_var, np.sqrt(variance))
    found = [fit.effects[name].item() for name in ("mean", "sd", "lower", "upper")]
    np.testing.assert_allclose(found, [law.mean(), law.std(), *law.interval(0.95)], rtol=1e-5)
    assert stats.kstest(fit.sample(2000, seed=0).effect.values.ravel(), law.cdf).statistic < 0.04


def test_the_prior_curve_is_on_the_natural_scale(fit):
    """The noise's sd is exponential, and passes 0.5 with chance 0.1."""
    curve = fit.marginals.sel(parameter="noise_var")
    sd = np.sqrt(curve.value)
    np.testing.assert_allclose(curve.prior_density, stats.expon.pdf(sd, scale=0.5 / np.log(10)) / (2 * sd))


def test_the_table_and_the_evidence_are_the_dense_posteriors(fit):
    sd = np.sqrt(fit.hyperparameters["mode"].item()) * np.linspace(0.7, 1.5, 25)
    values = fit._state.values
    logs = [
        dense.posterior(fit.episodes, MODEL, PRIORS, fit.mesh, values | {"noise_var": s**2})[0] for s in sd
    ]
    mass = np.exp(logs) * stats.expon.pdf(sd, scale=0.5 / np.log(10)) * (sd[1] - sd[0])
    assert fit.scores.log_marginal_likelihood == pytest.approx(np.log(mass.sum()), abs=0.02)
    mean = np.average(sd**2, weights=mass)
    assert fit.hyperparameters["mean"].item() == pytest.approx(mean, rel=0.01)
    spread = np.sqrt(np.average((sd**2 - mean) ** 2, weights=mass))
    assert fit.hyperparameters.sd.item() == pytest.approx(spread, rel=0.03)


def test_the_mean_at_the_threshold_is_that_of_an_episode_there():
    episodes, mesh = simulated(6, n=8, sites=10)
    episodes[0, 0, 0] = episodes.threshold + 1e-9
    fit = cx.fit(episodes, 6, mesh=mesh, engine="builtin")
    _, mean, sd = dense.posterior(episodes, fit.model, fit.priors, mesh, fit._state.values)
    curves = fit.curves(np.hypot(episodes.x - 45, episodes.y - 55).values)
    np.testing.assert_allclose(
        [curves.mean_at_threshold, curves.mean_at_threshold_sd], [mean[0], sd[0]], atol=1e-6
    )
