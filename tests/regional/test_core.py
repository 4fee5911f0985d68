import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime

from pycondext.regional.core import correlation, curves, likelihood, tuning
from pycondext.regional.core.completion import completed
from pycondext.regional.core.dependence import Dependence
from pycondext.regional.core.scores import fields_to_normal, to_laplace, to_normal
from tests.regional.records import RHO, XY, as_scores, gaussian, student


def matrix(scores):
    found = correlation.estimate(scores)
    result = found.with_all(np.arange(len(found.loadings)))
    np.fill_diagonal(result, 1)
    return result


@given(st.floats(-200, 200))
def test_the_two_scales_have_the_same_tail_chances(x):
    z = to_normal(np.array([x]))
    assert stats.norm.logsf(abs(z)) == pytest.approx(stats.laplace.logsf(abs(x)))
    assert to_laplace(z) == pytest.approx(x, abs=1e-9)


def test_whole_fields_change_scale_as_the_distributions_do():
    laplace = np.random.default_rng(0).laplace(size=(150, 200)).T
    laplace[3, 5] = np.nan
    normal = np.sign(laplace) * stats.norm.isf(stats.laplace.sf(abs(laplace)))
    np.testing.assert_allclose(fields_to_normal(laplace), normal, atol=1e-9, rtol=0)
    np.testing.assert_allclose(to_laplace(normal), laplace, atol=1e-9, rtol=0)


def test_a_complete_record_gives_its_sample_correlation_at_every_lag():
    values = gaussian(500, memory=0.6)
    expected = np.corrcoef(np.hstack([values[:-1], values[1:]]).T)
    np.testing.assert_allclose(matrix(as_scores(values, lags=2)), expected, atol=1e-4)


def test_landmarks_give_much_the_same_on_a_smooth_field(monkeypatch):
    xy = np.random.default_rng(0).uniform(0, 1, (300, 2))
    h = np.linalg.norm(xy[:, None] - xy, axis=2) / 0.3
    values = gaussian(400, rho=(1 + h) * np.exp(-h) + 1e-6 * np.eye(300))
    monkeypatch.setattr(correlation, "_LANDMARKS", 100)
    monkeypatch.setattr(correlation, "_RANK", 60)
    np.testing.assert_allclose(matrix(as_scores(values, xy=xy)), np.corrcoef(values.T), atol=0.03)
    fields = correlation.estimate(as_scores(values, xy=xy)).fields(20_000, np.random.default_rng(0))
    np.testing.assert_allclose(fields.std(axis=0), 1, atol=0.025)


@pytest.mark.parametrize("dry_share", [0.3, 0.8, np.linspace(0.4, 0.9, 20_000)[:, None]])
def test_dry_values_give_the_uncut_correlation(dry_share):
    assert abs(matrix(as_scores(gaussian(20_000), dry_share)) - RHO).mean() < 0.012


def test_sites_that_never_meet_get_the_correlation_of_their_distance():
    rho = np.exp(-np.linalg.norm(XY[:, None] - XY, axis=2) / 200)
    values = gaussian(4000, rho=rho)
    values[:2000, 0] = values[2000:, 1] = np.nan
    np.testing.assert_allclose(matrix(as_scores(values)), rho, atol=0.06)


def test_missing_values_are_drawn_given_those_present():
    values, hidden = gaussian(6000), np.random.default_rng(1).random((6000, 16)) < 0.3
    scores = as_scores(np.where(hidden, np.nan, values))
    whole, rows = completed(scores, correlation.estimate(scores)), np.unique(scores.extremes[0])
    np.testing.assert_array_equal(whole[~hidden], scores.values[~hidden])
    standard = []
    for row in rows:
        gap, seen = hidden[row], ~hidden[row]
        weights = np.linalg.solve(RHO[np.ix_(seen, seen)], RHO[np.ix_(seen, gap)])
        sd = np.sqrt(1 - (weights * RHO[np.ix_(seen, gap)]).sum(axis=0))
        standard += list((whole[row, gap] - values[row, seen] @ weights) / sd)
    assert abs(np.mean(standard)) < 0.05
    assert np.std(standard) == pytest.approx(1, abs=0.05)


