"""Each shortcut of the built-in engine ends where a plain search of the exact density does."""

from dataclasses import replace

import numpy as np
import pytest

import pycondext as cx
from pycondext.engines.builtin import engine, gaps
from pycondext.engines.builtin.engine import Search
from pycondext.gaussian.direct import DirectSolver
from pycondext.gaussian.posterior import Gaussian
from pycondext.gaussian.spectral import SpectralSolver
from pycondext.model.design import Design
from tests import dense
from tests.cases import FORMS, simulated, square_mesh, truth


def without(episodes, kind):
    """Values missing at random, under a cloud, over half the domain, or wherever they are low."""
    rng, x, y = np.random.default_rng(3), episodes.x.values, episodes.y.values
    missing = rng.random(episodes.shape) < (0.3 if kind == "30%" else 0.05)
    if kind == "clouds":
        east, north = rng.uniform(0, 100, (2, *episodes.shape[:2], 1))
        missing = np.hypot(x - east, y - north) < 35
    elif kind == "half":
        missing[::2, :, x > 50] = True
    elif kind == "low":
        missing = episodes.values < np.quantile(episodes, 0.1)
    missing[range(len(missing)), 0, np.broadcast_to(episodes.conditioning_site, len(missing))] = False
    return episodes.where(~missing)


@pytest.fixture
def compared(monkeypatch):
    """Fit plainly, and as if the data were large. The result says if the filled data gave the mode."""

    def compared(episodes, model, mesh):
        monkeypatch.setattr(engine, "_COSTLY", np.inf)
        plain = cx.fit(episodes, model, engine="builtin", mesh=mesh)
        accepted, real = [], gaps.corrected

        def spy(exact, *others):
            found = real(exact, *others)
            accepted.append(found.cost is not exact)
            return found

        monkeypatch.setattr(engine, "_COSTLY", 0)
        monkeypatch.setattr(engine, "_ENOUGH_VALUES", 1000)
        monkeypatch.setattr(gaps, "corrected", spy)
        quick = cx.fit(episodes, model, engine="builtin", mesh=mesh)
        assert plain.converged and quick.converged
        ours, theirs = quick.hyperparameters, plain.hyperparameters
        for name in "mode", "lower", "upper":
            assert abs((ours[name] - theirs[name]) / theirs.sd).max() < 0.07, name
        # A search takes its curvature up to 0.05 sd from the mode, which on a bent ridge moves an sd by 2%.
        np.testing.assert_allclose(ours.sd, theirs.sd, rtol=0.03)
        evidence = [float(fit.scores.log_marginal_likelihood) for fit in (quick, plain)]
        assert evidence[0] == pytest.approx(evidence[1], abs=0.05)
        return accepted

    return compared


@pytest.mark.parametrize(
    ("form", "kind", "accepted"),
    [
        ("model3", "5%", True),
        ("model3", "low", True),
        ("model3", "30%", False),
        ("model4", "5%", True),
        ("model4", "half", False),
        ("spacetime4", "5%", True),
        ("pooled-condition", "clouds", False),
        ("parametric", "5%", True),
    ],
)
def test_filling_the_gaps_ends_at_the_exact_posterior(compared, form, kind, accepted):
    model, options = FORMS[form]
    episodes, mesh = simulated(model, n=32, sites=120, mesh=square_mesh(8), **options)
    assert compared(without(episodes, kind), model, mesh) == [accepted]


def test_a_start_from_a_few_episodes_ends_at_the_same_mode(compared, monkeypatch):
    monkeypatch.setattr(Search, "_through_gaps", lambda *_: None)
    started, real = [], Search._from_fewer
    monkeypatch.setattr(Search, "_from_fewer", lambda *given: started.append(given[2]) or real(*given))
    episodes, mesh = simulated(n=40, sites=30)
    compared(without(episodes, "30%"), 3, mesh)
    assert started == [5]


def test_a_sample_of_the_episodes_may_lack_what_a_fit_needs(compared):
    """A covariate that marks one rare episode is constant over most samples."""
    episodes, mesh = simulated(n=32, sites=120, mesh=square_mesh(8))
    episodes = without(episodes, "5%").assign_coords(eruption=("episode", np.arange(32) == 3))
    assert compared(episodes, cx.Model(covariates=("eruption",)), mesh) == [True]


def test_a_start_from_the_default_mesh_ends_at_the_same_mode():
    episodes, mesh = simulated(n=10, sites=8, mesh=square_mesh(50))
    design = Design(episodes, cx.Model(), mesh=mesh)
    plain = Search(design).run()
    search = Search(design)
    search.plan = replace(search.plan, work=1e12)
    assert len(search._smaller().mesh.nodes) < 1000
    staged = search.run()
    assert abs(np.linalg.solve(plain.root, staged.point - plain.point)).max() < 0.02


@pytest.mark.parametrize("solver", [DirectSolver, SpectralSolver])
def test_work_that_is_kept_between_evaluations_is_never_stale(solver):
    model = cx.Model(alpha="parametric", gamma=False, beta="estimate")
    episodes, mesh = simulated(model, n=24, lags=2, sites=6)
    design = Design(episodes, model, mesh=mesh)
    gaussian, values = Gaussian(design, solver), truth(design)
    moves = [{name: 1.03} for name in values] + [{"noise_var": 4, "sigma": 2}, {"sigma": 3}, {"beta": 0.1}]
    for move in [{}, *moves]:
        values = values | {name: values[name] * factor for name, factor in move.items()}
        expected = dense.posterior(episodes, model, design.priors, mesh, values)[0]
        assert gaussian.condition(values).log_likelihood == pytest.approx(expected, rel=1e-8), move
