"""NetCDF, CSV and CLIMADA's file, read back without the writer's help."""

import csv

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pycondext.errors import PycondextWarning
from pycondext.risk.exports.writing import write_catalogue
from tests.risk.exports.catalogues import NAMES, made

pytestmark = pytest.mark.filterwarnings("error::pycondext.errors.PycondextWarning")


@pytest.mark.parametrize(
    ("kind", "calendar", "dtype"),
    [("grid", "standard", "f4"), ("stations", "360_day", "f8"), ("plane", None, "i2")],
)
def test_netcdf_gives_the_catalogue_back(tmp_path, kind, calendar, dtype):
    events = made(kind, calendar=calendar, dtype=dtype, lower=True)
    before = events.copy(deep=True)
    back = xr.load_dataset(write_catalogue(events, tmp_path / "events.nc"))
    xr.testing.assert_equal(back, events)
    xr.testing.assert_identical(events, before)
    assert (back.attrs["lower"], back.attrs["event_is"], back["intensity"].units) == (1, "one day", "degC")


def test_netcdf_says_where_and_when_by_cf(tmp_path):
    with netCDF4.Dataset(write_catalogue(made(calendar="noleap"), tmp_path / "events.nc")) as file:
        assert file.Conventions.startswith("CF-") and file.title and file.history
        assert {"lon", "lat", "time"} <= set(file["intensity"].coordinates.split())
        assert (file["lon"].units, file["frequency"].units) == ("degrees_east", "year-1")
        assert "coordinates" not in file.ncattrs()


def test_a_packed_file_on_its_side_can_be_written_over_itself(tmp_path):
    events, path = made(), tmp_path / "events.nc"
    packing = {"intensity": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -9999}}
    events.transpose("site", "event").assign_attrs(lower=0).to_netcdf(path, encoding=packing)
    with xr.open_dataset(path) as lazy:
        write_catalogue(lazy, path)
    xr.testing.assert_allclose(xr.load_dataset(path), events, atol=0.005, rtol=0)


def test_csv_has_a_row_an_event_and_a_table_of_its_columns(tmp_path):
    events = made(centre=-5, calendar="360_day")
    events["intensity"][3, 2] = np.nan
    table = pd.read_csv(write_catalogue(events, tmp_path / "e.csv", format="csv"))
    sites = pd.read_csv(tmp_path / "e.sites.csv")
    np.testing.assert_allclose(table[sites["column"]], events["intensity"], rtol=5e-7)
    np.testing.assert_allclose(table["frequency"], events["frequency"], rtol=1e-12)
    np.testing.assert_array_equal(sites[["lon", "lat"]].T, [events["lon"], events["lat"]])
    assert table["time"][:2].tolist() == ["2032-02-30", "2031-12-01"]
    assert set(zip(sites["units"], sites["event_is"], strict=True)) == {("degC", "one day")}


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_users_text_stays_text(tmp_path):
    events = made("stations", 2).assign_coords(event=["@nan", "a,b"]).assign_attrs(event_is="+1")
    header, first, second = rows(write_catalogue(events, tmp_path / "e.csv", format="csv"))
    safe = [NAMES[0], "'=1+1", *NAMES[2:]]
    assert (header[3:], first[1], second[1]) == (safe, "'@nan", "a,b")
    assert [(row[0], row[-1]) for row in rows(tmp_path / "e.sites.csv")[1:]] == [
        (name, "'+1") for name in safe
    ]
    folder = write_catalogue(events, tmp_path / "model", format="oasis")
    assert pd.read_csv(folder / "areaperil_dict.csv")["site"].tolist() == safe
    assert rows(folder / "event_dict.csv")[1][1] == "'@nan"


@pytest.mark.parametrize("names", [list("abcda"), [*"abcd", "frequency"], [*"abcd", ""]])
def test_columns_never_clash(tmp_path, names):
    path = write_catalogue(made("stations").assign_coords(site=names), tmp_path / "e.csv", format="csv")
    assert rows(path)[0][2:] == [f"site_{i}" for i in range(5)]
    assert pd.read_csv(tmp_path / "e.sites.csv", keep_default_na=False)["site"].tolist() == names


def climada(events, folder, **options):
    return xr.load_dataset(write_catalogue(events, folder / "hazard", format="climada", **options))


