"""Seasons and daily cycles, where they decide the dates of events and how long events last."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pycondext as cx
from tests.risk import worlds

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")


@cache
def lasting():
    """Each value lasts three days, and July is 10 sd above January."""
    field = worlds.record(hold=3, season=5.0)
    return field, cx.fit_margins(field, season=True, shape="pooled")


def test_spells_past_a_summer_threshold_count_once_whatever_the_seed():
    field, margins = lasting()
    model, arguments = cx.fit_region(field, margins=margins), {"statistic": "area", "n": 200, "refits": 0}
    # The same weather without its season. The truth is 1/3, which one record gives to within about 0.05.
    flat = cx.return_period(worlds.fit_region(worlds.record(hold=3)), 0.5, **arguments, threshold=1.5)
    for seed in range(4):
        found = cx.return_period(model, 0.5, **arguments, threshold=6.5, seed=seed)
        assert found.extremal_index == pytest.approx(flat.extremal_index, rel=0.2)


@pytest.mark.parametrize("months", [[6, 7, 8], [12, 1, 2]])
def test_a_model_of_some_months_keeps_to_them_with_margins_of_the_whole_year(months):
    field, margins = lasting()
    part = field.sel(time=field.time.dt.month.isin(months))
    model, level = cx.fit_region(part, margins=margins), part.quantile(0.9).item()
    events = cx.catalogue(model, 3000, seed=0)
    assert set(events.time.dt.month.values) == set(months) and events.time.max() <= field.time.max()
    days = (events.frequency @ (events.intensity > level)).mean()
    assert days == pytest.approx(0.1 * len(part) / 12, rel=0.2)
    with pytest.raises(cx.InputError, match="outside the season"):
        cx.catalogue(model, 100, at="2005-04-01")
    risks = (
        cx.regional_risk(one, 1500, periods=[1], at=one.margins.at(2005), refits=6, seed=0)
        for one in (model, worlds.fit_region(part, season=True))
    )
    width, with_own_margins = ((one.return_level_upper - one.return_level_lower).item() for one in risks)
    assert 0.5 < width / with_own_margins < 2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_spell_passes_a_level_only_at_the_top_of_the_daily_cycle(sign):
    """Each value lasts a day of four steps, one of which is 4 sd above the next highest."""
    time = pd.date_range("2001", "2008-12-31T18:00", freq="6h")
    values = (
        np.repeat(worlds.record(8).values, 4, axis=0) - 4 * np.cos(np.pi * time.hour.values / 12)[:, None]
    )
    field = (
        worlds.record(8).isel(time=np.zeros(len(time), int)).copy(data=sign * values).assign_coords(time=time)
    )
    margins = cx.fit_margins(field, season=True, shape="pooled", lower=sign < 0)
    truth = 4 + stats.norm.isf(1 / worlds.YEAR)
    np.testing.assert_allclose(sign * margins.return_level(1).level.mean(), truth, atol=0.15)
    risk = cx.regional_risk(cx.fit_region(field, margins=margins), 500, periods=[1], refits=0, seed=0)
    assert risk.extremal_index > 0.85


def test_several_variables_take_each_its_own_climate():
    field = worlds.record(warming=0.1, season=2.0)
    fields = {"a": field, "b": worlds.record(warming=-0.2, season=2.0, seed=1)}
    series = pd.Series(np.arange(12.0), range(2001, 2013))
    margins = {name: cx.fit_margins(one, season=True, trend=series) for name, one in fields.items()}
    model = cx.fit_region(fields, margins=margins)
    then, now = (
        cx.catalogue(model, 300, at={k: one.at(2040, covariate=x) for k, one in margins.items()}, seed=0)
        for x in (0, 10)
    )
    assert (now.time.dt.year == 2040).all()
    for name, change in ("a", 1), ("b", -2):
        assert (now[name] - then[name]).mean() == pytest.approx(change, abs=0.25)
    with pytest.raises(cx.InputError, match="all be of one year"):
        cx.catalogue(model, 100, at={"a": margins["a"].at(2005), "b": margins["b"].at(2010)})


def test_a_period_shorter_than_a_spell_has_no_level_and_says_so():
    with pytest.warns(cx.PycondextWarning, match="At 6 of 6 sites, separate events do not come as often"):
        lasting()[1].return_level(1.5 / worlds.YEAR)


def test_margins_of_another_run_on_the_same_dates_are_not_taken_for_a_climate():
    field, margins = lasting()
    warmer = cx.fit_margins(field + 2, season=True, shape="pooled")
    with pytest.raises(cx.InputError, match="must come from these"):
        margins.return_level(10, at=warmer.at(2005))


def test_a_paper_fit_of_summers_takes_only_their_steps_from_the_margins_record():
    field, margins = lasting()
    summers = margins.to_laplace(field.sel(time=field.time.dt.season == "JJA"))
    fit = cx.fit(cx.extract_episodes(summers, 0), 0, margins=margins, engine="builtin")
    events = cx.catalogue(fit, 300, field=field, seed=0)
    assert set(events.time.dt.month.values) == {6, 7, 8} and events.from_record.any()
    assert events.frequency.sum() == pytest.approx(92)
