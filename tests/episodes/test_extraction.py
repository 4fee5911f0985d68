import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pycondext as cx

U = np.log(10)


@pytest.fixture
def spikes(make_field):
    """Makes a field whose first site exceeds at the given rows. The second site holds the row's number."""

    def make(time, rows):
        values = np.column_stack([np.zeros(len(time)), np.arange(len(time))])
        values[rows, 0] = 3
        return make_field(values, time)

    return make


@pytest.fixture(scope="module")
def laplace(make_field):
    return make_field(np.random.default_rng(0).laplace(size=(1096, 4)), crs="+proj=aeqd")


def first_rows(episodes):
    return episodes.values[:, 0, 1].tolist()


def test_every_exceedance_is_a_spatial_episode(laplace, tmp_path):
    episodes = cx.extract_episodes(laplace, (21, 1))
    expected = laplace[laplace.values[:, 2] > U]
    assert episodes.dims == ("episode", "lag", "site") and episodes.name == "laplace"
    np.testing.assert_array_equal(episodes[:, 0], expected)
    np.testing.assert_array_equal(episodes.time, expected.time)
    np.testing.assert_array_equal(episodes.year, expected.time.dt.year)
    quiet = np.diff(expected.time) > pd.Timedelta(days=episodes.cluster_gap)
    np.testing.assert_array_equal(episodes.cluster[1:], np.cumsum(quiet))
    assert episodes.threshold == pytest.approx(U) and episodes.conditioning_site == 2
    assert episodes.site_distance_km == pytest.approx(np.sqrt(2)) and "s2" in episodes.site_description
    assert (episodes.step, episodes.n_steps, episodes.crs) == ("day", 1096, "+proj=aeqd")
    assert episodes.steps_per_year == pytest.approx(365.25, abs=0.5)
    for same in "s2", np.int64(2), [20, 0], np.array([20.0, 0.0]), episodes.conditioning_site, ["s2"]:
        xr.testing.assert_equal(cx.extract_episodes(laplace[::-1].T, same), episodes)
    episodes.to_netcdf(tmp_path / "episodes.nc")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "episodes.nc"), episodes)


def test_seasons_are_not_joined_and_new_year_is_no_gap(spikes, caplog):
    days = pd.date_range("2001-01-01", "2005-02-28")
    days = days[days.month.isin([12, 1, 2])]
    starts = ["2001-12-01", "2002-12-30", "2003-12-01", "2004-01-20", "2004-12-10"]
    others = ["2001-02-27", "2003-01-03", "2003-02-28", "2005-02-27"]
    field = spikes(days, days.get_indexer(starts + others))
    with caplog.at_level(logging.INFO, "pycondext"):
        episodes = cx.extract_episodes(field, 0, lags=4, run=12)
    np.testing.assert_array_equal(episodes.time, pd.to_datetime(starts))
    assert episodes.season.values.tolist() == [2001, 2002, 2003, 2003, 2004]
    assert (episodes.n_clusters, episodes.n_left_out_gap, episodes.n_left_out_end) == (8, 2, 1)
    assert episodes.steps_per_year == pytest.approx(90.25, abs=0.1)
    assert (
        "9 exceedances of the 0.95 quantile in 8 clusters" in caplog.text
        and "2 that would span" in caplog.text
    )
    padded = field.reindex(time=pd.date_range(days[0], days[-1]))
    xr.testing.assert_identical(cx.extract_episodes(padded, 0, lags=4, run=12), episodes)


@pytest.mark.parametrize(
    ("time", "step"),
    [
        (pd.date_range("2000-12-30", periods=100, freq="h"), "hour"),
        (pd.date_range("2000-02-20", periods=100, freq="6h"), "6 hours"),
        (pd.date_range("2000-01-01", periods=100, freq="7D"), "7 days"),
        (pd.date_range("2000-01-01", periods=100, freq="ME"), "month"),
        (pd.date_range("2000-01-01", periods=100, freq="QS"), "3 months"),
        (pd.date_range("1900-01-01", periods=100, freq="YS"), "year"),
        (pd.date_range("2021-03-01", periods=100, tz="Europe/Berlin").tz_convert(None), "day"),
        (xr.date_range("2000-02-01", periods=100, calendar="noleap"), "day"),
        (xr.date_range("2000-02-01", periods=100, calendar="360_day"), "day"),
        (xr.date_range("2000-02-01", periods=100, freq="MS", calendar="360_day"), "month"),
    ],
)
def test_steps_of_any_length(spikes, time, step):
    field = spikes(time, [2, 5, 9, 26, 28, 46, 60, 62, 80]).drop_isel(time=61)
    episodes = cx.extract_episodes(field, 0, lags=4, run=3)
    assert first_rows(episodes) == [2, 9, 26, 46, 62, 80]
    assert episodes.step == step and episodes.n_left_out_gap == 1


def by_loop(series, lags, run):
    """Walk the calendar. `series` has None where the record has no time."""
    starts, clusters, quiet = [], 0, run
    for t, value in enumerate(series):
        if value is None:
            quiet = run
        elif value > U:
            if quiet >= run:
                clusters += 1
                window = series[t : t + lags]
                if len(window) == lags and None not in window and (not starts or t >= starts[-1] + lags):
                    starts.append(t)
            quiet = 0
        else:
            quiet += 1
    return starts, clusters


