import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pycondext as cx


@pytest.fixture
def risk():
    levels = {"": [3, 1], "_se": [0.1, 0.1], "_lower": [2, 0.5], "_upper": [5, 1.5]}
    variables = {f"return_level{end}": ("period", values) for end, values in levels.items()}
    points = {"record_level": ("peak", [2.5, 1.2, 0.4]), "record_period": ("peak", [20, 10, 0.1])}
    return xr.Dataset(variables | points | {"understated": ("period", [False, False])}, {"period": [100, 1]})


def test_return_levels_show_the_interval_the_record_and_the_event(risk):
    event = xr.Dataset({"value": 2.5, "period": 40.0, "lower": 9.0, "upper": 300.0, "beyond": False})
    ax = cx.plots.return_levels(risk, event=event, ax=Figure().subplots())
    lines = {line.get_label(): np.array(line.get_data()).tolist() for line in ax.lines}
    assert lines == {
        "Simulated": [[1, 100], [1, 3]],
        "Events in the record": [[20, 10], [2.5, 1.2]],
        "The event": [[40], [2.5]],
    }
    band, bar = ({tuple(point) for point in one.get_paths()[0].vertices} for one in ax.collections)
    assert band == {(1, 0.5), (1, 1.5), (100, 2), (100, 5)} and bar == {(9, 2.5), (300, 2.5)}


def test_two_climates_are_told_apart(risk):
    ax = Figure().subplots()
    for year in 1990, 2030:
        cx.plots.return_levels(risk.assign_attrs(climate=f"in {year}"), ax=ax)
    labels = [one.get_text() for one in ax.get_legend().get_texts()]
    assert labels == ["Simulated, in 1990", "95% interval", "Events in the record", "Simulated, in 2030"]
    assert len({line.get_color() for line in ax.lines if line.get_label().startswith("Simulated")}) == 2


def test_an_event_must_be_a_return_period(risk):
    with pytest.raises(cx.InputError, match=r"cx\.return_period"):
        cx.plots.return_levels(risk, event=risk, ax=Figure().subplots())
