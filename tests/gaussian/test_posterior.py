import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pycondext as cx
from pycondext.gaussian.direct import DirectSolver
from pycondext.gaussian.interpolation import Interpolation
from pycondext.gaussian.posterior import Gaussian
from pycondext.gaussian.solver import NoiseSolver
from pycondext.gaussian.spectral import SpectralSolver
from pycondext.model.design import Design
from tests import dense
from tests.cases import FORMS, simulated, truth, with_gaps


def assert_matches_dense(design, values):
    likelihood, mean, sd = dense.posterior(design.episodes, design.model, design.priors, design.mesh, values)
    for solver in [NoiseSolver] if design.model.residual is None else [SpectralSolver, DirectSolver]:
        gaussian = Gaussian(design, solver)
        conditional = gaussian.condition(values)
        fitted = gaussian.predict(values, conditional.mean, conditional.covariance, design.sites)
        assert conditional.log_likelihood == pytest.approx(likelihood, rel=1e-8), solver
        np.testing.assert_allclose(fitted[0], mean, atol=1e-6, err_msg=str(solver))
        np.testing.assert_allclose(fitted[1], sd, atol=1e-6, err_msg=str(solver))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("sites", "gaps"), [(9, None), (9, "all"), (32, "scattered")])
def test_every_form_and_solver_matches_the_dense_formula(form, sites, gaps):
    model, options = FORMS[form]
    episodes, mesh = simulated(model, n=5, sites=sites, **options)
    design = Design(with_gaps(episodes, gaps), model, mesh=mesh)
    assert_matches_dense(design, truth(design))


@given(
    gaps=st.sampled_from([None, "sites", "lags", "scattered", "all"]),
    residual=st.sampled_from(["subtract", "condition"]),
    lags=st.integers(1, 3),
    sites=st.sampled_from([7, 30]),
    rho=st.floats(-0.95, 0.95),
    beta=st.floats(0, 1.5),
    range_=st.floats(10, 500),
    noise_var=st.floats(1e-3, 2),
)
def test_any_hyperparameters_match_the_dense_formula(
    gaps, residual, lags, sites, rho, beta, range_, noise_var
):
    model = cx.Model.preset(4, residual=residual, knots=5)
    episodes, mesh = simulated(model, n=4, lags=lags, sites=sites)
    priors = cx.Priors(spline_sigma=0.3, spline_range=40, spline_rho=0.2)
    design = Design(with_gaps(episodes, gaps), model, priors, mesh)
    assert_matches_dense(
        design, {"rho": rho, "beta": beta, "range": range_, "noise_var": noise_var, "sigma": 1.2}
    )


def test_interpolating_between_variances_loses_nothing():
    episodes, mesh = simulated(4, n=40, sites=14)
    design = Design(episodes, cx.Model.preset(4), mesh=mesh)
    assert 0 < len(Interpolation(design.field_variance(truth(design))).points) < 12
    assert_matches_dense(design, truth(design))
