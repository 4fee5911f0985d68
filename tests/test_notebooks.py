"""The notebooks run in Jupyter's kernel, and reach the results that their text describes."""

import os
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.util import run_sync

import pycondext as cx

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def runner(folder, **environment):
    """One kernel serves every run, to spare the imports. Its names are cleared each time."""
    kernel = AsyncKernelManager(kernel_name="python3")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "inline"} | environment
    run_sync(kernel.start_kernel)(cwd=folder, env=environment)

    def run(number, check, data=None, settings="", until=None):
        """`settings` follows the settings' cell, and `check` the end or the first cell that holds `until`."""
        notebook = nbformat.read(NOTEBOOKS[number - 1], as_version=4)
        first, *rest = (cell.source for cell in notebook.cells if cell.cell_type == "code")
        if data:
            first = first.replace("DATA = None", f"DATA = {data!r}")
        if until:
            rest = rest[: 1 + next(i for i, source in enumerate(rest) if until in source)]
        sources = ["%reset -f", first, settings, *rest, check]
        notebook.cells = [nbformat.v4.new_code_cell(source) for source in sources]
        client = NotebookClient(notebook, km=kernel, timeout=None)
        try:
            client.execute()
        finally:
            client.kc.stop_channels()
        return [output for cell in notebook.cells for output in cell.outputs]

    yield run
    run_sync(kernel.shutdown_kernel)(now=True)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Without R."""
    folder = tmp_path_factory.mktemp("notebooks")
    yield from runner(folder, R_HOME=str(folder))


@pytest.fixture
def run_with_r(tmp_path):
    yield from runner(tmp_path)


def figures(outputs):
    return sum("image/png" in output.get("data", {}) for output in outputs)


def printed(outputs, stream="stdout"):
    return "".join(output.text for output in outputs if output.get("name") == stream)


def test_there_are_five_without_outputs():
    assert [path.name[0] for path in NOTEBOOKS] == list("12345")
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, as_version=4)
        nbformat.validate(notebook)
        assert "The data are simulated" in notebook.cells[0].source.replace("\n", " ")
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


THE_PAPER = """
for name in ("noise_var", "range", "sigma"):
    estimate = fit.hyperparameters.sel(parameter=name)
    assert estimate.lower < field.attrs[f"true_{name}"] < estimate.upper, name
assert table.converged.all() and table.sizes["model"] == 7
assert table.waic.idxmax() == table.cv_rmse.idxmax() == "model 6"
assert (rings["model"].diff("ring") < 0).all()
assert study.converged.all() and study.sizes["site"] == 4
assert choices.converged.all() and len(set(choices.waic.values)) == 3
assert in_time.converged.all() and in_time.sizes["model"] == 4
assert abs(lasting.hyperparameters["mode"].sel(parameter="rho") - 0.7) < 0.05
assert (extent.mean_share.diff("lag") < 0).all()
"""
WARMING = """
from scipy.stats import norm

