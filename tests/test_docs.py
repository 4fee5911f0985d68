"""The manual's examples run, its links lead somewhere, and its reference matches the code."""

import inspect
import re
import runpy
from dataclasses import fields, is_dataclass
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import typer
from scipy.stats import norm

import pycondext as cx
from pycondext.cli import app
from pycondext.engines.inla.probe import probe

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
run = runpy.run_path(str(ROOT / "docs/pictures.py"))["run"]
CLASSES = {"fit": cx.Fit, "margins": cx.Margins, "mesh": cx.Mesh, "model": cx.Model, "region": cx.RegionFit}


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture
def without_r(tmp_path, monkeypatch):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    probe.cache_clear()
    yield
    probe.cache_clear()


def warming_is_the_true_one(names):
    """The simulated sea is normal about a known climate, which warms by 0.03 °C a year."""
    sea = names["sea"]
    assert np.allclose(names["future"].return_level - names["then"].return_level, 1.2, atol=0.15)
    assert abs(names["rarity"].intensity_change - 0.72) < 0.1
    normal = 14 + 2.5 + 0.03 * (40 + 45 / 365) + 0.9 * (sea.lat + 42.125) - 0.1 * (sea.lon - 152.125)
    # 320 effective days give the trend a standard error of 0.22 sd by 2040, which is 0.09 in an even chance.
    assert abs(names["chance"] - norm.sf(18, normal, 0.8 - 0.0005 * sea.x)).max() < 0.09


def risk_is_the_counted_one(names):
    anomalies = cx.anomalies(names["coarse"])
    counted = 90 * (anomalies > anomalies.quantile(0.95, "time")).any("site").mean()
    assert abs(names["risk"].steps_a_year / counted - 1) < 0.15


def rain_is_dry_as_the_page_says(names):
    assert abs((names["rain"] > 0).mean() - 0.3) < 0.03
    assert names["storms"].min() == 0


def the_catalogue_gives_the_counted_days(names):
    sea = names["sea"]
    counted = 90 * (sea + 0.03 * (2020 - sea.time.dt.year) > 17).mean("time")
    assert abs(names["often"] - counted).max() < 5


def the_model_without_a_field_is_worst(names):
    assert names["table"].waic.idxmax() == "model 6"


CHECKS = {
    "warming.md": warming_is_the_true_one,
    "index.md": risk_is_the_counted_one,
    "rain.md": rain_is_dry_as_the_page_says,
    "exports.md": the_catalogue_gives_the_counted_days,
    "comparing.md": the_model_without_a_field_is_worst,
}


@pytest.mark.filterwarnings("error::pycondext.ConvergenceWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text(p)], ids=lambda page: page.name)
def test_the_examples_run_and_draw_their_pictures(page, tmp_path, monkeypatch, without_r):
    def keep(drawn, name):
        assert "</html>" in text(drawn) if isinstance(drawn, Path) else drawn.axes[0].has_data(), name

    monkeypatch.chdir(tmp_path)
    names = run(page, keep)
    assert all(fit.converged and fit.engine == "builtin" for fit in names.values() if isinstance(fit, cx.Fit))
    if page.name in CHECKS:
        CHECKS[page.name](names)


def test_each_picture_is_on_a_page():
    shown = {name for page in PAGES[1:] for name in re.findall(r"\]\(pictures/(.+?)\)", text(page))}
    assert shown == {path.name for path in (ROOT / "docs/pictures").iterdir()}


def test_the_commands_shown_have_real_flags():
    commands = typer.main.get_command(app).commands
    shown = re.findall(r"(?:^|`)pycondext ([a-z]+)([^`#\n]*)", "\n".join(map(shell, PAGES)), re.M)
    assert len(shown) > 20
    for name, rest in shown:
        real = {flag for option in commands[name].params for flag in option.opts + option.secondary_opts}
        assert set(re.findall(r"--[a-z-]+", rest)) <= real | {"--help"}, f"pycondext {name}{rest}"


def shell(page):
    """A page's blocks of shell and its code in line."""
    return "\n".join(re.findall(r"^```sh\n.*?^```|(?<!`)`[^`\n]+`", text(page), re.M | re.S))


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {cx.__version__}\n" in text(ROOT / "CITATION.cff")
    assert re.search(r"^## (.+)", text(ROOT / "CHANGELOG.md"), re.M)[1] == cx.__version__


def test_the_readme_links_to_every_page_and_to_nothing_absent():
    """Links between the pages are checked by `mkdocs build --strict`."""
    targets = {ROOT / link for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]+)', text(PAGES[0]))}
    assert [target for target in targets if not target.exists()] == []
    assert set(PAGES[1:]) <= targets


@pytest.fixture(scope="module")
def instances():
    sea = cx.read(cx.example_sea(summers=5), thin=4)
    margins = cx.fit_margins(sea)
    fit = cx.fit(cx.extract_episodes(margins.to_laplace(sea), site=0), 6, engine="builtin")
    return {
        "cx": cx,
        "fit": fit,
        "margins": margins,
        "mesh": fit.mesh,
        "model": fit.model,
        "region": cx.fit_region(sea),
    }


def entries():
    """(name, arguments) for each name in api.md's first columns and lists, and for `cx.Fit`."""
    starts = re.findall(r"^(?:\| |- )?(`.*?)(?: \| |$| is the class)", text(ROOT / "docs/api.md"), re.M)
    return re.findall(r"`(\w+\.[\w.]+)(\([^`]*\))?`", " ".join(starts))


def find(name, instances):
    head, *rest = name.split(".")
    return reduce(getattr, rest, instances[head])


def test_the_reference_lists_every_public_name(instances):
    public = {f"cx.{name}" for name in cx.__all__} | {f"cx.plots.{name}" for name in cx.plots.__all__}
    for prefix, kind in CLASSES.items():
        arguments = {field.name for field in fields(kind)} if is_dataclass(kind) else set()
        for name in set(dir(instances[prefix])) - arguments - {"nodes", "triangles"}:
            on_class = isinstance(inspect.getattr_static(kind, name, None), classmethod | staticmethod)
            if not name.startswith("_"):
                public.add(f"cx.{kind.__name__}.{name}" if on_class else f"{prefix}.{name}")
    assert {name for name, _ in entries()} == public | {"cx.__version__"}


def test_the_reference_has_the_real_signatures(instances):
    for name, written in entries():
        found = find(name, instances)
        if (
            not callable(found)
            or found in (cx.Fit, cx.RegionFit)
            or (inspect.isclass(found) and issubclass(found, Exception))
        ):
            assert not written, name
            continue
        parameters = inspect.signature(found).parameters.values()
        real = str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))
        assert written == real.replace("'", '"').replace("<factory>", "{}"), name


@pytest.mark.parametrize("page", ["index.md", "paper.md"])
def test_the_tables_of_calls_use_real_names_and_keywords(page, instances):
    calls = re.findall(r"`((?:cx|fit)\.[\w.]+)(\([^`]*\))?`", text(ROOT / "docs" / page))
    assert calls
    for name, arguments in calls:
        found = find(name, instances)
        outermost = re.sub(r"\(.*\)", "", arguments[1:-1])
        for keyword in re.findall(r"(\w+)=", outermost):
            assert keyword in inspect.signature(found).parameters, f"{name}{arguments}"