def test_climada_gets_a_grid_with_its_land_empty(tmp_path):
    events = made(calendar="standard")
    with pytest.warns(PycondextWarning, match="3 cell.s. without data"):
        hazard = climada(events, tmp_path)
    assert hazard["intensity"].dims == ("time", "latitude", "longitude")
    at_sites = hazard["intensity"].sel(latitude=events["lat"], longitude=events["lon"])
    np.testing.assert_array_equal(at_sites, events["intensity"])
    assert hazard["intensity"].count() == events["intensity"].size
    np.testing.assert_array_equal(hazard["frequency"], events["frequency"])
    np.testing.assert_array_equal(hazard["time"], events["time"])
    assert hazard["date"].values.tolist() == [day.toordinal() for day in pd.to_datetime(events["time"])]
    assert hazard.attrs["event_is"] == "one day"


def test_a_part_of_a_grid_is_cropped_and_may_come_in_any_order(tmp_path):
    events = made().isel(site=[16, 10, 15, 11])
    hazard = climada(events, tmp_path)
    assert hazard["intensity"].shape == (60, 2, 2)
    at_sites = hazard["intensity"].sel(latitude=events["lat"], longitude=events["lon"])
    np.testing.assert_array_equal(at_sites, events["intensity"])


@pytest.mark.parametrize(("kind", "layout"), [("stations", None), ("projected", None), ("grid", "sites")])
def test_other_sites_go_to_climada_as_a_list(tmp_path, kind, layout):
    events = made(kind)
    hazard = climada(events, tmp_path, layout=layout)
    np.testing.assert_array_equal(hazard["intensity"], events["intensity"])
    np.testing.assert_array_equal([hazard["longitude"], hazard["latitude"]], [events["lon"], events["lat"]])


@pytest.mark.parametrize(
    ("lower", "threshold", "formula", "expected"),
    [
        (False, 1, None, [0, 0, 0, 2, 14]),
        (False, -3, r"value \+ 3", [0, 2, 3, 5, 17]),
        (True, 0, "0 - value", [4, 1, 0, 0, 0]),
        (True, None, "20 - value", [24, 21, 20, 18, 6]),
    ],
)
def test_climadas_zero_is_never_worse_than_a_value(tmp_path, lower, threshold, formula, expected):
    events = made("stations", 1, lower=lower)
    events["intensity"][0] = [-4, -1, 0, 2, 14]
    if formula:
        with pytest.warns(PycondextWarning, match=formula):
            hazard = climada(events, tmp_path, threshold=threshold)
    else:
        hazard = climada(events, tmp_path, threshold=threshold)
    assert hazard["intensity"].values.tolist() == [expected]


def test_negative_values_are_kept_with_a_warning_only_where_climada_would_drop_return_levels(tmp_path):
    assert climada(made("stations", centre=0), tmp_path)["intensity"].min() < 0
    with pytest.warns(PycondextWarning, match="At 5 site.s. the intensity is above 0 less than once a year"):
        climada(made("stations", centre=-5), tmp_path)


@pytest.mark.parametrize("format", ["climada", "oasis"])
def test_gaps_that_become_no_hazard_are_counted(tmp_path, format):
    events = made("stations", 200)
    events["intensity"][[0, 199], 1] = np.nan
    with pytest.warns(PycondextWarning, match="2 of the 1,000 values"):
        write_catalogue(events, tmp_path / "out", format=format)


def test_a_models_own_catalogue_goes_to_every_format(fitted, tmp_path):
    xr.testing.assert_equal(xr.load_dataset(write_catalogue(fitted, tmp_path / "events.nc")), fitted)
    table = pd.read_csv(write_catalogue(fitted, tmp_path / "events.csv", format="csv"))
    assert list(table)[:5] == ["event_id", "frequency", "time", "from_record", "site_0"]
    hazard = climada(fitted, tmp_path, layout="sites")
    np.testing.assert_array_equal(hazard["intensity"], fitted["intensity"])
    assert hazard.attrs["event_is"] == fitted.attrs["event_is"]
    model = write_catalogue(fitted, tmp_path / "model", format="oasis", years=100)
    assert len(pd.read_csv(model / "occurrence.csv")) == pytest.approx(100 * fitted["frequency"].sum(), abs=1)
