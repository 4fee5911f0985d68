"""The R engine on real R-INLA."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import pycondext as cx
from pycondext.engines.inla import bridge, engine
from tests.cases import FORMS, reference, simulated, square_mesh, with_gaps
from tests.engines import record
from tests.engines.agreement import OTHERS, SPATIAL, as_reference, assert_integrated, assert_matches

pytestmark = [pytest.mark.inla, pytest.mark.filterwarnings("ignore:beta is")]
ONE = cx.InlaOptions(threads=1)


@pytest.mark.parametrize("name", SPATIAL + OTHERS)
def test_reference_fits(shared, name):
    expected, arguments = reference(shared, name)
    fit = cx.fit(**arguments, inla=ONE)
    assert fit.engine == "inla"
    assert_matches(fit, expected)
    assert float(fit.scores.inla_waic) == pytest.approx(float(expected.inla_waic), rel=0.01)


@pytest.mark.parametrize("name", ["sea_model3", "sea_model4"])
def test_reference_fits_from_a_cold_start(shared, name):
    expected, arguments = reference(shared, name)
    assert_matches(cx.fit(**arguments, inla=cx.InlaOptions(threads=1, cold_start=True)), expected)


def both_engines(episodes, model, mesh, priors=None, options=ONE):
    fit = cx.fit(episodes, model, mesh=mesh, priors=priors, inla=options)
    builtin = cx.fit(episodes, model, mesh=mesh, priors=priors, engine="builtin")
    assert_matches(fit, as_reference(builtin))
    xr.testing.assert_allclose(fit.curves(), builtin.curves(), atol=0.01, rtol=0)
    xr.testing.assert_allclose(fit.effects, builtin.effects, atol=0.01, rtol=0)
    return fit, builtin


# The reference fits cover the other forms.
@pytest.mark.parametrize(
    "form",
    [
        f
        for f in FORMS
        if not f.startswith(("model", "spacetime")) or f in ("spacetime0", "spacetime2", "spacetime6")
    ],
)
def test_the_engines_agree(form):
    model, options = FORMS[form]
    episodes, mesh = simulated(model, n=24, sites=25, **options)
    fit, _ = both_engines(with_gaps(episodes, "all"), model, mesh)
    # INLA's own evidence leaves out the fixed precision's determinant, and its prior for rho integrates to 2.
    own = fit.scores.inla_log_marginal_likelihood + np.linalg.slogdet(fit._state.design.mean.precision)[1] / 2
    gap = float(own - fit.scores.log_marginal_likelihood)
    assert min(abs(gap), abs(gap - np.log(2))) < 0.05


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        (3, {"fixed": {"range": 50, "rho": 0.3}}),
        (3, {"fixed": {"noise_var": 0.05, "sigma": 1.1}}),
        (4, {"fixed": {"beta": 0.2}}),
        (4, {"fixed": {"sigma": 1.1}, "beta_bounded": True}),
        (1, {"fixed": {"noise_var": 0.05, "sigma": 1.1, "range": 50, "rho": 0.3}}),
        (3, {"noise_sd": (0.01, 0.1), "range": (400, 0.01), "sigma": (0.1, 0.05), "rho": (0.1, 0.05)}),
        (4, {"range": (400, 0.01), "sigma": (0.1, 0.05), "rho": (0.1, 0.05), "beta": (-2, 0.2)}),
    ],
)
def test_the_engines_agree_on_priors_and_fixed_values(model, changes):
    episodes, mesh = simulated(model, n=24, lags=2, sites=20)
    both_engines(episodes, model, mesh, cx.Priors(**changes))


def test_a_second_station_at_the_conditioning_site_counts():
    episodes, mesh = simulated(n=20, sites=20)
    episodes = episodes.isel(site=[*range(20), 0])
    episodes[:, 0, -1] += np.random.default_rng(0).normal(0, 0.5, 20)
    both_engines(episodes, 3, mesh)


def test_marginals_options_and_the_raw_result_from_a_thread(tmp_path):
    episodes, mesh = simulated(n=60, sites=40)
    arguments = {"control.inla": {"int.strategy": "ccd"}, "control.compute": {"config": True}}
    options = cx.InlaOptions(threads=2, cold_start=True, arguments=arguments)
    with ThreadPoolExecutor(1) as pool:
        fit, builtin = pool.submit(both_engines, episodes, 3, mesh, None, options).result()
    gap = (fit.hyperparameters - builtin.hyperparameters)[["mean", "sd", "lower", "median", "upper"]]
    assert abs(gap / builtin.hyperparameters.sd).to_array().max() < 0.25
    assert fit.raw.rx2("misc").rx2("configs").rx2("nconfig")[0] > 1
    assert len(bridge.call("getExportedValue", "INLA", "inla.posterior.sample")(bridge.to_r(2), fit.raw)) == 2
    assert "Precision for the Gaussian" in " ".join(bridge.from_r(bridge.call("eval", summary_text(fit))))

    fit.save(tmp_path / "fit.nc")
    code = "import sys, pycondext as cx; f = cx.load(sys.argv[1]); f.simulate(2)\n"
    code += "print(f.engine, 'rpy2' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", code, tmp_path / "fit.nc"], text=True)
        == "inla False\n"
    )


@pytest.mark.parametrize(("form", "strategy"), [("model4", "ccd"), ("parametric", "ccd"), ("model3", "grid")])
def test_integrated_results_are_r_inlas_own(form, strategy, tmp_path):
    model, options = FORMS[form]
    episodes, mesh = simulated(model, n=12, **options)
    arguments = {"control.inla": {"int.strategy": strategy, "print.joint.hyper": False}}
    fit = cx.fit(
        with_gaps(episodes, "scattered"), model, mesh=mesh, inla=cx.InlaOptions(1, arguments=arguments)
    )
    assert_integrated(fit, record.results(fit))
    fit.save(tmp_path / "fit.nc")
    xr.testing.assert_allclose(cx.load(tmp_path / "fit.nc").scores, fit.scores)


def summary_text(fit):
    return bridge.call("call", "capture.output", bridge.call("summary", fit.raw))


def test_an_optimiser_that_stops_short_is_reported():
    episodes, mesh = simulated(n=20, sites=20)
    stuck = {"control.mode": {"theta": [1.0, 4.0, 0.0], "restart": False}}
    with pytest.warns(cx.ConvergenceWarning, match=r"stopped .* sd from the mode after 4 runs"):
        assert not cx.fit(episodes, mesh=mesh, inla=cx.InlaOptions(threads=1, arguments=stuck)).converged


def test_a_failure_gives_the_end_of_the_log_and_auto_falls_back(monkeypatch):
    episodes, mesh = simulated()
    build = engine.Problem.at
    monkeypatch.setattr(engine.Problem, "at", lambda self, start: spoiled(build(self, start)))
    with pytest.raises(cx.EngineError, match=r"(?s)Its log ends:.*(Assertion|positive definite)"):
        cx.fit(episodes, mesh=mesh, inla=ONE)
    with pytest.warns(cx.PycondextWarning, match="built-in engine took over"):
        assert cx.fit(episodes, mesh=mesh).engine == "builtin"


def spoiled(problem):
    return problem | {"coefficient": -1e9 * problem["coefficient"]}


def test_an_unknown_option_is_named():
    episodes, mesh = simulated()
    with pytest.raises(cx.EngineError, match="strategi"):
        cx.fit(episodes, mesh=mesh, inla=cx.InlaOptions(arguments={"control.inla": {"int.strategi": "eb"}}))


def test_a_run_that_steps_off_the_mode_is_repeated(monkeypatch):
    """The first run is held 0.12 sd from the mode in noise_var, as R-INLA sometimes leaves itself."""
    episodes, mesh = simulated(n=100, sites=30, mesh=square_mesh(6))
    builtin = cx.fit(episodes, mesh=mesh, engine="builtin")
    table, run = builtin.hyperparameters, engine.run_inla
    theta = (table.internal_mode + [0.12, 0, 0] * table.internal_sd).values * [-1, 1, 1]
    held = [{"control.mode": {"theta": theta, "restart": False}}]
    monkeypatch.setattr(engine, "run_inla", lambda p, a, n: run(p, a | (held.pop() if held else {}), n))
    fit = cx.fit(episodes, mesh=mesh, inla=ONE)
    assert len(fit.details["inla_seconds"]) > 1
    assert float(fit.scores.dic) == pytest.approx(float(builtin.scores.dic), abs=1.5)