@given(st.integers(0, 1000), st.integers(1, 8), st.integers(1, 8), st.floats(0, 0.1), st.floats(0.05, 0.25))
def test_declustering_matches_a_plain_loop(make_field, seed, lags, run, gaps, rate):
    rng = np.random.default_rng(seed)
    values = rng.choice([3, np.nan, 0], 800, p=[rate, 0.1, 0.9 - rate])
    recorded = rng.random(800) >= gaps
    field = make_field(np.column_stack([values, np.arange(800)]))[recorded]
    starts, clusters = by_loop([v if r else None for v, r in zip(values, recorded, strict=True)], lags, run)
    episodes = cx.extract_episodes(field, 0, lags=lags, run=run)
    np.testing.assert_array_equal(episodes[:, :, 1], np.add.outer(starts, np.arange(lags)))
    left_out = episodes.n_left_out_gap + episodes.n_left_out_end + episodes.n_left_out_overlap
    assert episodes.n_clusters == clusters == len(starts) + left_out
    assert len(set(episodes.cluster.values)) == len(starts)


def test_run_defaults_to_lags(spikes):
    field = spikes(pd.date_range("2001", periods=90), [0, 5, 11, 30, 50, 70])
    assert first_rows(cx.extract_episodes(field, 0, lags=5)) == [0, 11, 30, 50, 70]


@pytest.mark.parametrize(("month", "seasons"), [(7, [2001, 2002, 2003]), (1, [2000, 2001, 2002])])
def test_whole_years_are_cut_away_from_the_extremes(spikes, month, seasons):
    days = pd.date_range("2001", "2003-12-31")
    episodes = cx.extract_episodes(spikes(days, np.flatnonzero((days.month == month) & (days.day < 3))), 0)
    assert episodes.season.values.tolist() == np.repeat(seasons, 2).tolist()
    assert episodes.steps_per_year == 365.25


def test_pooled_episodes_are_those_of_each_site(laplace):
    pooled = cx.extract_episodes(laplace, sites=["s3", (0, 0), 1], lags=3)
    for position in 0, 1, 3:
        own = pooled[pooled.conditioning_site == position]
        np.testing.assert_array_equal(own, cx.extract_episodes(laplace, position, lags=3))
    labels = pooled.isel(lag=0, site=0).to_dataframe()
    assert labels["time"].duplicated().any()
    assert (labels.groupby("time")[["year", "season", "cluster"]].nunique() == 1).all(axis=None)
    overlap = np.diff(pooled.time) < pd.Timedelta(days=3)
    assert (np.diff(pooled.cluster)[overlap] == 0).all()
    xr.testing.assert_equal(cx.extract_episodes(laplace, ["s0", "s1", "s3"], lags=3), pooled)
    with pytest.warns(cx.PycondextWarning, match="only 1 different sites"):
        assert cx.extract_episodes(laplace, sites=["s1", 1]).conditioning_site == 1
    with pytest.warns(cx.PycondextWarning, match="give no episodes: s0"):
        cx.extract_episodes(laplace.where(laplace.site != "s0"), sites=[0, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"site": 0, "quantile": 0.5}, "at or below the median"),
        ({"site": 0, "quantile": 95}, "such as 0.95"),
        ({"site": 0, "quantile": 0.9999}, "Too few episodes at s0.*lower quantile"),
        ({"site": 0, "lags": 5000}, "fewer lags"),
        ({"site": 0, "lags": 0}, "lags must be a whole number"),
        ({"site": 0, "lags": 2.5}, "lags must be a whole number"),
        ({"site": 0, "run": 0}, "run must be a whole number"),
        ({}, "Give either site"),
        ({"site": 0, "sites": [1]}, "Give either site"),
        ({"sites": "s1"}, "sites must be a list"),
        ({"sites": []}, "Each site must be"),
        ({"sites": (10.0, 5.0)}, "Each site must be"),
    ],
)
def test_bad_requests_are_refused(laplace, arguments, message):
    with pytest.raises(cx.InputError, match=message):
        cx.extract_episodes(laplace, **arguments)


def test_other_scales_are_refused(laplace):
    normal = laplace.copy(data=np.random.default_rng(1).normal(size=laplace.shape))
    for field in laplace + 20, laplace * 50, normal.assign_attrs(anomalies=1), normal.assign_attrs(units="K"):
        with pytest.raises(cx.InputError, match="not on the Laplace scale"):
            cx.extract_episodes(field, 0)


def test_uneven_times_cannot_be_declustered(laplace):
    time = laplace.time.values.copy()
    time[5] -= np.timedelta64(23, "h")
    with pytest.raises(cx.InputError, match="evenly spaced"):
        cx.extract_episodes(laplace.assign_coords(time=time), 0, lags=3)


@pytest.mark.filterwarnings("ignore::pycondext.errors.PycondextWarning")
@pytest.mark.parametrize(
    ("name", "steps_per_year"),
    [
        ("colorado_prcp", 214),
        ("germany_pm10", 365.25),
        ("giss_noleap", 365),
        ("irish_wind", 365.25),
        ("ncep_pressure", 365.25),
        ("noaa_us_tmax", 365.25),
        ("oisst_tasmania_coast", 90.25),
        ("oisst_two_years", 365.25),
    ],
)
def test_real_data(shared, name, steps_per_year):
    field = cx.anomalies(cx.read(shared / "data" / f"{name}.nc"))
    margins = cx.fit_margins(field, lower=name == "ncep_pressure")
    laplace = margins.to_laplace(field)
    site = int(laplace.count("time").values.argmax())
    episodes = cx.extract_episodes(laplace, site)
    assert len(episodes) == pytest.approx(0.05 * laplace[:, site].count().item(), abs=1)
    assert episodes.steps_per_year == pytest.approx(steps_per_year, abs=0.1)
    assert episodes.crs == field.crs and np.nanmax(laplace) < 15
    kept = np.isin(field.x, episodes.x)
    np.testing.assert_allclose(
        margins.from_laplace(episodes)[:, 0], field.sel(time=episodes.time.values)[:, kept], atol=1e-8
    )
