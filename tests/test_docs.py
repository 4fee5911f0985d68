"""The manual's examples run, its links lead somewhere, and its reference matches the code."""

import inspect
import re
from dataclasses import fields, is_dataclass
from functools import reduce
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pycondext as cx
from pycondext.engines.inla.probe import probe

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CLASSES = {"fit": cx.Fit, "margins": cx.Margins, "mesh": cx.Mesh, "model": cx.Model, "region": cx.RegionFit}


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """Each block, after enough empty lines for a traceback to give the page's own line numbers."""
    whole = text(page)
    blocks = re.finditer(r"^```python\n(.*?)^```", whole, re.M | re.S)
    return ["\n" * whole.count("\n", 0, block.start(1)) + block[1] for block in blocks]


@pytest.fixture
def without_r(tmp_path, monkeypatch):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    probe.cache_clear()
    yield
    probe.cache_clear()


@pytest.mark.filterwarnings("error::pycondext.ConvergenceWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, without_r):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {"__name__": "__main__"}
    for block in examples(page):
        exec(compile(block, page, "exec"), names)
    assert all(fit.converged and fit.engine == "builtin" for fit in names.values() if isinstance(fit, cx.Fit))


def test_the_readme_links_to_every_page_and_to_nothing_absent():
    """Links between the pages are checked by `mkdocs build --strict`."""
    targets = {ROOT / link for link in re.findall(r"\]\((?!https?:)([^)#]+)", text(PAGES[0]))}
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
