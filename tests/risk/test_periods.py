import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from tests import cases
from tests.risk import worlds
from tests.risk.worlds import YEAR, copula, mean_sd

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")
EXACT = {"refits": 0, "extremal_index": 1, "seed": 0, "n": 4000}
QUICK = EXACT | {"n": 300}


@pytest.mark.parametrize("lower", [False, True])
def test_values_of_the_mean_have_the_normals_periods(lower):
    values = np.array([0.5, 1.5, 2.5])
    found = cx.return_period(copula(lower), -values if lower else values, **EXACT)
    np.testing.assert_allclose(
        found.period, 1 / (YEAR * stats.norm.sf(values / mean_sd(copula()))), rtol=0.12
    )
    assert not found.beyond.any() and found.lower.isnull().all()


def test_the_area_and_the_maximum_have_brute_forces_periods():
    days, people = worlds.brute(), np.array([5.0, 0, 0, 1, 0, 2])
    for value, arguments, reached in (
        (0.5, {"statistic": "area"}, (days > stats.norm.ppf(0.95)).sum(axis=1) >= 3),
        (1, {"statistic": "area", "threshold": 1}, days.min(axis=1) > 1),
        (0.75, {"statistic": "area", "quantile": 0.99, "weights": people}, (days > 2.3263) @ people >= 6),
        (3, {"statistic": "max"}, days.max(axis=1) > 3),
        (3, {"statistic": "max", "region": (-1, -1, 61, 1)}, days[:, :2].max(axis=1) > 3),
    ):
        found = cx.return_period(copula(), value, **arguments, **EXACT)
        assert found.period == pytest.approx(1 / (YEAR * reached.mean()), rel=0.15), arguments


def test_a_spell_is_judged_by_its_peak_whatever_the_order_of_the_sites():
    field, model = worlds.steady()
    spell = field.sel(time=slice("2005-07-01", "2005-07-09"))
    means = spell.mean("site")
    found = cx.return_period(
        model,
        spell.isel(site=slice(None, None, -1)),
        statistic={"a": 1, "b": 1, "c": 1, "d": 1, "e": 1, "f": 7},
        **QUICK,
    )
    assert found.value == pytest.approx((6 * means + 6 * spell.sel(site="f")).max().item())
    day = cx.return_period(model, spell, **QUICK)
    assert day.time == means.idxmax("time")
    assert day.period == cx.return_period(model, field.sel(time=day.time), **QUICK).period
    assert day.period == pytest.approx(cx.return_period(model, means.max().item(), **QUICK).period.item())


def test_an_events_area_is_counted_from_each_sites_quantile():
    field, model = worlds.steady()
    event = field[0].copy(data=[3, 2, 1.5, 0, -1, 0])
    assert cx.return_period(model, event, statistic="area", **QUICK).value == pytest.approx(2 / 6)
    with pytest.warns(cx.PycondextWarning, match="no value at 1 of"):
        found = cx.return_period(model, event.copy(data=[3, 2, np.nan, 0, -1, 2]), statistic="area", **QUICK)
    assert found.value == pytest.approx(4 / 6)


def test_the_interval_holds_the_true_period_and_agrees_with_the_return_levels():
    model, arguments = worlds.steady()[1], {"n": 2000, "refits": 10, "seed": 0}
    found = cx.return_period(model, mean_sd(copula()) * stats.norm.isf(1 / (2 * YEAR)), **arguments)
    # Six such days are expected in the record, whose count alone would allow a factor of 2.3 each way.
    assert 2 / 4 < found.lower < 2 < found.upper < 2 * 4 and not found.upper_beyond
    risk = cx.regional_risk(model, periods=[found.lower.item(), found.upper.item(), 1000], **arguments)
    assert (risk.return_level_upper[0], risk.return_level_lower[1]) == pytest.approx(
        [found.value.item()] * 2, abs=0.05
    )


def test_a_share_of_few_sites_has_limits_as_wide_as_its_count_allows():
    field, model = worlds.steady()
    found = cx.return_period(model, 0.5, statistic="area", n=3000, refits=12, extremal_index=1, seed=0)
    counted = int(((field > field.quantile(0.95, "time")).sum("site") >= 3).sum())
    assert found.lower < len(field) / YEAR / counted < found.upper
    for side in found.period / found.lower, found.upper / found.period:
        assert 0.3 < np.log(side) / (2 / np.sqrt(counted)) < 1.5


def test_an_event_beyond_the_model_gets_a_bound():
    with pytest.warns(cx.PycondextWarning, match="beyond the model's reach.*at least.*if the fitted tails"):
        found = cx.return_period(worlds.steady()[1], 40.0, n=1000, refits=5, seed=0)
    assert found.beyond and found.upper_beyond
    assert 1000 < found.lower <= found.period <= found.upper < np.inf


