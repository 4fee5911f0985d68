import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.stats import genpareto

from pycondext.margins.tail.gpd import fit_gpd


def test_the_textbook_rain_series(shared):
    rain = pd.read_csv(shared / "data" / "rain.csv")["rain"].to_numpy()
    excesses = rain[rain > 30] - 30
    (scale,), (shape,) = fit_gpd(excesses[None])
    assert len(excesses) == 152
    assert (scale, shape) == pytest.approx((7.4403, 0.1845), abs=1e-4)
    assert genpareto.nnlf((shape, 0, scale), excesses) == pytest.approx(485.094, abs=1e-3)


def test_samples_of_different_lengths_and_units_match_scipy():
    cases = [(-0.8, 1, 600), (-0.4, 1e-8, 80), (0, 3, 150), (0.2, 1e6, 25), (1, 1, 300), (2.5, 1, 100)]
    excesses = np.full((len(cases), 600), np.nan)
    for row, (shape, scale, count) in enumerate(cases):
        excesses[row, :count] = genpareto.rvs(shape, scale=scale, size=count, random_state=row)

    def tight(cost, start, args, disp):
        return optimize.fmin(cost, start, args, xtol=1e-9, ftol=1e-12, disp=disp)

    for (start, unit, count), y, scale, shape in zip(cases, excesses, *fit_gpd(excesses), strict=True):
        expected = genpareto.fit(y[:count] / unit, start, floc=0, scale=1, optimizer=tight)
        assert (shape, 0, scale / unit) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("sample", "survival"), [([1, 2, 3, 4, 5], 1 / 6), ([2, 2, 2, 2, 2], 1 / 2)])
def test_without_a_maximum_the_largest_value_keeps_the_probability_of_its_rank(sample, survival):
    (scale,), (shape,) = fit_gpd(np.array([sample], dtype=float))
    assert shape == -0.99
    assert genpareto.sf(max(sample), shape, scale=scale) == pytest.approx(survival)
