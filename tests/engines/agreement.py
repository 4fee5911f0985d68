"""The tolerances to which two fits count as the same."""

import numpy as np
import pytest

from pycondext.posterior import mixture

SPATIAL = [f"sea_model{k}" for k in range(7)]
OTHERS = [
    *("sea_model3_zeta2", "sea_model3_condition", "sea_model4_holdout", "stations_model3", "stations_model4"),
    *(f"spacetime_model{k}" for k in (1, 3, 4, 5)),
]


def assert_matches(fit, expected):
    """`expected` has the layout of a reference file."""
    assert fit.converged, fit.notes
    found = fit.hyperparameters
    assert list(found.parameter.values) == list(expected.parameter.values)
    np.testing.assert_array_less(
        abs(found.internal_mode - expected.internal_mode) / expected.internal_sd, 0.25
    )
    np.testing.assert_allclose(found.internal_sd, expected.internal_sd, rtol=0.1)
    curves = fit.curves(expected.distance.values)
    for name in {"alpha", "gamma"} & set(expected):
        np.testing.assert_allclose(curves[name], expected[name], atol=0.01, rtol=0, err_msg=name)
    for name in ("fitted_mean", "fitted_sd", "cpo", "pit"):
        wanted = expected[name].values
        got = fit.pointwise[name].values[: len(wanted)]
        known = np.isfinite(wanted)
        assert known.mean() > 0.4
        np.testing.assert_allclose(got[known], wanted[known], atol=0.01, rtol=0, err_msg=name)
    for name in ("waic", "dic", "p_waic", "p_dic", "mean_log_cpo"):
        limit = 0.01 if name == "mean_log_cpo" else 3
        np.testing.assert_allclose(fit.scores[name], expected[name], atol=limit, rtol=0, err_msg=name)


def as_reference(fit):
    arrays = fit.pointwise.reset_coords(drop=True)
    return fit.hyperparameters.merge(fit.curves()).merge(fit.scores).merge(arrays)


def assert_integrated(fit, own):
    """`own` has what R-INLA itself made of the same points, as `record.results` gives it."""
    state = fit._state
    parts = mixture.predictors(state.design, state.posterior, state.design.sites)
    leverage = np.max([sd**2 / values["noise_var"] for _, values, _, sd in parts], axis=0)
    # R-INLA's quadrature for these fails where a value mostly predicts itself, even at a single point.
    sound = state.design.observed & (leverage < 0.7)
    assert sound.sum() > 30
    # Its PIT comes from a quick stand-in for the normal distribution function, which is off by 0.0018.
    for name, limit in (("cpo", 5e-4), ("pit", 0.002)):
        np.testing.assert_allclose(
            fit.pointwise[name].values[sound], own[name].values[sound], atol=limit, rtol=0
        )
    assert fit.scores.mean_log_cpo == pytest.approx(float(np.log(fit.pointwise.cpo).mean()))
    for name in ("waic", "p_waic", "dic", "p_dic"):
        np.testing.assert_allclose(fit.scores[name], own[f"inla_{name}"], atol=0.05, rtol=0, err_msg=name)
    # For its fitted values R-INLA leaves out the lightest points.
    predicted = fit.predict(fit.episodes)
    for name in ("mean", "sd"):
        np.testing.assert_allclose(predicted[name], own[f"fitted_{name}"], atol=0.005, rtol=0, err_msg=name)
    if "coefficient_sd" in own:
        sd = np.sqrt(fit._state.posterior.coefficient_covariance.diagonal())
        np.testing.assert_allclose(sd, own.coefficient_sd, rtol=0.001)
