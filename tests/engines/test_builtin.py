import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import pycondext as cx
from pycondext.engines.builtin import newton
from pycondext.engines.builtin.engine import Search
from pycondext.gaussian import planning
from pycondext.model.design import Design
from pycondext.model.generator import Generator
from tests.cases import FORMS, TRUTH, reference, simulated, square_mesh, true_coefficients, truth
from tests.engines.agreement import OTHERS, SPATIAL, assert_matches

pytestmark = pytest.mark.filterwarnings("ignore:beta is")


@pytest.mark.parametrize("name", SPATIAL + OTHERS)
def test_reference_fits(shared, name):
    expected, arguments = reference(shared, name)
    assert_matches(cx.fit(**arguments, engine="builtin"), expected)


@pytest.mark.parametrize("form", FORMS)
def test_known_parameters_are_recovered(form):
    model, options = FORMS[form]
    episodes, mesh = simulated(model, n=120, sites=60, mesh=square_mesh(9), **options)
    fit = cx.fit(episodes, model, engine="builtin", mesh=mesh)
    design, found = fit._state.design, fit.hyperparameters
    assert fit.converged
    error = (found.internal_mode - design.hyperparameters.theta(TRUTH)) / found.internal_sd
    assert abs(error).max() < 3.5
    assert found.internal_sd.max() < 0.4

    known = Generator(design, truth(design), true_coefficients(design), 0)
    curves = fit.curves(known.distance)
    gap = abs(curves.mean_at_threshold - known.alpha * design.threshold - known.effect("gamma"))
    assert (gap <= 4 * curves.mean_at_threshold_sd + 1e-12).all()
    assert (abs(fit.effects["mean"] - 0.5) < np.minimum(3.5 * fit.effects.sd, 0.3)).all()


def test_marginals_and_evidence_match_quadrature():
    episodes, mesh = simulated(1, n=8, sites=14)
    fit = cx.fit(episodes, 1, engine="builtin", mesh=mesh, priors=cx.Priors(fixed={"range": 70}))
    search, found = Search(fit._state.design), fit.hyperparameters
    axes = (found.internal_mode.values + np.linspace(-6, 6, 41)[:, None] * found.internal_sd.values).T
    density = np.exp([[-search.cost(search.point(np.array([a, b]))) for b in axes[1]] for a in axes[0]])
    for i, marginal in enumerate([density.sum(axis=1), density.sum(axis=0)]):
        mass = cumulative_trapezoid(marginal, initial=0)
        exact = np.interp([0.025, 0.5, 0.975], mass / mass[-1], axes[i])
        ours = np.log([found[name][i] for name in ("lower", "median", "upper")])
        np.testing.assert_allclose(ours, exact, atol=0.2 * float(found.internal_sd[i]))
    evidence = np.log(np.trapezoid(np.trapezoid(density, axes[1]), axes[0]))
    assert float(fit.scores.log_marginal_likelihood) == pytest.approx(evidence, abs=0.05)


def test_fixing_a_hyperparameter_at_its_mode_leaves_the_others_there():
    episodes, mesh = simulated(4, n=30, lags=2, sites=20)
    free = cx.fit(episodes, 4, engine="builtin", mesh=mesh)
    mode = free.hyperparameters["mode"].to_series()
    for names in [*([name] for name in mode.index), mode.index]:
        held = cx.fit(episodes, 4, engine="builtin", mesh=mesh, priors=cx.Priors(fixed=mode[names].to_dict()))
        np.testing.assert_allclose(held.hyperparameters["mode"], mode.drop(names), rtol=2e-3)
        np.testing.assert_allclose(held.pointwise.fitted_mean, free.pointwise.fitted_mean, atol=1e-3)


def test_beta_above_one_warns_and_the_bounded_prior_holds_it():
    episodes, mesh = simulated(5, n=80, sites=20)
    x = episodes[:, 0, 0].values[:, None, None]
    centre = x * (episodes / x).mean("episode").values
    wide = episodes.copy(data=centre + (episodes.values - centre) * (x / 3) ** 1.2)
    with pytest.warns(cx.PycondextWarning, match="above the theory's bound"):
        cx.fit(wide, 5, engine="builtin", mesh=mesh)
    bounded = cx.fit(wide, 5, engine="builtin", mesh=mesh, priors=cx.Priors(beta_bounded=True))
    beta = bounded.hyperparameters.sel(parameter="beta")
    assert 0.9 < beta["mode"] < beta.upper < 1 and not bounded.notes


def test_a_search_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    episodes, mesh = simulated()
    with pytest.warns(cx.ConvergenceWarning, match="not reached in 1 steps"):
        fit = cx.fit(episodes, engine="builtin", mesh=mesh)
    assert not fit.converged and "did not converge" in repr(fit)


def test_a_fit_too_large_for_memory_is_refused():
    episodes, mesh = simulated(6, n=4, lags=1, sites=3)
    long = episodes.isel(episode=np.arange(400) % 4, lag=np.zeros(100, int)).assign_coords(lag=range(100))
    with pytest.raises(cx.InputError, match=r"would need about \d+ GB.*fewer lags"):
        planning.plan(Design(long, cx.Model(), mesh=mesh))


def test_data_too_large_for_r_inla_go_to_the_built_in_engine(monkeypatch):
    monkeypatch.setattr("pycondext.engines.inla.engine.MAX_VALUES", 50)
    episodes, mesh = simulated()
    assert cx.fit(episodes, mesh=mesh).engine == "builtin"
    with pytest.raises(cx.InputError, match="72 values are over R-INLA's limit"):
        cx.fit(episodes, mesh=mesh, engine="inla")
