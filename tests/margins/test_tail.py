"""The shared shape, the choice of threshold, clustering, and return levels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import pycondext as cx
from pycondext.margins.clustering import extremal_index
from pycondext.margins.tail.profile import profile


def pareto(shape, size, seed=0):
    return stats.genpareto.rvs(shape, size=size, random_state=seed)


def lasting(size, index, shape=0.1):
    """Generalised Pareto values from a max-autoregression, whose extremal index is exactly `index`."""
    frechet = index / np.random.default_rng(0).exponential(size=size)
    for row in range(1, len(frechet)):
        np.maximum(frechet[row], (1 - index) * frechet[row - 1], out=frechet[row])
    return stats.genpareto.isf(-np.expm1(-1 / frechet), shape)


def test_the_profile_likelihood_matches_scipy():
    excesses, shapes = pareto(0.1, (1, 80)), np.array([[-0.9, -0.3, 0, 0.4, 2]])
    found = profile(excesses, shapes)
    for shape, scale, likelihood in zip(shapes[0], found.scale[0], found.likelihood[0], strict=True):
        costs = [stats.genpareto.nnlf((shape, 0, scale * by), excesses[0]) for by in (1, 0.9995, 1.0005)]
        assert likelihood == pytest.approx(-costs[0]) and costs[0] < min(costs[1:])


@pytest.mark.parametrize(
    ("truth", "most"),
    [(np.full(100, 0.1), 0.04), (np.linspace(-0.2, 0.3, 100), 0.08)],
    ids=["one", "varying"],
)
def test_the_pooled_shape_follows_the_truth(make_field, truth, most):
    field = make_field(pareto(truth, (920, 100)))
    own, pooled = (cx.fit_margins(field, shape=how).parameters["shape"] - truth for how in ("site", "pooled"))
    assert np.mean(pooled**2) ** 0.5 < most < 0.15 < np.mean(own**2) ** 0.5


def test_a_long_record_keeps_shapes_that_differ_from_site_to_site(make_field):
    truth = np.tile([-0.2, 0.3], 10)
    found = cx.fit_margins(make_field(pareto(truth, (10_000, 20))), shape="pooled").parameters["shape"]
    assert np.mean((found - truth) ** 2) ** 0.5 < 0.07


def test_copies_of_a_site_are_not_more_evidence(make_field):
    few = make_field(pareto(0.1, (2000, 8), seed=1))
    many = make_field(np.repeat(few.values, 25, axis=1))
    spreads = [float(cx.fit_margins(one, shape="pooled").parameters["shape"].std()) for one in (few, many)]
    assert max(spreads) < 0.03 and cx.fit_margins(many).parameters["shape"].std() > 0.05
    widths = [cx.fit_margins(one, shape="pooled").return_level(10) for one in (few, many)]
    assert widths[1].upper.mean() == pytest.approx(widths[0].upper.mean().item(), rel=0.05)


@pytest.mark.parametrize("start", [0.8, 0.95])
def test_the_threshold_is_found(make_field, start):
    p = np.random.default_rng(0).random((3000, 6))
    field = make_field(
        np.where(p < start, p / start, 1 + (1 - start) * stats.genpareto.isf((1 - p) / (1 - start), 0.1))
    )
    margins = cx.fit_margins(field, quantile="auto")
    result = cx.threshold_stability(margins, [0])
    assert result.attrs["quantile"] == pytest.approx(start, abs=0.026)
    assert result.discrepancy.idxmin() == result.attrs["quantile"]


def test_the_extremal_index_is_ferro_and_segerss():
    exceeds = lasting((20_000, 3), 0.4) > 3.5
    waits = np.diff(np.flatnonzero(exceeds[:, 0]))
    formula = 2 * (waits - 1).sum() ** 2 / (len(waits) * ((waits - 1) * (waits - 2)).sum())
    assert extremal_index(exceeds[:, 0]) == pytest.approx(formula)
    assert extremal_index(exceeds) == pytest.approx(0.4, abs=0.06)
    assert extremal_index(exceeds[:, 0], stretch=np.arange(20_000)) == 1


@pytest.mark.filterwarnings("ignore:The extremes are piled")
def test_neither_a_season_nor_its_gaps_are_clusters(make_field):
    time = pd.date_range("1980", "2019-12-31")
    summer = np.isin(time.month, (6, 7, 8))
    field = make_field(np.random.default_rng(0).normal(size=(len(time), 5)) + 5 * summer[:, None], time)
    for part in field, field[summer], field.where(field.time.dt.year % 3 > 0):
        assert cx.fit_margins(part).return_level(10).extremal_index.mean() > 0.9


def test_coless_rain(shared, make_field):
    rain = pd.read_csv(shared / "data" / "rain.csv")["rain"].to_numpy()
    margins = cx.fit_margins(make_field(rain), quantile=((rain <= 30).sum() - 1) / (len(rain) - 1))
    fit, level = margins.parameters, margins.return_level(100)
    assert [fit[key].item() for key in ("threshold", "scale", "shape")] == pytest.approx(
        [30, 7.44, 0.184], abs=1e-3
    )
    assert [level[key].item() for key in ("lower", "level", "upper")] == pytest.approx(
        [81.6, 106.3, 185.7], rel=0.02
    )


@pytest.mark.parametrize("index", [1, 0.3])
def test_intervals_cover_the_true_level(make_field, index):
    levels = cx.fit_margins(make_field(lasting((7305, 160), index))).return_level(100)
    truth = stats.genpareto.isf(1 / (36525 * index), 0.1)
    assert 0.9 <= ((levels.lower < truth) & (truth < levels.upper)).mean() <= 0.985
    assert levels.level.median() == pytest.approx(truth, rel=0.12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_years_level_adds_up_its_days_and_periods_invert_levels(make_field, sign):
    def mean(time):
        years = xr.DataArray(time).dt.decimal_year.values
        return 3 * np.cos(2 * np.pi * years) + 0.05 * (years - 2000)

    time, tail = pd.date_range("1980", "2019-12-31"), stats.genpareto(-0.1)
    field = make_field(sign * (mean(time)[:, None] + tail.rvs((len(time), 4), random_state=0)), time)
    margins = cx.fit_margins(field, season=True, trend="linear", lower=sign < 0, shape="pooled")
    levels, days = margins.return_level([2, 50], at=2030), mean(pd.date_range("2030", "2030-12-31"))
    for period, found in zip((2, 50), levels.level.mean("site"), strict=True):
        truth = optimize.brentq(lambda z, period=period: tail.sf(z - days).sum() - 1 / period, 0, 20)
        assert sign * found == pytest.approx(truth, abs=0.25)
    assert ((levels.lower < levels.level) & (levels.level < levels.upper)).all()
    for end, limit in zip(("level", "lower", "upper"), ("period", *("upper", "lower")[::sign]), strict=True):
        np.testing.assert_allclose(
            margins.return_period(levels[end], at=2030)[limit].T,
            [[2, 50]] * 4,
            rtol=0.15 if end != "level" else 1e-3,
        )


def test_periods_are_counted_in_the_data_and_need_a_year(make_field):
    field = make_field(np.random.default_rng(0).uniform(size=(5000, 2)), np.arange(5000))
    margins = cx.fit_margins(field)
    found = margins.return_period({"s1": 2.0, "s0": 0.9}, steps_per_year=100).period.values
    assert found.tolist() == [pytest.approx(50 / (field.values[:, 0] > 0.9).sum(), rel=0.01), np.inf]
    with pytest.raises(cx.InputError, match="Pass steps_per_year"):
        margins.return_level(10)
    for period in -1, 0.001, "ten", []:
        with pytest.raises(cx.InputError, match="period must be years"):
            margins.return_level(period, steps_per_year=100)
    with pytest.warns(cx.PycondextWarning, match="10,000-year level from a record of 50 years"):
        margins.return_level(10_000, steps_per_year=100)
