"""The numbers on the page, against those worked out by hand or counted in the record."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from pycondext.errors import warn
from pycondext.report import answer, checks, details, write
from pycondext.report.counts import Counts
from pycondext.report.headlines import headlines
from pycondext.report.misfit import gaussian_misfits, mean_errors
from pycondext.report.page import Picture
from pycondext.report.reach import for_bootstrap, reach
from pycondext.report.record import record
from pycondext.report.words import Subject
from tests import scripted
from tests.report.reading import numbers, row, words
from tests.scripted import AT_ANY_LAG, KM, LAGS, NEEDED, REACH

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        scripted.follow_the_script(patch)
        for module in answer, checks, details:
            patch.setattr(module, "picture", lambda *_: Picture("", ""))
        patch.setattr(write, "margins", lambda *_: warn("said while writing") or write.record(_[0], {}))
        return cx.write_report(scripted.fit(), tmp_path_factory.mktemp("scripted"))


def headline(page, question):
    return numbers(words(re.search(rf"<h3>{re.escape(question)}</h3>(.*?)</div>", page.read_text(), re.S)[1]))


def test_how_far(page):
    figure, _, lower, upper = headline(page, "How far?")
    assert figure == pytest.approx(REACH * np.log(2), abs=4)
    assert lower < figure < upper
    assert row(page, "Distance at which") == [[pytest.approx(REACH * np.log(2), abs=4)]] * 2


def test_how_much_is_of_the_other_sites(page):
    mean = pytest.approx(100 * np.exp(-KM[1:] / REACH).mean(), abs=1.5)
    spread = [pytest.approx(100 * scripted.share_of_others(p), abs=5) for p in (0.1, 0.9)]
    figure, _, lower, upper, usual, *middle = headline(page, "How much?")
    assert (figure, usual, middle) == (mean, 5, spread)
    assert row(page, "Mean share of the other sites") == [[mean]] * 2
    assert (
        row(page, "Mean share reached within 4 days")
        == [[pytest.approx(100 * np.exp(-AT_ANY_LAG[1:]).mean(), abs=1.5)]] * 2
    )
    assert row(page, "Share in the middle 80%") == [spread] * 2
    (seen, low, high), _ = row(page, "Observed share")
    assert (lower, upper) == pytest.approx((figure + low - seen, figure + high - seen), abs=1.5)


def test_the_file_keeps_the_share_with_the_site_beside_that_without(page):
    table = pd.read_csv(page.with_name("answer.csv"))
    assert table["quantile"].tolist() == [0.95, 0.99]
    for name in "mean_{}", "{}_q10", "{}_q50", "{}_q90", "mean_{}_at_any_lag":
        others = table[name.format("other_share")]
        np.testing.assert_allclose(table[name.format("share")], (1 + 20 * others) / 21)
    for level in 10, 50, 90:
        assert table[f"other_share_q{level}"][0] == pytest.approx(
            scripted.share_of_others(level / 100), abs=0.051
        )
    chances = pd.read_csv(page.with_name("exceedance.csv"))
    np.testing.assert_allclose(chances.probability, np.tile(np.exp(-NEEDED).ravel(), 2), atol=0.03)


def test_the_time_remaining_is_called_that(page):
    # More than k steps remain with the chance exp(−k · FADING): 0.67, 0.45 and 0.30.
    assert row(page, "Median time remaining") == [[2]] * 2
    assert row(page, "Chance that 4 days or more remain") == [[pytest.approx(30, abs=2)]] * 2


def test_how_long_is_counted_in_the_record(page):
    series = scripted.record().values[:, 0]
    whole, cut = scripted.spell_lengths(series, 0.95)
    lengths = stats.ecdf(stats.CensoredData(whole, right=cut - 0.5)).sf
    median = lengths.quantiles[lengths.probabilities <= 0.5][0]
    figure, _, *limits, count, lasting, window = headline(page, "How long?")
    assert (figure, count, window) == (median, len(whole) + len(cut), LAGS)
    assert lasting == pytest.approx(100 * lengths.evaluate(LAGS - 1), abs=0.5)
    assert limits[0] <= figure <= limits[-1] < LAGS
    rarer = np.median(np.concatenate(scripted.spell_lengths(series, 0.99)))
    assert row(page, "Observed median length") == [[median], [pytest.approx(rarer, abs=0.5)]]


def test_the_level_and_the_observed_share_are_those_of_the_record(page):
    field = scripted.record().values
    levels = [[pytest.approx(15 + 2 * stats.norm.ppf(q), abs=0.35)] for q in (0.95, 0.99)]
    assert row(page, "The level at the site") == levels
    above = field > np.quantile(field, 0.95, axis=0)
    first = scripted.record().indexes["time"].get_indexer(scripted.fit().episodes.time.values)
    assert row(page, "Observed share")[0][0] == pytest.approx(100 * above[first, 1:].mean(), abs=1)


def test_the_record_is_described(page):
    text, episodes = words(page), scripted.fit().episodes
    years = pd.DatetimeIndex(episodes.time).year
    assert (
        f"{len(episodes)} episodes at 21 sites, each followed for 4 days, from {years[0]} to {years[-1]}"
        in text
    )
    assert "Quantiles refer to the chosen months only (June to August)" in text
    assert "from 3,000 episodes" in text
    assert f"vary among its {years.nunique()} seasons" in text
    for fact in (
        "Threshold quantile 0.95, or u = 2.3026",
        "Steps in the record 2760",
        "Exceedances 138",
        "Years of data 30.0, of 92 steps each",
        "Missing values 0.0%",
        "81 nodes, 128 triangles",
        "said while writing",
    ):
        assert fact in text


def test_the_parameter_and_the_scores_are_those_of_a_regression(page):
    """Model 6 is a mean and plain noise, with many values to each coefficient."""
    episodes, curves = scripted.fit().episodes, scripted.fit().curves(KM)
    error = (episodes.values - episodes.values[:, :1, :1] * curves.alpha.values - curves.gamma.values).ravel()
    n = error.size - len(episodes)
    variance = error @ error / n
    (estimate,), limits = row(page, "Noise")
    assert estimate == pytest.approx(variance, rel=0.02)
    assert limits == pytest.approx(estimate * n / stats.chi2.ppf([0.975, 0.025], n), rel=0.01)
    assert row(page, "RMSE") == [[pytest.approx(variance**0.5, rel=0.01)]]
    deviance = n * (np.log(2 * np.pi * variance) + 1)
    [[effective]] = row(page, "Effective parameters")
    assert 10 < effective < 2 * LAGS * (scripted.fit().model.knots + 1)  # the number of coefficients
    for name in "WAIC", "DIC":
        assert row(page, name) == [[pytest.approx(deviance + 2 * effective, rel=0.004)]]
    assert row(page, "Mean log CPO") == [[pytest.approx(-(deviance / 2 + effective) / n, rel=0.01)]]


def test_spells_longer_than_the_lags_and_episodes_without_spells(monkeypatch):
    field = scripted.weather(scripted.summers(20), KM[:4])
    field[(field.time.dt.dayofyear - 200).isin(range(9)) & (field.time.dt.year % 2 == 0)] += 30
    fit = scripted.fitted(field, lags=3)
    long = headlines(Subject(fit), reach(Subject(fit), 0.95)).items[2]
    assert long.figure == "3 days or more"
    assert "The median, 9 days, is longer" in long.meaning
    del fit.episodes.attrs["spells"]
    long = headlines(Subject(fit), reach(Subject(fit), 0.95)).items[2]
    assert "time remaining" in long.meaning
    assert not long.interval


def test_a_real_fit_s_intervals_hold_the_truth():
    fit = scripted.fitted(scripted.weather(scripted.summers(40)), 3)
    found, level = reach(Subject(fit), 0.95).numbers, stats.norm.ppf(0.95)
    chance = [
        stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([-level] * 2) for r in np.exp(-KM[1:] / 300)
    ]
    chance = np.array(chance) / 0.05
    for name, truth, widest in (
        ("mean_other_share", chance.mean(), 0.15),
        ("half_chance_km", np.interp(-0.5, -chance, KM[1:]), 70),
    ):
        assert found[f"{name}_lower"] < truth < found[f"{name}_upper"] < found[f"{name}_lower"] + widest


def test_the_observed_share_at_the_rarer_level_and_the_missing_values():
    field = scripted.weather(scripted.summers(40), KM[:5])
    field[::2, 4] = np.nan
    subject = Subject(scripted.fitted(field))
    laplace = subject.fit.margins.to_laplace(field).values
    chosen = laplace[laplace[:, 0] > np.log(50), 1:]
    counted = (chosen > np.log(50)).sum() / np.isfinite(chosen).sum()
    assert reach(subject, 0.99).counts.share()[0] == pytest.approx(counted)
    missing = np.isnan(laplace[laplace[:, 0] > np.log(10)]).mean()
    assert f"'Missing values': '{missing:.1%}'" in repr(record(subject, {}))


def test_the_counts_scatter_as_their_blocks_do():
    """Ten clusters hold one event each, seen five times. The second site is extreme in four of them."""
    values = np.zeros((50, 1, 3))
    values[:, 0, 0], values[:20, 0, 1] = 3, 3
    coords = {"cluster": ("episode", np.arange(50) // 5), "area": ("site", [9.0, 3, 1])}
    counts = Counts(xr.DataArray(values, coords, ("episode", "lag", "site")), 0, 2)
    assert counts.share()[0] == pytest.approx(0.4 * 3 / 4)
    half_width = stats.t.ppf(0.975, 9) * stats.sem([1] * 4 + [0] * 6)
    assert 1.96 * counts.errors().std(axis=0) == pytest.approx([0, half_width, 0], rel=0.06)
    assert not Counts(xr.DataArray(values, coords, ("episode", "lag", "site"))[:10], 0, 2).enough


def test_the_bootstrap_s_intervals_take_over(monkeypatch):
    scripted.follow_the_script(monkeypatch)
    summary = for_bootstrap(scripted.fit(), 0)
    assert summary["answer_km"] == pytest.approx(REACH * np.log(2), abs=6)
    assert summary["answer_share"] == pytest.approx((21 * summary["mean_share"][0].item() - 1) / 20)
    given = {"share": (0.5, 0.4, 0.7), "km": (100, 80, 400)}
    bootstrap = xr.Dataset(
        {
            f"summary_answer_{name}{end}": value
            for name, values in given.items()
            for end, value in zip(("", "_lower", "_upper"), values, strict=True)
        }
    )
    subject = Subject(scripted.fit())
    far, much, _ = headlines(subject, reach(subject, 0.95, bootstrap)).items
    km, share = numbers(far.figure)[0], numbers(much.figure)[0]
    assert far.interval == f"95% bootstrap interval: {km - 20:g} km to over 200 km"
    assert much.interval == f"95% bootstrap interval: {share - 10:g}% to {share + 20:g}%"


def test_the_checks_sentences():
    dims, kinds = ("quantile", "lag", "ring"), ["gaussian", "delta-laplace"]
    data = xr.DataArray(np.full((2, 1, 2), 0.5), dims=dims)
    errors = xr.DataArray(
        [[[[0.1, -0.3]], [[0.3, 0.3]]], [[[0.01, -0.03]], [[0, 0.1]]]], dims=("residuals", *dims)
    )
    rings = xr.Dataset(
        {"data": data, "data_lower": 0 * data, "data_upper": 2 * data, "model": data + errors},
        {"quantile": [0.95, 0.99], "residuals": kinds, "n_blocks": ("quantile", [9, 9])},
    )
    assert numbers(mean_errors(rings)) == [0.95, 2, 20, 0.99, 5, 30]
    pit = xr.Dataset({"count": ("bin", [100] + [200] * 4 + [820] * 10 + [0] * 4 + [900])})
    assert gaussian_misfits(rings, pit) == [
        "Its predictions of single values are too wide for most: 82% fall in their 50% interval and 90% in "
        "their 90% interval."
    ]


def test_every_warning_reaches_the_report_of_a_saved_fit(tmp_path):
    field = scripted.weather(pd.date_range("2001-06-01", periods=600, freq="h"), KM[:5])
    field[:, 3] = 15
    field[300:330] += field[300:330] * (field.site != "s3")
    scripted.fitted(field.assign_attrs(warnings="Said while reading.")).save(tmp_path / "fit.nc")
    subject = Subject(cx.load(tmp_path / "fit.nc"))
    text = repr(answer._cautions(subject, [], None, [])) + repr(record(subject, {}))
    for expected in "Said while reading.", "Dropped 1", "30 episodes come in 1 cluster but":
        assert expected in text
    assert "600 steps are 6.8% of the 8,766" in text


def test_a_level_that_follows_the_season_is_given_as_its_range():
    field = scripted.weather(scripted.summers(30), KM[:4])
    field += 0.1 * (field.time.dt.dayofyear - 152) + 0.1 * (field.time.dt.year - 2020)
    margins = cx.fit_margins(field, season=True, trend="linear")
    subject = Subject(scripted.fitted(field, margins=margins))
    text = answer._opening(subject, reach(subject, 0.95))
    assert numbers(re.search(r"\(above (.*?)\)", text)[1]) == pytest.approx([18.3, 27.5, 2020], abs=0.8)
    assert "no season or trend was removed" not in text
    assert checks._episodes(subject).pictures


def test_dry_days_are_said_not_to_be_censored():
    field = scripted.weather(scripted.summers(10), KM[:4])
    [note] = [one for one in scripted.fitted((field - 15).clip(min=0)).notes if "does not censor" in one]
    assert numbers(note) == [pytest.approx(100 * float((field <= 15).mean()), abs=0.1)]
    assert "censor" not in " ".join(scripted.fitted(field).notes)
