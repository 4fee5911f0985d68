"""Chances and return levels of a model that keeps its record, against formulas and counts."""

from copy import copy

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pycondext as cx
from pycondext.risk import spells
from pycondext.risk.assessment import Assessment
from pycondext.risk.figures.chances import chances
from pycondext.risk.figures.history import worst_events
from pycondext.risk.figures.levels import _unseen
from pycondext.risk.sampling.record import Gaps, Record
from pycondext.risk.statistics import Measure
from pycondext.simulation.anywhere import at_most_certain
from tests.risk import worlds
from tests.risk.worlds import YEAR, copula, mean_sd
from tests.simulation.copula import Copula

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")
EXACT = {"refits": 0, "extremal_index": 1, "seed": 0}


def test_the_means_levels_are_those_of_its_normal_distribution_from_days_to_centuries():
    periods = np.array([0.01, 0.05, 1, 100, 1000])
    risk = cx.regional_risk(copula(), 8000, periods=periods, scale="data", **EXACT)
    # The fitted tails stand in for the normal's, and fall a little short of it far out.
    truth = mean_sd(copula()) * stats.norm.isf(1 / (YEAR * periods))
    np.testing.assert_allclose(risk.return_level[:3], truth[:3], atol=0.04)
    np.testing.assert_allclose(risk.return_level[3:], truth[3:], rtol=0.04)
    assert not risk.understated.any()


@pytest.mark.parametrize("quantile", [0.95, 0.999])
def test_the_chances_are_those_of_brute_force(quantile):
    risk = cx.regional_risk(copula(), 8000, quantile=quantile, periods=[1], **EXACT)
    share = (worlds.brute() > stats.norm.ppf(quantile)).mean(axis=1)
    assert risk.probability == pytest.approx(np.mean(share > 0), rel=0.04)
    assert risk.steps_a_year == pytest.approx(YEAR * np.mean(share > 0), rel=0.04)
    assert risk.probability * risk.mean_share == pytest.approx(1 - quantile)
    survival = [np.mean(share[share > 0] >= least) for least in (0.16, 0.17, 0.5, 0.51)]
    found = risk.isel(share=[16, 17, 50, 51])
    assert (abs(found.share_survival - survival) <= 3 * found.share_survival_se + 1e-9).all()
    assert (found.share_survival_se < 0.01).all()
    assert risk.attrs["quantile"] == quantile


def test_the_chance_of_a_threshold_is_that_of_brute_force():
    assessment = Assessment(copula(), {"hot": Measure("area", threshold=2.5)}, 8000, **EXACT)
    found, share = chances(assessment, "hot"), (worlds.brute() > 2.5).mean(axis=1)
    assert found.probability == pytest.approx(np.mean(share > 0), rel=0.06)
    assert found.mean_share == pytest.approx(share[share > 0].mean(), rel=0.04)


@pytest.mark.parametrize("lower", [False, True])
def test_a_statistic_and_its_negative_both_have_their_levels_in_the_extreme_tail(lower):
    sign, worst = (-1, xr.DataArray.min) if lower else (1, xr.DataArray.max)
    truth = sign * np.quantile(worlds.brute().max(axis=1), 1 - 1 / YEAR)

    def level(statistic):
        return cx.regional_risk(copula(lower), 2000, statistic=statistic, periods=[1], **EXACT).return_level

    assert level(lambda f: worst(f, "site")) == pytest.approx(truth, abs=0.06)
    assert level(lambda f: -worst(f, "site")) == pytest.approx(-truth, abs=0.06)
    assert level("max") == pytest.approx(truth, abs=0.06)


def test_weights_give_a_loss_or_a_weighted_mean():
    weights, rare = np.array([5.0, 0, 0, 1, 0, 2]), stats.norm.isf(1 / YEAR)
    loss = cx.regional_risk(copula(), 3000, statistic=weights, periods=[1], **EXACT)
    mean = cx.regional_risk(copula(), 3000, weights=weights, periods=[1], **EXACT)
    assert loss.return_level == pytest.approx(mean_sd(copula(), weights) * rare, rel=0.02)
    assert mean.return_level == pytest.approx(mean_sd(copula(), weights / 8) * rare, rel=0.02)


