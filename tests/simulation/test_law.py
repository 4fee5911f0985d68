"""What every conditional law must do. A new model adds itself to `LAWS`."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pycondext as cx
from pycondext.simulation import anywhere, episodes, extent
from pycondext.simulation.law import law_of
from pycondext.simulation.run import Run
from tests.simulated_fits import quiet_fit
from tests.simulation.copula import Copula

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")

XY = np.random.default_rng(0).uniform(0, 200, (8, 2))
SAME, SHUFFLED = tuple(range(8)), (5, 2, 7, 0, 3, 6, 1, 4)


def field(order, memory=0.0, floor=None):
    """The copula's record, with its sites in this order."""
    result = Copula(XY).field.isel(site=list(order))
    result = result + memory * result.roll(time=1)
    return (
        result
        if floor is None
        else result.clip(min=floor).where(np.arange(result.size).reshape(result.shape) % 7 > 0)
    )


@cache
def paper(order, lags=1):
    data = field(order, 0.7 * (lags > 1))
    margins = cx.fit_margins(data)
    found = cx.extract_episodes(margins.to_laplace(data), order.index(0), lags=lags)
    return quiet_fit(found, 4, margins=margins, mesh=cx.Mesh.around(field(SAME), 100))


LAWS = {
    "copula": lambda order: Copula(XY[list(order)]),
    "paper, Gaussian": lambda order: law_of(paper(order), "gaussian"),
    "paper, delta-Laplace": lambda order: law_of(paper(order), "delta-laplace"),
    "paper, with lags": lambda order: law_of(paper(order, 3)),
    "regional": lambda order: law_of(cx.fit_region(field(order))),
    "regional, with lags": lambda order: law_of(cx.fit_region(field(order, 0.7), lags=3)),
    "regional, dry with gaps": lambda order: law_of(
        cx.fit_region(field(SAME, floor=0).isel(site=list(order)))
    ),
}
every_law = pytest.mark.parametrize("name", LAWS)


@cache
def law(name, order=SAME):
    return LAWS[name](order)


@every_law
@given(st.lists(st.tuples(st.integers(0, 7), st.floats(2.31, 25)), min_size=1, max_size=5))
def test_the_conditioning_value_is_kept(name, conditions):
    anchor, x = map(np.array, zip(*conditions, strict=True))
    drawn = law(name).draw(anchor, x, np.random.default_rng(0))
    assert drawn.shape == (len(x), law(name).lags, 8)
    assert np.isfinite(drawn).all()
    np.testing.assert_array_equal(drawn[np.arange(len(x)), 0, anchor], x)


@every_law
def test_a_seed_repeats(name):
    first, again, other = (episodes.simulate(law(name), 5, "data", None, True, seed) for seed in (1, 1, 2))
    assert first.identical(again)
    assert not np.allclose(first, other)


@every_law
@pytest.mark.parametrize(("x", "level"), [(2.5, 2.3), (6.0, 4.0), (4.0, 0.5)])
def test_chances_agree_with_draws(name, x, level):
    n, anchor = 20_000, 3
    chance = law(name).exceedance(anchor, np.array([x]), level)[0]
    drawn = law(name).draw(np.full(n, anchor), np.full(n, x), np.random.default_rng(0))
    assert chance[0, anchor] == 1
    assert (
        abs((drawn > level).mean(axis=0) - chance) <= 4 * np.sqrt(chance * (1 - chance) / n) + 2 / n
    ).all()


@pytest.mark.parametrize("name", [name for name in LAWS if "regional" in name])
@pytest.mark.parametrize("sites", [[3], [0, 3, 4, 5, 7]])
def test_weights_undo_a_laws_leaning(name, sites):
    n, anchor, x = 40_000, 3, 2.5
    chance = law(name).exceedance(anchor, np.array([x]), 2.0)[0]
    draw = law(name).leaning(np.array(sites))
    drawn, weight = draw(np.full(n, anchor), np.full(n, x), np.random.default_rng(0))
    counted = weight[:, None, None] * (drawn > 2.0)
    assert (abs(counted.mean(axis=0) - chance) <= 4 * counted.std(axis=0) / np.sqrt(n) + 2 / n).all()
    assert len(sites) == 1 or (drawn[:, 0, sites] > 2.0).mean() > 1.1 * chance[0, sites].mean()


@every_law
def test_weights_add_up(name):
    """Each site is extreme on 1% of all steps, whatever the dependence."""
    conditions = {"quantile": 0.99, "uncertainty": False, "seed": 0}
    fields = anywhere.simulate_anywhere(law(name), 300, None, "laplace", **conditions)
    share = (fields.isel(lag=0, missing_dims="ignore") >= np.log(50)).mean("site")
    assert float(fields["weight"].sum()) == pytest.approx(1)
    assert share.min() > 0
    assert fields.attrs["probability"] * float(share @ fields["weight"]) == pytest.approx(0.01)


@every_law
def test_the_order_of_the_sites_does_not_matter(name):
    x = np.array([3.0, 5.0])
    straight = law(name).exceedance(0, x, 2.5)
    shuffled = law(name, SHUFFLED).exceedance(SHUFFLED.index(0), x, 2.5)
    # The regional model fits its curves to a sample of the record, and draws what the record lacks.
    np.testing.assert_allclose(shuffled, straight[..., SHUFFLED], atol=0.03 if "regional" in name else 1e-3)


def test_the_copula_gets_its_known_answers():
    copula, u = law("copula"), stats.norm.ppf(0.95)
    pairs = [stats.multivariate_normal(cov=[[1, r], [r, 1]]) for r in copula.correlation[0, 1:]]
    chi = np.array([pair.cdf([-u, -u]) for pair in pairs]) / 0.05
    found = extent.extent(Run(copula, 20_000, None, False, 0), None, None)
    np.testing.assert_allclose(found["probability"][0, 1:], chi, atol=0.012)
    np.testing.assert_allclose(cx.chi(copula, 0.95)["pair_model"].squeeze()[1:], chi, atol=1e-3)
    assert cx.ring_shares(copula, 0.95, edges=[])["model"].item() == pytest.approx(chi.mean(), abs=1e-3)
    somewhere = 1 - stats.multivariate_normal(cov=copula.correlation, seed=0).cdf(np.full(8, u))
    risk = cx.regional_risk(copula, 20_000, periods=[1], refits=0, seed=0)
    assert float(risk["probability"]) == pytest.approx(somewhere, rel=0.02)
