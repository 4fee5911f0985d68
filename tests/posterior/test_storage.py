import json
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import pycondext as cx
from pycondext._saved import FORMAT_VERSION
from tests import dense
from tests.cases import FORMS, simulated

RELEASED = sorted((Path(__file__).parent / "formats").glob("version*.nc"))


@pytest.fixture(scope="module")
def fit():
    field = cx.example_sea().isel(site=slice(None, None, 6)).rename("a/b $(x)")
    field = field.assign_coords(site=[f"0{i} Zürich" for i in range(field.sizes["site"])])
    margins = cx.fit_margins(field, lower=True)
    episodes = cx.extract_episodes(margins.to_laplace(field), site="020 Zürich", lags=2, run=3)
    return cx.fit(episodes, 3, engine="builtin", margins=margins)


def assert_same(one, other):
    assert (one.model, one.priors, one.engine, one.notes, one.details) == (
        other.model,
        other.priors,
        other.engine,
        other.notes,
        other.details,
    )
    xr.testing.assert_identical(one.episodes, other.episodes)
    for result in (
        *(
            lambda f, name=name: getattr(f, name)
            for name in ("hyperparameters", "marginals", "scores", "pointwise", "effects")
        ),
        lambda f: f.curves(),
        lambda f: f.predict(f.episodes[..., 1:3]),
        lambda f: f.sample(5, seed=1),
        lambda f: f.simulate(5, seed=1),
    ):
        xr.testing.assert_identical(result(one), result(other))


def test_a_loaded_fit_gives_the_same_results(fit, tmp_path):
    fit.save(tmp_path / "the fit's [1].nc")
    loaded = cx.load(tmp_path / "the fit's [1].nc")
    assert_same(fit, loaded)
    options = {"seed": 2, "scale": "data", "residuals": "delta-laplace"}
    xr.testing.assert_identical(fit.simulate(4, **options), loaded.simulate(4, **options))
    loaded.save(tmp_path / "the fit's [1].nc")
    assert xr.load_dataset(tmp_path / "the fit's [1].nc").waic == fit.scores.waic


@pytest.mark.parametrize(
    "form", ["model0", "model6", "parametric-spacetime", "pooled-condition", "covariates"]
)
def test_every_form_survives(form, tmp_path):
    model, options = FORMS[form]
    episodes, mesh = simulated(model, n=10, **options)
    fit = cx.fit(episodes, model, engine="builtin", mesh=mesh, priors=cx.Priors(fixed={"noise_var": 0.05}))
    fit.save(tmp_path / "fit.nc")
    assert_same(fit, cx.load(tmp_path / "fit.nc"))


def test_model_calendars_and_estimated_anisotropy_survive(tmp_path):
    episodes, mesh = simulated(n=20, sites=20)
    episodes["time"] = (
        "episode",
        xr.date_range("2001-02-25", periods=20, calendar="360_day", use_cftime=True),
    )
    fit = cx.fit(episodes, cx.Model(anisotropy="estimate"), engine="builtin", mesh=mesh)
    fit.save(tmp_path / "fit.nc")
    assert_same(fit, loaded := cx.load(tmp_path / "fit.nc"))
    xr.testing.assert_identical(fit.anisotropy, loaded.anisotropy)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_released_formats_open_whole(path):
    """The design rebuilt today must explain the stored numbers, or the coefficients have changed meaning."""
    fit = cx.load(path)
    with xr.open_dataset(path) as stored:
        xr.testing.assert_allclose(fit.hyperparameters.merge(fit.scores), stored.load())
    _, mean, sd = dense.posterior(fit.episodes, fit.model, fit.priors, fit.mesh, fit._state.values)
    again = fit.predict(fit.episodes)
    for found in ((fit.pointwise.fitted_mean, fit.pointwise.fitted_sd), (again["mean"], again.sd)):
        np.testing.assert_allclose(found, (mean, sd), atol=1e-5)
    assert np.isfinite(fit.simulate(3, scale="data", seed=0)).all()


def test_every_format_version_has_its_file():
    assert [path.stem for path in RELEASED] == [f"version{k + 1}" for k in range(FORMAT_VERSION)]


def test_files_that_are_no_fit_get_a_clear_error(fit, tmp_path):
    path = tmp_path / "fit.nc"
    with pytest.raises(cx.InputError, match="there is no file"):
        cx.load(path)
    path.write_text(json.dumps({}))
    with pytest.raises(cx.InputError, match="not a saved fit"):
        cx.load(path)
    xr.Dataset({"sst": ("time", [1.0])}).to_netcdf(path)
    with pytest.raises(cx.InputError, match=r"not a saved fit.*cx.read"):
        cx.load(path)

    fit.save(path)
    whole = path.read_bytes()
    flipped = bytearray(whole)
    flipped[whole.index(fit.pointwise.fitted_mean.values[3].tobytes()[:64]) + 6] ^= 1
    for i, damaged in enumerate((whole[: len(whole) // 2], flipped)):
        (tmp_path / f"{i}.nc").write_bytes(damaged)
        with pytest.raises(cx.InputError, match="damaged"):
            cx.load(tmp_path / f"{i}.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.pycondext_format = 99
    with pytest.raises(cx.InputError, match=r"format version 99.*upgrade"):
        cx.load(path)


def test_ctrl_c_leaves_the_earlier_file_whole(fit, tmp_path, monkeypatch):
    path, write = tmp_path / "fit.nc", xr.Dataset.to_netcdf
    path.write_bytes(b"earlier")

    def interrupted(self, *arguments, **options):
        if options["group"] == "posterior":
            raise KeyboardInterrupt
        write(self, *arguments, **options)

    monkeypatch.setattr(xr.Dataset, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit.save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]
    with pytest.raises(cx.InputError, match=r"cannot write.*No such file"):
        fit.save(tmp_path / "absent" / "fit.nc")


def test_running_out_of_room_leaves_the_earlier_file_whole(fit, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    before = path.read_bytes()
    code = (
        "import resource, sys, pycondext as cx; fit = cx.load(sys.argv[1])\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)); fit.save(sys.argv[1])"
    )
    result = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True, check=False)
    assert "InputError: cannot write" in result.stderr
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]
