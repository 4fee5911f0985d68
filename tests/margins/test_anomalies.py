import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pycondext as cx

DAYS = pd.date_range("1990-01-01", "1999-12-31")
AXES = {
    "daily": DAYS,
    "southern summers": DAYS[DAYS.month.isin([12, 1, 2])],
    "one month a year": DAYS[DAYS.month == 7],
    "monthly": pd.date_range("1950", periods=600, freq="MS"),
    "6-hourly": pd.date_range("1990", "1993", freq="6h"),
    "noleap": xr.date_range("2046", periods=2000, calendar="noleap"),
    "360-day": xr.date_range("2046", periods=2000, calendar="360_day"),
}


@pytest.mark.parametrize("axis", AXES)
def test_the_noise_is_recovered(make_field, axis):
    time = AXES[axis]
    years = xr.DataArray(time).dt.decimal_year.values
    signal = 280 + 0.3 * (years - 2000) + 8 * np.cos(2 * np.pi * years - 1) + 2 * np.sin(4 * np.pi * years)
    signal += (
        3
        * np.cos(2 * np.pi * time.hour / 24 + 1)
        * (1 + np.sin(2 * np.pi * years) / 2)
        * (axis == "6-hourly")
    )
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(len(time), 3))
    noise[rng.random(len(time)) < 0.3, 1] = np.nan
    result = cx.anomalies(make_field(signal[:, None] + noise, time))
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noise))
    # Fitting p terms to n values moves them by about √(p/n), and p is at most 17 here.
    assert (
        np.sqrt(np.nanmean((result - noise) ** 2, axis=0)) < 1.5 * np.sqrt(17 / result.count("time"))
    ).all()


def test_each_site_is_a_regression_on_its_own_values(make_field):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(1095, 3)).cumsum(axis=0)
    values[:400, 1] = values[rng.random(1095) < 0.5, 2] = np.nan
    years = np.arange(1095) / 365
    terms = np.column_stack(
        [years**0, years, *(f(2 * np.pi * k * years) for k in (1, 2, 3) for f in (np.sin, np.cos))]
    )
    field = make_field(values, units="K", crs="+proj=aeqd")
    result = cx.anomalies(field)
    for y, found in zip(values.T, result.values.T, strict=True):
        seen = ~np.isnan(y)
        np.testing.assert_allclose(found, y - terms @ np.linalg.lstsq(terms[seen], y[seen])[0], atol=1e-9)
    assert result.attrs == {"units": "K", "crs": "+proj=aeqd", "anomalies": 1} and result.name == "sst"
    assert result.coords.identical(field.coords) and "anomalies" not in field.attrs
    order = rng.permutation(1095)
    xr.testing.assert_allclose(cx.anomalies(field[order].T), result[order])


def test_constant_and_nearly_empty_sites_do_not_become_data(make_field):
    values = np.random.default_rng(2).normal(size=(800, 4))
    values[:, 1], values[9:, 2], values[:, 3] = 271.35, np.nan, np.nan
    with pytest.warns(cx.PycondextWarning, match="now missing throughout: 's2', 's3'"):
        result = cx.anomalies(make_field(values))
    assert (result[:, 1] == 0).all() and result[:, 2:].isnull().all()


def test_caveats(make_field):
    rng = np.random.default_rng(3)
    with pytest.warns(cx.PycondextWarning, match="under a year"):
        cx.anomalies(make_field(rng.normal(size=200)))
    with pytest.warns(cx.PycondextWarning, match="not modelled as censored"):
        cx.anomalies(make_field(rng.normal(-1, size=800).clip(min=0)))


def test_bad_fields_are_refused(make_field):
    field = make_field(np.arange(30.0))
    for bad, message in [
        (field[:8], "too short"),
        (field[[0, 1, 1, 2]], "more than once"),
        (field.assign_coords(time=np.arange(30)), "must hold dates"),
        (field.where(field != 3, np.inf), "1 values are infinite"),
        (field.rename(site="station"), r"over \(time, site\)"),
        (field.values, "not a ndarray"),
    ]:
        with pytest.raises(cx.InputError, match=message):
            cx.anomalies(bad)


def test_the_season_of_the_spread_goes_too(make_field):
    noise = np.random.default_rng(4).normal(size=(len(DAYS), 3))
    spread = np.exp(0.6 * np.cos(2 * np.pi * xr.DataArray(DAYS).dt.decimal_year.values))
    result = cx.anomalies(make_field(280 + spread[:, None] * noise, DAYS, units="K"), variance=True)
    assert np.sqrt(np.mean((result.values - noise) ** 2)) < 0.1 and result.attrs["units"] == "1"


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("variance", [False, True])
def test_frozen_days_are_not_extremes(make_field, lower, variance):
    summer = -np.cos(2 * np.pi * xr.DataArray(DAYS).dt.decimal_year.values)[:, None]
    sea = make_field(-11 + 16 * summer + np.random.default_rng(5).normal(0, 0.2, (len(DAYS), 2)), DAYS)
    with pytest.warns(cx.PycondextWarning, match="tied at a bound, as under ice"):
        result = cx.anomalies(sea.clip(min=-1.8), variance=variance)
    extreme = cx.fit_margins(result, lower=lower).to_laplace(result) > np.log(10)
    assert (extreme & (sea < -1.8)).sum() < 0.03 * extreme.sum()
