"""Catalogues of several variables, one of them low and on sites of its own."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pycondext.errors import InputError, PycondextWarning
from pycondext.risk.exports.writing import write_catalogue
from tests.risk.exports.catalogues import NAMES, made


@pytest.fixture
def events():
    stations = made("stations", centre=990, seed=1)["intensity"].assign_attrs(units="hPa", lower=1)
    stations = stations.rename({name: f"pressure_{name}" for name in stations.coords})
    return made().rename(intensity="wind").assign(waves=made(seed=2)["intensity"], pressure=stations)


def test_netcdf_holds_them_all_or_the_one_named(events, tmp_path):
    xr.testing.assert_equal(xr.load_dataset(write_catalogue(events, tmp_path / "all.nc")), events)
    one = xr.load_dataset(write_catalogue(events, tmp_path / "one.nc", variable="pressure"))
    xr.testing.assert_equal(one, events[["pressure", "frequency"]])


def test_csv_names_each_columns_variable(events, tmp_path):
    table = pd.read_csv(write_catalogue(events, tmp_path / "all.csv", format="csv"))
    sites = pd.read_csv(tmp_path / "all.sites.csv").groupby("variable")
    for name in "wind", "waves", "pressure":
        np.testing.assert_allclose(table[sites.get_group(name)["column"]], events[name], rtol=5e-7)
    pressure = sites.get_group("pressure")
    assert pressure["column"].tolist() == [f"pressure:{name}" for name in NAMES]
    assert pressure["lon"].tolist() == events["pressure_lon"].values.tolist()
    assert set(zip(pressure["units"], pressure["extremes"], strict=True)) == {("hPa", "low")}


@pytest.mark.parametrize("format", ["climada", "oasis"])
def test_a_loss_model_needs_one_chosen(events, tmp_path, format):
    with pytest.raises(InputError, match=r"has wind, waves, pressure.*Choose with variable="):
        write_catalogue(events, tmp_path / "out", format=format)


def test_the_chosen_one_has_its_own_sites_and_tail(events, tmp_path):
    options = {"variable": "pressure", "threshold": 995}
    with pytest.warns(PycondextWarning, match="995 - value"):
        hazard = xr.load_dataset(write_catalogue(events, tmp_path / "hazard", format="climada", **options))
    np.testing.assert_array_equal(hazard["intensity"], np.maximum(995 - events["pressure"], 0))
    np.testing.assert_array_equal(hazard["latitude"], events["pressure_lat"])
    model = write_catalogue(events, tmp_path / "model", format="oasis", years=10, **options)
    assert len(pd.read_csv(model / "footprint.csv")) == (events["pressure"] < 995).sum()
    assert pd.read_csv(model / "areaperil_dict.csv")["lat"].tolist() == events["pressure_lat"].values.tolist()


@pytest.mark.parametrize("name", ["sea pressure", "hPa/10", "% low"])
def test_a_name_that_netcdf_refuses_survives_the_file(events, tmp_path, name):
    own = [key for key in events.variables if key.startswith("pressure")]
    renamed = events.rename({key: key.replace("pressure", name) for key in own})
    with xr.open_dataset(write_catalogue(renamed, tmp_path / "all.nc")) as lazy:
        assert len(lazy.data_vars) == 4
        table = pd.read_csv(write_catalogue(lazy, tmp_path / "one.csv", format="csv", variable=name))
    np.testing.assert_allclose(table.values[:, 2:], events["pressure"], rtol=5e-7)
    assert pd.read_csv(tmp_path / "one.sites.csv")["lat"].tolist() == events["pressure_lat"].values.tolist()