def test_quiet_steps_carry_the_mean_of_sites_that_seldom_exceed():
    """At the 0.999 threshold, most days with a high mean have no extreme site."""
    law = Copula(worlds.XY, 1000, days=7305, quantile=0.998)
    risk = cx.regional_risk(law, 2000, periods=[0.1], **EXACT)
    assert risk.return_level == pytest.approx(mean_sd(law) * stats.norm.isf(10 / YEAR), abs=0.08)


def test_a_period_far_beyond_the_record_is_warned_of():
    with pytest.warns(cx.PycondextWarning, match="500 years is over 10 times the record's 20 years"):
        risk = cx.regional_risk(copula(), 2000, periods=[200, 500], **EXACT)
    assert "extrapolation" in risk.attrs["warnings"]
    assert "warnings" not in cx.regional_risk(copula(), 2000, periods=[200], **EXACT).attrs


def test_spells_of_four_days_make_events_four_times_as_rare():
    model = worlds.fit_region(worlds.record(40, hold=4))
    spell = cx.regional_risk(model, 2000, periods=[8], refits=0, seed=0)
    assert 1 / spell.extremal_index == pytest.approx(4, rel=0.25) and "In the record" in spell.assumption
    step = cx.regional_risk(model, 2000, periods=[8 * spell.extremal_index], **EXACT)
    assert spell.return_level == pytest.approx(step.return_level.item())


def test_a_season_is_not_taken_for_one_long_spell():
    field = worlds.record(20, season=3.0)
    risk = cx.regional_risk(worlds.fit_region(field), 200, periods=[1], refits=0, seed=0)
    assert risk.extremal_index > 0.75


def test_the_records_points_are_its_greatest_days():
    risk = cx.regional_risk(copula(), 200, periods=[1], scale="laplace", **EXACT)
    np.testing.assert_allclose(risk.record_level[:3], np.sort(copula().record.mean("site"))[:-4:-1])
    np.testing.assert_allclose(risk.record_period[:3], 20 / np.array([1, 2, 3]), rtol=1e-3)


def test_the_worst_events_are_separate_peaks_as_measured():
    field = worlds.record(12, hold=4)
    worst = worst_events(
        Assessment(worlds.fit_region(field), {"mean": Measure()}, 2000, refits=0, seed=0), "mean", 4
    )
    means = field.mean("site")
    np.testing.assert_allclose(worst.value, np.unique(means)[:-5:-1])
    np.testing.assert_allclose(means.sel(time=worst.time), worst.value)
    assert (np.diff(worst.period) <= 0).all()


def test_intervals_are_as_wide_as_the_counts_own_error():
    field, model = worlds.steady()
    risk = cx.regional_risk(model, 3000, periods=[1, 50], refits=12, seed=0)
    counted = np.mean((worlds.brute() > stats.norm.ppf(0.95)).any(axis=1))
    assert risk.probability_lower < counted < risk.probability_upper < risk.probability_lower + 0.03
    truth = mean_sd(copula()) * stats.norm.isf(1 / (YEAR * risk.period))
    assert ((risk.return_level_lower < truth) & (truth < risk.return_level_upper)).all()
    # The level passed on 12 days of the record has a standard error of about 0.07 when it is counted.
    width = (risk.return_level_upper - risk.return_level_lower).values
    assert 0.1 < width[0] < 0.45 and width[1] > 1.5 * width[0]
    assert risk.n_refits == 12 and risk.n_blocks == field.time.dt.year.max() - 2000


def test_levels_follow_the_climate():
    model = worlds.warming()[1]
    january, july, later = (
        cx.regional_risk(model, 1500, periods=[1], at=at, **EXACT).return_level.item()
        for at in ("2011-01-01", "2011-07-02", "2021-07-02")
    )
    assert january == pytest.approx(0.5 - 2 + mean_sd(copula()) * stats.norm.isf(1 / YEAR), abs=0.2)
    assert (july - january, later - july) == pytest.approx((4, 0.5), abs=0.25)


def test_a_gap_is_filled_from_the_nearest_site_with_a_value():
    values = np.array([[np.nan, np.nan, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5]])
    filled = Gaps(copula(), np.array([0, 1, 2, 5])).filled(values[:, [0, 1, 2, 5]])
    np.testing.assert_array_equal(filled, [[2, 2, 2, 5], [0, 1, 2, 5]])