def test_two_climates_give_the_true_ratio_and_change():
    found = cx.return_period(worlds.warming()[1], 4.5, at=(2002, 2020), n=3000, refits=8, seed=0)
    phase = 2 * np.pi * np.arange(1, 366) / YEAR
    then, now = (
        stats.norm.sf((4.5 - 0.05 * years + 2 * np.cos(phase)) / mean_sd(copula())).mean()
        for years in (1.5, 19.5)
    )
    assert found.climate.values.tolist() == [2002, 2020]
    assert found.period[1] * found.extremal_index == pytest.approx(1 / (YEAR * now), rel=0.35)
    assert 1 < found.probability_ratio_lower < now / then < found.probability_ratio_upper
    assert found.probability_ratio == pytest.approx((found.period[0] / found.period[1]).item())
    assert 0.4 < found.intensity_change_lower < 0.9 < found.intensity_change_upper < 1.4


def test_a_function_of_several_variables_gets_them_by_name():
    heat, rain = worlds.record(8), -worlds.record(8, seed=1).isel(site=[0, 1, 2]).assign_attrs(units="mm")
    margins = {"heat": cx.fit_margins(heat), "rain": cx.fit_margins(rain, lower=True)}
    model = cx.fit_region({"heat": heat, "rain": rain}, margins=margins)
    event = {"heat": heat[5], "rain": rain[5]}
    found = cx.return_period(model, event, statistic=lambda f: f["heat"][:, 0] - f["rain"][:, 0], **QUICK)
    assert found.value == pytest.approx((heat[5, 0] - rain[5, 0]).item())
    dry = cx.return_period(model, -2.5, statistic="max", variable="rain", **EXACT)
    assert dry.period == pytest.approx(1 / (YEAR * np.mean(worlds.brute()[:, :3].max(axis=1) > 2.5)), rel=0.2)
    assert dry.value.units == "mm"
    with pytest.raises(cx.InputError, match="with the variables heat, rain"):
        cx.return_period(model, heat[5], **QUICK)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda day: day.isel(site=[0, 1]), {}, "has no value for 4 of the 6"),
        (lambda day: day.assign_attrs(units="K"), {}, "in 'K', but the model was fitted in 'degC'"),
        (lambda day: day.assign_attrs(anomalies=1), {}, "fitted to raw values"),
        (lambda day: day.assign_attrs(scale="laplace"), {}, "Give it in the data's units"),
        (lambda day: day * np.nan, {}, "no value at any"),
        (lambda day: day.values, {}, "as many values as there are sites"),
        (lambda day: np.inf, {}, "finite values"),
        (lambda day: "2005-07-01", {}, "event must be a field"),
        (lambda day: 35, {"statistic": "area"}, "share from 0 to 1"),
        (lambda day: day, {"statistic": np.ones(5)}, "one for each of the 6 sites, not 5"),
        (lambda day: day, {"weights": {"a": 1}}, "has no value for 5"),
        (lambda day: day, {"weights": xr.DataArray([-1, 1, 1, 1, 1, 1], dims="site")}, "not be negative"),
        (lambda day: day, {"statistic": "min"}, "needs low extremes"),
        (lambda day: day, {"region": (500, 500, 600, 600)}, "holds no site"),
        (lambda day: day, {"variable": "wind"}, "several variables"),
        (lambda day: day, {"at": (2001, 2005, 2010)}, "or a pair"),
        (lambda day: day, {"at": (2001, 2010)}, "margins that change"),
        (lambda day: day, {"at": (2001, 2010), "statistic": "area"}, "Give threshold="),
    ],
)
def test_bad_input_names_the_cause(change, arguments, message):
    field, model = worlds.steady()
    with pytest.raises(cx.InputError, match=message):
        cx.return_period(model, change(field[3]), **arguments, **QUICK)


def test_a_paper_fit_without_its_record_says_what_it_leaves_out():
    field = worlds.record(3)
    margins = cx.fit_margins(field)
    episodes = cx.extract_episodes(margins.to_laplace(field), site="b")
    fit = cx.fit(episodes, 6, engine="builtin", mesh=cases.square_mesh(5, -100, 200), margins=margins)
    with pytest.warns(cx.PycondextWarning, match="may be too long. Give field="):
        found = cx.return_period(fit, [1.0, 2.5], region=(50, -1, 70, 1), n=100, refits=5, seed=0)
    assert found.overstated.values.tolist() == [True, False] and "of the dependence" in found.intervals
    assert found.period[1] == pytest.approx(margins.return_period(2.5).period.sel(site="b").item(), rel=0.35)


def test_a_day_as_a_series_is_not_taken_for_values_of_the_statistic():
    field, model = worlds.steady()
    with pytest.raises(cx.InputError, match="as many values as there are sites"):
        cx.return_period(model, field[0].to_series(), **QUICK)
