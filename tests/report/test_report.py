import base64
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pycondext as cx
from pycondext.report.misfit import gaussian_misfits, misfits
from pycondext.report.reach import half_distance
from pycondext.report.record import record
from pycondext.report.words import Subject, interval
from tests import cases
from tests.report.reading import words

FORMS = {
    "model0": (cx.Model.preset(0), {}),
    "model2-anisotropy": (cx.Model.preset(2, anisotropy=(30, 2)), {}),
    "model4-pooled": (cx.Model.preset(4), {"anchors": (0, 3, 5)}),
    "model5-covariates": (cx.Model.preset(5, covariates=("depth", "index")), {}),
    "model6": (cx.Model.preset(6), {}),
    "parametric-spacetime": (cx.Model(alpha="parametric", gamma=False), {"lags": 3}),
}


def test_the_answer_comes_first_and_speaks_of_low_anomalies(station_report):
    fit, _, path = station_report
    text, answer = words(path), pd.read_csv(path.with_name("answer.csv")).iloc[0]
    order = [
        "How much?",
        "with the delta-Laplace step",
        "How well the model",
        "Settings and versions",
    ]
    assert [text.index(part) for part in order] == sorted(text.index(part) for part in order)
    threshold = float(fit.margins.parameters.threshold[11])
    assert answer.level_at_site == pytest.approx(threshold, abs=0.02)
    assert "in its lowest 5% (below −" in text
    assert "Values are anomalies" in text


def test_notes_and_bootstrap_intervals_are_shown(station_report):
    fit, bootstrap, path = station_report
    text = words(path)
    assert fit.notes and all(note in text for note in fit.notes)
    for name in bootstrap.parameter.values:
        assert interval(bootstrap.lower.sel(parameter=name), bootstrap.upper.sel(parameter=name)) in text
    assert interval(bootstrap.summary_lower[0, 1], bootstrap.summary_upper[0, 1]) in text


def test_the_files_beside_it_are_those_listed_and_hold_the_results(station_report):
    fit, bootstrap, path = station_report
    listed = re.findall(r'<dt><a href="([^"]+)"', path.read_text(encoding="utf-8"))
    assert {file.name for file in path.parent.iterdir()} == {"report.html", *listed}
    xr.testing.assert_equal(cx.load(path.with_name("fit.nc")).hyperparameters, fit.hyperparameters)
    table = pd.read_csv(path.with_name("hyperparameters.csv"))
    np.testing.assert_allclose(table[["mode", "bootstrap_upper"]].T, [bootstrap["mode"], bootstrap.upper])
    rings = cx.ring_shares(fit).model.sel(residuals="gaussian").values.ravel()
    np.testing.assert_allclose(pd.read_csv(path.with_name("ring_shares.csv")).model_gaussian, rings)


def test_names_stay_text_in_the_page_the_figures_and_the_tables(station_report, awkward_text):
    path = station_report[2]
    page = path.read_text(encoding="utf-8")
    assert "<b>" not in page
    assert f"{awkward_text} 1, 2" in words(path)
    figures = [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)"', page)]
    assert any(awkward_text in "".join(ElementTree.fromstring(svg).itertext()) for svg in figures)
    assert pd.read_csv(path.with_name("margins.csv"), dtype=str).site[10:12].tolist() == [
        "010",
        f"'{awkward_text}",
    ]


@pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_model_with_gaps_and_without_margins(form, tmp_path, unrendered, request):
    model, options = FORMS[form]
    if not options and form != "model0":
        request.getfixturevalue("undrawn")
    episodes, mesh = cases.simulated(model, n=12, **options)
    fit = cx.fit(cases.with_gaps(episodes, "all"), model, mesh=mesh, engine="builtin")
    text = words(cx.write_report(fit, tmp_path))
    assert model.formula in text
    assert "shown on the Laplace scale" in text
    assert not re.search(r"\bnan\b", text)
    assert ("How long?" in text) == ("lags" in options)
    assert ("most central of the 3" in text) == ("anchors" in options)
    assert ("Effect of depth" in text) == bool(model.covariates)


