"""Places in other units and on projections, and limits on their number."""

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read
from tests.reading.records import cells, network, quick

METRES = {"m": 1.0, "km": 1e3, "Kilometers": 1e3, "100km": 1e5, "ft": 0.3048}


def projected(x, y, unit, mapping, link="crs"):
    axes = {"x": ("x", x, {"units": unit}), "y": ("y", y, {"units": unit})}
    values = np.random.default_rng(0).random((20, len(y), len(x)))
    return xr.Dataset(
        {"v": (("time", "y", "x"), values, {"grid_mapping": link}), "crs": ((), 0, mapping)},
        axes | {"time": cells()["time"]},
    )


def equal_area(lon, lat, east=0.0, north=0.0):
    names = (
        "longitude_of_projection_origin",
        "latitude_of_projection_origin",
        "false_easting",
        "false_northing",
    )
    return {"grid_mapping_name": "lambert_azimuthal_equal_area"} | dict(
        zip(names, (lon, lat, east, north), strict=True)
    )


@quick
@given(
    st.sampled_from(list(METRES)),
    st.sampled_from([0, 4e5, 4.321e6]),
    st.sampled_from(["crs", "crs: x y", "wgs: lon lat crs:x y"]),
    st.booleans(),
)
def test_projected_axes_in_any_unit(unit, origin, link, origin_in_metres):
    x, y, size = origin + 5e4 * np.arange(4), origin - 5e4 * np.arange(3), METRES[unit]
    stated = origin if origin_in_metres and size > 1 else origin / size
    field = read(projected(x / size, y / size, unit, equal_area(10.0, 52.0, stated, stated), link))
    plane = pyproj.Proj(f"+proj=laea +lon_0=10 +lat_0=52 +x_0={origin} +y_0={origin} +ellps=WGS84")
    np.testing.assert_allclose(
        plane(field["lon"], field["lat"]), [one.ravel() for one in np.meshgrid(x, y)], atol=0.1
    )


def test_an_unknown_unit_on_a_projection_is_refused():
    with pytest.raises(InputError, match=r"no known unit.*xy_units"):
        read(projected(np.arange(4.0), np.arange(3.0), "cells", equal_area(10.0, 52.0)))


@pytest.mark.parametrize(
    ("pole", "land"), [(90.0, np.s_[5:7, 2:5]), (-90.0, np.s_[2:6, 2:6]), (75.0, np.s_[:3, 4:])]
)
def test_cells_of_an_equal_area_grid_are_equal_beside_land(pole, land):
    axis = 100 * np.arange(-3.5, 4)
    dataset = projected(axis, axis, "km", equal_area(180.0, pole))
    dataset["v"][:, *land] = np.nan
    np.testing.assert_allclose(read(dataset)["area"], 1e4, rtol=2e-3)


def test_radians_and_degrees_west(same):
    plain = network()
    same(
        read(
            plain.assign_coords(
                {name: np.radians(plain[name]).assign_attrs(units="rad") for name in ("lon", "lat")}
            )
        ),
        plain,
    )
    same(read(plain.assign_coords(lon=(-plain["lon"]).assign_attrs(units="degrees_west"))), plain)


def test_x_and_y_without_a_unit_are_not_taken_as_km_in_silence(same):
    bare = network().rename(lon="x", lat="y")
    with pytest.warns(PycondextWarning, match=r"no unit.*xy_units"):
        np.testing.assert_array_equal(read(bare)["x"], bare["x"])
    same(read(bare, xy_units="degrees"), network())


def test_grids_whose_places_were_never_filled_in():
    bare = cells().drop_vars(["lon", "lat"]).rename(lat="j", lon="i")
    zeros = bare.assign_coords({name: (("j", "i"), np.zeros((3, 4))) for name in ("lon", "lat")})
    for dataset in (zeros, cells().assign_coords(lon=np.zeros(4))):
        with pytest.raises(InputError, match="same place"):
            read(dataset)


def test_a_box_in_the_order_west_east_south_north_is_told():
    # As (west, south, east, north) the first holds none of the grid, and the second one row.
    with pytest.raises(InputError, match=r"No site lies.*give \(50, -5, 52, 60\)"):
        read(cells().assign_coords(lon=[50.0, 50.5, 51, 51.5]), bbox=(50, 52, -5, 60))
    with pytest.warns(PycondextWarning, match=r"give \(10, 43, 45, 46\)"):
        tall = cells().reindex(lat=np.linspace(44, 45, 21), method="nearest")
        assert read(tall, bbox=(10, 45, 43, 46)).sizes["site"] == 4


def test_too_many_sites_are_refused_before_they_are_loaded(tmp_path, monkeypatch):
    with netCDF4.Dataset(path := tmp_path / "globe.nc", "w") as file:
        axes = {"time": np.arange(2000), "lat": np.arange(800) / 100, "lon": np.arange(700) / 100}
        for name, values in axes.items():
            file.createDimension(name, values.size)
            file.createVariable(name, "f8", name)[:] = values
        file["time"].units = "days since 2001-01-01"
        # 9 GB if it were loaded. Chunks that are never written take no room.
        file.createVariable("v", "f4", tuple(axes), chunksizes=(1, 800, 700), fill_value=np.nan)[0] = 1.0
    with pytest.raises(InputError, match=r"560,000 sites are over the limit of 500,000.*thin="):
        read(path)
    monkeypatch.setattr("pycondext.reading.options.MAX_LOADED", 10**8)
    with pytest.raises(InputError, match=r"2,000 times at 140,000 places are over the limit"):
        read(path, thin=2)
