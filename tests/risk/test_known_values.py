"""Weights, errors, limits and changes, against a Gaussian copula whose answers are known."""

import numpy as np
import pytest
from scipy import stats

import pycondext as cx
from pycondext.simulation.anywhere import simulate_anywhere
from tests.risk import worlds

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")


def test_weighted_fields_have_as_many_extreme_sites_as_days_do():
    counted = (worlds.brute() > stats.norm.ppf(0.95)).sum(axis=1)
    fields = simulate_anywhere(
        worlds.copula(), 6000, None, "laplace", quantile=None, uncertainty=False, seed=0
    )
    drawn = (fields >= np.log(10)).sum("site").values
    assert fields.attrs["probability"] == pytest.approx(np.mean(counted > 0), rel=0.03)
    truth = np.bincount(counted)[1:] / np.sum(counted > 0)
    assert np.bincount(drawn, fields["weight"].values)[1:] == pytest.approx(truth, abs=0.02)


def test_a_periods_monte_carlo_error_is_its_scatter_between_seeds():
    runs = [cx.return_period(worlds.copula(), 2.2, n=600, refits=0, seed=seed) for seed in range(16)]
    scatter = np.std([run["period"] for run in runs], ddof=1)
    assert 0.7 < np.mean([run["period_se"] for run in runs]) / scatter < 1.8


def test_warming_raises_an_equally_rare_cold_extreme():
    model = worlds.fit_region(worlds.record(10, warming=0.1), trend="linear", lower=True)
    change = cx.return_period(model, -1.2, at=(2001, 2010), n=1000, refits=0, seed=0)
    assert change["intensity_change"] == pytest.approx(0.9, abs=0.25)
    assert change["probability_ratio"] < 0.3


def test_a_common_levels_limits_are_those_of_a_sample_quantile():
    field, model = worlds.steady()
    chance = 0.01
    found = cx.regional_risk(
        model, 20_000, periods=[1 / (worlds.YEAR * chance)], extremal_index=1, refits=12, seed=0
    ).squeeze()
    sd = worlds.mean_sd(worlds.copula())
    half = 1.96 * sd * np.sqrt(chance / len(field)) / stats.norm.pdf(stats.norm.isf(chance))
    sides = [found[f"return_level_{end}"] - found["return_level"] for end in ("lower", "upper")]
    assert sides == pytest.approx([-half, half], rel=0.6)
