import logging

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import pycondext as cx
from pycondext.studies.running import jobs
from tests.cases import square_mesh
from tests.small import assert_survives_netcdf, laplace_field

FIELD = laplace_field()
STUDY = {"sites": [5, 15], "models": [6, 1], "mesh": square_mesh()}


@pytest.fixture(scope="module")
def plain():
    return cx.sweep(FIELD, **STUDY)


def test_spread_sites_cover_the_domain_better_than_chance():
    field = laplace_field(days=2, side=20)
    xy, chosen = np.column_stack([field.x, field.y]), cx.spread_sites(field, 12)
    rng = np.random.default_rng(0)
    by_chance = [cdist(xy, rng.choice(xy, 12, replace=False)).min(axis=1).mean() for _ in range(200)]
    assert len(set(chosen)) == 12 and cdist(xy, xy[chosen]).min(axis=1).mean() < min(by_chance)
    assert cx.spread_sites(field.isel(site=[0, 0, 0, 1]), 4) == [0, 1, 2, 3]


def test_a_sweep_agrees_with_single_fits(plain, tmp_path):
    episodes = cx.extract_episodes(FIELD, 5)
    fit, row = cx.fit(episodes, 1, engine="builtin", mesh=STUDY["mesh"]), plain.isel(site=0, model=1)
    assert row.waic == pytest.approx(fit.scores.waic.item()) and row.n_episodes == len(episodes)
    np.testing.assert_allclose(row.upper, fit.hyperparameters.upper)
    curve = row.mean_at_threshold.dropna("distance")
    np.testing.assert_allclose(curve, fit.curves(curve.distance).mean_at_threshold)
    assert curve.distance[-1] == pytest.approx(np.hypot(200 / 3, 200 / 3), rel=0.015)
    assert plain.mean_at_threshold[1].notnull().all()
    np.testing.assert_array_equal(plain.best_model, plain.waic.idxmin("model"))
    np.testing.assert_array_equal(plain.x, FIELD.x[plain.position])
    assert_survives_netcdf(plain, tmp_path)


def test_it_logs_its_engine_and_progress_but_not_each_fit(caplog):
    with caplog.at_level(logging.INFO, "pycondext"):
        result = cx.sweep(FIELD, 2, 6, lags=2, mesh=STUDY["mesh"])
    assert result.alpha.shape == (2, 1, 2, 101)
    assert "built-in engine" in caplog.messages[0] and caplog.messages[1:] == ["1 of 2 done.", "2 of 2 done."]


def test_a_failed_fit_is_recorded_and_the_rest_go_on(plain):
    field = FIELD.copy()
    field[:, 15] = field[:, 15].clip(max=1)
    with pytest.warns(cx.PycondextWarning, match="2 of 4 fits failed"):
        result = cx.sweep(field, **STUDY)
    assert all("Too few episodes" in reason for reason in result.failure.values[1])
    assert result.best_model[1] == "" and result.waic[1].isnull().all() and result.converged[0].all()


def test_it_resumes_after_an_interruption(plain, tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cx.sweep(FIELD, **STUDY, store=tmp_path, progress=interrupt)
    damaged = min(tmp_path.glob("fit-*"))
    damaged.write_text(damaged.read_text().replace("1", "2"))
    calls = []
    resumed = cx.sweep(FIELD.T, **STUDY, store=tmp_path, progress=lambda *call: calls.append(call))
    assert calls == [(2, 4), (3, 4), (4, 4)]
    xr.testing.assert_identical(resumed.drop_vars("seconds"), plain.drop_vars("seconds"))


def test_it_refuses_to_resume_another_sweep(tmp_path):
    study = {"laplace": FIELD, "sites": [5], "models": 6, "mesh": STUDY["mesh"], "store": tmp_path}
    cx.sweep(**study)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    changed = FIELD.copy()
    changed[7, 7] += 1e-9
    for name, change in [
        ("data", {"laplace": changed}),
        ("data", {"laplace": FIELD.assign_coords(x=FIELD.x * 1.01)}),
        ("sites", {"sites": [6]}),
        ("models", {"models": cx.Model.preset(6, knots=5)}),
        ("quantile", {"quantile": 0.9}),
        ("mesh", {"mesh": None}),
        ("priors", {"priors": cx.Priors(length_scale=10)}),
    ]:
        with pytest.raises(cx.InputError, match=f"differs in {name}"):
            cx.sweep(**study | change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_without_dask_the_fits_run_in_a_loop(plain, monkeypatch):
    monkeypatch.setattr(jobs, "find_spec", lambda name: None)
    with pytest.warns(cx.PycondextWarning, match="Dask is not installed"):
        xr.testing.assert_identical(cx.sweep(FIELD, **STUDY, workers=2).waic, plain.waic)
    with pytest.raises(cx.InputError, match="needs Dask"):
        cx.sweep(FIELD, **STUDY, scheduler=object())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"laplace": 20 + 5 * FIELD}, "not on the Laplace scale"),
        ({"laplace": FIELD.values}, "needs a DataArray"),
        ({"sites": 17}, "from 1 to 16"),
        ({"sites": [99]}, "no site at position 99"),
        ({"quantile": 0.9999}, "no fit could be made: Too few episodes"),
        ({"lags": 0}, "lags must be"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "scheduler": object()}, "not both"),
        ({"progress": True}, "progress must be a function"),
        ({"store": __file__}, "as the sweep's folder"),
    ],
)
def test_bad_input_names_the_cause(arguments, message):
    with pytest.raises(cx.InputError, match=message):
        cx.sweep(**{"laplace": FIELD} | STUDY | arguments)
