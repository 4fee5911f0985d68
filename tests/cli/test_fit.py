import shlex
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest
import xarray as xr

import pycondext as cx
from pycondext.posterior import fitting


def modes(result):
    return {name: row["mode"] for name, row in result["hyperparameters"].items()}


def test_json_holds_the_librarys_fit(run, at_site, by_hand):
    outcome, fit = run(f"fit {at_site} --json"), by_hand()
    result = outcome.json
    assert (result["engine"], result["converged"]) == ("builtin", True)
    assert (result["n_episodes"], result["n_lags"], result["n_sites"]) == fit.episodes.shape
    for name, row in fit.hyperparameters.to_dataframe().iterrows():
        assert result["hyperparameters"][name] == pytest.approx(dict(row))
    assert result["scores"] == pytest.approx({name: float(score) for name, score in fit.scores.items()})
    assert "Conditioning on 152.125°E, 42.125°S" in outcome.err


def test_model_and_prior_flags_reach_the_fit(run, at_site, by_hand):
    result = run(
        f"fit {at_site} --json --model 0 --alpha parametric --gamma --beta estimate --residual condition "
        "--zeta 2 --knots 5 --anisotropy 30,1.5 --covariate year --lags 2 --run 3 --quantile 0.96 "
        "--length-scale 90 --beta-bounded --prior sigma=2,0.1 --prior spline_sigma=0.2 --fix range=200 "
        "--fix alpha_power=1 --fix alpha_lag_power=1"
    ).json
    model = cx.Model("parametric", True, "estimate", "condition", 2, 5, (30, 1.5), ("year",))
    fixed = {"range": 200, "alpha_power": 1, "alpha_lag_power": 1}
    priors = cx.Priors(90, sigma=(2, 0.1), spline_sigma=0.2, beta_bounded=True, fixed=fixed)
    fit = by_hand(model, priors, lags=2, run=3, quantile=0.96)
    assert (result["model"], result["fixed"]) == (model.name, fixed)
    assert modes(result) == pytest.approx(fit.hyperparameters["mode"].to_series().to_dict())
    assert result["effects"]["year"]["mean"] == pytest.approx(fit.effects["mean"].item())


def test_reading_flags_cut_the_data(run, at_site, sea_file):
    cut = cx.read(sea_file, months=[1, 2], bbox=(151, -43.5, 154, -41))
    result = run(
        f"fit {at_site} --json --model 6 --variable sst --months dec-2 --bbox 151,-43.5,154,-41"
    ).json
    assert result["n_sites"] == cut.sizes["site"] == 18
    assert result["n_episodes"] == pytest.approx(0.05 * cut.sizes["time"], abs=1)


def test_lower_is_the_fit_to_the_negated_data(run, sea_file, by_hand):
    (-xr.load_dataarray(sea_file)).to_netcdf("cold.nc")
    result = run("fit cold.nc --site=152.1,-42.1 --lower --anomalies --engine builtin --model 6 --json").json
    assert modes(result)["noise_var"] == pytest.approx(by_hand(6).hyperparameters["mode"].item())


def test_a_table_with_awkward_names_and_a_covariate_file(run, sea_file):
    field = cx.read(sea_file).isel(site=slice(0, None, 4))
    names = ["007", "[/red] [bold]:smile:", *(f"s{i}" for i in range(2, field.sizes["site"]))]
    pd.DataFrame(field.values, field.indexes["time"], names).to_csv("wide.csv", sep=";", decimal=",")
    sites = {"site": names, "lon": field["lon"], "lat": field["lat"], "depth": range(len(names))}
    pd.DataFrame(sites).to_csv("sites.csv", index=False)
    line = (
        "fit wide.csv --coordinates sites.csv --covariate depth=sites.csv --engine builtin --model 6 --json"
    )
    for name in names[:2]:
        outcome = run(f"{line} --site {shlex.quote(name)}")
        assert outcome.json["site"].startswith(f"{name} (")
        assert f"Conditioning on {name} (" in outcome.err
        assert list(outcome.json["effects"]) == ["depth"]


