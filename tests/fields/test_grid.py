import numpy as np
import pytest
import xarray as xr

from pycondext.errors import InputError
from pycondext.fields.grid import find_lattice, is_gridded, to_grid
from pycondext.reading.read import read


def test_a_field_goes_back_on_its_grid(grid, saved):
    gridded = to_grid(read(grid))
    xr.testing.assert_allclose(gridded, grid["sst"])
    assert (gridded.name, gridded.attrs) == ("sst", {"units": "degC"})
    xr.testing.assert_equal(read(saved(gridded)), read(grid))


def test_a_dataset_without_attributes(grid):
    field = read(grid).isel(site=slice(None, None, -1))
    results = xr.Dataset({"mean": field.mean("time"), "daily": field.mean("site")}).drop_attrs()
    gridded = to_grid(results)
    xr.testing.assert_allclose(gridded["mean"], grid["sst"].mean("time").isel(lat=slice(4)))
    xr.testing.assert_equal(gridded["daily"], results["daily"])


def test_a_curvilinear_grid_has_places_on_land_too(grid):
    col, row = np.meshgrid(np.arange(6), np.arange(5))
    places = {"lon": (("j", "i"), 0.5 * col + 0.1 * row), "lat": (("j", "i"), 50 + 0.5 * row - 0.1 * col)}
    skewed = grid.drop_vars(["lon", "lat"]).rename(lon="i", lat="j").assign_coords(places)
    gridded = to_grid(read(skewed))
    assert gridded.dims == ("time", "row", "col")
    np.testing.assert_array_equal(gridded, skewed["sst"])
    np.testing.assert_allclose([gridded.lon, gridded.lat], [skewed.lon, skewed.lat], atol=1e-6)


def test_stations_have_no_grid(stations):
    field = read(stations)
    assert not is_gridded(field)
    with pytest.raises(InputError, match="stations"):
        to_grid(field)


def test_rounded_scattered_points_are_no_lattice():
    assert find_lattice(*np.random.default_rng(0).uniform(0, 4, (2, 60)).round(1)) is None


def test_the_papers_cells_are_a_lattice(shared):
    lon, lat = np.loadtxt(shared / "data" / "redsea_grid_6239.csv", delimiter=",", skiprows=1).T
    row, col = find_lattice(lon, lat)
    np.testing.assert_allclose([lon.min() + 0.05 * col, lat.min() + 0.05 * row], [lon, lat], atol=0.011)
