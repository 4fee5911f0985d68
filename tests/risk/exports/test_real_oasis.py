"""Oasis's own converters, lookup and losses on an export, against direct sums over the catalogue."""

import numpy as np
import pandas as pd
import pytest

from pycondext.risk.exports.writing import write_catalogue
from tests.risk.exports.catalogues import made

N = 300

# name: catalogue, export's options, damage against the data's units
CASES = {
    "dateline": (made("dateline", N, calendar="360_day"), {}, [[22, 30], [0, 1]]),
    "projected": (made("projected", N, centre=-5, dtype="f4"), {"threshold": -3}, [[-3, 5], [0, 1]]),
    "stations": (made("stations", N, centre=990, lower=True), {"threshold": 988}, [[980, 988], [1, 0]]),
}


def worth(events):
    return 1000.0 * np.arange(1, events.sizes["site"] + 1)


def job(events, path, options, curve):
    """An asset of its own worth lies a little off each site, and one more lies far from them all."""
    write_catalogue(events, path, format="oasis", seed=1, **options)
    bins = pd.read_csv(path / "intensity_bin_dict.csv")
    return {
        "path": str(path),
        "lon": [*((events["lon"].values + 180.01) % 360 - 180).tolist(), 60.0],
        "lat": [*(events["lat"].values - 0.01).tolist(), 0.0],
        "value": [*worth(events).tolist(), 1e9],
        "damage": np.interp(bins["interpolation"], *curve).tolist(),
        "metres": -1 if "row" in events.coords else 20_000,
    }


@pytest.fixture(scope="module")
def answers(real_package, tmp_path_factory):
    run, folder = real_package("oasis"), tmp_path_factory.mktemp("models")
    return run({name: job(events, folder / name, *rest) for name, (events, *rest) in CASES.items()})


@pytest.mark.parametrize("name", CASES)
def test_its_converters_make_our_binaries_of_our_tables(answers, name):
    files = ["events.bin", "occurrence.bin", "footprint.bin", "footprint.idx"]
    assert answers[name]["same_bytes"] == dict.fromkeys(files, True)


@pytest.mark.parametrize("name", CASES)
def test_its_lookup_finds_each_assets_own_site(answers, name):
    assert answers[name]["areas"] == {str(i): i for i in range(1, CASES[name][0].sizes["site"] + 1)}


@pytest.mark.parametrize("name", CASES)
def test_the_ground_up_losses_are_ours(answers, name):
    events, _, curve = CASES[name]
    frequency, ours = (
        events["frequency"].values,
        np.interp(events["intensity"].values, *curve) @ worth(events),
    )
    event_id, rate, loss = np.array(answers[name]["by_event"]).T
    theirs = np.bincount(event_id.astype(int) - 1, loss, N)
    # A value is at most half a bin, 0.05, from its bin's middle, and damage rises by 1/8 a unit.
    np.testing.assert_allclose(theirs, ours, rtol=0, atol=0.05 / 8 * worth(events).sum())
    np.testing.assert_allclose(rate, frequency[event_id.astype(int) - 1], rtol=0, atol=1e-6)  # as printed
    assert answers[name]["annual_loss"] == pytest.approx(frequency @ theirs, rel=1e-4)
    assert answers[name]["annual_loss"] == pytest.approx(frequency @ ours, rel=5e-3)


def test_a_models_own_catalogue(real_package, request, tmp_path):
    run, events = real_package("oasis"), request.getfixturevalue("fitted")
    curve = [[18, 24], [0, 1]]
    answer = run({"own": job(events, tmp_path / "model", {}, curve)})["own"]
    ours = events["frequency"].values @ np.interp(events["intensity"].values, *curve) @ worth(events)
    assert all(answer["same_bytes"].values())
    assert answer["annual_loss"] == pytest.approx(ours, rel=5e-3)
    assert ours > 0
