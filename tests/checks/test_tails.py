import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from tests.small import assert_survives_netcdf

SCALE, SHAPE = 2.0, 0.1


@pytest.fixture(scope="module")
def field():
    """Generalised Pareto at every level, so that the tail model is exactly right."""
    values = stats.genpareto.rvs(SHAPE, scale=SCALE, size=(4000, 300), random_state=0)
    values[:1000, 1] = np.nan
    coords = {"time": pd.date_range("2000-01-01", periods=4000), "site": [f"s{i}" for i in range(300)]}
    coords |= {"x": ("site", np.arange(300.0)), "y": ("site", np.zeros(300))}
    return xr.DataArray(values, coords, ("time", "site"), attrs={"units": "mm"})


@pytest.fixture(scope="module")
def margins(field):
    return cx.fit_margins(field)


def test_quantiles_agree_with_scipy(field, margins, tmp_path):
    result = cx.tail_quantiles(margins, ["s1", 0])
    assert_survives_netcdf(result, tmp_path)
    row, fitted = result.sel(site="s1").dropna("rank"), margins.parameters.sel(site="s1")
    tail = stats.genpareto(fitted["shape"].item(), fitted.threshold.item(), fitted.scale.item())
    top = np.sort(field.values[1000:, 1])[::-1][:150]
    np.testing.assert_allclose(row.observed, top)
    np.testing.assert_allclose(tail.sf(row.fitted), np.arange(1, 151) / 151)
    np.testing.assert_allclose(row.probability, 0.05 * tail.sf(row.fitted))
    assert row.gap == pytest.approx(stats.kstest(top, tail.cdf).statistic)
    samples = -np.sort(-tail.rvs((4000, 150), random_state=1), axis=1)
    assert np.mean(samples < row.lower.values) == pytest.approx(0.025, abs=0.005)
    assert np.mean(samples > row.upper.values) == pytest.approx(0.025, abs=0.005)


def test_stability_agrees_with_scipy_and_the_margins(field, margins, tmp_path):
    result = cx.threshold_stability(margins, [1], quantiles=[0.9, 0.95, 0.9995])
    assert_survives_netcdf(result, tmp_path)
    values, row = field.values[1000:, 1], result.isel(site=0)
    threshold = np.quantile(values, 0.9)
    shape, _, scale = stats.genpareto.fit(values[values > threshold] - threshold, floc=0)
    np.testing.assert_allclose(
        [row[k][0] for k in ("threshold", "shape", "scale")], [threshold, shape, scale], atol=1e-3
    )
    assert row.modified_scale[1] == pytest.approx(margins.parameters.scale[1].item())
    assert row.n_excesses[2] == 2 and row["shape"][2].isnull()


def test_stability_limits_cover_the_truth(margins):
    result = cx.threshold_stability(margins, quantiles=[0.8, 0.9])
    for name, truth in ("shape", SHAPE), ("modified_scale", SCALE + SHAPE * margins.parameters.threshold):
        inside = (result[f"{name}_lower"] < truth) & (truth < result[f"{name}_upper"])
        assert inside.mean() == pytest.approx(0.95, abs=0.035)


def test_low_extremes_mirror_high_ones(field):
    high, low = cx.fit_margins(field[:, :3]), cx.fit_margins(-field[:, :3], lower=True)
    up, down = cx.tail_quantiles(high), cx.tail_quantiles(low)
    for one, other in ("observed", "observed"), ("fitted", "fitted"), ("lower", "upper"):
        np.testing.assert_allclose(down[one], -up[other])
    up, down = cx.threshold_stability(high), cx.threshold_stability(low)
    xr.testing.assert_allclose(down.assign(threshold=-down.threshold), up)


def test_dropped_sites_are_left_out(field):
    with pytest.warns(cx.PycondextWarning, match="Dropped 1"):
        margins = cx.fit_margins(field[:, :3].where(field.site[:3] != "s0", 1.0))
    assert cx.tail_quantiles(margins).site.values.tolist() == ["s1", "s2"]


def test_bad_input_names_the_cause(field, margins):
    with pytest.raises(cx.InputError, match=r"margins must be a cx\.Margins"):
        cx.tail_quantiles(field)
    with pytest.raises(cx.InputError, match="no site named 'Hobart'"):
        cx.tail_quantiles(margins, ["Hobart"])
    with pytest.raises(cx.InputError, match="quantiles must be probabilities"):
        cx.threshold_stability(margins, quantiles=[90, 95])
