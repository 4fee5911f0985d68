import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from tests.regional.records import RHO, as_field, gaussian, hot_and_dry

pytestmark = pytest.mark.filterwarnings("error::pycondext.PycondextWarning")
U = stats.norm.ppf(0.95)


@pytest.fixture(scope="module")
def brute():
    """Standard normal heat (day, 16) and moisture (day, 6)."""
    both = gaussian(200_000, 5, np.kron([[1, -0.6], [-0.6, 1]], RHO))
    return both[:, :16], both[:, 16:22]


def test_the_chances_of_both_of_either_and_of_one_given_the_other(brute):
    hot, dry, found = brute[0].max(axis=1) > U, brute[1].min(axis=1) < -U, hot_and_dry().compound(seed=0)
    expected = {
        "both": np.mean(hot & dry),
        "either": np.mean(hot | dry),
        "probability": [hot.mean(), dry.mean()],
    }
    expected["conditional"] = [[1, hot[dry].mean()], [dry[hot].mean(), 1]]
    for name, truth in expected.items():
        np.testing.assert_allclose(found[name], truth, rtol=0.08)
        np.testing.assert_allclose(found[f"{name}_counted"], truth, rtol=0.12)
    scatter = np.std([hot_and_dry().compound(400, seed=seed)["both"] for seed in range(30)])
    assert float(found["both_se"]) == pytest.approx(scatter / 5, rel=0.5)


def test_each_variable_comes_back_in_its_own_units_on_its_own_sites(brute):
    drawn = hot_and_dry().simulate(4000, variable="moisture", site="s1", scale="data", seed=0)
    assert drawn["heat"].sizes["site"] == 16
    assert list(drawn["moisture_site"].values) == [f"s{i}" for i in range(6)]
    assert [one.attrs["units"] for one in drawn.values()] == ["degC", "m3/m3"]
    given = brute[1][:, 1] < -U
    np.testing.assert_allclose(
        drawn["heat"].mean("episode")[0], 25 + 3 * brute[0][given].mean(axis=0), atol=0.4
    )
    expected = 0.3 + 0.05 * brute[1][given].mean(axis=0)
    np.testing.assert_allclose(drawn["moisture"].mean("episode")[0], expected, atol=0.007)


def test_events_anywhere_in_one_variable_have_one_weight(brute):
    fields, dry = (
        hot_and_dry().simulate_anywhere(5000, variable="moisture", seed=0),
        brute[1].min(axis=1) < -U,
    )
    assert fields.attrs["probability"] == pytest.approx(dry.mean(), rel=0.06)
    hot = (fields["heat"] > np.log(10)).any("site")
    assert float(hot @ fields["weight"]) == pytest.approx(np.mean(brute[0][dry].max(axis=1) > U), abs=0.05)


def test_extent_takes_a_level_for_each_variable(brute):
    levels = {"heat": 28.0, "moisture": 0.25}
    extent, given = hot_and_dry().extent(4000, site="s0", data_level=levels, seed=0), brute[0][:, 0] > U
    chances = np.mean(brute[0][given] > 1, axis=0), np.mean(brute[1][given] < -1, axis=0)
    for name, chance in zip(levels, chances, strict=True):
        np.testing.assert_allclose(extent[f"{name}_probability"][0], chance, atol=0.06)
        assert extent["mean_share"].sel(variable=name).item() == pytest.approx(chance.mean(), abs=0.04)


def test_several_variables_are_saved_and_checked(tmp_path):
    hot_and_dry().save(tmp_path / "model.nc")
    model = cx.load(tmp_path / "model.nc")
    xr.testing.assert_allclose(*(one.simulate(5, scale="data", seed=0) for one in (model, hot_and_dry())))
    assert model.margins["moisture"].lower
    assert cx.check_counts(model)["agrees"].sel(variable=["heat", "moisture"]).all()
    rings = cx.ring_shares(model, 0.95)
    assert abs(rings["model"] - rings["data"]).max() < 0.04


def test_a_dataset_with_a_season_in_one_variable_shares_sites_and_dates():
    days, both = (
        pd.date_range("1991", "2000-12-31"),
        gaussian(3653, rho=np.kron([[1, 0.5], [0.5, 1]], RHO[:4, :4])),
    )
    summer = -10 * np.cos(2 * np.pi * days.dayofyear.values / 365.25)[:, None]
    data = xr.Dataset({"heat": as_field(summer + both[:, :4]), "wind": as_field(5 + both[:, 4:])})
    model = cx.fit_region(data, margins={"heat": cx.fit_margins(data["heat"], season=True)})
    for date, mean in ("1995-01-01", -10), ("1995-07-02", 10):
        drawn = model.simulate(1000, site=0, scale="data", at=date, seed=0)
        assert drawn["heat"].dims == drawn["wind"].dims == ("episode", "lag", "site")
        beyond = stats.norm.pdf(U) / 0.05
        assert float(drawn["heat"][..., 0].mean()) == pytest.approx(mean + beyond, abs=0.25)
        assert float(drawn["wind"][..., 0].mean()) == pytest.approx(5 + beyond / 2, abs=0.2)


def test_times_that_one_variable_lacks_are_left_out_and_the_rest_paired_by_date():
    values = gaussian(1500)
    first, second = as_field(values[:, :4])[:1200], as_field(values[:, 4:8])[300:][::-1]
    with pytest.warns(cx.PycondextWarning, match="share only 900 times"):
        model = cx.fit_region({"first": first, "second": second})
    np.testing.assert_allclose(model.correlation(0)["second"][0], RHO[0, 4:8], atol=0.07)


def test_in_a_region_the_conditioning_site_counts_among_the_regions_own():
    heat = hot_and_dry().simulate(1, seed=0)["heat"]
    box = (heat.x.median().item(), -1e4, 1e4, 1e4)
    fields = hot_and_dry().simulate_anywhere(50, variable="heat", region=box, seed=0)
    assert fields.sizes["site"] < 16
    assert (fields["heat"].values[np.arange(50), fields["conditioning_site"]] > np.log(10)).all()


def test_a_date_that_changes_nothing_is_not_taken_in_silence():
    with pytest.warns(cx.PycondextWarning, match="the date changes nothing"):
        hot_and_dry().simulate(2, scale="data", at=2080)


@pytest.mark.parametrize(("marked", "words"), [("ab", "Simulated anomalies in"), ("b", "anomalies of b")])
def test_anomalies_are_not_called_measurements(marked, words):
    fields = {
        name: as_field(gaussian(800, seed)).assign_attrs(anomalies=int(name in marked))
        for seed, name in enumerate("ab")
    }
    drawn = cx.fit_region(fields).simulate(2, scale="data", seed=0)
    assert words in drawn.attrs["comment"] and drawn["b"].attrs["anomalies"] == 1
