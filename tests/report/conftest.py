import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

import pycondext as cx
from pycondext.report.page import Picture
from tests.report import risk_world

#: Text that means something to HTML, to matplotlib and to a spreadsheet.
AWKWARD = "=1+1 <b>$x_{$</b> 東 &amp;"


@pytest.fixture(scope="session")
def awkward_text():
    return AWKWARD


@pytest.fixture(scope="session")
def station_report(tmp_path_factory):
    """A loaded fit of low anomalies at named stations, its bootstrap, and the path of their report."""
    sea = cx.example_sea(summers=12)
    field = cx.anomalies(-sea[:, ::12].drop_vars(["row", "col", "area"]))
    names = [AWKWARD if i == 11 else f"{i:03}" for i in range(field.sizes["site"])]
    field = field.assign_coords(site=names).assign_attrs(long_name=AWKWARD, units="$/$")
    margins = cx.fit_margins(field, lower=True)
    episodes = cx.extract_episodes(margins.to_laplace(field), AWKWARD)
    episodes.coords["cluster"] = ("episode", np.arange(len(episodes)) // 3)
    folder = tmp_path_factory.mktemp("report")
    cx.fit(episodes, 1, mesh=cx.Mesh.around(episodes, 90), margins=margins, engine="builtin").save(
        folder / "in.nc"
    )
    fit = cx.load(folder / "in.nc")
    bootstrap = cx.bootstrap(fit, 10, seed=0, summary=lambda one: one.curves([50, 100])["alpha"])
    return (
        fit,
        bootstrap,
        cx.write_report(fit, folder / "a" / "b", bootstrap=bootstrap, settings={AWKWARD: [1, 2]}),
    )


@pytest.fixture(scope="session")
def risk_report(tmp_path_factory):
    """The path of a risk report of `risk_world`, whose variable and one of whose sites have awkward names."""
    model = cx.fit_region(cx.read(risk_world.record()).assign_attrs(long_name=risk_world.AWKWARD))
    return cx.write_report(model, tmp_path_factory.mktemp("risk"), n=2000, refits=5, event=28.0)


@pytest.fixture
def undrawn(monkeypatch):
    """The answer's and the checks' pictures, which take the same form for every model, are not made."""
    for module in "answer", "checks":
        monkeypatch.setattr(f"pycondext.report.{module}.picture", lambda *_: Picture("", ""))


@pytest.fixture
def unrendered(monkeypatch):
    """Every plot is still made, but not rendered, which is most of a report's time."""
    monkeypatch.setattr("pycondext.report.reach._VALUES", 0)  # the fewest episodes
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    monkeypatch.setattr(Figure, "get_tightbbox", lambda *_: Bbox.unit())
