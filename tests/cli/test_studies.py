"""compare, sweep and simulate give what the library gives."""

import pandas as pd
import pytest
import xarray as xr

import pycondext as cx
from tests.simulated_fits import gridded_fit


def test_compare(run, at_site, by_hand):
    result, fit = (
        run(f"compare {at_site} --model 3 --model 6 --region north-east --json --out c").json,
        by_hand(),
    )
    expected = cx.compare(fit.episodes, [3, 6], region="north-east", mesh=fit.mesh)
    assert (result["best_model"], result["engine"]) == ("model 3", "builtin")
    table, saved = pd.read_csv("c/comparison.csv"), xr.load_dataset("c/comparison.nc")
    for score in "waic", "cv_rmse":
        for found in [row[score] for row in result["models"].values()], table[score], saved[score]:
            assert list(found) == pytest.approx(expected[score].values)
    assert list(result["models"]["model 6"]["hyperparameters"]) == ["noise_var"]


def test_compare_prints_a_table(run, at_site, by_hand):
    out = run(f"compare {at_site} --model 0,6 --no-cross-validation").out
    assert f"{float(by_hand(6).scores['waic']):,.1f}" in out
    assert "Lowest WAIC: model 0." in out
    assert "CV RMSE" not in out and "se by season" in out


def test_compare_names_no_season_without_dates(run, sea_file):
    xr.load_dataarray(sea_file).drop_vars("time").rename(time="replicate").to_netcdf("rows.nc")
    out = run("compare rows.nc --site=152.1,-42.1 --model 6 --no-cross-validation").out
    assert "se by row" in out and "season" not in out


def test_sweep_saves_and_resumes(run, at_site, by_hand):
    line = f"sweep {at_site} --site=153.1,-41.1 --model 6 --out s"
    first, second = run(f"{line} --json").json["sites"]
    assert (first["lon"], second["lon"]) == (152.125, 153.125)
    assert first["models"]["model 6"]["waic"] == pytest.approx(float(by_hand(6).scores["waic"]))
    assert pd.read_csv("s/sweep.csv")["waic"].values == pytest.approx(
        xr.load_dataset("s/sweep.nc")["waic"][:, 0]
    )
    again = run(line)
    assert "2 of 2 fits are already" in again.err
    assert "153.125°E, 41.125°S" in again.out
    assert "best_model.png, curves.png, noise_var.png" in again.err
    changed = run(f"{line} --quantile 0.9")
    assert changed.status == 2
    assert "cannot resume" in changed.err


@pytest.fixture(scope="module")
def saved(by_hand, tmp_path_factory):
    fit, folder = by_hand(lags=2), tmp_path_factory.mktemp("saved")
    fit.save(folder / "fit.nc")
    return fit, folder


def test_simulate_uses_delta_laplace_and_says_so(run, saved):
    fit, folder = saved
    out = run(f"simulate '{folder}' --n 40 --quantile 0.99").out
    expected = fit.extent(40, quantile=0.99, residuals="delta-laplace", seed=0)
    assert "delta-Laplace residuals" in out
    assert f"{float(expected['mean_share'][0]):.1%}" in out


@pytest.mark.parametrize("lower", [False, True])
def test_simulate_says_when_the_extremes_are_low(run, lower):
    gridded_fit(lower=lower).save("fit.nc")
    out = run("simulate fit.nc --n 20 --quantile 0.99 --residuals gaussian --no-uncertainty").out
    assert "past its 0.99 quantile" in out
    assert ("past the 0.99 quantile is in the lowest 1%" in out) == lower


def test_simulate_writes_episodes_on_the_grid(run, saved):
    fit, folder = saved
    flags = "--n 40 --keep 3 --seed 5 --value 4 --data-level 1 --residuals gaussian --no-uncertainty"
    outcome = run(f"simulate '{folder}/fit.nc' {flags} --json --out new")
    same = {"value": 4, "residuals": "gaussian", "uncertainty": False, "seed": 5}
    expected = fit.extent(40, data_level=1, **same)
    assert outcome.json["share"]["lag 1"]["mean"] == pytest.approx(float(expected["mean_share"][1]))
    assert pd.read_csv("new/summary.csv")["probability"].values == pytest.approx(
        expected["probability"].values.T.ravel()
    )
    episodes = xr.load_dataarray("new/episodes.nc")
    xr.testing.assert_allclose(episodes, cx.to_grid(fit.simulate(3, scale="data", **same)))
    assert "anomalies" in outcome.err


@pytest.mark.filterwarnings("ignore::pycondext.errors.PycondextWarning")
def test_simulate_anywhere(run, saved):
    fit, folder = saved
    line = f"simulate '{folder}' --anywhere --n 100 --region 152,-43,153,-41 --periods 1,1e9 --no-uncertainty"
    result = run(f"{line} --json --out new --keep 4").json
    risk = cx.regional_risk(fit, 100, region=(152, -43, 153, -41), periods=[1], uncertainty=False, seed=0)
    assert result["probability"] == pytest.approx(risk["probability"].item())
    levels = [row["return_level"] for row in result["return_levels"]]
    assert levels == [pytest.approx(risk["return_level"].item()), None]
    assert xr.load_dataarray("new/episodes.nc")["weight"].sum() == pytest.approx(1)
    assert risk.attrs["assumption"] in run(line).out
