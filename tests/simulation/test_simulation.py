import tracemalloc
import warnings
from functools import cache

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pycondext as cx
from pycondext.model.generator import Generator
from pycondext.simulation.extent import extent as extent_of
from pycondext.simulation.law import law_of
from pycondext.simulation.run import Run
from tests import cases, dense, scripted
from tests.simulated_fits import KINDS, form_fit, gridded_fit, quiet_fit
from tests.simulation.copula import Copula

pytestmark = pytest.mark.filterwarnings("ignore:Sites lie up to")


@pytest.mark.parametrize(
    ("form", "site"),
    [("model3", 0), ("spacetime4", 0), ("condition-spacetime", 0), ("parametric", 4), ("pooled", 3)],
)
def test_episodes_have_the_closed_form_mean_and_covariance(form, site):
    fit, n, x = form_fit(form), 20_000, 4.0
    episodes = fit.simulate(n, value=x, site=site, uncertainty=False, seed=1)
    curves = fit.curves(np.hypot(episodes.x - episodes.x[site], episodes.y - episodes.y[site]))
    values = fit._state.values
    covariance = dense.prior(episodes[:1], fit.model, fit.priors, fit.mesh, values)[2]
    covariance += values["noise_var"] * np.eye(len(covariance))
    draws, free = episodes.values.reshape(n, -1), np.arange(len(covariance)) != site
    sd = np.sqrt(covariance.diagonal())
    assert (draws[:, site] == x).all()
    assert (
        np.abs((draws.mean(axis=0) - (x * curves.alpha + curves.gamma).values.ravel()) / sd).max()
        < 4 / n**0.5
    )
    error = (np.cov(draws.T) - covariance) / np.outer(sd, sd)
    assert np.abs(error[free][:, free]).max() < 4 * (2 / n) ** 0.5


def test_uncertainty_adds_the_posterior_variance_of_the_mean():
    fit = form_fit("model6", n=3)
    sd = fit.curves(fit._state.design.distance(0)).mean_at_threshold_sd.values[0, 1:]
    noise = fit.hyperparameters["mean"].sel(parameter="noise_var").item()
    added = fit.simulate(20_000, value=cases.U, seed=1).var("episode").values[0, 1:] - noise
    assert added.mean() == pytest.approx(np.mean(sd**2), rel=0.2)


def test_conditioning_values_are_exponential_above_the_quantile():
    episodes = form_fit("model3").simulate(4000, quantile=0.99, uncertainty=False, seed=1)
    assert float(episodes.threshold) == pytest.approx(np.log(50))
    assert stats.kstest(episodes[:, 0, 0] - np.log(50), "expon").pvalue > 0.01


def test_simulated_episodes_can_be_refitted():
    fit = form_fit("pooled")
    episodes = fit.simulate(600, uncertainty=False, seed=1)
    assert set(episodes.conditioning_site.values) == {0, 3, 5}
    again = quiet_fit(episodes, fit.model, mesh=fit.mesh).hyperparameters
    assert (abs(again["mean"] - fit.hyperparameters["mode"]) < 3 * again["sd"]).all()


def test_a_moved_generator_equals_a_new_one():
    state = form_fit("condition-spacetime")._state
    first, fresh = (
        Generator(state.design, state.values, state.posterior.coefficient_mean, a) for a in (0, 5)
    )
    assert first.residual_variance[0, 0] == pytest.approx(0, abs=1e-12)
    np.testing.assert_array_equal(first.moved(5).residual_variance, fresh.residual_variance)
    np.testing.assert_array_equal(first.moved(5).alpha, fresh.alpha)


@pytest.mark.parametrize("residuals", KINDS)
def test_a_loaded_fit_repeats_the_simulation(residuals, tmp_path):
    fit = gridded_fit()
    fit.save(tmp_path / "fit.nc")
    arguments = {"residuals": residuals, "scale": "data"}
    first = fit.simulate(20, seed=3, **arguments)
    np.testing.assert_array_equal(cx.load(tmp_path / "fit.nc").simulate(20, seed=3, **arguments), first)
    assert not np.allclose(fit.simulate(20, seed=4, **arguments), first)


@pytest.mark.parametrize(("lower", "anomalies"), [(False, False), (True, True)])
def test_the_data_scale_goes_back_on_the_grid_and_into_a_file(lower, anomalies, tmp_path):
    fit = gridded_fit(lower, anomalies)
    episodes = fit.simulate(50, scale="data", seed=1)
    past = (episodes[:, 0, 0] - fit.margins.parameters.threshold[0]) * (-1 if lower else 1)
    assert (past > 0).all()
    assert (episodes.units, episodes.anomalies) == ("degC", anomalies)
    assert ("not anomalies" in episodes.comment) != anomalies
    cx.to_grid(episodes).to_netcdf(tmp_path / "grid.nc")
    grid = xr.load_dataarray(tmp_path / "grid.nc")
    assert grid.shape == (50, 1, 4, 5)
    np.testing.assert_array_equal(grid.sel(lon=10, lat=50), episodes[..., 0])


