"""What a field promises, and the cuts."""

import warnings

import numpy as np
import pyproj
import pytest
import xarray as xr

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read


def test_a_grid_becomes_its_sea_cells(grid):
    field = read(grid)
    assert (field.dims, field.shape, field.dtype) == (("time", "site"), (24, 20), np.float64)
    assert (field.name, field.attrs["units"]) == ("sst", "degC")
    assert "site" not in field.coords
    np.testing.assert_array_equal(field, grid["sst"].sel(lon=field.lon, lat=field.lat))


def test_km_agree_with_geodesics_and_with_the_crs(stations):
    field = read(stations)
    lon, lat, x, y = (field[name].values for name in ("lon", "lat", "x", "y"))
    metres = pyproj.Geod(ellps="WGS84").line_lengths(lon, lat)
    np.testing.assert_allclose(np.hypot(np.diff(x), np.diff(y)), metres / 1000, rtol=1e-4)
    to_plane = pyproj.Transformer.from_crs("EPSG:4326", field.attrs["crs"], always_xy=True)
    np.testing.assert_allclose(to_plane.transform(lon, lat), [x, y], atol=1e-6)
    assert np.hypot(x.mean(), y.mean()) < 1


def test_cell_area_agrees_with_the_geodesic_polygon(grid):
    cell = read(grid).isel(site=7)
    lon, lat = (
        cell.lon.item() + 0.25 * np.array([-1, 1, 1, -1]),
        cell.lat.item() + 0.25 * np.array([-1, -1, 1, 1]),
    )
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(lon, lat)
    assert cell.area == pytest.approx(area / 1e6, rel=1e-3)


@pytest.mark.parametrize("source", ["grid", "stations"])
def test_a_field_comes_back_unchanged(source, request, saved):
    field = read(request.getfixturevalue(source)).isel(site=[3, 0, 1])
    xr.testing.assert_identical(read(field), field)
    xr.testing.assert_identical(read(saved(field)), field)


def test_the_input_is_left_alone(stations):
    field = read(stations)
    for source in (stations["flow"], field):
        source[0, 0] = -99999
        with pytest.warns(PycondextWarning, match="fill value"):
            assert np.isnan(read(source)[0, 0])
        assert source[0, 0] == -99999


def test_months(grid, same):
    same(read(grid, months=1), grid.sel(time="2002"))
    same(read(grid, months=(12, 1)), grid)
    same(read(read(grid), months=[12]), grid.sel(time="2001"))


@pytest.mark.parametrize("west", [-0.5, 359.5])
def test_bbox_in_either_convention(grid, same, west):
    same(read(grid, bbox=(west, 50.5, 0.5, 51.5)), grid.sel(lon=slice(-0.5, 0.5), lat=slice(50.5, 51.5)))


def test_thin(grid, stations, same):
    same(read(grid, thin=2), grid.isel(lon=slice(0, None, 2), lat=slice(0, None, 2)))
    same(read(stations, thin=2), stations.isel(site=[0, 2]))


@pytest.mark.parametrize("cut", [{"thin": 2}, {"bbox": (-0.5, 50.5, 0.5, 51.5)}])
def test_cutting_a_field_keeps_the_same_cells(grid, cut):
    later, at_once = read(read(grid), **cut), read(grid, **cut)
    for name in ("lon", "lat", "row", "col"):
        np.testing.assert_array_equal(later[name], at_once[name])
    np.testing.assert_array_equal(later, at_once)
    np.testing.assert_allclose(later.area, at_once.area, rtol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"months": 13}, r"months= \(--months\) lists months"),
        ({"months": "12"}, "lists months"),
        ({"months": 6}, "no time in months="),
        ({"bbox": (0, 1, 2)}, r"bbox= \(--bbox\) is four numbers"),
        ({"bbox": (0, 52, 1, 50)}, "south"),
        ({"bbox": (50, -1, 52, 1)}, "No site lies in bbox="),
        ({"bbox": (-1.5, 50, -1, 50.5)}, "every value of sst is missing.*land"),
        ({"thin": 0}, r"thin= \(--thin\)"),
        ({"thin": 1.5}, "whole number"),
        ({"date_order": "uk"}, r"date_order= \(--date-order\) is one of"),
        ({"variable": ["sst"]}, "one name"),
        ({"variable": "tas"}, "'tas' is not in the data, which hold: sst"),
    ],
)
def test_bad_options(grid, options, message):
    with pytest.raises(InputError, match=message):
        read(grid, **options)


@pytest.mark.parametrize("code", [np.nan, -999.0])
def test_a_missing_coordinate_drops_the_site(stations, same, code):
    broken = stations.assign_coords(lat=stations.lat.where(stations.site != "Córdoba", code))
    with pytest.warns(PycondextWarning, match="missing coordinate: Córdoba"):
        same(read(broken), stations.drop_sel(site="Córdoba"))


def test_an_empty_station_is_dropped(stations, same):
    with pytest.warns(PycondextWarning, match="no values: 00123"):
        same(read(stations.where(stations.site != "00123")), stations.drop_sel(site="00123"))


def test_two_stations_at_one_place(stations, same):
    twice = stations.isel(site=[0, 1, 2, 3, 0]).assign_coords(site=[*stations.site.values, "Port"])
    with pytest.warns(PycondextWarning, match="Málaga and Port. Dropped as exact copies: Port"):
        same(read(twice), stations)
    twice["flow"][:, 4] += 1
    with pytest.warns(PycondextWarning, match="Málaga and Port. All are kept"):
        assert read(twice).sizes["site"] == 5


def test_one_name_at_two_places(stations):
    with pytest.warns(PycondextWarning, match="more than one place: a"):
        field = read(stations.assign_coords(site=list("abac")))
    assert list(field.site.values) == ["a", "b", "a #2", "c"]
    np.testing.assert_array_equal(field, stations["flow"])


def test_cells_along_a_line_are_plain_sites(grid):
    field = read(grid.isel(lat=[2]))
    assert field.shape == (24, 6)
    assert "area" not in field.coords


def test_a_wide_domain_is_warned_of_in_figures(grid):
    with pytest.warns(PycondextWarning, match=r"reaches [\d,]+ km .* stretched by up to \d+\.\d%"):
        read(grid.assign_coords(lon=grid.lon * 40))


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("oisst_tasmania", (3159, 941)),
        ("oisst_tasmania_coast", (3159, 357)),
        ("ncep_pressure", (3652, 561)),
        ("noaa_us_tmax", (1461, 137)),
        ("germany_pm10", (4382, 70)),
        ("colorado_prcp", (6420, 64)),
        ("irish_wind", (6574, 12)),
        ("oisst_two_years", (731, 12)),
        ("giss_noleap", (7300, 30)),
    ],
)
def test_real_files_lose_no_value(shared, name, shape):
    path = shared / "data" / f"{name}.nc"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The domain is wide" if name == "ncep_pressure" else "^$")
        field = read(path)
    assert field.shape == shape
    with xr.open_dataset(path) as dataset:
        assert field.count() == dataset[field.name].count()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("all_land.nc", "every value"),
        ("rain.csv", "no time column"),
        ("redsea_grid_6239.csv", "no time column"),
    ],
)
def test_real_files_that_hold_no_field(shared, name, message):
    with pytest.raises(InputError, match=message):
        read(shared / "data" / name)
