"""Which engine "auto" takes, and what the user is told."""

import io
import logging
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

import pycondext as cx
from pycondext.engines import Probe, choice
from pycondext.engines.inla import engine, probe, progress
from pycondext.engines.inla.memory import memory_available, memory_needed
from pycondext.errors import hushed, log
from pycondext.model.design import Design
from tests.cases import simulated, square_mesh


def design(model, n, lags, sites, side):
    episodes, _ = simulated(n=2, lags=lags, sites=sites)
    return Design(episodes[[0] * n], cx.Model.preset(model), mesh=square_mesh(side))


@pytest.mark.parametrize(
    ("size", "threads", "measured"),
    [
        ((3, 100, 1, 20, 20), 1, 0.69),
        ((3, 100, 1, 2000, 10), 1, 1.84),
        ((3, 20, 7, 20, 16), 1, 1.30),
        ((3, 6, 7, 20, 30), 1, 1.60),
        ((3, 20, 4, 20, 16), 8, 0.91),
        ((4, 20, 4, 20, 16), 1, 1.08),
    ],
)
def test_the_estimate_is_near_peaks_measured_on_r_inla(size, threads, measured):
    assert memory_needed(design(*size), threads) / 1e9 == pytest.approx(measured, rel=0.15)


@pytest.mark.parametrize(
    ("lags", "gigabytes", "expected"),
    [(1, 16, "inla"), (7, 16, "builtin"), (1, 1.5, "builtin"), (7, 64, "inla")],
)
def test_auto_weighs_the_field_against_the_memory(monkeypatch, lags, gigabytes, expected):
    """Twelve stations, as in the Irish wind data: few values, but a field for each episode and lag."""
    monkeypatch.setattr(choice, "probe", Probe)
    monkeypatch.setattr(choice, "cores", lambda: 2)
    monkeypatch.setattr(choice, "memory_available", lambda: 1e9 * gigabytes)
    monkeypatch.setattr(choice.inla, "run", lambda *_: "inla")
    monkeypatch.setattr(choice.builtin, "run", lambda *_: "builtin")
    assert choice.solve(design(3, 160, lags, 12, 23), "auto", None) == expected
    assert choice.solve(design(3, 160, lags, 12, 23), "inla", None) == "inla"


@pytest.mark.inla
def test_r_inla_by_name_runs_with_a_warning_where_memory_is_short(monkeypatch):
    monkeypatch.setattr(engine, "memory_available", lambda: 1e8)
    episodes, mesh = simulated(n=12)
    with pytest.warns(cx.PycondextWarning, match=r"about 0\.3\d GB for this fit, and 0\.1 GB are available"):
        assert cx.fit(episodes, mesh=mesh, engine="inla").engine == "inla"


V2 = {"job/memory.max": "4000", "job/memory.current": "1500", "job/memory.stat": "anon 9\ninactive_file 200"}
V1 = {"memory.limit_in_bytes": "900", "memory.usage_in_bytes": "500", "memory.stat": "total_inactive_file 50"}


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {}, 7 * 1024),
        ("0::/job/task", V2 | {"job/task/memory.max": "max"}, 2700),
        ("0::/job", V2 | {"job/memory.max": "999999"}, 7 * 1024),
        ("4:memory:/docker/a:b\n2:cpu:/", {f"memory/{name}": text for name, text in V1.items()}, 450),
    ],
    ids=["no limit", "a batch job", "a limit over the machine's", "a container"],
)
def test_the_available_memory_heeds_limits(tmp_path, groups, files, expected):
    system = {
        "proc/meminfo": "MemTotal: 99 kB\nMemFree: 1 kB\nMemAvailable: 7 kB",
        "proc/self/cgroup": groups,
    }
    for name, text in (system | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory_available(tmp_path) == expected


def test_there_is_an_answer_without_proc(tmp_path):
    assert 1e8 < memory_available(tmp_path) < 1e14


@pytest.mark.parametrize(
    ("terminal", "tick"), [(True, "\rR-INLA is working: 0:0"), (False, "\nR-INLA is working")]
)
def test_the_clock_runs_while_r_inla_does(monkeypatch, terminal, tick):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_REDRAW" if terminal else "_NEW_LINE", 0.01)
    with pytest.raises(KeyboardInterrupt), progress.showing_progress():
        assert "engine='builtin'" in stream.getvalue()
        deadline = time.monotonic() + 20
        while tick not in stream.getvalue():
            assert time.monotonic() < deadline
            time.sleep(0.01)
        raise KeyboardInterrupt
    assert "R-INLA stopped after 0:" in stream.getvalue() and stream.getvalue().endswith("\n")
    assert ("\r" in stream.getvalue()) == terminal


def test_the_log_takes_over_where_it_is_set_up_or_hushed(capsys, caplog):
    with hushed(), progress.showing_progress():
        pass
    with caplog.at_level(logging.WARNING, log.name), progress.showing_progress():
        assert not caplog.messages
    with caplog.at_level(logging.INFO, log.name), progress.showing_progress():
        assert caplog.messages == [progress.NOTICE]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
def test_another_build_of_the_program_is_advised_only_on_linux(monkeypatch, platform):
    said = "pycondext\tR\t4.5.0\npycondext\tINLA\t25.10.19\npycondext\terror\tcannot execute\n"
    monkeypatch.setattr(probe, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(probe.shutil, "which", lambda *_, **__: "Rscript")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(stdout=said))
    remedy = probe.probe.__wrapped__().remedy
    assert ("inla.binary.install" in remedy) == (platform == "linux") != ("install.packages" in remedy)


@pytest.mark.parametrize(
    ("needy", "advice"),
    [
        ("env/lib/R/lib/../../libicui18n.so.78", "ln -sf"),
        ("env/lib/R/library/INLA/bin/linux/64bit/inla.mkl", "inla.binary.install"),
        ("usr/lib/libR.so", "inla.binary.install"),
    ],
)
def test_condas_r_is_told_to_link_its_own_libraries(monkeypatch, tmp_path, needy, advice):
    (tmp_path / "env/conda-meta").mkdir(parents=True)
    error = f"/lib/libstdc++.so.6: version `CXXABI_1.3.15' not found (required by {tmp_path / needy})"
    said = f"pycondext\tR\t4.5.3\npycondext\tINLA\t25.10.19\npycondext\terror\t{error}\n"
    monkeypatch.setattr(probe, "sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr(probe.shutil, "which", lambda *_, **__: "Rscript")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(stdout=said))
    assert advice in probe.probe.__wrapped__().remedy


@pytest.mark.parametrize(
    ("said", "advice"),
    [("Fatal error: 'R_TempDir' contains space", "Set TMPDIR"), ("Error in .Rprofile", "Rscript -e 1")],
)
def test_an_r_that_does_not_start_is_quoted_with_its_remedy(monkeypatch, said, advice):
    monkeypatch.setattr(probe.shutil, "which", lambda *_, **__: "Rscript")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(stdout="", stderr=said))
    found = probe.probe.__wrapped__()
    assert said in found.problem and advice in found.remedy