@pytest.mark.parametrize("sites", ["--site=152.1,-42.1 --site=153.1,-41.1", "--spread 2"])
def test_several_sites_are_pooled(run, sea, sites):
    outcome = run(f"fit {sea} {sites} --model 6")
    assert outcome.status == 0
    assert "pools 2 conditioning sites" in outcome.out


def test_the_bootstrap_reaches_the_files_and_the_report(run, at_site, by_hand, monkeypatch):
    # Drawing a report is slow, and the demo's test draws one.
    report = Mock(side_effect=lambda fit, folder, **_: folder / "report.html")
    monkeypatch.setattr("pycondext.report.write.write_report", report)
    line = f"fit {at_site} --bootstrap 10 --seed 3 --model 1 --out new/folder --json"
    outcome, folder = run(line), Path("new/folder")
    expected = cx.bootstrap(by_hand(1), 10, seed=3, summary=lambda _: 0)
    saved = xr.load_dataset(folder / "bootstrap.nc")
    for name in "mean_share", "answer_share", "answer_km":
        assert saved[f"summary_{name}_lower"] < saved[f"summary_{name}"] < saved[f"summary_{name}_upper"]
    found = outcome.json["bootstrap"]["hyperparameters"]
    assert [row["upper"] for row in found.values()] == pytest.approx(saved["upper"].values)
    assert saved["upper"].values == pytest.approx(expected["upper"].values)
    assert cx.load(folder / "fit.nc").margins.units == "°C"
    xr.testing.assert_allclose(report.call_args.kwargs["bootstrap"], saved)
    assert "--bootstrap 10 --seed 3" in report.call_args.kwargs["settings"]["command"]
    assert outcome.err.splitlines()[-1] == f"Report: {folder / 'report.html'}"


def test_a_pooled_bootstrap_gives_the_share_at_the_reports_site(run, sea, monkeypatch):
    monkeypatch.setattr("pycondext.report.write.write_report", Mock())
    sites = "--site=154.6,-40.1 --site=152.1,-42.1"
    assert run(f"fit {sea} {sites} --model 6 --bootstrap 10 --out new").status == 0
    central = cx.load("new/fit.nc").extent(1000, site=(152.1, -42.1), uncertainty=False, seed=0)
    found = xr.load_dataset("new/bootstrap.nc")["summary_mean_share"]
    assert found.item() == pytest.approx(central["mean_share"].item())


def test_the_summary_shows_the_bootstrap(run, at_site):
    outcome = run(f"fit {at_site} --model 6 --covariate year --bootstrap 10 --blocks year")
    assert outcome.out.startswith("model 6")
    assert "Bootstrap: 10 refits to 8 years" in outcome.out


def test_an_interrupted_bootstrap_keeps_the_fit(run, at_site, monkeypatch):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr("pycondext.studies.resampling.bootstrap", interrupt)
    assert run(f"fit {at_site} --model 6 --bootstrap 10 --out kept").status == 130
    assert cx.load("kept/fit.nc").model == cx.Model.preset(6)


def test_a_fit_that_does_not_converge_says_so(run, at_site, monkeypatch):
    solve = fitting.solve
    monkeypatch.setattr(fitting, "solve", lambda *args: replace(solve(*args), problem="the steps ran out"))
    outcome = run(f"fit {at_site} --model 6 --json")
    assert outcome.json["converged"] is False
    assert "Warning: The fit did not converge: the steps ran out.\n" in outcome.err


@pytest.mark.inla
def test_inla_options_reach_r(run, at_site, by_hand):
    line = at_site.replace("--engine builtin", "--threads 1 --inla-option control.inla/int.strategy=eb")
    result = run(f"fit {line} --json").json
    assert result["engine"] == "inla"
    assert "inla_waic" in result["scores"]
    assert modes(result) == pytest.approx(by_hand().hyperparameters["mode"].to_series().to_dict(), rel=0.02)
