import json
import os
import subprocess
from pathlib import Path

import pytest

import pycondext as cx
from pycondext.risk.exports import source

collect_ignore_glob = ["in_*.py"]  # scripts for the other packages' own Pythons


@pytest.fixture(autouse=True)
def small_slices(monkeypatch):
    """Every catalogue here spans several slices, with a short one at the end."""
    monkeypatch.setattr(source, "SLICE_VALUES", 130 * 3)


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """A model's own catalogue, with dates, read lazily from its file."""
    sea = cx.read(cx.example_sea(summers=10), thin=4)
    model = cx.fit_region(sea, margins=cx.fit_margins(sea, season=True))
    with cx.catalogue(model, 1000, seed=1, path=tmp_path_factory.mktemp("fitted") / "events.nc") as events:
        yield events


@pytest.fixture(scope="session")
def real_package(tmp_path_factory):
    """Run `in_NAME.py` on a list of jobs, with the Python that has that package."""

    def runner(name):
        variable = f"PYCONDEXT_{name.upper()}_PYTHON"
        if not (python := os.environ.get(variable)):
            pytest.skip(f"needs the real {name} package: set {variable} to a Python that has it")

        def run(jobs):
            home = tmp_path_factory.mktemp(name)  # CLIMADA copies its data to the home folder on import
            (home / "jobs.json").write_text(json.dumps(jobs))
            path = os.pathsep.join([str(Path(python).absolute().parent), os.defpath])
            done = subprocess.run(
                [Path(python).absolute(), "-I", Path(__file__).with_name(f"in_{name}.py")],
                cwd=home,
                env={"HOME": str(home), "PATH": path, "OMP_NUM_THREADS": "1"},
                capture_output=True,
                text=True,
                timeout=1800,
            )
            assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
            return json.loads((home / "answers.json").read_text())

        return run

    return runner
