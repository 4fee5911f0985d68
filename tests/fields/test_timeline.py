import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pycondext as cx
from pycondext.fields.timeline import Timeline, in_time_order


def axis(time, **coords):
    return xr.DataArray(
        np.zeros(len(time)), {"time": time} | {k: ("time", v) for k, v in coords.items()}, "time"
    )


def days(first, last, months=range(1, 13), freq="D"):
    time = pd.date_range(first, last, freq=freq)
    return time[time.month.isin(months)]


HOURS = days("2001", "2002-12-31 23:00", freq="h")


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (days("2001", "2001-12-31"), 365.25),
        (days("2001-03-10", "2002-08-01"), 365.25),
        (days("2001", "2001-12-31", [1, 2, *range(4, 13)]), 365.25),  # one outage
        (days("2001", "2005-12-31", [6, 7, 8]), 92),
        (days("2001-07-20", "2003-06-15", [6, 7, 8]), 92),
        (days("2001", "2001-12-31", [6, 7, 8]), 92),
        (days("2001", "2001-12-31", [12, 1, 2]), 90.25),
        (days("2001", "2005-12-31", [1, 7]), 62),
        (days("2001-06-15", "2001-09-15").append(days("2002-06-15", "2002-09-15")), 93),
        (days("2001-06-01", "2001-06-08", freq="10min"), 365.25 * 144),
        (days("2001-06-01", "2001-06-30"), 365.25),
        (days("2001-02-10", "2001-08-20"), 365.25),
        (HOURS[(HOURS.hour >= 6) & (HOURS.hour < 18)], 365.25 * 12),
        (days("2001", "2010", freq="7D"), 365.25 / 7),
        (days("2001", "2010", [5, 6], "MS"), 2),
        (days("2001", "2010", freq="QS"), 4),
        (days("1901", "2010", freq="2YS"), 0.5),
        (xr.date_range("2001", periods=500, calendar="360_day"), 360),
        (xr.date_range("2001", periods=500, calendar="noleap"), 365),
    ],
)
def test_a_year_is_as_long_as_the_months_that_were_read(time, expected):
    timeline = Timeline.of(axis(time))
    assert timeline.steps_per_year == pytest.approx(expected)
    assert timeline.n_years == pytest.approx(len(time) / expected)


def test_a_short_record_takes_the_months_that_were_asked_for():
    assert Timeline.of(axis(days("2001-06-03", "2001-06-20")), [6, 7]).steps_per_year == 61


@given(st.integers(0, 99), st.floats(0, 0.8), st.integers(0, 11), st.integers(2, 12))
def test_missing_days_do_not_shorten_the_year(seed, missing, first, count):
    months = (first + np.arange(count)) % 12 + 1
    time = days("2001", "2012-12-31", months)
    kept = time[np.random.default_rng(seed).random(len(time)) >= missing]
    assert Timeline.of(axis(kept)).steps_per_year == pytest.approx(len(time) / 12)


def test_members_stay_apart():
    winters = days("2000-12-01", "2004-02-29", [12, 1, 2])
    whole = axis(np.tile(winters, 3), member=np.repeat(["a", "b", "c"], len(winters)))
    shuffled = whole[np.random.default_rng(0).permutation(len(whole))]
    xr.testing.assert_equal(shuffled[in_time_order(shuffled)], whole)
    timeline = Timeline.of(whole["time"])
    assert (timeline.steps_per_year, timeline.n_years) == (90.25, 12)
    assert np.bincount(timeline.blocks()).tolist() == [90, 90, 90, 91] * 3
    np.testing.assert_array_equal(timeline.stretch, timeline.blocks() + 1)
    with pytest.raises(cx.InputError, match="more than once in member b"):
        in_time_order(whole[[0, 1, 400, 400]])


def test_a_member_that_follows_on_in_time_is_still_another():
    timeline = Timeline.of(axis(days("2001-01-01", "2001-01-06"), member=[0, 0, 0, 1, 1, 1]))
    assert timeline.stretch.tolist() == [1, 1, 1, 2, 2, 2]


def test_few_seasons_are_cut_into_even_chunks():
    time = days("2001", "2002-12-31", [6, 7, 8])
    blocks = Timeline.of(axis(time)).blocks()
    assert set(np.diff(blocks)) == {0, 1}
    assert set(np.bincount(blocks)) == {11, 12}
    assert blocks[91] != blocks[92]


def test_rows_without_dates_are_independent():
    timeline = Timeline.of(axis(np.arange(200)))
    assert (timeline.dated, timeline.steps_per_year, timeline.n_years) == (False, None, None)
    assert len(set(timeline.stretch)) == 200
    assert set(np.bincount(timeline.blocks())) == {4}


@pytest.mark.parametrize(("years", "size"), [(15, 1), (40, 4), (400, 10)])
def test_annual_values_are_resampled_in_runs(years, size):
    time = xr.DataArray(pd.date_range("1700-01-01", periods=years, freq="YS"), dims="time")
    assert set(np.bincount(Timeline.of(time.assign_coords(time=time)["time"]).blocks())) == {size}
