"""Oasis's tables, against the catalogue."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from pycondext.errors import PycondextWarning
from pycondext.risk.exports.oasis import occurrence
from pycondext.risk.exports.oasis.footprint import round_edges
from pycondext.risk.exports.writing import write_catalogue
from tests.risk.exports.catalogues import made


def oasis(events, folder, **options):
    return write_catalogue(events, folder / "model", format="oasis", **{"years": 500, "seed": 1, **options})


@pytest.mark.parametrize(
    ("lower", "options"),
    [(False, {}), (False, {"threshold": 1, "bins": 7}), (True, {"threshold": -9, "bins": [-20, -11, -9]})],
)
def test_each_value_past_the_threshold_is_in_its_bin(tmp_path, lower, options):
    events = made(centre=-5, lower=lower)
    model, values = oasis(events, tmp_path, **options), events["intensity"].values
    footprint = pd.read_csv(model / "footprint.csv")
    bins = pd.read_csv(model / "intensity_bin_dict.csv", index_col="bin_index").loc[
        footprint["intensity_bin_id"]
    ]
    kept = values < options["threshold"] if lower else values > options.get("threshold", -np.inf)
    np.testing.assert_array_equal(footprint[["event_id", "areaperil_id"]], np.argwhere(kept) + 1)
    assert np.all((bins["bin_from"] <= values[kept]) & (values[kept] < bins["bin_to"]))

    binary = (model / "footprint.bin").read_bytes()
    index = np.fromfile(model / "footprint.idx", "<i4,<i8,<i8")
    assert index["f0"].tolist() == footprint["event_id"].unique().tolist()
    for (_, offset, size), (_, rows) in zip(index, footprint.groupby("event_id"), strict=True):
        stored = np.frombuffer(binary[offset : offset + size], "<u4,<i4,<f4")
        assert stored.tolist() == list(map(tuple, rows.values[:, 1:].tolist()))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_value_on_an_edge_goes_up_but_for_the_last(tmp_path, dtype):
    events = made("stations", 1, dtype=dtype)
    events["intensity"][0] = [0.1, 0.3, 0.7, 0.8, 1.1]
    model = oasis(events, tmp_path, bins=[0.1, 0.3, 0.7, 1.1])
    assert pd.read_csv(model / "footprint.csv")["intensity_bin_id"].tolist() == [1, 2, 3, 3, 3]


@given(st.integers(-(10**6), 10**6), st.integers(0, 10**6), st.integers(-12, 4), st.integers(2, 500))
def test_round_bins_cover_the_values_and_are_not_wasted(start, length, power, most):
    low, high = start * 10.0**power, (start + length) * 10.0**power
    edges = round_edges(low, high, most)
    slack = 1e-12 * max(abs(low), abs(high))
    assert edges[0] - slack <= low and high <= edges[-1] + slack
    assert np.all(np.diff(edges) > 0)
    assert (most / 3 if length else 0) <= edges.size - 1 <= most


@pytest.mark.parametrize("calendar", [None, "standard", "360_day"])
def test_the_timeline_has_each_event_at_its_rate_and_on_its_day(tmp_path, monkeypatch, calendar):
    monkeypatch.setattr(occurrence, "_BLOCK_ROWS", 1000)
    events = made(calendar=calendar)
    model = oasis(events, tmp_path, years=2000)
    timeline = pd.read_csv(model / "occurrence.csv")
    event = timeline["event_id"].values - 1
    assert np.abs(np.bincount(event, minlength=60) - 2000 * events["frequency"].values).max() < 1
    assert timeline["period_no"].is_monotonic_increasing and timeline["period_no"].between(1, 2000).all()
    a_year = np.bincount(timeline["period_no"] - 1, minlength=2000)
    assert a_year.var() / a_year.mean() == pytest.approx(1, abs=0.12)  # Poisson, to 3.5 standard errors
    month, day = (
        (events["time"].dt.month.values, events["time"].dt.day.values) if calendar else np.ones((2, 60))
    )
    lengths = np.where(
        month[event] == 2,
        28 + np.array([pd.Period(year=y, freq="Y").is_leap_year for y in range(2001)])[timeline["occ_year"]],
        31,
    )
    np.testing.assert_array_equal(timeline["occ_month"], month[event])
    np.testing.assert_array_equal(timeline["occ_day"], np.minimum(day[event], lengths))
    assert np.fromfile(model / "occurrence.bin", "<i4")[:2].tolist() == [1, 2000]
    assert json.loads((model / "catalogue.json").read_text())["number_of_periods"] == 2000


def test_events_too_rare_for_the_timeline_are_right_together_and_on_average():
    rng = np.random.default_rng(0)
    frequency, severity = rng.uniform(0, 3e-3, 200), rng.normal(size=200)
    counts = np.array([occurrence.occurrence_counts(frequency, 100, severity, rng) for _ in range(2000)])
    np.testing.assert_allclose(counts.mean(axis=0), 100 * frequency, atol=0.04)  # 4 standard errors
    for level in -1, 0, 1.5:
        past = severity > level
        assert np.abs(counts[:, past].sum(axis=1) - 100 * frequency[past].sum()).max() < 1


@pytest.mark.parametrize(
    ("frequency", "years"),
    [([1, 0.1], 10_000), ([1, 0, 3e-5], 50_000), ([1, 1e-9], 10**6), ([365, 1e-9], 10_000)],
)
def test_the_timeline_is_as_long_as_the_rarest_event_needs_and_a_file_allows(frequency, years):
    assert occurrence.timeline_years(np.array(frequency), None) == years


def test_a_short_timeline_says_so():
    with pytest.warns(PycondextWarning, match="kept to 500 years"):
        occurrence.timeline_years(np.array([8760.0]), None)


def test_a_seed_repeats_the_timeline(tmp_path):
    first, again, other = (
        (oasis(made(), tmp_path, seed=s) / "occurrence.bin").read_bytes() for s in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("kind", ["grid", "dateline", "projected"])
def test_cells_hold_their_own_site_and_do_not_overlap(tmp_path, kind):
    events = made(kind)
    model = oasis(events, tmp_path)
    cells = shapely.get_parts(shapely.from_geojson((model / "areaperil.geojson").read_text()))
    sites = pd.read_csv(model / "areaperil_dict.csv")
    np.testing.assert_allclose(sites["lon"] % 360, events["lon"])
    inside = shapely.intersects_xy(cells[:, None], sites["lon"].values, sites["lat"].values)
    np.testing.assert_array_equal(inside, np.eye(17))
    assert np.abs(shapely.bounds(cells)).max() <= 180
    assert shapely.union_all(cells).area == pytest.approx(shapely.area(cells).sum())
    if kind != "projected":
        np.testing.assert_allclose(shapely.area(cells), 0.25)


def test_the_users_vulnerability_stays_and_new_bins_warn(tmp_path, recwarn):
    own = oasis(made(), tmp_path) / "vulnerability.csv"
    own.write_text("mine")
    oasis(made(), tmp_path)
    assert not recwarn
    with pytest.warns(PycondextWarning, match="bins have changed"):
        oasis(made(), tmp_path, bins=10)
    assert own.read_text() == "mine"
    assert len(pd.read_csv(own.with_name("intensity_bin_dict.csv"))) <= 10
