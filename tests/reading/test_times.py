"""The times of arrays, however they are stored, and the step of a joined record."""

from itertools import pairwise

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read
from tests.reading.records import cells, counted, flat, network, quick

starts = st.dates(pd.Timestamp("1975-01-01").date(), pd.Timestamp("2035-01-01").date())


def assert_times(field, time):
    np.testing.assert_array_equal(field["time"].values, np.asarray(time, dtype="datetime64[us]"))


@quick
@given(
    starts,
    st.sampled_from(["h", "30min", "10min", "3h"]),
    st.sampled_from(["days", "hours", "seconds"]),
    st.booleans(),
)
def test_single_precision_times_come_out_round(start, step, unit, decoded):
    time = pd.date_range(start, periods=30, freq=step)
    numbers = ((time - pd.Timestamp("1970")) / pd.Timedelta(1, unit)).to_numpy("f4")
    dataset = counted(cells(time), numbers, f"{unit} since 1970-01-01")
    assert_times(read(xr.decode_cf(dataset) if decoded else dataset), time)


@quick
@given(
    starts,
    st.sampled_from(["MS", "D", "6h", "YS"]),
    st.sampled_from(["standard", "noleap", "360_day"]),
    st.booleans(),
)
def test_a_mean_stamped_at_its_end_stays_in_its_interval(start, step, calendar, decoded):
    edges = xr.date_range(
        f"{start:%Y-%m}-01", periods=14, freq=step, calendar=calendar, use_cftime=True
    ).values
    days = cftime.date2num(edges, units := "days since 1970-01-01", calendar)
    dataset = counted(cells(13), days[1:], units, calendar=calendar, bounds="tb")
    dataset["tb"] = (("time", "nv"), np.column_stack([days[:-1], days[1:]]))
    field = read(xr.decode_cf(dataset) if decoded else dataset)
    middles = [str(one + (other - one) / 2) for one, other in pairwise(edges)]
    assert list(field["time"].dt.strftime("%Y-%m-%d %H:%M:%S").values) == middles


def test_bounds_choose_the_months_and_leave_other_stamps(saved):
    edges = pd.date_range("2021-01-01", periods=13, freq="MS")
    for stamps in (edges[1:], edges[:-1]):
        dataset = cells(stamps).assign(time_bnds=(("nv", "time"), [edges[:-1], edges[1:]]))
        field = read(saved(dataset), months=7)
        np.testing.assert_array_equal(field, flat(dataset)[6:7])
    assert_times(field, edges[6:7])
    assert field.attrs["months"] == [7]


