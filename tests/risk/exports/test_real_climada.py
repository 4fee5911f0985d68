"""CLIMADA's own figures from an export, against direct sums over the catalogue."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from pycondext.risk.exports.writing import write_catalogue
from tests.risk.exports.catalogues import made, return_levels

PERIODS = [2, 10, 100]
N = 300
RISING, ANY_SIGN = [[22, 30], [0, 1]], {"min_intensity": -np.inf, "log_intensity": False}

# name: catalogue, export's options, damage against the data's units, the value that is CLIMADA's zero
CASES = {
    "land mask": (made(n=N, calendar="standard"), {}, RISING, 0),
    "sea cells only": (made(n=N), {"layout": "sites"}, RISING, 0),
    "dateline": (made("dateline", N, calendar="360_day"), {}, RISING, 0),
    "projected": (made("projected", N, dtype="f4"), {}, RISING, 0),
    "stations": (made("stations", N, calendar="noleap"), {}, RISING, 0),
    "threshold": (made(n=N), {"threshold": 21}, RISING, 0),
    "negative": (made(n=N, centre=-5), {}, [[-3, 5], [0, 1]], 0),
    "negative threshold": (made(n=N, centre=-5), {"threshold": -4}, [[-3, 5], [0, 1]], -4),
    "lows": (made(n=N, centre=991, lower=True), {}, [[981, 989], [1, 0]], 1000),
    "frost": (made("stations", N, centre=1, lower=True), {"threshold": 0}, [[-9, -1], [1, 0]], 0),
}


def job(events, path, options, curve, zero):
    """An asset of its own worth lies a little off each site."""
    with warnings.catch_warnings(action="ignore"):
        write_catalogue(events, path, format="climada", **options)
    intensity, damage = np.array(curve, float)
    scale = [zero - intensity[::-1], damage[::-1]] if events.attrs["lower"] else [intensity - zero, damage]
    return {
        "path": str(path),
        "lon": ((events["lon"].values + 180.01) % 360 - 180).tolist(),
        "lat": (events["lat"].values - 0.01).tolist(),
        "value": list(range(1, events.sizes["site"] + 1)),
        "curve": np.array(scale).tolist(),
        "periods": PERIODS,
        "options": ANY_SIGN if zero == 0 and not options and events["intensity"].min() < 0 else {},
    }


@pytest.fixture(scope="module")
def answers(real_package, tmp_path_factory):
    run, folder = real_package("climada"), tmp_path_factory.mktemp("hazards")
    return run({name: job(events, folder / name, *rest) for name, (events, *rest) in CASES.items()})


@pytest.mark.parametrize("name", CASES)
def test_the_expected_annual_impact_is_ours(answers, name):
    events, _, curve, _ = CASES[name]
    loss = np.interp(events["intensity"].values, *curve) @ np.arange(1, events.sizes["site"] + 1)
    assert answers[name]["annual_impact"] == pytest.approx(events["frequency"].values @ loss, rel=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_the_local_return_levels_are_ours(answers, name):
    events, _, _, zero = CASES[name]
    sign = -1 if events.attrs["lower"] else 1
    values = sign * (events["intensity"].values - zero)
    ours = return_levels(values, events["frequency"].values, PERIODS)
    np.testing.assert_allclose(answers[name]["levels"], ours, rtol=1e-12)
    # By default CLIMADA interpolates towards the next event up.
    above = np.where(values[..., None] > ours, values[..., None], np.inf).min(axis=0)
    theirs = np.array(answers[name]["interpolated_levels"])
    assert np.all((ours - 1e-9 <= theirs) & (theirs <= above + 1e-9))


@pytest.mark.parametrize("name", CASES)
def test_no_event_gets_a_default(answers, name):
    assert answers[name]["frequency"] == CASES[name][0]["frequency"].values.tolist()
    assert answers[name]["event_id"] == list(range(1, N + 1))
    assert answers[name]["event_name"] == [str(i + 1) for i in range(N)]


def test_dates_arrive_in_any_calendar(answers):
    assert answers["land mask"]["dates"][:3] == ["2032-02-28", "2031-12-01", "2032-01-30"]
    assert answers["dateline"]["dates"][:3] == ["2032-02-29", "2031-12-01", "2032-02-01"]


def test_land_and_mild_values_take_no_memory(answers):
    assert (answers["land mask"]["centroids"], answers["sea cells only"]["centroids"]) == (20, 17)
    assert answers["land mask"]["stored"] == 17 * N
    assert answers["threshold"]["stored"] == (CASES["threshold"][0]["intensity"] > 21).sum()


def test_a_models_own_catalogue(real_package, request, tmp_path):
    run, events = real_package("climada"), request.getfixturevalue("fitted")
    values, frequency = events["intensity"].values, events["frequency"].values
    curve = [[18, 24], [0, 1]]
    answer = run({"own": job(events, tmp_path / "hazard.nc", {}, curve, 0)})["own"]
    loss = np.interp(values, *curve) @ np.arange(1, events.sizes["site"] + 1)
    assert answer["annual_impact"] == pytest.approx(frequency @ loss, rel=1e-12)
    assert answer["annual_impact"] > 0
    np.testing.assert_allclose(answer["levels"], return_levels(values, frequency, PERIODS), rtol=1e-12)


def test_the_manuals_example(real_package, tmp_path, monkeypatch):
    run, names = real_package("climada"), {}
    manual = (Path(__file__).parents[3] / "docs" / "exports.md").read_text(encoding="utf-8")
    ours, theirs = (manual.split(f"```{kind}\n")[1].split("```")[0] for kind in ("python", "py"))
    monkeypatch.chdir(tmp_path)
    exec(ours, names)
    events = names["events"]
    farms = [
        np.hypot(events["lon"] - x, events["lat"] - y).values.argmin()
        for x, y in [(152.1, -43.1), (154.1, -41.1)]
    ]
    loss = np.interp(events["intensity"].values[:, farms], [18, 24], [0, 0.01]) @ [3e6, 5e6]
    printed = run({"manual": {"folder": str(tmp_path), "code": theirs}})["manual"]
    assert float(printed) == pytest.approx(events["frequency"].values @ loss, rel=1e-12)
    assert float(printed) > 0
