from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from pycondext.regional.fitting import refit
from pycondext.simulation.law import law_of
from tests.regional.records import RHO, as_field, gaussian, plain_model, student

FORMATS = Path(__file__).parent / "formats"
U = stats.norm.ppf(0.95)


def both_past(rho):
    return stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([-U, -U]) / 0.05


@pytest.mark.filterwarnings("error::pycondext.PycondextWarning")
def test_the_map_has_the_real_shape_of_dependence():
    model = plain_model()
    chance = model.extent(10_000, site="s0", seed=0)["probability"].sel(lag=0)
    np.testing.assert_allclose(chance[1:], [both_past(rho) for rho in RHO[0, 1:]], atol=0.04)
    assert chance.sel(site="s2") > chance.sel(site="s8") + 0.15  # both 100 km away
    np.testing.assert_allclose(model.correlation("s0")[0], RHO[0], atol=0.04)


def test_extremes_that_stay_together_get_their_chances_and_values_beyond_the_record():
    brute, model = student(1_000_000, seed=9), cx.fit_region(as_field(student(4000)))
    level = stats.t(4).ppf(0.999)
    brute = brute[brute.max(axis=1) > level]
    fields = model.simulate_anywhere(20_000, quantile=0.999, seed=0)
    past, chance = (fields >= np.log(500)).sum("site"), fields.attrs["probability"] * fields["weight"]
    for k in (1, 4, 8):
        truth = np.sum((brute > level).sum(axis=1) >= k) / 1e6
        assert float(chance @ (past >= k)) == pytest.approx(truth, rel=0.2)
    # The baseline: a Gaussian copula makes such days over half as common again.
    assert np.mean(gaussian(200_000).max(axis=1) > stats.norm.ppf(0.999)) > 1.5 * len(brute) / 1e6
    deepest = stats.laplace.isf(stats.t(4).sf(brute.max(axis=1))).mean()
    assert float(fields.max("site") @ fields["weight"]) == pytest.approx(deepest, abs=0.25)


def test_low_extremes_mirror_high_ones():
    field = -as_field(10 + 2 * gaussian(3000), units="m")
    cold = cx.fit_region(field, margins=cx.fit_margins(field, lower=True, shape="pooled"))
    low, high = (model.simulate(50, scale="data", seed=0) for model in (cold, plain_model()))
    np.testing.assert_allclose(low, -high, rtol=1e-5)


@pytest.mark.filterwarnings("error::pycondext.PycondextWarning")
def test_rain_is_exactly_dry_as_often_as_in_truth():
    def rain(days, seed):
        return 5 * np.maximum(gaussian(days, seed) - stats.norm.ppf(0.75), 0) ** 1.5

    model, brute = cx.fit_region(as_field(rain(6000, 0))), rain(200_000, 1)
    drawn = model.simulate(5000, site=0, scale="data", seed=0).values
    assert drawn.min() == 0
    assert np.mean(drawn == 0) == pytest.approx(
        np.mean(brute[brute[:, 0] > np.quantile(brute, 0.95)] == 0), abs=0.03
    )
    assert "dry" in repr(model)


def test_a_record_without_one_complete_day():
    values = gaussian(5000)
    values[np.random.default_rng(0).random(values.shape).argsort(axis=1) < 8] = np.nan
    model = cx.fit_region(as_field(values))
    truth = np.mean(gaussian(200_000, 1).max(axis=1) > U)
    assert model.simulate_anywhere(5000, seed=0).attrs["probability"] == pytest.approx(truth, rel=0.06)
    assert cx.check_counts(model)["agrees"].all()


def test_spells_last_as_they_should_and_span_no_gap_or_member():
    days = pd.date_range("1981", "2010-12-31")
    days = days[days.month == 7]
    members = [as_field(gaussian(len(days), seed, memory=0.7), days) for seed in range(4)]
    field = xr.concat(
        [one.assign_coords(member=("time", [k] * len(days))) for k, one in enumerate(members)], "time"
    )
    model = cx.fit_region(field, lags=3)
    runs = law_of(model).dependence.scores.runs
    assert len(runs) == 4 * 30 * 29
    assert (field["time"].dt.day.values[runs[:, 0]] <= 29).all()
    extent = model.extent(5000, site=5, seed=0)
    np.testing.assert_allclose(extent["probability"][1:, 5], [both_past(0.7), both_past(0.49)], atol=0.05)
    anywhere = model.extent(5000, seed=0)["duration"]
    assert float((anywhere >= 2).mean()) == pytest.approx(both_past(0.7), abs=0.04)
    assert model.simulate_anywhere(10, seed=0).dims == ("episode", "lag", "site")


def test_replicates_without_dates():
    field = as_field(gaussian(1000), np.arange(1000))
    assert cx.fit_region(field).simulate(3, scale="data", seed=0).shape == (3, 1, 16)
    with pytest.raises(cx.InputError, match="lags=2 needs that many evenly spaced dates"):
        cx.fit_region(field, lags=2)


