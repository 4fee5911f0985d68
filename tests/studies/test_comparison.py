import numpy as np
import pytest
import shapely
from scipy import stats

import pycondext as cx
from pycondext.engines.builtin import newton
from pycondext.studies.holdout import holdout
from pycondext.studies.table import lowest
from tests import cases, dense
from tests.small import assert_survives_netcdf


@pytest.fixture(scope="module")
def spatial():
    episodes, mesh = cases.simulated(n=30, sites=25)
    return episodes.assign_coords(season=("episode", np.arange(30) // 5)), mesh


def pointwise_waic(fit):
    """(episode,), by quadrature over each linear predictor in place of the closed form."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    table, weights = fit.pointwise, weights / weights.sum()
    predictor = table.fitted_mean.values[..., None] + table.fitted_sd.values[..., None] * nodes
    noise = np.sqrt(fit.hyperparameters["mode"].sel(parameter="noise_var").item())
    log_density = stats.norm.logpdf(fit.episodes.values[..., None], predictor, noise)
    variance = log_density**2 @ weights - (log_density @ weights) ** 2
    terms = 2 * variance - 2 * np.log(np.exp(log_density) @ weights)
    return terms.sum(axis=(1, 2), where=table.cpo.notnull().values)


def test_the_table_agrees_with_single_fits(spatial, tmp_path):
    episodes, mesh = spatial
    table = cx.compare(episodes, [6, 3], mesh=mesh)
    fits = [cx.fit(episodes, k, engine="builtin", mesh=mesh) for k in (6, 3)]
    assert table.best_model == "model 3" and table.engine == "builtin"
    np.testing.assert_allclose(table.waic, [fit.scores.waic for fit in fits])
    np.testing.assert_allclose(table["mode"][1], fits[1].hyperparameters["mode"])
    assert table["mode"][0].isnull().values.tolist() == [False, True, True]
    terms = pointwise_waic(fits[0]) - pointwise_waic(fits[1])
    np.testing.assert_allclose(table.waic_difference, [terms.sum(), 0], rtol=1e-6)
    np.testing.assert_allclose(table.waic_difference_se, [30 * stats.sem(terms), 0], rtol=1e-6)
    by_season = terms.reshape(6, 5).sum(axis=1)
    np.testing.assert_allclose(table.waic_difference_season_se, [6 * stats.sem(by_season), 0], rtol=1e-6)
    np.testing.assert_allclose(table.mean_cpo_difference, table.mean_cpo - table.mean_cpo.max())
    rmse = np.array([cx.cross_validate(episodes, k, mesh=mesh).rmse for k in (6, 3)])
    np.testing.assert_allclose(table.cv_rmse, rmse)
    np.testing.assert_allclose(table.cv_rmse_difference, rmse - rmse.min(), atol=1e-12)
    assert_survives_netcdf(table, tmp_path)


def test_a_model_that_fails_leaves_the_others(spatial):
    episodes, mesh = spatial
    with pytest.warns(cx.PycondextWarning, match="2 of 4 fits failed"):
        table = cx.compare(episodes, [cx.Model(covariates="salt"), 6], mesh=mesh)
    assert "'salt' is not a numeric coordinate" in table.failure.values[0]
    assert table.best_model == "model 6"
    assert table.cv_rmse_difference.isnull().values.tolist() == [True, False]


def test_fits_that_do_not_converge_say_so(spatial, monkeypatch):
    episodes, mesh = spatial
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    with pytest.warns(cx.ConvergenceWarning, match="did not converge: model 3"):
        assert not cx.compare(episodes, 3, mesh=mesh, cross_validate=False).converged.any()
    with pytest.warns(cx.ConvergenceWarning):
        assert not cx.cross_validate(episodes, mesh=mesh).converged


def test_the_best_model_is_one_that_converged():
    values = np.array([np.nan, 1, 3, 2])
    assert lowest(values, np.array([False, False, True, True])) == 3
    assert lowest(values, np.zeros(4, bool)) == 1


def test_the_held_out_quadrant_matches_r_inla(shared):
    data, arguments = cases.reference(shared, "sea_model4_holdout")
    whole = cases.reference(shared, "sea_model4")[0].laplace
    result = cx.cross_validate(**arguments | {"episodes": whole})
    held = data.laplace.isnull()
    np.testing.assert_array_equal(result.predicted.notnull(), held)
    expected = np.where(held[:4], data.fitted_mean, np.nan)
    np.testing.assert_allclose(result.predicted[:4], expected, atol=2e-3)
    assert result.rmse == pytest.approx(np.sqrt(np.nanmean((result.predicted - whole).values ** 2)))


def test_forecasts_never_see_what_they_predict(tmp_path):
    episodes, mesh = cases.simulated(1, n=24, lags=2, sites=16)
    result = cx.cross_validate(episodes, 1, folds=2, mesh=mesh)
    assert np.bincount(result.fold).tolist() == [12, 12]
    assert result.predicted[:, 0].isnull().all() and result.predicted[:, 1].notnull().all()
    spoilt, first = episodes.copy(), result.fold.values == 0
    spoilt.values[first, 1] += 1
    again = cx.cross_validate(spoilt, 1, folds=2, mesh=mesh)
    np.testing.assert_array_equal(again.predicted[first], result.predicted[first])
    assert (again.predicted - result.predicted)[~first].mean() > 0.3

    observed, mean, sd = (
        episodes.values[:, 1],
        result.predicted.values[:, 1],
        result.predicted_sd.values[:, 1],
    )
    low, high = stats.norm.interval(0.95, mean, sd)
    assert result.coverage == pytest.approx(np.mean((low < observed) & (observed < high)))
    assert result.coverage > 0.85  # the model is the true one
    assert result.mean_log_density == pytest.approx(stats.norm.logpdf(observed, mean, sd).mean())
    assert result.bias == pytest.approx(np.mean(mean - observed))
    assert cx.compare(episodes, 1, folds=2, mesh=mesh).cv_rmse.item() == pytest.approx(result.rmse.item())
    assert_survives_netcdf(result, tmp_path)


def test_predictions_and_scores_are_those_of_the_dense_model():
    episodes, mesh = cases.simulated(n=8, sites=10)
    values = {name: cases.TRUTH[name] for name in ("noise_var", "range", "sigma")}
    priors, held = cx.Priors(fixed=values), (episodes.x > 50).values
    named = episodes.assign_coords(site=list("abcdefghij"))
    result = cx.cross_validate(named, region=(named.x > 50)[::-1], mesh=mesh, priors=priors)
    rest = episodes.copy(data=np.where(held, np.nan, episodes))
    _, mean, sd = dense.posterior(rest, cx.Model.preset(3), priors, mesh, values | {"beta": 0, "rho": 0})
    sd, error = np.sqrt(sd[..., held] ** 2 + values["noise_var"]), (mean - episodes.values)[..., held]
    np.testing.assert_array_equal(result.held_out, held)
    np.testing.assert_allclose(result.predicted[..., held], mean[..., held], atol=1e-5)
    np.testing.assert_allclose(result.predicted_sd[..., held], sd, rtol=1e-5)
    np.testing.assert_allclose(result.rmse_by_site[held], np.sqrt(np.mean(error**2, axis=(0, 1))), rtol=1e-4)
    np.testing.assert_allclose([result.rmse, *result.rmse_by_lag], np.sqrt(np.mean(error**2)), rtol=1e-4)
    assert result.mean_log_density == pytest.approx(stats.norm.logpdf(error, 0, sd).mean(), abs=1e-4)


def test_every_way_to_give_a_region_agrees(spatial):
    episodes = spatial[0]
    wanted = (episodes.x > 45) & (episodes.y < 55)
    box = (45.01, -1, 101, 54.99)
    # The same places in degrees, across the date line.
    degrees = episodes.assign_coords(lon=(episodes.x / 10 + 355) % 360 - 180, lat=episodes.y / 10)
    turned = (179.501, -1, 186, 5.499)
    for data, regions in (
        (episodes, (None, wanted, box, shapely.box(*box))),
        (degrees, (None, turned, shapely.box(*turned))),
    ):
        for region in regions:
            np.testing.assert_array_equal(holdout(data, region, None, 0).held[7, 0], wanted)


def test_the_default_quadrant_is_one_with_sites(spatial):
    episodes = spatial[0].isel(site=((spatial[0].x <= 45) | (spatial[0].y >= 55)).values)
    split = holdout(episodes, None, None, 0)
    assert split.held.any() and "south-east" not in split.description


def test_folds_keep_a_cluster_together():
    episodes = cases.simulated(n=12, lags=2)[0].assign_coords(cluster=("episode", np.arange(12) // 3))
    fold = holdout(episodes, None, None, 0).fold.reshape(4, 3)
    assert (fold == fold[:, :1]).all() and len(set(fold[:, 0])) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": []}, "models is empty"),
        ({"models": [9]}, "unknown model 9"),
        ({"models": cx.Model(covariates="salt")}, "no fit could be made: the covariate 'salt'"),
        ({"folds": 3}, "these episodes have none"),
        ({"folds": 3, "region": "north-east"}, "not both"),
        ({"region": "south"}, "region must be one of"),
        ({"region": [True, False]}, "each of the 25 sites"),
        ({"region": (500, 500, 600, 600)}, "nothing to predict"),
        ({"region": (-1, -1, 101, 101)}, "nothing left to fit"),
        ({"region": "north-east", "cross_validate": False}, "no effect"),
        ({"engine": "stan"}, "engine must be"),
        ({"inla": cx.InlaOptions()}, "need engine='inla'"),
        ({"priors": 3}, "priors must be"),
    ],
)
def test_bad_input_names_the_cause(spatial, arguments, message):
    with pytest.raises(cx.InputError, match=message):
        cx.compare(spatial[0], mesh=spatial[1], **arguments)