def test_it_does_not_warn_of_a_hair_beyond_the_distances_seen(monkeypatch):
    fit = form_fit("model3")
    law = law_of(fit, "gaussian")
    monkeypatch.setattr(fit._state.design, "reach", fit._state.design.reach * 0.999)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        law.warn_past_reach(fit._state.design.anchors)


def test_it_warns_only_beyond_the_distances_seen():
    fit = form_fit("model3")
    with pytest.warns(cx.PycondextWarning, match="the splines have seen only"):
        fit.simulate(2, site=int(fit._state.design.distance(0).argmax()))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert fit.simulate(2).sizes["episode"] == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.simulate(0), "n must be a whole number"),
        (lambda fit: fit.simulate(9_000_000), "2.6 GB.*fit.extent"),
        (lambda fit: fit.simulate(5, quantile=0.9), "below the fit's threshold, the 0.95 quantile"),
        (lambda fit: fit.simulate(5, value=1.0), "value, on the Laplace scale"),
        (lambda fit: fit.simulate(5, value=3, quantile=0.99), "not both"),
        (lambda fit: fit.simulate(5, site=99), "no site at position 99"),
        (lambda fit: fit.simulate(5, residuals="t"), "residuals must be one of"),
        (lambda fit: fit.simulate(5, scale="data"), "needs the margins"),
        (lambda fit: fit.extent(5, level=25), "data_level takes the data's units"),
        (lambda fit: fit.extent(5, data_level=25), "needs the margins"),
        (lambda _: gridded_fit().extent(5, data_level=[1, 2]), "one for each of the 19 sites"),
        (lambda _: gridded_fit().extent(5, data_level=1, level=0.9), "not both"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(cx.InputError, match=message):
        call(form_fit("spacetime4"))


@settings(max_examples=10)
@given(
    form=st.sampled_from(["spacetime4", "pooled-condition", "covariates", "spacetime6"]),
    n=st.integers(1, 25),
    level=st.floats(0.2, 0.999),
    residuals=st.sampled_from(KINDS),
    seed=st.integers(0, 99),
)
def test_extent_summarises_the_episodes_of_the_same_seed(form, n, level, residuals, seed):
    fit, arguments = form_fit(form), {"residuals": residuals, "seed": seed}
    episodes, extent = fit.simulate(n, **arguments), fit.extent(n, level=level, **arguments)
    above = episodes > stats.laplace.ppf(level)
    assert np.isfinite(episodes).all()
    np.testing.assert_allclose(extent.probability, above.mean("episode"))
    np.testing.assert_allclose(extent.share, above.mean("site"))
    np.testing.assert_allclose(extent.ever_share, above.any("lag").mean("site"))
    np.testing.assert_allclose(extent.ever_probability, above.any("lag").mean("episode"))
    np.testing.assert_allclose(extent.mean_steps, above.sum("lag").mean("episode"))
    at_anchor = above.isel(site=above.conditioning_site).transpose("episode", "lag").values
    assert extent.duration.values.tolist() == [[*row, False].index(False) for row in at_anchor]


@pytest.mark.parametrize(("lower", "anomalies", "level"), [(False, False, 17.0), (True, True, -2.0)])
def test_extent_weights_by_area_at_a_level_in_the_data_units(lower, anomalies, level):
    fit = gridded_fit(lower, anomalies)
    episodes = fit.simulate(60, residuals="delta-laplace", scale="data", seed=1)
    extent, past = fit.extent(60, data_level=level, seed=1), episodes < level if lower else episodes > level
    assert extent.share_of == "area"
    np.testing.assert_allclose(extent.share, past.weighted(episodes.area).mean("site"))
    np.testing.assert_allclose(cx.to_grid(extent).probability, cx.to_grid(past.mean("episode")))


def test_a_level_beyond_the_tails_is_explained_in_the_data_units():
    with pytest.warns(cx.PycondextWarning, match="At 19 of 19 sites .* a value in degC") as caught:
        extent = gridded_fit().extent(20, data_level=1e4, seed=1)  # as if in the wrong unit
    assert len(caught) == 1
    assert not extent.probability.any()


def test_extent_does_not_hold_the_episodes():
    episodes, mesh = cases.simulated(0, sites=2000)
    fit = quiet_fit(episodes, 0, mesh=mesh)
    tracemalloc.start()
    extent = fit.extent(10_000, residuals="gaussian", uncertainty=False, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * extent.sizes["episode"] * extent.sizes["site"] / 10


def test_episodes_in_the_datas_units_are_not_fitted_as_laplace_values():
    fit = gridded_fit()
    in_degrees = fit.simulate(20, scale="data", seed=0)
    for episodes in (in_degrees, fit.margins.from_laplace(fit.episodes)):
        with pytest.raises(cx.InputError, match="in the data's units"):
            cx.fit(episodes, 6, engine="builtin")
    assert cx.fit(fit.margins.to_laplace(in_degrees), 6, engine="builtin").converged


def test_margins_of_the_other_tail_are_refused():
    with pytest.raises(cx.InputError, match="margins have lower=True"):
        cx.fit(gridded_fit().episodes, engine="builtin", margins=gridded_fit(lower=True).margins)


def test_the_other_sites_share_leaves_out_each_episode_s_own_site():
    fit = form_fit("pooled-condition")
    episodes, extent = fit.simulate(40, residuals="delta-laplace", seed=1), fit.extent(40, level=0.98, seed=1)
    above, others = episodes > stats.laplace.ppf(0.98), episodes.site != episodes.conditioning_site
    np.testing.assert_allclose(extent.other_share, above.where(others).mean("site"), atol=1e-12)
    np.testing.assert_allclose(
        extent.ever_other_share, above.any("lag").where(others).mean("site"), atol=1e-12
    )


def test_levels_and_masks_are_matched_by_label():
    fit = gridded_fit()
    level = xr.DataArray(np.where(fit.episodes.lat > 51.5, 0, 19.0), fit.episodes[0, 0].coords, "site")[::-1]
    chance = fit.extent(50, data_level=level, seed=0).probability[0]
    np.testing.assert_array_equal(chance == 1, chance.lat > 51.5)
    assert (fit.simulate_anywhere(5, region=level == 0, seed=0).lat > 51.5).all()


@cache
def seasonal_fit():
    """The summers are 6 degrees warmer in their middle, and warm by 0.1 a year."""
    field = scripted.weather(scripted.summers(30), scripted.KM[:4], reach=1e-3)
    field += 6 * np.sin(np.pi * (field.time.dt.dayofyear - 152) / 92) + 0.1 * (field.time.dt.year - 2000)
    return scripted.fitted(field, margins=cx.fit_margins(field, season=True, trend="linear"))


@pytest.mark.parametrize(("at", "mean"), [("2000-07-17", 21), ("2030-07-17", 24), (2020, 17 + 12 / np.pi)])
def test_at_gives_the_data_s_units_on_that_date(at, mean):
    fit, options = seasonal_fit(), {"at": at, "residuals": "delta-laplace", "uncertainty": False, "seed": 0}
    episodes = fit.simulate(1500, scale="data", **options)
    assert float(episodes[..., 1:].mean()) == pytest.approx(mean, abs=0.4)
    extent = fit.extent(1500, data_level=22, **options)
    np.testing.assert_allclose(extent.probability, (episodes > 22).mean("episode"))
    fields = fit.simulate_anywhere(500, scale="data", **options)
    others = fields.where(fields.site != fields.site[fields.conditioning_site])
    assert float(others.mean()) == pytest.approx(mean, abs=0.5)


def test_few_dates_stand_for_many(monkeypatch):
    options = {"data_level": 22, "at": 2020, "uncertainty": False, "seed": 0}
    exact = seasonal_fit().extent(2000, **options).probability
    monkeypatch.setattr("pycondext.simulation.extent._MOST_CUTS", 1)
    np.testing.assert_allclose(seasonal_fit().extent(2000, **options).probability, exact, atol=0.005)
    with pytest.warns(cx.PycondextWarning, match="no effect without scale='data'"):
        seasonal_fit().simulate(2, at=2020)


def test_each_variable_has_its_own_shares_and_level():
    law = Copula([[0, 0], [1, 0], [9e3, 0], [0, 9e3], [9e3, 9e3]], reach=1000.0)
    law.episodes = law.episodes.assign_coords(variable=("site", ["wind"] * 3 + ["rain"] * 2))
    result = extent_of(Run(law, 4000, None, False, 0), None, {"rain": [-9, 0], "wind": 1.645})
    assert result["variable"].values.tolist() == ["wind", "rain"]
    np.testing.assert_allclose(result.mean_share[0], [2.05 / 3, 0.75], atol=0.04)
    np.testing.assert_allclose(result.mean_other_share[0], [1.05 / 2, 0.75], atol=0.04)
    with pytest.raises(cx.InputError, match="its own level: wind, rain"):
        extent_of(Run(law, 5, None, False, 0), None, 1.0)