def test_rings_and_chi_agree_with_the_data_and_the_truth():
    rings, chi = cx.ring_shares(plain_model(), 0.95), cx.chi(plain_model(), 0.95).squeeze()
    assert abs(rings["model"] - rings["data"]).max() < 0.03
    rho = RHO[chi["pair_conditioning_site"], chi["pair_site"]]
    np.testing.assert_allclose(chi["pair_model"][rho < 1], [both_past(r) for r in rho[rho < 1]], atol=0.06)


def test_a_refit_learns_from_its_own_rows_alone():
    apart = np.random.default_rng(0).standard_normal((1000, 16))
    model = cx.fit_region(as_field(np.vstack([gaussian(1000), 5 + apart])))
    again = refit(model, np.tile(np.arange(1000, 2000), 2))
    assert abs(again.correlation(0)[0, 1:]).max() < 0.12
    assert float(again.margins.parameters["threshold"].mean()) == pytest.approx(5 + U, abs=0.1)


def test_a_saved_model_gives_the_same_draws(tmp_path):
    values = np.maximum(gaussian(1500), 0)
    values[::7, 3] = np.nan
    model = cx.fit_region(as_field(values, name="rain <mm/h>"), lags=2)
    model.save(tmp_path / "model.nc")
    loaded = cx.load(tmp_path / "model.nc")
    xr.testing.assert_allclose(*(one.simulate(20, scale="data", seed=1) for one in (model, loaded)))
    assert repr(loaded) == repr(model)
    assert "rain &lt;mm/h&gt;" in loaded._repr_html_()


def test_odd_sites_are_handled_with_warnings_that_the_model_keeps():
    values = gaussian(2000)
    values[:, 2], values[:, 4], values[:1000, 6], values[1000:, 7] = 1.0, values[:, 3], np.nan, np.nan
    with pytest.warns(cx.PycondextWarning) as caught:
        model = cx.fit_region(as_field(values))
    for words in ("constant ('s2')", "count twice in shares: 's4'", "1 pair of sites never overlap"):
        assert any(words in str(one.message) for one in caught)
        assert any(words in note for note in model.notes)
    drawn = model.simulate(200, site="s3", seed=0)
    assert "s2" not in drawn["site"]
    np.testing.assert_allclose(drawn.sel(site="s4"), drawn.sel(site="s3"), atol=0.1)


FIELD = as_field(gaussian(1000))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cx.fit_region(FIELD[:150]), "Too few extremes. A typical site has [78] values"),
        (lambda: cx.fit_region(FIELD[:, :1]), "two sites or more"),
        (lambda: cx.fit_region(FIELD.values), "needs a DataArray over"),
        (lambda: cx.fit_region({}), "no variables"),
        (lambda: cx.fit_region({"x": FIELD, "weight": FIELD}), "use 'x', 'weight' for a coordinate"),
        (lambda: cx.fit_region(FIELD, quantile=0.3), "below the median"),
        (lambda: cx.fit_region(FIELD, lags=0), "lags must be a whole number"),
        (lambda: cx.fit_region(FIELD, margins=3), "margins must be a cx.Margins"),
        (lambda: cx.fit_region(FIELD, margins=cx.fit_margins(FIELD + 5)), "margins are those of other data"),
        (lambda: cx.fit_region(FIELD, margins=cx.fit_margins(FIELD - 2)), "margins are those of other data"),
        (lambda: cx.fit_region(FIELD, margins=cx.fit_margins(FIELD[:, :9])), "not fitted at 7 of these 16"),
        (lambda: cx.fit_region(FIELD, margins=cx.fit_margins(cx.anomalies(FIELD))), "fitted to anomalies"),
        (lambda: cx.fit_region(cx.anomalies(FIELD), margins=cx.fit_margins(FIELD)), "holds anomalies"),
        (lambda: cx.fit_region(cx.fit_margins(FIELD).to_laplace(FIELD)), "on the Laplace scale"),
        (lambda: cx.fit_region(FIELD.clip(min=1.9)), "dry|zero|floor"),
        (lambda: cx.fit_region({"a": FIELD[:500], "b": FIELD[500:]}), "no times in common: a from 1991"),
        (lambda: cx.fit_region({"a": FIELD, "b": FIELD}, margins={"c": None}), "margins names 'c'"),
        (lambda: plain_model().simulate(1, variable="rain"), "variable must be one of 'level'"),
        (lambda: plain_model().simulate(1, quantile=0.9), "below the fit's threshold"),
        (lambda: plain_model().compound(), "several variables"),
        (lambda: cx.chi(plain_model(), residuals="gaussian"), "a choice in the paper's model"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(cx.InputError, match=message):
        call()


@pytest.mark.parametrize("name", ["colorado_prcp", "germany_pm10"])
def test_real_records_agree_with_their_counts(shared, name):
    assert cx.check_counts(cx.fit_region(cx.read(shared / "data" / f"{name}.nc")))["agrees"].all()


def test_the_released_format_opens_whole_and_gives_its_numbers():
    """The file holds a model of simulated rain and heat, and the numbers are those it gave when saved."""
    model = cx.load(FORMATS / "version2.nc")
    assert model.simulate(2, scale="data", seed=0)["rain"].shape == (2, 2, 4)
    found = law_of(model).exceedance(0, np.array([3.0, 9.0]), 2.5)
    np.testing.assert_allclose(found.ravel(), np.loadtxt(FORMATS / "version2.txt"), atol=0.01)
