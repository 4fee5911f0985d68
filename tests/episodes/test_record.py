"""What episodes keep of the record: clusters, spells and months, also in ensembles and without dates."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import pycondext as cx
from pycondext.episodes.labels import block_labels, months_in_words
from pycondext.episodes.spells import Spells, spells_of
from tests import scripted


def laplace(values):
    return stats.laplace.ppf(stats.rankdata(values, axis=0) / (len(values) + 1))


@pytest.mark.parametrize(("length", "step"), [(5, "h"), (12, "10min"), (1, "D"), (30, "D"), (2, "MS")])
def test_each_storm_is_a_cluster(make_field, length, step):
    steps = np.arange(30 * 20 * length)
    values = np.random.default_rng(0).normal(size=len(steps)) + 20 * (steps % (20 * length) < length)
    field = make_field(laplace(values), pd.date_range("2001", periods=len(steps), freq=step))
    assert np.bincount(cx.extract_episodes(field, 0).cluster).tolist() == [length] * 30


def test_a_heatwave_s_afternoons_are_one_cluster(make_field):
    rng, time = np.random.default_rng(0), pd.date_range("2001", periods=24 * 1000, freq="h")
    starts = np.sort(rng.choice(np.arange(0, 990, 10), 50, replace=False))
    hot = np.isin(np.arange(len(time)) // 24, starts[:, None] + np.arange(4)) & time.hour.isin(range(12, 18))
    episodes = cx.extract_episodes(make_field(3.0 * hot, time), 0)
    assert episodes.n_clusters == 50


@pytest.mark.parametrize(("memory", "least", "most"), [(0, 1, 2), (0.7, 3, 5), (0.97, 30, 50)])
def test_the_gap_follows_the_memory(make_field, memory, least, most):
    """In such a series, exceedances are correlated by 0.1 where the values are by 0.3: at 3 and 40 steps."""
    values = signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=20_000))
    assert least <= cx.extract_episodes(make_field(laplace(values)), 0).cluster_gap <= most


@given(st.lists(st.integers(1, 9), min_size=1, max_size=20))
def test_spells_have_the_lengths_that_were_laid_down(lengths):
    series = np.concatenate([[0], *([1] * n + [0] for n in lengths)]).astype(float)
    spells = Spells.counted(series, np.zeros(len(series)), 0.5)
    assert (spells.n, spells.median()) == (len(lengths), sorted(lengths)[(len(lengths) - 1) // 2])
    steps = np.arange(11)
    np.testing.assert_allclose(spells.at_least(steps), np.mean(np.c_[lengths] >= steps, axis=0), atol=1e-12)


def test_missing_days_do_not_shorten_spells():
    series = np.tile([0.0] * 3 + [1] * 5 + [0] * 2 + [1] * 2 + [0] * 2 + [1] * 5, 2000)
    series[np.random.default_rng(0).random(len(series)) < 0.3] = np.nan
    spells = Spells.counted(series, np.zeros(len(series)), 0.5)
    assert spells.median() == 5
    np.testing.assert_allclose(spells.at_least(np.arange(1, 7)), [1, 1, 2 / 3, 2 / 3, 2 / 3, 0], atol=0.03)


def test_the_median_s_interval_is_that_of_order_statistics():
    spells = Spells(np.arange(1, 101), np.ones(100, int), np.zeros(100, int))
    assert spells.median_interval() == pytest.approx(stats.binom.interval(0.95, 100, 0.5), abs=1)


def test_each_pooled_site_keeps_its_own_spells(make_field):
    rows = np.arange(400)
    field = make_field(3.0 * np.column_stack([(rows + 9) % 40 < 2, 0 * rows, (rows + 9) % 40 < 7]))
    episodes = cx.extract_episodes(field, sites=[0, 2]).isel(site=[2, 1, 0])
    assert [spells_of(episodes, site, 0.95).median() for site in (0, 2)] == [7, 2]
    assert spells_of(episodes, 1, 0.95) is None and spells_of(episodes, 0, 0.97) is None


@pytest.mark.parametrize(
    ("attrs", "words"),
    [
        ({"record_months": np.arange(1, 13)}, ""),
        ({"record_months": 7}, "July"),
        ({"record_months": [1, 4, 5, 9, 12]}, "April to May, September and December to January"),
        ({"step": "day", "steps_per_year": 92.0}, "the part of the year that was read"),
        ({"step": "day", "steps_per_year": 365.0}, ""),
    ],
)
def test_months_in_words(attrs, words):
    assert months_in_words(attrs) == words


def test_members_share_no_cluster_episode_or_block(make_field):
    time = scripted.summers(3)
    values = np.column_stack([np.zeros(len(time)), np.arange(len(time))])
    values[[0, 50, 100, 200, -1], 0] = 3
    one = make_field(values, time)
    field = xr.concat([one.assign_coords(member=("time", [name] * len(time))) for name in "ab"], "time")
    episodes = cx.extract_episodes(field, 0, lags=2)
    assert episodes.values[:, 0, 1].tolist() == [0, 50, 100, 200] * 2
    assert "".join(episodes.member.values) == "aaaabbbb"
    assert (episodes.n_clusters, episodes.steps_per_year, episodes.n_years) == (10, 92, 6)
    for name in "season", "year":
        assert block_labels(episodes, name).tolist() == [0, 0, 1, 2, 3, 3, 4, 5]


def test_episodes_without_dates_are_independent(make_field):
    field = make_field(3.0 * (np.arange(200) < 10), np.arange(200))
    episodes = cx.extract_episodes(field, 0)
    assert episodes.cluster.values.tolist() == block_labels(episodes, "season").tolist() == list(range(10))
    assert not {"steps_per_year", "spells"} & set(episodes.attrs)
    with pytest.raises(cx.InputError, match="lags and run need dates"):
        cx.extract_episodes(field, 0, lags=2)


def test_a_satellite_s_passes_are_days_with_gaps(make_field):
    rng = np.random.default_rng(0)
    seconds = 86_400 * np.flatnonzero(rng.random(4000) < 0.38)
    time = pd.Timestamp("2001") + pd.to_timedelta(seconds + rng.integers(0, 3000, len(seconds)), "s")
    with pytest.warns(cx.PycondextWarning, match=r"A gap follows 6\d% .* 365.25 steps \(day\)"):
        cx.extract_episodes(make_field(rng.laplace(size=len(time)), time), 0)