assert counts.agrees.all()
assert rarity.intensity_change_lower < 2 * (warming[last] - warming[first]) < rarity.intensity_change_upper
assert rarity.probability_ratio_lower > 1
to_come = normal[-92:, None] + 2 * (warming[FUTURE] - warming[last]) - (field.lat.values - 47)
assert 0.7 < days.mean() / norm.sf(hot, to_come, np.hypot(3, 0.5)).sum(axis=0).mean() < 1.4
"""
RAIN = """
assert counts.agrees.all() and abs(dry - counted) < 0.04
weather = rng.multivariate_normal(np.zeros(20), np.exp(-cdist(places, places) / 1.5), 365_250)
true = np.sort((10 * np.maximum(weather - 0.5, 0) ** 1.5).mean(axis=1))[-100]  # a hundred in 1,000 years
assert risk.return_level_lower.sel(period=10) < true < risk.return_level_upper.sel(period=10)
assert reduction < 1
"""
COMPOUND = """
hot_days = (field > field.quantile(0.99, "time")).any("site")
dry_days = (soil < soil.quantile(0.01, "time")).any("site")
assert abs(chances.both / (hot_days & dry_days).mean() - 1) < 0.2
assert lower > 2 * hot_days.mean() * dry_days.mean()
# Two normal values with a correlation of 0.6 are both in their top 5% with a chance of 0.0155.
assert abs(reach["moisture_probability"].isel(site=site).item() - 0.0155 / 0.05) < 0.06
"""
UNDER_THE_HOOD = """
assert abs((A_0 @ w)[s0]) < 1e-12 < abs((A_S @ w)[s0])
assert abs(A - handed_to_inla).max() < 1e-12
assert np.allclose(Q[design.matern.entries], design.matern.values(250))
assert all(fit.converged for fit in fits.values())
"""


@pytest.mark.parametrize(
    ("number", "check", "n_figures"),
    [(1, THE_PAPER, 7), (2, WARMING, 4), (3, RAIN, 3), (4, COMPOUND, 2), (5, UNDER_THE_HOOD, 3)],
    ids=[path.stem for path in NOTEBOOKS],
)
def test_on_simulated_data(run, number, check, n_figures):
    outputs = run(number, check)
    assert figures(outputs) == n_figures
    warned = [line for line in printed(outputs, "stderr").splitlines() if "Warning" in line]
    assert ["the splines have seen only" in line for line in warned] == ([True] if number == 1 else []), (
        warned
    )
    assert ("R-INLA is absent" in printed(outputs)) == (number == 5)


@pytest.mark.inla
def test_the_two_engines_agree(run_with_r):
    check = """
ours, theirs = (fits[name].hyperparameters for name in ("builtin", "inla"))
assert fits["inla"].engine == "inla" and fits["inla"].converged
assert (abs(ours.internal_mode - theirs.internal_mode) < 0.25 * ours.internal_sd).all()
"""
    assert "inla: WAIC" in printed(run_with_r(5, check))


@pytest.fixture(scope="module")
def own_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "own.nc"
    cx.to_grid(cx.read(cx.example_sea(summers=8), thin=4)).drop_attrs(deep=False).to_netcdf(path)
    return str(path)


@pytest.mark.parametrize("number", range(1, 6))
def test_one_setting_points_at_another_file(run, own_file, number):
    data = (own_file, own_file) if number == 4 else own_file
    outputs = run(number, "print('shape', field.shape)", data, until="cx.read(")
    assert f"shape {cx.read(own_file).shape}" in printed(outputs)


@pytest.fixture(scope="module")
def red_sea(tmp_path_factory):
    """The layout of the paper's file: whole years on 7 × 8 cells, the last row north of its region."""
    rdata = pytest.importorskip("rdata", minversion="1.0")
    rng, days = np.random.default_rng(0), pd.date_range("1985-01-01", "1992-12-31")
    lon, lat = np.meshgrid(37.33 + 0.95 * np.arange(7), 15.87 + 0.7 * np.arange(8))
    loc = np.column_stack([lon.ravel(), lat.ravel()]).round(2)
    root = np.linalg.cholesky(np.exp(-np.linalg.norm(loc[:, None] - loc, axis=2) / 3))
    objects = {
        "data": 30 + rng.normal(size=(len(days), len(loc))) @ root.T,
        "loc": loc,
        "time": np.arange(1, len(days) + 1, dtype="i4"),
        "year": days.year.to_numpy("i4"),
        "month": days.month.to_numpy("i4"),
    }
    path = tmp_path_factory.mktemp("red_sea") / "redseatemperature.rdata"
    rdata.write_rda(path, objects)
    return str(path)


def test_the_papers_file_gets_the_papers_cuts(run, red_sea):
    check = """
for cut, chosen in (field, episodes), (thinned, spells):
    s0 = chosen.isel(site=int(chosen.conditioning_site))
    print(cut.shape, sorted(set(cut.time.dt.month.values.tolist())), f"{s0.lon:.2f} {s0.lat:.2f}")
assert field.mean() > 29 and table.converged.all() and spells.sizes["lag"] == 7
"""
    outputs = run(1, check, red_sea, "MAX_EDGE = 300; N_SITES = 1", until="spells = ")
    for n_sites in 49, 9:
        assert f"({8 * 92}, {n_sites}) [7, 8, 9] 40.18 17.97" in printed(outputs)
