import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pycondext as cx


@pytest.fixture(scope="module")
def field(make_field):
    """Sites that are normal, heavy-tailed, bounded, tied, and half missing."""
    rng = np.random.default_rng(0)
    n = 1500
    columns = [rng.normal(size=n), rng.standard_t(3, n), rng.beta(2, 2, n), rng.normal(70, 5, n).round()]
    columns.append(np.where(rng.random(n) < 0.5, np.nan, rng.gamma(2, size=n)))
    return make_field(np.column_stack(columns), units="K", long_name="<b>heat</b>", crs="+proj=aeqd")


@pytest.fixture(scope="module")
def margins(field):
    return cx.fit_margins(field)


@pytest.mark.parametrize("site", range(5))
def test_the_transform_follows_its_definition(field, margins, site):
    y, found = field.values[:, site], margins.to_laplace(field).values[:, site]
    np.testing.assert_array_equal(np.isnan(found), np.isnan(y))
    y, found = y[~np.isnan(y)], found[~np.isnan(y)]
    threshold = np.quantile(y, 0.95) + 0.5 * (site == 3)  # whole numbers stand for intervals
    tail = y > threshold
    share = tail.mean() if site == 3 else 0.05
    fitted = margins.parameters.isel(site=site)
    assert fitted.threshold == pytest.approx(threshold) and fitted.n_excesses == tail.sum()
    if site != 3:  # test_ties.py has the likelihood of intervals
        shape, _, scale = stats.genpareto.fit(y[tail] - threshold, floc=0)
        assert (fitted["shape"].item(), fitted.scale.item()) == pytest.approx((shape, scale), abs=1e-3)
    survival = share * stats.genpareto.sf(y, fitted["shape"].item(), threshold, fitted.scale.item())
    expected = stats.laplace.isf(np.where(tail, survival, 1 - stats.rankdata(y) / (len(y) + 1)))
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore::pycondext.errors.PycondextWarning")
@given(
    seed=st.integers(0, 1000),
    shape=st.floats(-1.2, 1),
    digits=st.sampled_from([1, 2, 15]),
    quantile=st.floats(0.5, 0.9),
    lower=st.booleans(),
)
def test_round_trip_and_order(make_field, seed, shape, digits, quantile, lower):
    rng = np.random.default_rng(seed)
    sign = -1 if lower else 1
    values = sign * stats.genpareto.rvs(shape, 1, 5, size=(300, 2), random_state=rng).round(digits)
    values[rng.random(values.shape) < 0.1] = np.nan
    field = make_field(values)
    margins = cx.fit_margins(field, quantile=quantile, lower=lower)
    xr.testing.assert_allclose(margins.from_laplace(margins.to_laplace(field)), field, rtol=1e-9)
    # Values never seen, from inside the sample to far beyond both of its ends.
    new = make_field(sign * np.sort(rng.normal(5, 30, (400, 2)), axis=0))
    laplace = margins.to_laplace(new).values
    assert np.isfinite(laplace).all() and (np.diff(laplace, axis=0) >= 0).all()
    ladder = make_field(np.linspace([-40, -40], [40, 40], 999))
    back = margins.from_laplace(ladder)
    assert np.isfinite(back).all() and (np.diff(sign * back, axis=0) >= 0).all()
    # Few values take another path than many do.
    xr.testing.assert_allclose(margins.from_laplace(ladder[470:540:10]), back[470:540:10], rtol=1e-12)


def test_new_laplace_values_come_back(field, margins, make_field):
    laplace = make_field(np.random.default_rng(1).uniform(-5, 12, (2000, 5))).drop_isel(site=3)
    np.testing.assert_allclose(margins.to_laplace(margins.from_laplace(laplace)), laplace, atol=1e-9)


def test_low_extremes_mirror_high_ones(field, margins):
    low = cx.fit_margins(-field, lower=True)
    laplace = low.to_laplace(-field)
    xr.testing.assert_allclose(laplace, margins.to_laplace(field))
    xr.testing.assert_allclose(low.from_laplace(laplace), -field)
    xr.testing.assert_allclose(low.parameters.threshold, -margins.parameters.threshold)
    assert low.lower and not margins.lower


def test_past_the_end_of_a_bounded_tail(field, margins):
    with pytest.warns(cx.PycondextWarning, match="2 values lie at or past the end"):
        assert margins.to_laplace(field[:2, [2]] + 5).values.tolist() == [[30], [30]]


