"""Season and trend, there and back, against the distributions that the data were drawn from."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import pycondext as cx
from pycondext.margins import dating
from pycondext.margins.agreement import check_margins
from pycondext.margins.floors import censoring
from pycondext.margins.refitting import refit
from pycondext.margins.seasonality import has_season

pytestmark = pytest.mark.filterwarnings("ignore:.*most values are zero")

DAYS = pd.date_range("1980-01-01", "2019-12-31")
YEARS = np.arange(1970, 2041)
WARMING = pd.Series((YEARS - 1970) ** 2 / 2500 + 0.1 * np.sin(YEARS), YEARS, name="gmst")


def winter(time):
    return np.cos(2 * np.pi * xr.DataArray(time).dt.decimal_year.values)


def climate(time, warming):
    return 10 - 8 * winter(time) + 2 * warming, 2.5 + 0.8 * winter(time)


def quantile(margins, probability):
    return margins.from_laplace(xr.full_like(margins.parameters.scale, stats.laplace.ppf(probability))).values


@pytest.fixture(scope="module")
def heat(make_field):
    mean, sd = climate(DAYS, WARMING[DAYS.year].to_numpy())
    return make_field(np.random.default_rng(0).normal(mean, sd, (4, len(DAYS))).T, DAYS, units="degC")


@pytest.fixture(scope="module")
def margins(heat):
    return cx.fit_margins(heat, season=True, trend=WARMING)


@pytest.fixture(scope="module")
def summers(heat):
    return cx.fit_margins(heat[DAYS.month.isin([12, 1, 2])], season=True, trend="linear")


@pytest.mark.parametrize("date", ["1995-01-15", "1995-07-15", "2029-01-15", "2029-07-15"])
def test_a_dates_level_is_the_true_one(margins, date):
    mean, sd = climate(pd.DatetimeIndex([date]), WARMING[int(date[:4])])
    then = margins.at(date)
    assert then.stationary and not margins.stationary
    assert np.abs((quantile(then, 0.99) - mean) / sd - special.ndtri(0.99)).max() < 0.12
    np.testing.assert_allclose(then.parameters.threshold, quantile(then, 0.95))
    np.testing.assert_allclose(cx.tail_quantiles(then).fitted.isel(rank=-1), quantile(then, 0.95), atol=0.01)


def test_every_month_and_decade_is_as_often_extreme(heat, margins):
    laplace = margins.to_laplace(heat)
    for group in "time.month", laplace.time.dt.year // 10:
        assert np.abs((laplace > np.log(10)).groupby(group).mean(...) - 0.05).max() < 0.012
    xr.testing.assert_allclose(margins.from_laplace(laplace), heat, atol=1e-10)
    episodes = cx.extract_episodes(laplace, 0, lags=3)
    third = heat.sel(time=episodes.time.values + np.timedelta64(2, "D"))
    np.testing.assert_allclose(margins.from_laplace(episodes)[:, 2], third, atol=1e-10)


def test_another_climate_moves_the_level_by_the_true_slope(margins):
    cool, warm = (margins.at("2010-07-15", covariate=value) for value in (0, 1))
    np.testing.assert_allclose(quantile(warm, 0.5) - quantile(cool, 0.5), 2, atol=0.2)
    draws = xr.DataArray(np.zeros((3000, 4)), dims=("draw", "site"))
    found = dating.in_data_units(margins, draws, margins.at(2010, covariate=0), np.random.default_rng(0))
    assert set(found.time.dt.year.values) == {2010}
    np.testing.assert_allclose(found.mean("site"), climate(found.time.values, 0)[0], atol=0.25)
    assert dating.describe(margins, cool) == "on 2010-07-15, with gmst at 0"


@pytest.mark.parametrize(
    "series",
    [
        WARMING.iloc[::-1].to_dict(),
        WARMING.set_axis(pd.to_datetime([f"{year}-12-31" for year in YEARS])),
        WARMING.set_axis(YEARS + 0.5).to_frame(),
        xr.DataArray(
            WARMING.repeat(12).to_numpy(),
            {"time": xr.date_range("1970", periods=852, freq="MS", calendar="noleap")},
        ),
    ],
    ids=["mapping", "dates", "decimal years", "months"],
)
def test_a_series_is_matched_by_date_in_any_form(heat, series):
    part = heat[::7, :1]
    found, right = (
        cx.fit_margins(part, trend=one, season=True).at("2035-03-01") for one in (series, WARMING)
    )
    np.testing.assert_allclose(quantile(found, 0.99), quantile(right, 0.99))


def test_a_year_stands_for_its_season(summers):
    rng = np.random.default_rng(0)
    drawn = pd.DatetimeIndex(np.unique(dating.draw_dates(summers, 2030, 2000, rng)))
    assert drawn.equals(pd.date_range("2030-12-01", "2031-02-28").as_unit(drawn.unit))
    assert str(dating.draw_dates(summers, None, 2000, rng).min())[:10] == "2018-12-01"


def test_rain_scales_and_is_dry_with_the_season(make_field):
    rng, cold = np.random.default_rng(1), winter(DAYS)[:, None]
    wet = rng.random((len(DAYS), 3)) < special.expit(-0.8 + 1.2 * cold)
    rain = make_field(wet * rng.gamma(0.8, 6 * np.exp(-0.5 * cold), wet.shape), DAYS)
    margins = cx.fit_margins(rain, season=True)
    for date, cold in ("2000-01-01", 1), ("2000-07-02", -1):
        then, chance = margins.at(date), special.expit(-0.8 + 1.2 * cold)
        np.testing.assert_allclose(then.parameters.floor_share, 1 - chance, atol=0.03)
        truth = stats.gamma.isf(0.01 / chance, 0.8, scale=6 * np.exp(-0.5 * cold))
        np.testing.assert_allclose(quantile(then, 0.99), truth, rtol=0.12)
    back = margins.from_laplace(margins.to_laplace(rain))
    assert ((back == 0) == (rain == 0)).all() and np.abs(back - rain).max() < 1e-9
    top = censoring(margins, rain)
    assert (top.notnull() == (rain == 0)).all() and margins.from_laplace(top).max() == 0
    assert margins.from_laplace(top + 1e-6).min() > 0


def test_a_sea_that_freezes_shifts_down_to_its_floor(make_field):
    time, rng = DAYS[:3652], np.random.default_rng(2)
    sea = make_field((2 - 6 * winter(time)[:, None] + rng.normal(size=(3652, 3))).clip(min=-1.8), time)
    margins = cx.fit_margins(sea, season=True)
    for date in pd.to_datetime(["1985-02-15", "1985-03-01", "1985-07-01"]):
        mean, then = 2 - 6 * winter([date]), margins.at(date)
        assert np.abs(then.parameters.floor_share - special.ndtr(-1.8 - mean)).max() < 0.08
        assert np.abs(quantile(then, 0.95) - mean - 1.645).max() < 0.3
    assert not ((margins.to_laplace(sea) > np.log(10)) & (sea == -1.8)).any()


@pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")
@settings(max_examples=15)
@given(
    seed=st.integers(0, 99),
    axis=st.sampled_from([("D", "standard"), ("MS", "standard"), ("6h", "standard"), ("3D", "360_day")]),
    floor=st.sampled_from([-np.inf, -1, 0.5]),
    lower=st.booleans(),
)
def test_round_trip_and_levels_on_any_axis(make_field, seed, axis, floor, lower):
    rng, time = (
        np.random.default_rng(seed),
        xr.date_range("1950", periods=900, freq=axis[0], calendar=axis[1]),
    )
    values = (rng.normal(size=(900, 2)) + winter(time)[:, None] / 2).clip(min=floor)
    field = make_field(np.where(rng.random((900, 2)) < 0.1, np.nan, values), time)
    margins = cx.fit_margins(field, season=True, trend="linear", lower=lower, shape="pooled")
    xr.testing.assert_allclose(margins.from_laplace(margins.to_laplace(field)), field, atol=1e-8)
    laplace = field.copy(data=rng.laplace(size=field.shape))
    sign, simulated = -1 if lower else 1, margins.from_laplace(laplace)
    for level in -9, -1, 0.5, 1.7, 99:
        cut = dating.level_on_laplace(margins, xr.full_like(field, level))
        assert ((laplace > cut) == (sign * simulated > sign * level)).all()


def test_an_ensemble_is_fitted_by_its_dates(heat, make_field):
    time = DAYS[:3653]
    members = make_field(heat.values[:3653].T.ravel(), np.tile(time, 4))
    members = members.assign_coords(member=("time", np.repeat(np.arange(4), 3653)))
    margins = cx.fit_margins(members, season=True)
    mean, sd = climate(time[[1657]], WARMING.loc[1980:1989].mean())
    assert abs(quantile(margins.at(time[1657]), 0.99) - mean - 2.326 * sd) < 0.12 * sd
    assert margins.return_level(10).steps_per_year == pytest.approx(365.25, abs=0.3)


def test_a_refit_keeps_the_settings_and_the_sites(heat, margins, recwarn):
    rows = np.random.default_rng(0).permutation(len(DAYS))
    same = refit(margins, heat[rows])
    np.testing.assert_allclose(
        quantile(same.at("2029-07-15"), 0.99), quantile(margins.at("2029-07-15"), 0.99), atol=0.1
    )
    moved = heat[np.tile(rows[:5000], 2)] + 3
    moved[:, 1] = np.nan
    change = quantile(refit(margins, moved).at("2000-07-15"), 0.9) - quantile(margins.at("2000-07-15"), 0.9)
    assert change[[0, 2, 3]] == pytest.approx(3, abs=0.3) and abs(change[1]) < 0.5 and not recwarn


def test_saving_keeps_everything(heat, margins, tmp_path):
    for one in margins, margins.at("2035-07-15", covariate=1.2):
        one.to_dataset().to_netcdf(tmp_path / "margins.nc")
        for again in (
            cx.Margins.from_dataset(xr.load_dataset(tmp_path / "margins.nc")),
            pickle.loads(pickle.dumps(one)),
        ):
            xr.testing.assert_identical(again.to_laplace(heat[-400:] - 3), one.to_laplace(heat[-400:] - 3))
            assert again.assumptions == one.assumptions
    assert "a linear trend in gmst" in " ".join(margins.assumptions)


def test_extremes_piled_into_a_season_are_pointed_out(heat, margins):
    with pytest.warns(cx.PycondextWarning, match="piled into a few months: from 0.0%"):
        plain = cx.fit_margins(heat.assign_attrs(warnings="From reading."))
    assert plain.notes[0] == "From reading." and "few months" in plain.to_laplace(heat).attrs["warnings"]
    assert not margins.notes and has_season(heat) and has_season(heat[:731])
    assert not has_season(cx.anomalies(heat, variance=True))
    opposite = xr.concat([heat, -heat], "site").assign_coords(lat=("site", np.repeat([50, -50], 4)))
    assert has_season(opposite)


@pytest.mark.filterwarnings("ignore:The extremes are piled")
def test_episodes_and_margins_must_be_of_one_kind(heat, margins):
    departures = cx.anomalies(heat)
    kinds = [(margins, heat), (cx.fit_margins(heat), heat), (cx.fit_margins(departures), departures)]
    for made, field in kinds:
        episodes = cx.extract_episodes(made.to_laplace(field), 0)
        check_margins(made, episodes)
        for other in (one for one, _ in kinds if one is not made):
            with pytest.raises(cx.InputError, match=r"anomalies|season"):
                check_margins(other, episodes)


def test_bad_input_names_the_cause(heat, margins, summers):
    undated = heat.assign_coords(time=np.arange(len(DAYS)))
    for call, message in [
        (lambda: cx.fit_margins(heat, trend=WARMING.loc[1985:]), "misses part .* 1980-01-01 to 1984-12-31"),
        (lambda: cx.fit_margins(heat, trend=WARMING.where(YEARS != 2000)), "366 of 14,610 times"),
        (lambda: cx.fit_margins(heat, trend=WARMING.to_numpy()), "labelled by year or by date"),
        (lambda: cx.fit_margins(heat, trend=0 * WARMING), "constant over the record"),
        (lambda: cx.fit_margins(heat, trend=pd.concat([WARMING] * 2)), "two values"),
        (lambda: cx.fit_margins(undated, season=True), "season=True needs dates"),
        (lambda: margins.to_laplace(undated), "need dates"),
        (lambda: margins.at(2050), "no value for 2050-01-01.*covariate="),
        (lambda: margins.at("15/07/2030"), "such as '2040-07-15'"),
        (lambda: summers.at("2010-07-15"), "outside the season that was read .*January, February, December"),
        (lambda: summers.to_laplace(heat), "1980-03-01 is outside the season"),
        (lambda: summers.at("2010-01-15", covariate=1), "fitted with a series"),
        (lambda: summers.return_level(10, at=margins.at(2010)), "must come from these"),
    ]:
        with pytest.raises(cx.InputError, match=message):
            call()
    with pytest.warns(cx.PycondextWarning, match=r"\(gmst\) of 4 is far outside"):
        margins.at(2100, covariate=4)
    with pytest.warns(cx.PycondextWarning, match="the date changes nothing"):
        cx.fit_margins(undated).at(2040)