def test_the_settings_name_dropped_sites_and_keep_r_inla_options_apart_from_versions():
    field = cx.example_sea(summers=12)[:, ::24].drop_vars(["row", "col", "area"]).copy()
    field.coords["site"] = [f"S{i}" for i in range(field.sizes["site"])]
    field[:, 2] = 15
    with pytest.warns(cx.PycondextWarning, match="Dropped 1"):
        margins = cx.fit_margins(field)
    episodes = cx.extract_episodes(margins.to_laplace(field), "S5")
    fit = cx.fit(episodes, 6, mesh=cx.Mesh.around(episodes, 120), margins=margins, engine="builtin")
    fit.details |= {"inla_options": "threads=1", "inla_seconds": [20.0, 2.19713]}
    page = repr(record(Subject(fit), {}))
    assert re.search(r"Sites dropped\W+S2 ", page)
    assert "22.2 s, with threads=1" in page
    assert "inla_seconds" not in page


def test_a_reference_fit(shared, tmp_path, unrendered, undrawn):
    fit = cx.fit(**cases.reference(shared, "stations_model3")[1], engine="builtin")
    assert f"{len(fit.episodes)} episodes at {fit.episodes.sizes['site']} sites" in words(
        cx.write_report(fit, tmp_path)
    )


def test_a_misfit_is_named_with_its_place_and_sign(station_report):
    fit = station_report[0]
    rings, chi = cx.ring_shares(fit), cx.chi(fit)
    for result in rings, chi:
        result["model"][:] = result["data"]
    assert misfits(Subject(fit), rings, chi) == []
    rings["model"][:, 0, 0, -1] = 0.99
    chi["model"].loc[{"direction": "SW"}] = 1.0
    ring, direction = misfits(Subject(fit), rings, chi)
    assert ring.startswith(
        f"At {rings.inner[-1]:.0f}–{rings.outer[-1]:.0f} km, the model puts too many sites "
        "in their lowest 5%: 99%"
    )
    assert direction.startswith("To the south-west, the model overstates")
    rings["model"][0, 0, 0, -2] = 1.0
    sentence = gaussian_misfits(rings, cx.pit_histogram(fit))[0]
    assert f"overstates the share of extremes at {rings.inner[-2]:.0f}–{rings.outer[-1]:.0f} km" in sentence


@pytest.mark.parametrize(
    ("chance", "expected"),
    [
        ([1, 0.4, 0.3, 0.2], ("under", 10)),
        ([1, 0.9, 0.8, 0.6], ("over", 30)),
        ([1, 0.4, 0.8, 0.4], ("at", 25)),
    ],
)
def test_the_half_chance_distance_claims_no_more_than_the_sites_show(chance, expected):
    assert half_distance(np.array([0, 10, 20, 30]), np.array(chance)) == pytest.approx(expected)


def test_sites_at_one_distance_count_alike_in_any_order():
    for chance in [1, 0.9, 0.3, 0.2], [1, 0.3, 0.9, 0.2]:
        assert half_distance(np.array([0, 10, 10, 30]), np.array(chance)) == pytest.approx(("at", 15))


@pytest.mark.parametrize(
    ("step", "expected"), [("day", "3 days"), ("6 hours", "18 hours"), (None, "3 time steps")]
)
def test_durations_are_in_the_data_s_own_time(step, expected, station_report, monkeypatch):
    fit = station_report[0]
    monkeypatch.setitem(fit.episodes.attrs, "step", step)
    assert Subject(fit).duration(3) == expected


def test_a_failing_figure_loses_neither_the_fit_nor_the_earlier_report(station_report, tmp_path, monkeypatch):
    fit = station_report[0]
    (tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(cx.plots, "ring_shares", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cx.write_report(fit, tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["fit.nc", "report.html"]
    assert (tmp_path / "report.html").read_text() == "earlier"
    assert cx.load(tmp_path / "fit.nc").model == fit.model


def test_bad_input_is_named(station_report, tmp_path):
    fit, bootstrap, path = station_report
    for arguments, options, message in [
        ((fit.episodes, tmp_path), {}, r"fit must be a cx\.Fit"),
        ((fit, path), {}, "it is a file"),
        ((fit, None), {}, "folder must be a path"),
        ((fit, tmp_path), {"settings": "x"}, "settings must map"),
        ((fit, tmp_path), {"bootstrap": 200}, r"result of cx\.bootstrap"),
        ((fit, tmp_path), {"bootstrap": bootstrap.assign(mode=2 * bootstrap["mode"])}, "another fit"),
    ]:
        with pytest.raises(cx.InputError, match=message):
            cx.write_report(*arguments, **options)
