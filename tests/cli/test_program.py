"""Help, the manual, demo and doctor."""

import inspect
import json
import re
import subprocess
import sys
import tomllib
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command

import pycondext as cx
from pycondext.cli import app, flags
from pycondext.cli.settings import PRIORS
from pycondext.engines.inla.probe import Probe

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
COMMANDS = get_command(app).commands
FLAGS = {"--help", "--version"} | {
    name
    for command in COMMANDS.values()
    for parameter in command.params
    for name in parameter.opts + parameter.secondary_opts
    if name.startswith("--")
}


def test_the_manual_names_every_flag_and_no_other():
    assert set(re.findall(r"--[a-z][a-z-]*", MANUAL)) == FLAGS
    assert all(f"\n## {name}\n" in MANUAL for name in COMMANDS)
    assert all(f"`{name}`" in MANUAL for name in PRIORS)


def test_the_flags_that_messages_promise_exist():
    sources = [path.read_text(encoding="utf-8") for path in (ROOT / "pycondext").rglob("*.py")]
    promised = set(re.findall(r"\((--[a-z][a-z-]*)", "".join(sources)))
    assert "--max-edge" in promised
    assert promised <= FLAGS


def test_every_option_of_read_and_of_a_model_has_a_flag():
    assert [one.name for one in fields(flags.Reading)][1:] == list(inspect.signature(cx.read).parameters)[1:]
    wanted = {one.name.replace("covariates", "covariate") for one in fields(cx.Model)}
    assert wanted <= {one.name for one in fields(flags.Form)}


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_a_commands_flags(run, name):
    outcome = run(f"{name} --help")
    assert outcome.status == 0
    assert all(one.opts[0] in outcome.out for one in COMMANDS[name].params if one.opts[0] in FLAGS)


def test_version(run):
    assert run("--version").out == f"pycondext {cx.__version__}\n"


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "pycondext", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "rich", "rpy2"}
    assert all(name in done.stdout for name in COMMANDS)


def test_the_demo_recovers_the_truth_and_names_its_report(run):
    outcome = run("demo")
    lines = outcome.out.splitlines()
    assert outcome.status == 0
    assert "simulated" in lines[0]
    assert lines[-1] == f"Report: {Path('pycondext-demo', 'report.html')}"
    assert Path("pycondext-demo/report.html").is_file()
    rows = [line.split()[-4:] for line in lines if line.startswith(("noise_var", "range", "sigma", "alpha"))]
    assert len(rows) == 6
    for truth, estimate, lower, upper in (map(float, row) for row in rows):
        assert abs(estimate - truth) < 0.75 * (upper - lower)  # three standard deviations
    sea = cx.read("pycondext-demo/sea.nc", thin=2)
    hot = cx.anomalies(sea).values
    hot = (hot > np.quantile(hot, 0.95, axis=0)).mean(axis=1)
    for label, days in {"any site": hot > 0, "a tenth": hot >= 0.1, "half": hot >= 0.5}.items():
        [row] = [line.split()[-2:] for line in lines if line.startswith(label)]
        # Over 25 summers, to within two standard errors of a count.
        assert 25 * np.array(row, float) == pytest.approx([days.sum()] * 2, abs=2 * np.sqrt(days.sum()))
    assert "  pycondext risk pycondext-demo/sea.nc --trend linear --out pycondext-demo/risk" in lines
    again = run("fit pycondext-demo/sea.nc --site=152.1,-42.1 --anomalies --engine builtin --json").json
    assert again["hyperparameters"]["range"]["mode"] == pytest.approx(float(rows[1][1]), rel=1e-3)


def test_doctor_without_r(run, without_r):
    outcome = run("doctor")
    assert outcome.status == 0
    assert "The built-in engine works" in outcome.out
    assert "What to do: Install R" in outcome.out
    outcome = run("doctor --require-inla --json")
    assert outcome.status == 1
    assert json.loads(outcome.out)["ok"] is False


def test_doctor_names_a_package_of_every_extra_and_how_to_get_it(run, without_r, monkeypatch):
    monkeypatch.setattr("pycondext.cli.doctor._version", lambda package: None)
    advised = re.findall(r"(?m)^(\S+) +not found.*pycondext\[(\w+)\]", run("doctor").out)
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert {extra for _, extra in advised} == set(extras) - {"inla", "test", "lint", "docs"}
    for package, extra in advised:
        assert package in " ".join(extras[extra])


def test_doctor_fails_where_inla_loads_but_cannot_fit(run, monkeypatch):
    def crash(*args):
        raise cx.EngineError("INLA's program crashed")

    monkeypatch.setattr("pycondext.engines.probe", Probe)
    monkeypatch.setattr("pycondext.engines.inla.engine.run", crash)
    outcome = run("doctor")
    assert outcome.status == 1
    assert "R-INLA does not work: INLA's program crashed" in outcome.out


@pytest.mark.inla
def test_doctor_finds_that_the_engines_agree(run):
    result = run("doctor --require-inla --json").json
    assert all(result["versions"][name] for name in ("R", "rpy2", "INLA"))
    assert result["engines"]["inla"]["difference"] < 0.25
