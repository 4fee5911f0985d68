import numpy as np
import pytest
import xarray as xr

from pycondext.errors import InputError
from pycondext.fields.sites import describe_site, locate, places_to_xy, site_xy
from pycondext.reading.read import read


@pytest.fixture
def plane():
    """Sites with x and y alone."""
    return xr.DataArray(
        np.zeros(3), dims="site", coords={"x": ("site", [0, 30, 0]), "y": ("site", [0, 0, 40])}
    )


@pytest.mark.parametrize("lon", [-0.5, 359.5])
def test_a_place_in_either_convention(grid, lon):
    field = read(grid)
    position, distance = locate(field, (lon, 51.1))
    assert describe_site(field, position) == "0.5°W, 51°N"
    assert distance == pytest.approx(11.125, abs=0.01)


def test_the_edge_of_a_sea_cell_is_sea(grid):
    field = read(grid)
    assert describe_site(field, locate(field, (-0.75, 50))[0]) == "0.5°W, 50°N"


def test_names_and_positions(stations):
    field = read(stations)
    assert locate(field, "00123") == locate(field, np.int64(2)) == (2, 0)
    assert locate(field, " córdoba") == (1, 0)
    assert locate(field, (-3.3, 37))[0] == 2
    assert describe_site(field, 0) == "Málaga (4.42°W, 36.72°N)"


def test_a_plane(plane):
    assert locate(plane, (27, 4)) == (1, 5)
    assert describe_site(plane, 2) == "x = 0 km, y = 40 km"
    assert places_to_xy(plane, (1, 2)).tolist() == [[1, 2]]
    with pytest.raises(InputError, match="outside the data"):
        locate(plane, (900, 0))


@pytest.mark.parametrize(
    ("source", "site", "message"),
    [
        ("grid", (20, 51), r"outside the data, which run from 1.5°W, 50°N to 1°E, 51.5°N\.$"),
        ("grid", (51, 0.5), r"Swapped, \(0.5, 51\) would fit"),
        ("grid", (0, 151), "outside the data"),
        ("grid", (-1, 50), r"on land.* nearest cell with data is \(-0.5, 50\), 36 km away"),
        ("grid", (0, 52), "on land"),
        ("grid", "Dover", "no names"),
        ("grid", 20, "from 0 to 19"),
        ("grid", -1, "from 0 to 19"),
        ("grid", (0, np.nan), "pair of finite numbers"),
        ("grid", 1.5, "pair of finite numbers"),
        ("grid", [(0, 51), (0, 50)], "one place"),
        ("stations", "Malaga", r"Did you mean Málaga\?"),
        ("stations", "Oslo", "The sites are Málaga, Córdoba"),
        ("stations", (37, -4), "Swapped"),
        ("stations", (2, 41), "outside the data"),
    ],
)
def test_bad_sites(request, source, site, message):
    with pytest.raises(InputError, match=message):
        locate(read(request.getfixturevalue(source)), site)


def test_new_places_with_and_without_attributes(grid):
    field = read(grid)
    places = np.column_stack([field.lon % 360, field.lat])
    for array in (field, field.isel(site=[0, 1]).drop_attrs(), field.assign_attrs(crs="EPSG:4326")):
        np.testing.assert_allclose(places_to_xy(array, places), site_xy(field), atol=1e-6)


def test_places_that_cannot_be_projected(grid):
    field = read(grid)
    with pytest.raises(InputError, match="`crs` attribute"):
        places_to_xy(field.assign_coords(x=2 * field.x), [(0, 51)])
    with pytest.raises(InputError, match="latitudes from -90 to 90"):
        places_to_xy(field, [(0, 151)])
