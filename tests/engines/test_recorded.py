"""The built-in engine against recorded R-INLA fits. This needs neither R nor other data."""

from dataclasses import replace

import numpy as np
import pytest

import pycondext as cx
from pycondext.posterior import mixture
from tests.engines import record
from tests.engines.agreement import assert_integrated, assert_matches


@pytest.mark.parametrize("name", [name for name, case in record.CASES.items() if case[-1] == "eb"])
def test_the_built_in_engine_gives_what_r_inla_gave(name):
    expected, arguments = record.read(name)
    assert_matches(cx.fit(**arguments, engine="builtin"), expected)


def test_scores_and_predictions_over_r_inlas_points_are_those_that_it_gave():
    own, arguments = record.read("model3-ccd")
    state = cx.fit(**arguments, engine="builtin")._state
    posterior = replace(
        state.posterior,
        mode=own.internal_mode.values,
        points=own.points.values,
        weights=own.weights.values / own.weights.values.sum(),
        fitted_mean=own.fitted_mean.values,
        fitted_sd=own.fitted_sd.values,
    )
    parts = mixture.coefficients(state.design, posterior)
    _, variance = mixture.moments((weight, mean, matrix.diagonal()) for weight, _, mean, matrix in parts)
    posterior = replace(posterior, coefficient_covariance=np.diag(variance))
    assert_integrated(cx.Fit(replace(state, posterior=posterior), None), own)