def test_thinned_quiet_steps_keep_the_records_mean_and_its_highest_steps():
    law = copula()
    rows, share = Record(law, np.arange(6)).quiet(law.threshold, 300, np.random.default_rng(0))
    means, quiet = law.record.values.mean(axis=1), law.record.values.max(axis=1) < law.threshold
    assert len(rows) == 300 and quiet[rows].all() and share.sum() == pytest.approx(1)
    assert means[rows] @ share == pytest.approx(means[quiet].mean(), abs=0.01)
    assert means[rows].max() == means[quiet].max()


@given(st.integers(0, 10_000), st.floats(1.01, 3))
def test_a_chance_above_one_is_cut_without_moving_the_mean_share(seed, total):
    rng = np.random.default_rng(seed)
    shares = rng.integers(1, 100, 300) / 100
    chance = total * shares**-2 / np.sum(shares**-2)
    with pytest.warns(cx.PycondextWarning, match="cut to 1.*fit_region"):
        cut = at_most_certain(chance, shares)
    assert (cut.sum(), cut @ shares) == pytest.approx((1, chance @ shares))


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_each_spell_has_one_peak(seed, length):
    heights = np.random.default_rng(seed).permutation(10) + 1.0
    series = np.zeros((10, 20 * length))
    series[:, :length] = heights[:, None] + np.arange(length) / 100
    rows = spells.peaks(series.ravel(), 0.999 / length, np.zeros(series.size))
    np.testing.assert_array_equal(rows, np.argsort(-heights) * 20 * length + length - 1)


@pytest.mark.parametrize("true", [-0.001, -0.2])
def test_the_upper_limit_is_no_closer_than_a_pareto_fit_to_the_events_would_put_it(true):
    """Against the scatter of such fits."""
    rng, fits = np.random.default_rng(0), []
    for _ in range(60):
        shape, _, scale = stats.genpareto.fit(stats.genpareto.isf(rng.random(200), true), true, floc=0)
        fits.append(np.log(stats.genpareto.isf(1 / 1000, shape, scale=scale)))
    limit = _unseen(np.array(3.0), 1.0, np.array(1000), 200, true)
    assert np.log((limit - 1) / 2) == pytest.approx(2.3 * np.std(fits), rel=0.2)


def test_the_mean_of_a_wide_region_has_its_far_levels():
    """With sites that are all but independent, a rare site says next to nothing of the mean."""
    law = Copula(100.0 * np.column_stack(np.divmod(np.arange(49), 7)), 40.0, days=3000)
    model, periods = worlds.fit_region(law.field), np.array([10, 100, 1000])
    truth = np.sqrt(law.correlation.mean()) * stats.norm.isf(1 / (YEAR * periods))
    risk = cx.regional_risk(model, 5000, periods=periods, extremal_index=1, refits=0, seed=0)
    np.testing.assert_allclose(risk["return_level"], truth, rtol=0.12)
    assert (risk["return_level_se"] < 0.03 * truth).all()


@pytest.mark.parametrize(("change", "verdict"), [(1.0, None), (1.6, "severe"), (0.6, "mild")])
def test_levels_that_the_record_contradicts_draw_a_warning(change, verdict, recwarn):
    law = copy(copula())
    law.draw = lambda anchor, x, rng: _with_others_scaled(copula().draw(anchor, x, rng), x, change)
    cx.regional_risk(law, 2000, statistic=lambda f: f.min("site"), periods=[1], refits=0, seed=0)
    said = [str(one.message) for one in recwarn if "separate events, and the model" in str(one.message)]
    assert len(said) == bool(verdict) and all(f"too {verdict}" in one for one in said)


def _with_others_scaled(drawn, x, change):
    """Sites are drawn nearer the anchor's value, or further from it."""
    return x[:, None, None] + (drawn - x[:, None, None]) / change


def test_limits_stop_at_the_variables_own_bounds():
    field = worlds.record(3).clip(1.2, 2.3)
    risk = cx.regional_risk(
        worlds.fit_region(field), 1000, statistic="max", periods=[1, 100], refits=5, seed=0
    )
    assert risk["return_level_upper"].max() == 2.3
    assert risk["return_level_lower"].min() >= 1.2
