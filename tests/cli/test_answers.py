"""The numbers that `fit` and `simulate` print, against those worked out by hand."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from pycondext.posterior.law.law import PaperLaw
from tests import scripted
from tests.report.reading import numbers
from tests.scripted import AT_ANY_LAG, FADING, KM, LAGS, NEEDED

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("scripted") / "fit.nc"
    scripted.fit().save(path)
    return f"simulate '{path}' --no-uncertainty"


def after(label, text):
    return numbers(re.search(rf"{label}(.*)", text)[1])


def test_at_a_site(run, saved, monkeypatch):
    scripted.follow_the_script(monkeypatch)
    text, result = run(saved).out, run(f"{saved} --json").json
    for name, needed in ("lag 0", NEEDED[0]), ("lag 2", NEEDED[2]), ("any lag", AT_ANY_LAG):
        chance = np.exp(-needed)
        others = [chance[1:].mean(), *(scripted.share_of_others(p, needed) for p in (0.05, 0.5, 0.95))]
        assert list(result["other_share"][name]) == ["mean", "5%", "median", "95%"]
        assert list(result["other_share"][name].values()) == pytest.approx(others, abs=0.051)
        assert result["share"][name]["mean"] == pytest.approx(chance.mean(), abs=0.01)
        assert result["other_share"][name]["5%"] == pytest.approx(others[1], abs=1e-9)
        printed = np.array(after(name, text)) / 100
        assert printed[[0, 4]] == pytest.approx([others[0], chance.mean()], abs=0.01)
        assert printed[1:4] == pytest.approx(others[1:], abs=0.051)
    remain = np.exp(-FADING * np.arange(LAGS))
    assert result["lasts_at_least"] == pytest.approx(dict(zip("1234", remain, strict=True)), abs=0.015)
    assert after("remain:\n", text) == pytest.approx(np.c_[1:5, 100 * remain].ravel(), abs=1.5)
    lengths = np.concatenate(scripted.spell_lengths(scripted.record().values[:, 0], 0.95))
    assert after("A whole spell", text) == [np.median(lengths), len(lengths)]
    assert "chosen months only (June to August)" in text
    assert "From 10,000 simulations" in text


def test_anywhere_among_independent_sites(run, saved, monkeypatch):
    def draw(law, anchor, x, rng):
        values = rng.laplace(size=(len(x), LAGS, len(KM)))
        values[np.arange(len(x)), 0, anchor] = x
        return values

    monkeypatch.setattr(PaperLaw, "draw", draw)
    line = f"{saved} --anywhere --region=-1,-1,21,1 --periods 2,10 --scale laplace --extremal-index 1"
    text, result = run(line).out, run(f"{line} --json").json
    chance = 1 - 0.95**3
    assert result["probability"] == pytest.approx(chance, rel=0.01)
    sites, quantile, percent, error, steps = after("At least one of", text)
    assert (sites, quantile) == (3, 0.95)
    assert (percent, steps) == pytest.approx((100 * chance, 92 * chance), rel=0.015)
    assert 0 < error < 0.1 and error == pytest.approx(100 * result["probability_se"], rel=0.05)
    assert after("Then", text)[0] == pytest.approx(100 * 0.05 / chance, rel=0.015)
    means = np.random.default_rng(0).laplace(size=(500_000, 3)).mean(axis=1)
    for years, row in zip((2, 10), result["return_levels"], strict=True):
        truth = pytest.approx(np.quantile(means, 1 - 1 / (92 * years)), rel=0.05)
        level, error = after(f"\n{years} years", text)[:2]
        assert (row["period"], row["return_level"], level) == (years, truth, truth)
        assert 0.003 < error < 0.15


def test_at_gives_that_year_s_climate(run):
    field = scripted.weather(scripted.summers(30), KM[:4], reach=1e-3)
    field += 0.2 * (field.time.dt.year - 2000)
    scripted.fitted(field, margins=cx.fit_margins(field, trend="linear")).save("fit.nc")
    for year in 2000, 2020:
        result = run(f"simulate fit.nc --n 3000 --data-level 19 --at {year} --json --out {year}").json
        truth = stats.norm.sf(19, 15 + 0.2 * (year - 2000), 2)
        assert result["other_share"]["lag 0"]["mean"] == pytest.approx(truth, abs=0.02 + truth / 10)
        assert str(year) in result["level_description"]
        episodes = xr.load_dataarray(f"{year}/episodes.nc")
        assert set(pd.DatetimeIndex(episodes.time).year) == {year}
        assert episodes[..., 1:].mean() == pytest.approx(15 + 0.2 * (year - 2000), abs=0.5)
    assert "--at" in run("simulate fit.nc --at 2020").err


def test_a_regional_model(run):
    field = scripted.weather(scripted.summers(40), KM[:3], reach=1e-3)
    cx.fit_region(field).save("model.nc")
    result = run("simulate model.nc --site s1 --n 2000 --json --out new").json
    assert result["other_share"]["lag 0"]["mean"] == pytest.approx(0.05, abs=0.02)
    text = run("simulate model.nc --anywhere --n 1000 --periods 1").out
    _, _, percent, _, _, lower, upper, _ = after("At least one of", text)
    assert lower <= percent <= upper and percent == pytest.approx(100 * (1 - 0.95**3), abs=1)
    level, _, lower, upper = after("\n1 year", text)
    assert lower < level < upper and level == pytest.approx(15 + 2 / 3**0.5 * stats.norm.isf(1 / 92), abs=0.3)
    assert "paper's model" in run("simulate model.nc --residuals gaussian").err


def test_an_ensemble_and_its_bootstrap(run):
    members = [scripted.weather(scripted.summers(4), KM[:4], memory=0.5, seed=k) for k in range(3)]
    xr.concat(members, "member").assign_coords(member=[1, 2, 3]).rename("t").to_netcdf("members.nc")
    line = "fit members.nc --xy-units km --site s0 --model 6 --engine builtin --bootstrap 10"
    result, text = run(f"{line} --json").json, run(line).out
    assert (result["n_episodes"], result["months"]) == (56, [6, 7, 8])  # 5% of 3 × 4 × 92 days, rounded up
    summers = np.array(members)[..., 0].reshape(12, 92)
    blocks = (summers.max(axis=1) > np.quantile(summers, 0.95)).sum()
    assert result["bootstrap"]["n_blocks"] == blocks > 8
    assert after("Bootstrap:", text) == [10, blocks]
    assert numbers(text.splitlines()[1])[:3] == [56, 1, 4]
    fitted, resampled = (numbers(row) for row in re.findall("noise_var(.*)", text))
    row, again = (one["hyperparameters"]["noise_var"] for one in (result, result["bootstrap"]))
    assert len(resampled) == 4
    assert fitted == pytest.approx([row[k] for k in ("mode", "mean", "sd", "lower", "upper")], rel=1e-3)
    widening = np.log(again["upper"] / again["lower"]) / np.log(row["upper"] / row["lower"])
    assert resampled[:3] == pytest.approx([row["mode"], again["lower"], again["upper"]], rel=1e-3)
    assert resampled[3] == pytest.approx(widening, abs=0.05)
    scores = [result["scores"][name] for name in ("waic", "dic", "mean_cpo", "rmse")]
    assert numbers(text.splitlines()[2]) == pytest.approx(scores, rel=3e-3)


def test_rows_without_dates_take_their_year_from_a_flag(run):
    field = scripted.weather(scripted.summers(20), KM[:3], reach=1e-3)
    cx.fit_region(field.assign_coords(time=np.arange(len(field)))).save("model.nc")
    line = "simulate model.nc --anywhere --n 500 --periods 1 --no-uncertainty"
    assert "--steps-per-year" in run(line).err
    result = run(f"{line} --steps-per-year 200 --json").json
    assert result["steps_a_year"] == pytest.approx(200 * (1 - 0.95**3), rel=0.07)


def test_rows_without_dates_are_resampled_in_blocks_and_not_seasons(run):
    field = scripted.weather(scripted.summers(6), KM[:4])
    field.drop_vars("time").rename(time="replicate").rename("t").to_netcdf("rows.nc")
    text = run("fit rows.nc --xy-units km --site s0 --model 6 --engine builtin --bootstrap 10").out
    assert "10 refits to 28 blocks" in text  # each of the highest 5% of 6 × 92 rows