DAYS, MONTHS = (
    pd.date_range("2020-12-30", periods=8, freq="6h"),
    pd.date_range("2000-11", periods=8, freq="MS"),
)
YEARS = pd.date_range("1990", periods=8, freq="YS")
SPELLINGS = {
    "months since": (MONTHS, 490 + np.arange(8), "months since 1960-01-01"),
    "a short origin": (MONTHS, 10.0 + np.arange(8), "Months since 2000-01"),
    "years since": (YEARS, 40 + np.arange(8), "years since 1950-01-01 00:00:00"),
    "twelfths of years": (MONTHS, (10 + np.arange(8, dtype="f4")) / 12, "years since 2000"),
    "absolute": (DAYS, DAYS.strftime("%Y%m%d").astype(int) + DAYS.hour / 24, "day as %Y%m%d.%f"),
    "absolute months": (MONTHS, MONTHS.strftime("%Y%m").astype(float), "month as %Y%m.%f"),
    "digits": (DAYS, DAYS.strftime("%Y%m%d%H").astype(int), "YYYYMMDDHH"),
    "bare digits": (MONTHS, MONTHS.strftime("%Y%m%d").astype(int), ""),
    "years": (YEARS, YEARS.year, "year"),
    "text": (DAYS, np.array(DAYS.strftime("%Y-%m-%dT%H:%M:%SZ"), "U"), ""),
    "wrf": (DAYS, np.array(DAYS.strftime("%Y-%m-%d_%H:%M:%S"), "S19"), ""),
    "capitals": (DAYS, 6 * np.arange(8), "HOURS SINCE 2020-12-30 00:00"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_time(saved, spelling):
    time, numbers, units = SPELLINGS[spelling]
    assert_times(read(saved(counted(cells(8), np.asarray(numbers), units))), time)


def test_the_middle_of_a_month_in_a_calendar_of_360_days():
    field = read(counted(cells(3), [0.5, 1.5, 2.5], "months since 1960-01-01", calendar="360"))
    assert list(field["time"].values) == [cftime.Datetime360Day(1960, month, 16) for month in (1, 2, 3)]


def test_years_months_and_days_in_variables_of_their_own():
    dataset = cells()
    parts = {name: ("n", getattr(dataset["time"].dt, name).values) for name in ("year", "month", "day")}
    assert_times(read(dataset.drop_vars("time").rename(time="n").assign(parts)), dataset["time"])


def test_another_variable_in_years_since_has_no_part(saved, same):
    opened = ("site", [3.0, 11.0, 24.0, 40.0], {"units": "years since 1950-01-01"})
    same(read(saved(network().assign(opened=opened))), network())


@pytest.mark.parametrize("zone", ["Europe/Rome", "Pacific/Auckland", "UTC"])
def test_daily_times_with_a_zone_keep_their_day(zone):
    time = pd.date_range("2021-03-20", periods=20)
    assert_times(read(cells(time.tz_localize(zone))), time)
    assert_times(read(read(cells(time)).assign_coords(time=time.tz_localize(zone))), time)


def test_hourly_times_over_a_clock_change_go_to_utc():
    time = pd.date_range("2021-10-30 20:00", periods=12, freq="h")
    assert_times(read(cells(time.tz_localize("UTC").tz_convert("Europe/Rome"))), time)


def test_a_zone_in_the_units_keeps_days_and_not_hours():
    since = "since 2021-01-05 00:00:00 +10:00"
    assert_times(read(counted(cells(), np.arange(20), f"days {since}")), cells()["time"])
    hours = pd.date_range("2021-01-04 14:00", periods=20, freq="h")
    assert_times(read(counted(cells(), np.arange(20), f"hours {since}")), hours)


def test_types_of_pandas(same):
    plain = network()
    same(read(plain.assign_coords(site=pd.CategoricalIndex(plain["site"].values))), plain)
    same(read(plain.assign_coords(time=plain.indexes["time"].to_period("D"))), plain)


def shifted(dataset, shifts):
    return xr.concat(
        [
            dataset.isel(site=[i]).assign_coords(time=dataset["time"] + shift)
            for i, shift in enumerate(shifts)
        ],
        "site",
        join="outer",
    )


@quick
@given(st.lists(st.integers(0, 23), min_size=4, max_size=4).filter(lambda hours: len(set(hours)) > 1))
def test_daily_stations_read_at_their_own_hours_share_days(hours):
    with pytest.warns(PycondextWarning, match="different times of day"):
        field = read(shifted(network(), pd.to_timedelta(hours, "h")))
    xr.testing.assert_equal(field, read(network()))


@pytest.mark.parametrize(
    ("step", "shifts", "unit"), [("h", [0, -10, 0, -7], "min"), ("MS", [0, 14, 0, 15], "D")]
)
def test_hourly_and_monthly_stations_share_their_steps(step, shifts, unit):
    plain = network(pd.date_range("2021-01-01", periods=20, freq=step))
    with pytest.warns(PycondextWarning, match="now share one row"):
        xr.testing.assert_equal(read(shifted(plain, pd.to_timedelta(shifts, unit))), read(plain))


def test_sites_that_cannot_share_their_times_are_warned_of():
    sparse = network(pd.date_range("2021-01-01", periods=20, freq="6h"))
    with pytest.warns(PycondextWarning, match="every 6 hours but at different times"):
        assert len(read(shifted(sparse, pd.to_timedelta([0, 3, 0, 3], "h")))) == 40
    sparse["v"][sparse["time"].dt.hour > 0, 0] = np.nan
    with pytest.warns(PycondextWarning, match="different time steps, from 6 hours to 1 day"):
        assert len(read(sparse)) == 20


@pytest.mark.parametrize(
    ("old", "new", "words"), [("3h", "h", "3 hours"), ("MS", "D", "1 month"), ("10min", "D", "10 minutes")]
)
def test_a_change_of_step_is_told(old, new, words):
    early = pd.date_range("2001-01-01", periods=12, freq=old)
    with pytest.warns(
        PycondextWarning, match=f"step changes: {words} from 2001-01-01, 1 (hour|day) from 2003-01-01"
    ):
        read(cells(early.append(pd.date_range("2003-01-01", periods=40, freq=new))))


@quick
@given(st.integers(0, 1000), st.floats(0, 0.6))
def test_gaps_are_no_change_of_step(seed, lost):
    rng, dataset = np.random.default_rng(seed), network(400)
    dataset["v"] = dataset["v"].where(rng.random((400, 4)) > lost)
    assert "warnings" not in read(dataset.isel(time=rng.random(400) > lost)).attrs


def test_times_that_single_precision_has_merged_are_refused():
    numbers = (1.6e9 + 60 * np.arange(20)).astype("f4")
    with pytest.raises(InputError, match=r"repeated|single precision"):
        read(counted(cells(), numbers, "seconds since 1970-01-01"))
