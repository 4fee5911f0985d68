"""What is kept of a large sample, and the layouts of earlier releases."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pycondext as cx
from pycondext.margins.fitted import tables

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")


@pytest.mark.parametrize("lower", [False, True])
def test_quantiles_stand_for_the_sample(make_field, monkeypatch, tmp_path, lower):
    rng = np.random.default_rng(0)
    values = rng.normal([0, 1e5, -0.5, 20, 0, -1.9], [1, 10, 1, 3, 1, 1], (2852, 6))
    values[:, [2, 5]], values[:, 3], values[100:, 4] = (
        values[:, [2, 5]].clip(min=0),
        values[:, 3].round(),
        np.nan,
    )
    field = make_field((-1 if lower else 1) * values)
    whole = cx.fit_margins(field, lower=lower)
    # As little for each site as the paper's 6,239 get.
    monkeypatch.setattr(tables, "WHOLE", 0)
    monkeypatch.setattr(tables, "_KEPT", 6 * (tables._KEPT // 6239))
    thin = cx.fit_margins(field, lower=lower)
    saved = thin.to_dataset()
    assert saved.drop_vars(saved.coords).nbytes / 6 * 6239 < 9e6
    xr.testing.assert_identical(thin.parameters, whole.parameters)
    error = abs(thin.to_laplace(field) - whole.to_laplace(field))
    assert error.max() < 0.07 and (error**2).mean() ** 0.5 < 0.01
    back = thin.from_laplace(thin.to_laplace(field))
    assert abs(back - field).max() < 1e-5 and ((back == 0) == (field == 0)).all()
    xr.testing.assert_allclose(thin.return_level(20), whole.return_level(20), rtol=1e-4)
    shapes = [cx.threshold_stability(one, [0, 1, 2, 3])["shape"] for one in (thin, whole)]
    assert abs(shapes[0] - shapes[1]).max() < 0.02
    saved.to_netcdf(tmp_path / "margins.nc")
    loaded = cx.Margins.from_dataset(xr.load_dataset(tmp_path / "margins.nc"))
    xr.testing.assert_identical(loaded.to_laplace(field), thin.to_laplace(field))


def test_the_first_layout_gives_the_numbers_that_it_always_gave():
    """Ties had their mean rank, dry days too, and the tail began at the quantile itself."""
    sample = np.sort(np.random.default_rng(0).normal(0, 3, 999).round().clip(min=0))
    threshold, n = 5.0, (sample > 5).sum()
    tail = {"threshold": threshold, "scale": 1.5, "shape": -0.1, "tail_probability": n / 999}
    data = xr.Dataset(
        {
            name: ("site", [value])
            for name, value in (tail | {"n_values": 999, "n_excesses": n, "dropped": 0}).items()
        },
        attrs={"variable": "rain", "quantile": 0.95, "lower": 0, "anomalies": 0},
    ).assign(sample=(("site", "rank"), [sample]))
    margins = cx.Margins.from_dataset(data)
    survival = np.where(
        sample > 5, n / 999 * stats.genpareto.sf(sample, -0.1, 5, 1.5), 1 - stats.rankdata(sample) / 1000
    )
    found = margins.to_laplace(xr.DataArray(sample[:, None], dims=("time", "site")))
    np.testing.assert_allclose(found[:, 0], stats.laplace.isf(survival), atol=1e-12)
    np.testing.assert_array_equal(margins.to_dataset()["sample"], [sample])
    with pytest.warns(cx.PycondextWarning, match="each step counts as an event"):
        level = margins.return_level(10, steps_per_year=100).level.item()
    assert level == pytest.approx(stats.genpareto.isf(0.999 / n, -0.1, 5, 1.5))
