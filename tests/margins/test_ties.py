"""Floors, ceilings and rounding."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from pycondext.margins.agreement import check_margins

pytestmark = pytest.mark.filterwarnings("ignore:.*most values are zero")


def simulated(margins, n=20_000):
    even = xr.DataArray(stats.laplace.ppf((np.arange(n) + 0.5) / n), dims="draw")
    return margins.from_laplace(even + xr.zeros_like(margins.parameters.scale))


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("digits", [0, 15])
def test_piles_come_back_as_often_and_are_never_passed(make_field, lower, digits):
    # The last site has not reached either bound.
    values = np.random.default_rng(0).normal([30, 70, 78, 50], [30, 30, 12, 9], (4000, 4))
    field = make_field(values.clip(0, 100).round(digits))
    with pytest.warns(cx.PycondextWarning, match="tied at the bound on the extreme side"):
        margins = cx.fit_margins(field, lower=lower)
    new = simulated(margins)
    for bound, end in (0, "floor"), (100, "ceiling"):
        np.testing.assert_allclose((new == bound).mean("draw"), (field == bound).mean("time"), atol=1e-3)
        assert (margins.parameters[end] == bound).all()
    assert new.min() == 0 and new.max() == 100
    xr.testing.assert_allclose(margins.from_laplace(margins.to_laplace(field)), field)


def test_chance_ties_at_an_end_are_no_bound(make_field):
    values = np.random.default_rng(1).normal(15, 3, (3000, 200)).round()
    assert not {"floor", "ceiling"} & set(cx.fit_margins(make_field(values)).parameters)


def test_given_bounds(make_field):
    field = make_field(np.random.default_rng(2).exponential(size=(1000, 2)))
    limit = float(field.max()) + 0.1
    assert simulated(cx.fit_margins(field)).max() > limit
    assert simulated(cx.fit_margins(field, bounds=(None, limit))).max() == limit
    for bounds, message in (
        ((0, 2), "pass the upper of the bounds"),
        (5, "must be a pair"),
        (("a", 1), "numbers"),
    ):
        with pytest.raises(cx.InputError, match=message):
            cx.fit_margins(field, bounds=bounds)


@pytest.mark.parametrize(("shape", "step"), [(-0.15, 0.7), (0.2, 1.0)])
def test_rounded_values_have_the_likelihood_of_intervals(make_field, shape, step):
    values = step * np.round(stats.genpareto.rvs(shape, size=6000, random_state=3) / step)
    fit = cx.fit_margins(make_field(values), quantile=0.8).parameters.isel(site=0)
    excess = values[values > fit.threshold.item()] - fit.threshold.item()
    intervals = stats.CensoredData.interval_censored((excess - step / 2).clip(min=0), excess + step / 2)
    right, _, scale = stats.genpareto.fit(intervals, 0.0, floc=0, scale=1)
    assert (fit["shape"].item(), fit.scale.item()) == pytest.approx((right, scale), abs=0.02)
    assert fit.tail_probability == len(excess) / 6000


def test_the_largest_rounded_value_stays_possible(make_field):
    field = make_field(np.random.default_rng(4).beta(2, 1.5, (500, 100)).round(2) * np.linspace(1, 2, 100))
    assert cx.fit_margins(field).to_laplace(field).max() < 15


def test_a_threshold_among_the_zeros_is_named(make_field):
    rain = make_field(np.random.default_rng(5).normal(-1.8, size=(5000, 2)).clip(min=0))
    with pytest.warns(cx.PycondextWarning, match="0.95 quantile lies among tied values"):
        margins = cx.fit_margins(rain)
    np.testing.assert_allclose((simulated(margins) > 0).mean("draw"), (rain > 0).mean("time"), atol=1e-4)
    with pytest.warns(cx.PycondextWarning, match="episodes' threshold, the 0.95 quantile, lies among"):
        check_margins(margins, cx.extract_episodes(margins.to_laplace(rain), 0))
