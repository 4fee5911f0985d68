import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from pycondext.studies.blocks import Blocks
from tests import cases
from tests.risk import worlds
from tests.small import assert_survives_netcdf, laplace_field


def fitted(model=3, n=24, size=2, **arguments):
    episodes, mesh = cases.simulated(model, n=n, **arguments)
    episodes = episodes.assign_coords(season=("episode", np.arange(n) // size))
    return cx.fit(episodes, model, engine="builtin", mesh=mesh)


@pytest.fixture(scope="module")
def fit():
    return fitted(cx.Model(knots=5, covariates="depth"))


def test_replicates_are_ordinary_fits_to_whole_blocks(fit, tmp_path):
    result = cx.bootstrap(fit, 10, seed=3, distance=[30])
    drawn = np.random.default_rng(3).integers(12, size=(10, 12))
    options = {"model": fit.model, "engine": "builtin", "mesh": fit.mesh}
    fits = [cx.fit(fit.episodes[(2 * row[:, None] + [0, 1]).ravel()], **options) for row in drawn]
    modes = np.array([one.hyperparameters["mode"] for one in fits])
    np.testing.assert_allclose(result.replicates, modes, rtol=0.02)
    for name, values in {
        "alpha": [one.curves([30]).alpha.item() for one in fits],
        "effect": [one.effects["mean"].item() for one in fits],
    }.items():
        assert result[f"{name}_sd"].item() == pytest.approx(
            np.std(values, ddof=1) * np.sqrt(12 / 11), rel=0.01
        )
    assert result.alpha.item() == fit.curves([30]).alpha.item()
    np.testing.assert_allclose(result.lower * result.upper, fit.hyperparameters["mode"] ** 2)
    assert_survives_netcdf(result, tmp_path)


def test_copies_of_episodes_fool_the_posterior_but_not_the_bootstrap():
    single = fitted(6, n=40, size=1)
    copies = cx.fit(single.episodes[np.repeat(range(40), 9)], 6, engine="builtin", mesh=single.mesh)
    one, nine = (cx.bootstrap(fit, 20, seed=0) for fit in (single, copies))
    np.testing.assert_allclose(nine.internal_sd, one.internal_sd, rtol=0.1)
    np.testing.assert_allclose(nine.widening / one.widening, 3, rtol=0.1)


def test_the_interval_for_a_mean_of_equal_blocks_is_students():
    values = np.random.default_rng(0).normal(size=(8, 3))
    blocks = Blocks.of_episodes(
        xr.DataArray(values.ravel(), {"season": ("episode", np.arange(24) // 3)}, "episode"), "season"
    )
    means = values.mean(axis=1)[blocks.draw(200_000, np.random.default_rng(1))].mean(axis=1)
    interval = stats.ttest_1samp(values.mean(axis=1), 0).confidence_interval()
    assert blocks.spread(means)[1] == pytest.approx((interval.high - interval.low) / 2, rel=0.005)


def test_intervals_cover_with_few_unequal_blocks():
    rng, hits = np.random.default_rng(0), []
    for _ in range(600):
        sizes = 2 + rng.geometric(1 / 9, 14)
        season = np.repeat(np.arange(14), sizes)
        values = rng.normal(size=14)[season] + rng.normal(size=len(season))
        blocks = Blocks.of_episodes(
            xr.DataArray(values, {"season": ("episode", season)}, "episode"), "season"
        )
        drawn = blocks.draw(200, rng)
        means = np.bincount(season, values)[drawn].sum(axis=1) / sizes[drawn].sum(axis=1)
        hits.append(abs(values.mean()) < blocks.spread(means)[1])
    assert 0.92 < np.mean(hits) < 0.98


def test_simulated_summaries_get_intervals(fit, tmp_path):
    def extent(fit):
        return fit.extent(100, quantile=0.99, residuals="gaussian", uncertainty=False, seed=0)

    result, own = cx.bootstrap(fit, 10, summary=extent, seed=0), extent(fit)
    np.testing.assert_array_equal(result.summary_mean_share, own.mean_share)
    assert result.summary_mean_share_lower < own.mean_share < result.summary_mean_share_upper
    assert result.summary_share.sel(episode_quantile=0.5) == own.share.median()
    assert result.summary_probability_lower.min() >= 0 and result.summary_probability_upper.max() == 1
    assert_survives_netcdf(result, tmp_path)


def test_a_summary_sees_each_refit():
    fit = fitted(6)
    result = cx.bootstrap(fit, 10, seed=0, distance=[9], summary=lambda fit: fit.curves([9, 20]).gamma)
    assert result.summary.dims == ("lag", "summary_distance")
    assert result.summary_upper[0, 0].item() == pytest.approx(result.gamma_upper.item(), rel=1e-6)


def test_pooled_episodes_of_one_date_stay_together():
    episodes = cx.extract_episodes(laplace_field(), sites=[5, 6, 15])
    fit = cx.fit(episodes, 6, engine="builtin", mesh=cases.square_mesh())
    assert (cx.bootstrap(fit, 10, blocks="cluster", seed=0).widening > 1).all()
    with pytest.raises(cx.InputError, match="same date"):
        cx.bootstrap(fit, blocks="conditioning_site")


def test_an_estimated_anisotropy_is_estimated_again():
    episodes, mesh = cases.simulated(cx.Model.preset(6, anisotropy=(0, 3), knots=4), n=60, sites=20)
    episodes = episodes.assign_coords(season=("episode", np.arange(60)))
    fit = cx.fit(episodes, cx.Model.preset(6, anisotropy="estimate", knots=4), engine="builtin", mesh=mesh)
    angle = cx.bootstrap(fit, 10, seed=0).sel(parameter="angle")
    # The replicates fall on both sides of 0° = 180°, which must not look like a spread of 90°.
    assert len(set(angle.replicates.values // 180)) == 2 and 0 < angle.internal_sd < 20


def test_failed_refits_are_counted():
    fit = fitted(6)

    def picky(fit):
        if 0 not in fit.episodes.season:
            raise ArithmeticError("no first season")
        return 1.0

    absent = (np.random.default_rng(0).integers(12, size=(20, 12)) > 0).all(axis=1).sum()
    with pytest.warns(cx.PycondextWarning, match=f"{absent} of 20 refits failed.*no first season"):
        result = cx.bootstrap(fit, 20, seed=0, summary=picky)
    assert result.n_failed == absent and result.sizes["replicate"] == 20 - absent


def test_few_blocks_are_warned_of_or_refused():
    with pytest.warns(cx.PycondextWarning, match="worth only 3.0"):
        cx.bootstrap(fitted(6, size=8), 10, seed=0)
    with pytest.raises(cx.InputError, match="needs 3 blocks"):
        cx.bootstrap(fitted(6, size=12))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fit": "fit.nc"}, "fit must be a cx.Fit or a cx.RegionFit, not a str"),
        ({"n": 3}, "n must be"),
        ({"blocks": "month"}, "these episodes have index, season"),
        ({"summary": "extent"}, "summary must be a function"),
        ({"summary": str}, "summary must return a number"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_input_names_the_cause(fit, arguments, message):
    with pytest.raises(cx.InputError, match=message):
        cx.bootstrap(**{"fit": fit} | arguments)


def test_members_of_an_ensemble_have_their_own_seasons():
    coords = {
        "season": ("episode", np.tile([2001, 2001, 2002], 2)),
        "member": ("episode", np.repeat([4, 9], 3)),
    }
    coords["time"] = ("episode", np.tile(np.array(["2001-07-01", "2001-07-05", "2002-07-01"], "M8[ns]"), 2))
    blocks = Blocks.of_episodes(xr.DataArray(np.zeros(6), coords, "episode"), "season")
    assert [one.tolist() for one in blocks.members] == [[0, 1], [2], [3, 4], [5]]
    record = xr.concat([worlds.record(6).assign_coords(member=("time", [k] * 2191)) for k in (4, 9)], "time")
    for rows in Blocks.of_record(record, 2.3).members:
        assert len(set(record.member.values[rows])) == 1 and len(rows) <= 366


def test_a_regional_model_gets_the_error_of_its_counts():
    field, model = worlds.steady()
    result = cx.bootstrap(model, 12, summary=lambda fit: fit.margins.parameters.threshold, seed=0)
    truth = np.mean((worlds.brute() > stats.norm.ppf(0.95)).any(axis=1))
    assert result.probability_lower < truth < result.probability_upper < result.probability_lower + 0.03
    assert result.probability * result.mean_share == pytest.approx(0.05)
    assert result.summary_sd.mean() == pytest.approx(quantile_error(len(field)), rel=0.4)
    with pytest.raises(cx.InputError, match="for the paper's model"):
        cx.bootstrap(model, distance=[10])
    with pytest.raises(cx.InputError, match="'season' or 'year'"):
        cx.bootstrap(model, blocks="cluster")


def quantile_error(n):
    """Of the 0.95 quantile of n standard normal values."""
    return np.sqrt(0.95 * 0.05 / n) / stats.norm.pdf(stats.norm.ppf(0.95))


def test_the_margins_are_fitted_again_when_the_field_is_given():
    field = worlds.record()
    margins = cx.fit_margins(field)
    episodes = cx.extract_episodes(margins.to_laplace(field), site="a")
    fit = cx.fit(episodes, 6, engine="builtin", mesh=cases.square_mesh(5, -100, 200), margins=margins)
    arguments = {"summary": lambda fit: fit.margins.parameters.threshold, "seed": 0}
    assert cx.bootstrap(fit, 10, **arguments).summary_sd.max() < 1e-12
    result = cx.bootstrap(fit, 12, field=field[::-1, ::-1], **arguments)
    assert result.summary_sd.mean() == pytest.approx(quantile_error(len(field)), rel=0.4)
    assert result.refitted == "margins and dependence"
    for other, message in (
        (field + 1, "must be the data"),
        (field[:2000], "lacks the times"),
        (field[:, :3], "no value for 3"),
    ):
        with pytest.raises(cx.InputError, match=message):
            cx.bootstrap(fit, field=other)
