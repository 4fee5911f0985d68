"""Return levels of normal records, whose spells and trends are known."""

import numpy as np
import pytest
from scipy import stats

import pycondext as cx
from pycondext.checks.tails import level_curve
from tests.risk import worlds

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")


@pytest.fixture(scope="module")
def five_day_spells():
    return cx.fit_margins(worlds.record(40, hold=5))


def test_a_spell_counts_once_in_a_sites_return_level(five_day_spells):
    level = stats.norm.isf(5 / worlds.YEAR)
    assert five_day_spells.return_level(1)["level"].mean() == pytest.approx(level, abs=0.1)
    assert five_day_spells.return_period(level)["period"].mean() == pytest.approx(1, rel=0.25)


def test_a_spell_counts_once_among_the_records_own_points(five_day_spells):
    """The eleventh greatest spell of 40 years begins at the 51st greatest day."""
    seen = level_curve(five_day_spells, 0, None, None)[1]
    assert seen["period"].values[[0, 50]] == pytest.approx([40, 40 / 11], rel=0.25)


def test_far_from_the_record_the_limits_are_those_of_the_trend():
    field = worlds.record(10, warming=0.1)
    found = cx.fit_margins(field, trend="linear").return_level(0.1, at=2040)
    years = np.arange(len(field)) / worlds.YEAR
    half = 1.96 * (39.5 - years.mean()) / np.sqrt(np.sum((years - years.mean()) ** 2))
    assert (found["upper"] - found["lower"]).mean() / 2 == pytest.approx(half, rel=0.35)