def test_labels_survive_and_any_layout_or_subset_works(field, margins):
    before = field.copy(deep=True)
    laplace = margins.to_laplace(field)
    assert laplace.name == "sst" and field.attrs.items() <= laplace.attrs.items()
    assert margins.from_laplace(laplace).attrs == field.attrs and laplace.coords.identical(field.coords)
    part = field.isel(site=[4, 0]).expand_dims(lag=2).transpose("lag", "site", "time")
    for array in part, part.drop_vars("site"):
        np.testing.assert_array_equal(margins.to_laplace(array)[1].T, laplace[:, [4, 0]])
    np.testing.assert_array_equal(margins.to_laplace(xr.DataArray(field.values[7], dims="site")), laplace[7])
    xr.testing.assert_identical(field, before)


def test_other_data_are_not_taken_for_the_fitted_ones(field, margins):
    for bad, message in [
        (field.assign_coords(x=field.x + 1), "not at the same places"),
        (field.assign_coords(site=list("abcde")), "not fitted at 5 of these 5 sites"),
        (xr.DataArray(field.values[:, :3], dims=("time", "site")), "needs site names"),
        (field.assign_attrs(units="degC"), "fitted in 'K'"),
        (field[:, 0], "site dimension"),
    ]:
        with pytest.raises(cx.InputError, match=message):
            margins.to_laplace(bad)
    with pytest.warns(cx.PycondextWarning, match="fitted to raw values, but these seem to be anomalies"):
        margins.to_laplace(field.assign_attrs(anomalies=1))


def test_unusable_sites_are_dropped_and_listed(field, margins):
    poor = field.copy()
    poor[:, 0], poor[20:, 2], poor[:, 3] = 4.0, np.nan, np.nan
    with pytest.warns(cx.PycondextWarning, match=r"values \('s3'\); 1 constant \('s0'\); .* tail \('s2'\)"):
        fewer = cx.fit_margins(poor)
    for each in fewer, cx.Margins.from_dataset(fewer.to_dataset()):
        xr.testing.assert_allclose(each.to_laplace(poor), margins.to_laplace(field)[:, [1, 4]], atol=1e-5)
    assert fewer.parameters.site.values.tolist() == ["s1", "s4"] and "after dropping 3" in repr(fewer)


def test_mostly_zeros(make_field):
    rain = make_field(np.random.default_rng(2).normal([-0.5, -2], size=(2000, 2)).clip(min=0))
    with pytest.warns(cx.PycondextWarning, match="Dry days are not modelled as censored"):
        margins = cx.fit_margins(rain)
    assert margins.parameters.tail_probability.values == pytest.approx([0.05, (rain.values[:, 1] > 0).mean()])
    xr.testing.assert_allclose(margins.from_laplace(margins.to_laplace(rain)), rain)
    assert (margins.from_laplace(xr.zeros_like(rain) - 20) == 0).all()


@pytest.mark.parametrize(
    ("rows", "quantile", "message"),
    [
        (40, 0.95, "quantile below 0.95"),
        (999, 95, "such as 0.95"),
        (999, 0.05, "lower=True"),
        (0, 0.9, "empty"),
    ],
)
def test_bad_requests_are_refused(field, rows, quantile, message):
    with pytest.raises(cx.InputError, match=message):
        cx.fit_margins(field[:rows], quantile=quantile)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_netcdf_round_trip_is_exact(field, tmp_path, dtype):
    field = field.astype(dtype).assign_attrs(anomalies=1)
    margins = cx.fit_margins(field, lower=True)
    margins.to_dataset().to_netcdf(tmp_path / "margins.nc")
    with xr.open_dataset(tmp_path / "margins.nc") as saved:
        assert saved["sample"].dtype == dtype
        loaded = cx.Margins.from_dataset(saved)
    xr.testing.assert_identical(loaded.to_dataset(), margins.to_dataset())
    xr.testing.assert_identical(loaded.to_laplace(field), margins.to_laplace(field))
    assert (loaded.lower, loaded.anomalies, loaded.units) == (True, True, "K")
    with pytest.raises(cx.InputError, match="lacks sample"):
        cx.Margins.from_dataset(margins.to_dataset().drop_vars("sample"))


def test_summaries(margins):
    assert "<b>heat</b> (K)" in repr(margins) and "the highest 5%" in repr(margins)
    assert "&lt;b&gt;heat&lt;/b&gt;" in margins._repr_html_() and "<b>" not in margins._repr_html_()