def test_dry_values_are_drawn_under_their_bound_as_the_truth_lies():
    values = gaussian(8000)
    scores = as_scores(values, 0.7)
    rows = np.unique(scores.extremes[0])
    drawn, truth = (
        a[rows][scores.dry[rows]] for a in (completed(scores, correlation.estimate(scores)), values)
    )
    assert drawn.max() <= stats.norm.ppf(0.7) + 1e-6
    np.testing.assert_allclose(*(np.quantile(a, [0.1, 0.5, 0.9]) for a in (drawn, truth)), atol=0.08)


@given(*[st.floats(-2, 2)] * 4)
def test_the_residual_and_its_score_undo_each_other(d, median, log_spread, skew):
    r = curves.residual(d, median, log_spread, skew)
    assert r == pytest.approx(median + np.exp(log_spread) * (np.sinh(np.arcsinh(d) + skew) - np.sinh(skew)))
    assert curves.score(r, median, log_spread, skew) == pytest.approx(d, abs=1e-9)


def test_the_likelihood_is_the_slope_of_the_distribution_function_and_has_its_gradient():
    scores = as_scores(gaussian(300), 0.6)
    [triples] = likelihood.sample_triples(scores, correlation.estimate(scores))
    assert 0 < len(triples.dry) < len(triples.t)

    def losses(shape):
        return triples.losses(np.stack([shape, 0 * shape])[..., None] * np.ones(curves.NODES))

    shape = np.array([0.2, -0.3, 0.4])
    below, above = (stats.norm.cdf(curves.score(triples.residual + e, *shape)) for e in (-1e-5, 1e-5))
    expected = np.sqrt(2 * np.pi) * (above - below) / 2e-5
    expected[triples.dry] = below[triples.dry]
    np.testing.assert_allclose(np.exp(-losses(shape)[0]), expected, rtol=1e-3, atol=1e-9)
    slopes = approx_fprime(shape, lambda point: losses(point)[0], 1e-7).T
    np.testing.assert_allclose(losses(shape)[1], slopes, atol=1e-3)


def test_free_curves_find_the_gaussian_copula_through_dry_values():
    model = Dependence.fitted(as_scores(gaussian(20_000), 0.7), tuning.PULLS[-1], 0.3)
    rho, z0 = RHO[5], 2.5
    expected = stats.norm.sf((2 - rho * z0) / np.sqrt(np.maximum(1 - rho**2, 1e-12)))
    np.testing.assert_allclose(model.exceedance(5, np.array([z0]), 2.0)[0], expected, atol=0.04)


def test_tuning_keeps_the_copula_where_it_is_true_and_frees_the_curves_where_not():
    assert tuning.tuned(as_scores(gaussian(3000)))[0] in tuning.PULLS[:3]
    assert tuning.tuned(as_scores(stats.norm.ppf(stats.t(4).cdf(student(3000)))))[0] in tuning.PULLS[-2:]


def test_fields_far_past_the_record_give_each_site_its_margin_back():
    """Laws that contradict each other would put the other sites too often further out still."""
    scores = as_scores(stats.norm.ppf(stats.t(4).cdf(student(4000))))
    model, rng, n, tail = (
        Dependence.fitted(scores, tuning.PULLS[-1], 0.3),
        np.random.default_rng(0),
        20_000,
        1e-5,
    )
    z = model.draw(np.arange(n) % 16, stats.norm.isf(tail * (np.arange(n) + 0.5) / n), rng)
    chance = 16 * tail / n / (z > stats.norm.isf(tail * 1.001)).sum(axis=1)
    assert 0.6 < chance @ (z > stats.norm.isf(tail / 30)).mean(axis=1) / (tail / 30) < 1.7
