import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pycondext as cx
from pycondext.checks.exceedances import clustered_share
from tests import cases
from tests.simulated_fits import KINDS, form_fit, gridded_fit, quiet_fit


def test_chi_has_its_known_value_for_a_shifted_normal():
    """With X = x + N(0, s²) and x − u exponential, χ = ½ + exp(s²/2)·Φ(−s) at every level."""
    episodes, mesh = cases.simulated(0, n=3000)
    x, s = episodes.values[:, :, :1], 0.8
    episodes.values[..., 1:] = x + np.random.default_rng(1).normal(0, s, (3000, 1, 11))
    fit = quiet_fit(episodes, cx.Model(alpha="one", residual=None), mesh=mesh)
    result, known = cx.chi(fit, edges=[]).sel(direction="all"), 0.5 + np.exp(s**2 / 2) * stats.norm.sf(s)
    assert result["quantile"].values.tolist() == pytest.approx([0.95, 0.99])
    np.testing.assert_allclose(result.model, known, atol=0.005)
    assert ((result.data_lower < known) & (known < result.data_upper)).all()


@pytest.mark.parametrize("residuals", KINDS)
def test_the_models_chances_are_those_of_its_simulations(residuals):
    fit, n = form_fit("spacetime4"), 20_000
    model = cx.chi(fit, 0.99, residuals=residuals).pair_model
    extent = fit.extent(n, quantile=0.99, residuals=residuals, uncertainty=False, seed=1)
    assert model.dims == ("quantile", "lag", "pair")
    assert np.isnan(model.values).nonzero()[2].tolist() == [0]
    assert np.nanmax(np.abs(model.values[0] - extent.probability.values)) < 4 * 0.5 / n**0.5


@settings(max_examples=10)
@given(edge=st.floats(25, 55), quantile=st.floats(0.95, 0.98))
def test_ring_shares_equal_a_count_with_pooling_lags_and_gaps(edge, quantile):
    fit = form_fit("pooled-condition", gaps="scattered")
    episodes, level, counts = fit.episodes, stats.laplace.ppf(quantile), np.zeros((2, 2, 2))
    xy = episodes.x.values + 1j * episodes.y.values
    for values, anchor in zip(episodes.values, episodes.conditioning_site.values, strict=True):
        for (lag, site), value in np.ndenumerate(values):
            if values[0, anchor] > level and np.isfinite(value) and (lag, site) != (0, anchor):
                counts[:, lag, int(abs(xy[site] - xy[anchor]) > edge)] += value > level, 1
    result = cx.ring_shares(fit, quantile, edges=[edge], residuals="gaussian")
    np.testing.assert_allclose(result["data"][0], counts[0] / counts[1])
    assert ((result.data_lower <= result["data"]) & (result["data"] <= result.data_upper)).all()


def test_directions_are_those_of_the_compass():
    fit = gridded_fit()
    result, episodes = cx.chi(fit, 0.95, edges=[], directions=4), fit.episodes
    east, north = (episodes[k] - episodes[k][0] for k in "xy")
    expected = (episodes[..., (north > abs(east)).values] > cases.U).mean()
    assert result["data"].sel(direction="N").item() == pytest.approx(float(expected))
    assert result["data"].sel(direction=["W", "S"]).isnull().all()
    assert result.pair_direction.values[1] == "E"


def test_a_level_that_no_episode_reaches_has_only_the_model():
    result = cx.ring_shares(form_fit("model3"), (0.95, 1 - 1e-7))
    assert result.n_episodes.values.tolist() == [60, 0]
    assert result[["data", "data_lower", "data_upper"]].isel(quantile=1).to_dataarray().isnull().all()
    assert result.model.notnull().all()


def test_declustered_episodes_are_compared_at_their_own_conditioning_values():
    fit = form_fit("model3")
    episodes = fit.simulate(4000, value=2.4, uncertainty=False, seed=1).assign_attrs(run=3)
    result = cx.ring_shares(fit, 0.95, edges=[], residuals="gaussian", episodes=episodes)
    assert abs(result.model - result["data"]).item() < 3 * result.data_se.item()


def test_repeating_episodes_within_seasons_leaves_the_error_alone():
    fit = form_fit("model3")
    repeated = fit.episodes[np.repeat(np.arange(60), 5)].assign_coords(
        season=("episode", np.arange(300) // 5)
    )
    once, five = (cx.ring_shares(fit, 0.95, episodes=episodes) for episodes in (None, repeated))
    assert (once.blocks, five.blocks) == ("episode", "season")
    np.testing.assert_allclose(five.data_se, once.data_se)


def test_intervals_cover_with_few_uneven_blocks():
    rng = np.random.default_rng(0)
    seen = 20 * rng.geometric(0.1, (14, 2000))
    _, _, lower, upper = clustered_share(rng.binomial(seen, rng.beta(1, 3, seen.shape)), seen)
    assert 0.92 < np.mean((lower < 0.25) & (upper > 0.25)) < 0.99


def test_the_pit_histogram_is_flat_for_the_true_model():
    fit = form_fit("spacetime4", n=300, gaps="sites")
    result = cx.pit_histogram(fit, bins=10)
    assert result["count"].sum() == fit.episodes.count() - 300
    assert stats.chisquare(result["count"]).pvalue > 0.01
    np.testing.assert_allclose(result.lag_density.mean("pit"), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: cx.chi(fit.episodes), "fit must be a cx.Fit or a cx.RegionFit, not a DataArray"),
        (lambda fit: cx.chi(fit, 0.9), "below the fit's threshold"),
        (lambda fit: cx.chi(fit, []), "quantile must be one value or a list"),
        (lambda fit: cx.chi(fit, directions=5), "directions must be one of 4, 8"),
        (lambda fit: cx.ring_shares(fit, edges=[50, 20]), "edges must be rising"),
        (lambda fit: cx.ring_shares(fit, residuals=["gaussian", "t"]), "residuals must be one of"),
        (lambda fit: cx.ring_shares(fit, episodes=fit.episodes[..., :5]), "the same sites and lags"),
        (lambda fit: cx.pit_histogram(fit, bins=1), "bins must be a whole number"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(cx.InputError, match=message):
        call(form_fit("model3"))
