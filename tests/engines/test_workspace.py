"""Clearing up after a program, however Python ends. Any program will do for that."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from pycondext.engines.inla import workspace
from tests.engines.test_inla_process import has_ended

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
#: By path, to spare the package's imports. The program says its id once it has been handed over.
RUN = """
import pathlib, signal, subprocess, sys
sys.path.append(sys.argv[1]); from workspace import workspace
signal.signal(signal.SIGHUP, signal.SIG_DFL)
{before}
with workspace(pathlib.Path(sys.argv[2])) as space:
    (space.folder / "file").touch()
    program = subprocess.Popen(["cat"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    wait = program.wait
    program.wait = lambda: (print(program.pid, flush=True), wait())[1]
    space.wait(program)
assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
"""


@pytest.fixture
def start(tmp_path):
    started = []

    def start(before=""):
        (tmp_path / "R").mkdir()
        python = psutil.Popen(
            [
                sys.executable,
                "-S",
                "-c",
                RUN.format(before=before),
                Path(workspace.__file__).parent,
                tmp_path / "R",
            ],
            env=os.environ | {"TMPDIR": str(tmp_path)},
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        )
        started.append(python)
        program = psutil.Process(int(python.stdout.readline()))
        assert list(tmp_path.glob("pycondext-*/file"))
        return python, program

    yield start
    for python in started:
        python.communicate(timeout=60)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_all_is_gone_before_python_is(start, tmp_path, name):
    """A scheduler may kill all that is left of a job, so this must not wait for the watcher."""
    python, program = start()
    [watcher] = set(python.children()) - {program}
    watcher.kill()
    python.send_signal(getattr(signal, name))
    assert python.wait(60) == -getattr(signal, name)
    assert not program.is_running() and not list(tmp_path.iterdir())


def test_the_watcher_clears_up_after_a_kill(start, tmp_path):
    python, program = start()
    python.kill()
    assert python.stderr.read() == b""  # which the watcher holds open until it has finished
    assert has_ended(program) and not list(tmp_path.iterdir())


def test_nohup_is_respected(start, tmp_path):
    python, _ = start("signal.signal(signal.SIGHUP, signal.SIG_IGN)")
    children = python.children()
    python.send_signal(signal.SIGHUP)
    assert python.communicate(timeout=60)[1] == b"" and python.returncode == 0
    assert not any(child.is_running() for child in children) and not list(tmp_path.glob("pycondext-*"))


def test_the_users_own_handler_runs(start, tmp_path):
    python, program = start("signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))")
    python.terminate()
    assert python.wait(60) == 7
    assert not program.is_running() and not list(tmp_path.glob("pycondext-*"))
