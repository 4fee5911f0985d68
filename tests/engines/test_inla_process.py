"""Real R-INLA as a process: where it finds its packages and files, what it shows, and how it ends."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import psutil
import pytest
from nbclient import NotebookClient

import pycondext as cx
from pycondext.engines.inla import bridge
from tests.cases import simulated

pytestmark = [pytest.mark.inla, pytest.mark.filterwarnings("ignore:beta is")]
ROOT = Path(__file__).parents[2]
#: Model 4 takes rgeneric, for which INLA's program starts an R of its own.
FIT = """
import pycondext as cx; from tests.cases import *
episodes, mesh = simulated(4, n=12)
print(cx.fit(episodes, 4, mesh=mesh).engine)
"""


def test_a_library_that_only_the_profile_names_reaches_rgeneric(tmp_path):
    libraries = bridge.numbers(".libPaths")
    (tmp_path / ".Rprofile").write_text(f".libPaths(c({', '.join(map(repr, libraries))}))\n")
    # These hide INLA wherever else R would find it.
    hidden = dict.fromkeys(("R_LIBS", "R_LIBS_USER", "R_LIBS_SITE"), str(tmp_path))
    environment = os.environ | hidden | {"PYTHONPATH": str(ROOT)}
    environment.pop("R_PROFILE_USER", None)
    done = subprocess.run(
        [sys.executable, "-c", FIT],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout == "inla\n", done.stderr
    assert "engine='builtin'" in done.stderr and "R-INLA finished in" in done.stderr


def test_any_temporary_folder_serves_or_is_refused_by_name(tmp_path, monkeypatch):
    episodes, mesh = simulated(4, n=12)
    good, bad = tmp_path / "run #3 at 100%s %d $HOME; it's Zürich! a = b", tmp_path / 'a "quote'
    for folder in (good, bad):
        folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(good))
    assert cx.fit(episodes, 4, mesh=mesh, inla=cx.InlaOptions(threads=1)).converged
    monkeypatch.setattr(tempfile, "tempdir", str(bad))
    with pytest.raises(cx.EngineError, match=r"""a "quote, whose name has '"' in it. Set TMPDIR"""):
        cx.fit(episodes, 4, mesh=mesh, engine="inla")
    assert set(tmp_path.rglob("*")) == {good, bad}


def test_a_notebook_shows_the_clock():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(FIT)])
    NotebookClient(notebook, kernel_name="python3", resources={"metadata": {"path": ROOT}}).execute()
    shown = {"stdout": "", "stderr": ""}
    for output in notebook.cells[0].outputs:
        shown[output.name] += output.text
    assert shown["stdout"] == "inla\n"
    assert "engine='builtin'" in shown["stderr"] and "\rR-INLA is working: 0:0" in shown["stderr"]


@pytest.mark.parametrize(
    ("name", "in_thread"), [("SIGINT", False), ("SIGTERM", False), ("SIGHUP", False), ("SIGTERM", True)]
)
def test_a_signal_stops_the_program_and_leaves_no_files(tmp_path, name, in_thread):
    code = (
        "import signal, threading\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
        "import pycondext as cx; from tests.cases import *\n"
        "episodes, mesh = simulated(4, n=60, sites=30, mesh=square_mesh(12))\n"
        "fit = lambda: cx.fit(episodes, 4, mesh=mesh, inla=cx.InlaOptions(threads=1, cold_start=True))\n"
    ) + ("thread = threading.Thread(target=fit); thread.start(); thread.join()" if in_thread else "fit()")
    python = psutil.Popen(
        [sys.executable, "-c", code],
        cwd=ROOT,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
    )
    try:
        # The program's own R has started once it has a temporary folder.
        while not list(tmp_path.glob("pycondext-*/Rtmp*")):
            assert python.poll() is None, python.stderr.read()
            time.sleep(0.05)
        [program] = [child for child in python.children() if "Model.ini" in child.cmdline()]
        python.send_signal(getattr(signal, name))
        python.communicate(timeout=60)
    finally:
        if python.poll() is None:
            python.kill()
    assert python.returncode == -getattr(signal, name)
    assert not list(tmp_path.iterdir())
    assert has_ended(program)


def has_ended(process):
    """A killed process takes a moment to go, and an orphan stays a zombie until the system collects it."""
    for _ in range(100):
        try:
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    process.kill()
    return False
