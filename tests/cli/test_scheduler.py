"""--scheduler, against Dask's own programs on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import pycondext as cx

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(Path(cx.__file__).parents[1])}
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    file, worker = folder / "scheduler.json", ["--nthreads", "2", "--no-nanny", "--local-directory", "."]
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", file) as scheduler:
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None, "the scheduler did not start"
            time.sleep(0.1)
        with dask(folder, "worker", address := json.loads(file.read_text())["address"], *worker):
            yield address


def timeless(result):
    if isinstance(result, dict):
        return {name: timeless(value) for name, value in result.items() if name != "seconds"}
    return [timeless(one) for one in result] if isinstance(result, list) else result


@pytest.mark.parametrize(
    "command", ["compare --model 0,6", "sweep --model 0,6", "fit --model 6 --bootstrap 10"]
)
def test_a_cluster_gives_the_same_result(run, at_site, address, command, monkeypatch):
    alone = run(f"{command} {at_site} --json").json
    monkeypatch.delattr("pycondext.studies.running.jobs.attempt")  # no fit can now run here
    assert timeless(run(f"{command} {at_site} --json --scheduler {address}").json) == timeless(alone)


def test_workers_with_another_version_are_refused(run, at_site, address, monkeypatch):
    monkeypatch.setattr("pycondext.studies.running.cluster.__version__", "99.0")
    outcome = run(f"sweep {at_site} --model 6 --scheduler {address}")
    assert outcome.status == 2
    assert "need pycondext 99.0" in outcome.err and f"has pycondext {cx.__version__}" in outcome.err
