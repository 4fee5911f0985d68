import gc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pycondext as cx
from pycondext.risk import shelf
from pycondext.risk.sampling.calibration import Calibration
from tests.risk import worlds
from tests.risk.worlds import YEAR, copula
from tests.simulated_fits import form_fit, gridded_fit
from tests.simulation.copula import Copula

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")
#: The share of a site's frequency past a level that its heaviest few events carry.
ONE_EVENT = 0.07


def own_level(margins, chance):
    """(site,) by the generalised Pareto formula."""
    tail = margins.parameters
    excess = stats.genpareto.isf(chance / tail.tail_probability, tail["shape"], scale=tail.scale)
    return tail.threshold.values + (-excess if margins.lower else excess)


@pytest.fixture(scope="module")
def events():
    return cx.catalogue(copula(), 8000, seed=0)


def test_the_events_are_a_years_steps(events):
    assert events.intensity.dims == ("event", "site") and events.sizes["event"] == 8000
    assert events.frequency.sum() == pytest.approx(YEAR, rel=1e-3) and (events.frequency > 0).all()
    assert "one day, so a spell of five counts as five" in events.event_is
    assert (events.intensity[events.from_record] < 1.7).all() and events.from_record.sum() == 800
    np.testing.assert_allclose(events.intensity.weighted(events.frequency).mean("event"), 0, atol=0.1)


@pytest.mark.parametrize("years", [0.1, 10, 1000])
def test_each_site_passes_its_own_levels_at_their_rate(events, years):
    past = events.intensity.values > own_level(copula().margins, 1 / (YEAR * years))
    np.testing.assert_allclose(events.frequency.values @ past, 1 / years, rtol=ONE_EVENT)
    assert past.sum(axis=0).min() > 100


def test_joint_frequencies_are_those_of_brute_force(events):
    simulated, true = ((one > 2.5).sum(axis=1) for one in (events.intensity.values, worlds.brute()))
    for least in 1, 2, 3:
        frequency = events.frequency.values[simulated >= least]
        error = np.sqrt(np.sum(frequency**2))
        assert abs(frequency.sum() - YEAR * np.mean(true >= least)) < 3 * error < 0.25 * frequency.sum()


def test_a_law_that_is_not_one_joint_distribution_still_gives_the_margins_back():
    class Clinging(Copula):
        def draw(self, anchor, x, rng):
            fields = super().draw(anchor, x, rng)
            fields[anchor == 0, 0, 1] = x[anchor == 0] + 0.5
            return fields

    law = Clinging(worlds.XY)
    made = cx.catalogue(law, 4000, seed=0)
    past = made.intensity.values > own_level(law.margins, 1 / (100 * YEAR))
    np.testing.assert_allclose(made.frequency.values @ past, 0.01, rtol=ONE_EVENT)


def test_a_region_of_low_extremes_from_the_papers_model():
    fit = gridded_fit(lower=True)
    made = cx.catalogue(fit, 400, region=(9.5, 49.5, 11.5, 50.5), seed=0)
    assert made.lon.values.tolist() == [10, 11] and made.lower and made.intensity.units == "degC"
    past = made.intensity.values < own_level(fit.margins, 1 / YEAR)[:2]
    np.testing.assert_allclose(made.frequency.values @ past, 1, rtol=0.06)
    assert "no extreme site are left out" in made.event_is


def test_a_spell_can_count_once():
    made = cx.catalogue(copula(), 200, extremal_index=0.25, seed=0)
    assert made.frequency.sum() == pytest.approx(YEAR / 4, rel=1e-3) and "lasts 4 steps" in made.event_is


def test_events_have_dates_in_the_chosen_year_and_its_climate():
    made = cx.catalogue(worlds.warming()[1], 3000, at=2025, seed=0)
    assert set(made.time.dt.year.values) == {2025} and "2025" in made.climate
    for months, season in ([12, 1], -1.92), ([6, 7], 1.92):
        part = made.isel(event=made.time.dt.month.isin(months).values)
        assert part.intensity.weighted(part.frequency).mean() == pytest.approx(0.05 * 24.5 + season, abs=0.35)


def test_a_file_holds_the_same_events_and_progress_is_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(shelf, "_HELD", 600)
    model, calls = worlds.warming()[1], []
    stored = cx.catalogue(
        model, 500, seed=0, path=tmp_path / "events.nc", progress=lambda *done: calls.append(done)
    )
    held = cx.catalogue(model, 500, seed=0)
    for one in stored, xr.open_dataset(tmp_path / "events.nc"):
        xr.testing.assert_equal(one, held)
        assert one.event_is == held.event_is and one.intensity.units == "degC"
    assert len(calls) > 5 and calls == sorted(calls) and calls[-1][0] == calls[-1][1]


def test_a_large_catalogue_lives_in_a_file_for_as_long_as_it_is_used(monkeypatch, tmp_path):
    monkeypatch.setattr(shelf, "_IN_MEMORY", 1000)
    monkeypatch.setattr(shelf.tempfile, "tempdir", str(tmp_path))
    part = cx.catalogue(copula(), 200, seed=0).intensity[:5]
    gc.collect()
    assert len(list(tmp_path.rglob("*.nc"))) == 1 and np.isfinite(part).all()
    del part
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_a_failure_leaves_the_earlier_file_whole(tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    path = Path(tmp_path, "events.nc")
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        cx.catalogue(copula(), 200, path=path, progress=stop)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


@pytest.mark.parametrize("on_disk", [False, True])
def test_each_variable_has_its_own_intensity(on_disk, tmp_path):
    heat, rain = worlds.record(6), 10 * worlds.record(6, seed=1).isel(site=[0, 1, 2]).assign_attrs(units="mm")
    margins = {"heat": cx.fit_margins(heat), "rain": cx.fit_margins(rain, lower=True)}
    model = cx.fit_region({"heat": heat, "rain": rain}, margins=margins)
    made = cx.catalogue(model, 2000, seed=0, path=tmp_path / "events.nc" if on_disk else None)
    assert (made.heat.lower, made.rain.lower, made.rain.shape) == (0, 1, (2000, 3))
    past = made.rain.values < own_level(margins["rain"], 1 / YEAR)
    np.testing.assert_allclose(made.frequency.values @ past, 1, rtol=0.05)


@given(st.integers(0, 10_000))
def test_calibration_keeps_each_sites_order(seed):
    rng = np.random.default_rng(seed)
    laplace, calibration = (
        np.sort(4 * rng.laplace(size=(200, 3)), axis=0),
        Calibration(np.array([2.3, 9.0]), 3),
    )
    calibration.add(laplace, 10 ** rng.uniform(-8, -1, 200))
    calibration.settle()
    moved = calibration.apply(laplace)
    assert (np.diff(moved, axis=0) > -1e-9).all() and (moved == laplace)[laplace < 1].all()


def test_bad_input_names_the_cause(tmp_path):
    with pytest.raises(cx.InputError, match="has no margins"):
        cx.catalogue(form_fit("model0"))
    for arguments, message in (
        ({"n": 5}, "n must be"),
        ({"region": (500, 500, 600, 600)}, "holds no site"),
        ({"path": tmp_path / "absent" / "events.nc"}, "cannot write"),
        ({"progress": "yes"}, "progress must be"),
        ({"field": copula().field}, "keeps its own record"),
    ):
        with pytest.raises(cx.InputError, match=message):
            cx.catalogue(copula(), **arguments)
    assert not list(tmp_path.iterdir())
