"""Each awkward form of NetCDF and Zarr against its clean twin."""

import subprocess
import sys
import tracemalloc

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read


def by_attributes(grid):
    renamed = grid.rename(lon="i", lat="j", time="k")
    renamed["i"].attrs["units"], renamed["j"].attrs["standard_name"] = "degrees_east", "latitude"
    return renamed


def curvilinear(grid, lon="lon_rho", lat="lat_rho"):
    bare = grid.drop_vars(["lon", "lat"]).rename(lon="xi_rho", lat="eta_rho")
    places = zip((lon, lat), np.meshgrid(grid.lon, grid.lat), strict=True)
    return bare.assign({name: (("eta_rho", "xi_rho"), values) for name, values in places})


def wrf(grid):
    cells = curvilinear(grid, "XLONG", "XLAT")
    return cells.assign_coords({name: cells[name].expand_dims(time=grid.time) for name in ("XLONG", "XLAT")})


def with_helpers(grid):
    return grid.assign(
        time_bnds=(("time", "nv"), np.zeros((24, 2))),
        lat_bnds=(("lat", "nv"), np.zeros((5, 2))),
        depth=(("lat", "lon"), np.ones((5, 6))),
        mask=(grid["sst"].dims, np.ones((24, 5, 6), "i1"), {"flag_masks": [1, 2]}),
        crs=0,
    )


FORMS = {
    "plain": lambda grid: grid,
    "era5": lambda grid: (
        grid.rename(time="valid_time", lon="longitude", lat="latitude")
        .sortby("latitude", ascending=False)
        .assign_coords(number=0, expver=("valid_time", ["0001"] * 24))
    ),
    "capitals": lambda grid: grid.rename(time="TIME", lon="Longitude", lat="LAT"),
    "cf attributes": by_attributes,
    "any order": lambda grid: grid.transpose("lon", "time", "lat"),
    "a depth": lambda grid: grid.expand_dims(zlev=[0.0], axis=1),
    "0 to 360": lambda grid: grid.assign_coords(lon=grid.lon % 360).sortby("lon"),
    "roms": lambda grid: curvilinear(grid).rename(time="ocean_time"),
    "wrf": wrf,
    "bounds and masks": with_helpers,
    "unsorted times": lambda grid: grid.isel(time=np.random.default_rng(0).permutation(24)),
    "repeated times": lambda grid: grid.isel(time=[*range(24), 3, 3, 4]),
    "padded season": lambda grid: grid.reindex(time=pd.date_range("2001-11-01", "2002-03-01")),
    "list of cells": lambda grid: grid.stack(cell=["lon", "lat"]).reset_index("cell"),
}


@pytest.mark.parametrize("form", FORMS)
def test_grid_forms(grid, saved, same, form):
    same(read(saved(FORMS[form](grid))), grid)


def test_xarray_objects(grid, saved, same):
    same(read(grid["sst"].rename(None)), grid)
    same(read(grid["sst"].stack(site=["lat", "lon"])), grid)
    with xr.open_dataset(saved(grid, encoding={"sst": {"_FillValue": -5.0}}), decode_cf=False) as raw:
        same(read(raw), grid)


@pytest.mark.parametrize(
    "encoding",
    [
        {"dtype": "i2", "scale_factor": 0.01, "add_offset": 15.0, "_FillValue": -32768},
        {"missing_value": -5.0, "_FillValue": None},
    ],
)
def test_declared_encodings(grid, saved, same, encoding):
    same(read(saved(grid, encoding={"sst": encoding}, format="NETCDF3_CLASSIC")), grid)


@pytest.mark.parametrize("code", [1e20, 9.96921e36, -9999, -999.9, 9999, -1e34, np.inf])
def test_undeclared_fill_values(grid, same, code):
    single = grid.astype("f4")
    with pytest.warns(PycondextWarning, match="240 undeclared fill value"):
        same(read(single.fillna(np.float32(code))), single)


def test_an_undeclared_fill_under_packing(grid, saved, same):
    packed = (grid * 100).round().fillna(-32768).astype("i2")
    packed["sst"].attrs["scale_factor"] = 0.01
    with pytest.warns(PycondextWarning, match="-327.68"):
        same(read(saved(packed)), grid)


def test_a_real_value_that_looks_like_a_code_is_kept(grid):
    pressure = grid + 985
    pressure["sst"][0, 3, 3] = 999.9
    assert (read(pressure) == 999.9).any()


def test_valid_range(grid, saved, same):
    coded = grid.fillna(77.0)
    coded["sst"].attrs["valid_range"] = [-2.0, 45.0]
    with pytest.warns(PycondextWarning, match="outside the valid range of sst as missing: 77"):
        same(read(saved(coded)), grid)
    grid["sst"].attrs["valid_max"] = 18.0
    with pytest.warns(PycondextWarning, match="are kept"):
        same(read(saved(grid, "tight")), grid)


def test_the_dateline(grid, saved, same):
    east = grid.assign_coords(lon=grid.lon + 180)
    split = east.assign_coords(lon=(east.lon + 180) % 360 - 180).sortby("lon")
    field = read(saved(split))
    same(field, east)
    np.testing.assert_allclose(field.x, read(grid).x, atol=1e-6)
    same(read(split, bbox=(179.5, 40, -179.5, 60)), east.sel(lon=slice(179.5, 180.5)))


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard"])
def test_calendars_and_noon_stamps(grid, saved, calendar):
    time = ("time", np.arange(24) + 0.5, {"units": "days since 2004-02-20", "calendar": calendar})
    field = read(saved(grid.assign_coords(time=time)), months=2)
    days = {"noleap": 9, "standard": 10, "360_day": 11}[calendar]
    np.testing.assert_array_equal(field, read(grid)[:days])
    assert (field.time.dt.hour == 12).all()


@pytest.mark.parametrize(("units", "per_km"), [("m", 1000), ("km", 1), ("metres", 1000)])
def test_projected_coordinates(grid, units, per_km):
    x, y = 10.0 * np.arange(6), 20.0 * np.arange(5)
    plane = grid.rename(lon="x", lat="y").assign_coords(x=x * per_km, y=y * per_km)
    with pytest.raises(InputError, match=r"xy_units= \(--xy-units\)"):
        read(plane)
    told = read(plane, xy_units="m" if per_km > 1 else "km")
    plane["x"].attrs["units"] = plane["y"].attrs["units"] = units
    field = read(plane)
    xr.testing.assert_identical(field, told)
    np.testing.assert_allclose([field.x, field.y], [x[field.col], y[field.row]])
    np.testing.assert_allclose(field.area, 200)
    assert "lon" not in field.coords


def test_a_grid_mapping_gives_longitudes(grid, saved, same):
    crs = pyproj.CRS("EPSG:32631")
    x, y = 4e5 + 1e4 * np.arange(6), 5.5e6 + 1e4 * np.arange(5)
    plane = grid.rename(lon="x", lat="y").assign_coords(
        x=("x", x, {"units": "m"}), y=("y", y, {"units": "m"})
    )
    lon, lat = pyproj.Proj(crs)(*np.meshgrid(x, y), inverse=True)
    mapped = plane.assign(utm=((), 0, crs.to_cf()), sst=plane["sst"].assign_attrs(grid_mapping="utm"))
    same(read(saved(mapped)), plane.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat)))


def test_a_cf_station_file(stations, saved, same):
    names = np.char.encode(stations.site.values.astype(str))
    file = stations.drop_vars("site").rename(site="n").reset_coords().transpose()
    file["label"] = ("n", names, {"cf_role": "timeseries_id"})
    same(read(saved(file, format="NETCDF3_CLASSIC")), stations)


def test_several_files(grid, saved, same, tmp_path):
    paths = [saved(grid.isel(time=part), f"sst{i}.nc") for i, part in enumerate([slice(9, 24), 8, slice(10)])]
    same(read(paths), grid)
    same(read(tmp_path / "*.nc", months=1), grid.sel(time="2002"))
    saved(grid.rename(sst="ice"), "ice.nc")
    with pytest.raises(InputError, match=r"ice, sst. Choose with variable="):
        read(tmp_path / "*.nc")
    same(read(tmp_path / "*.nc", variable="sst"), grid)


def test_a_file_for_each_station(stations, saved, same):
    same(read([saved(stations.isel(site=i).dropna("time"), f"{i}.nc") for i in range(4)]), stations)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: grid + 1, "2001-12-20 .* repeated .* different values"),
        (lambda grid: grid.assign_coords(lon=grid.lon + 0.1), "different grids"),
        (lambda grid: grid.assign(sst=grid["sst"].assign_attrs(units="K")), "different units: K, degC"),
        (lambda grid: grid.convert_calendar("noleap"), "different calendars"),
    ],
)
def test_files_that_do_not_fit_together(grid, saved, change, message):
    with pytest.raises(InputError, match=message):
        read([saved(grid, "a.nc"), saved(change(grid), "b.nc")])


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(grid, same, tmp_path, version):
    pytest.importorskip("zarr")
    packing = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -7}
    grid.to_zarr(tmp_path / "store", zarr_format=version, consolidated=False, encoding={"sst": packing})
    same(read(tmp_path / "store"), grid)


def test_only_the_cut_is_loaded(tmp_path):
    with netCDF4.Dataset(tmp_path / "globe.nc", "w") as file:
        axes = {"time": np.arange(365), "lat": np.arange(-900, 900) / 10, "lon": np.arange(3600) / 10}
        for name, values in axes.items():
            file.createDimension(name, values.size)
            file.createVariable(name, "f8", name)[:] = values
        file["time"].units = "days since 2001-01-01"
        # 9 GB if it were loaded. Chunks that are never written take no room.
        sst = file.createVariable("sst", "f4", tuple(axes), chunksizes=(31, 20, 20), fill_value=np.nan)
        sst[:31, 900:911, 100:111] = 1.0
    tracemalloc.start()
    try:
        field = read(tmp_path / "globe.nc", bbox=(10, 0, 11, 1), months=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert field.shape == (31, 121)
    assert peak < 20e6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: grid.assign(ice=grid["sst"]), r"several variables: sst, ice.*variable= \(--variable\)"),
        (lambda grid: grid.expand_dims(depth=[0, 5]), r"besides time and place: depth \(2\)"),
        (lambda grid: grid.assign_coords(time=np.arange(24)), "no time axis that holds dates"),
        (lambda grid: grid.drop_vars("lon"), "no longitude and latitude"),
        (lambda grid: grid.assign_coords(lat=grid.lat + 100), "swapped, or are not degrees"),
        (lambda grid: grid.isel(time=[]), "empty"),
        (
            lambda grid: grid.assign_coords(time=("time", np.arange(24), {"units": "moons since 2000-01"})),
            "cannot be decoded from the units 'moons since",
        ),
    ],
)
def test_refusals(grid, saved, change, message):
    with pytest.raises(InputError, match=message):
        read(saved(change(grid)))


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_cut_short(grid, saved, format):
    content = saved(grid, format=format).read_bytes()
    with pytest.raises(InputError, match=r"half\.nc: The file is (damaged|cut short)"):
        read(saved(content[: len(content) // 2], "half.nc"))


def test_sources_that_are_no_data(saved, tmp_path):
    for source, message in [
        (tmp_path / "absent.nc", "There is no file"),
        (tmp_path / "*.grd", "No file matches"),
        (tmp_path, "a folder"),
        (saved(b"", "empty.nc"), "empty"),
        (saved(b"<html>Sign in</html>", "page.nc"), "not NetCDF"),
        (saved(bytes(range(1, 250)), "noise"), "not NetCDF, Parquet"),
        (saved(b"GRIB....", "wind.grb"), "GRIB"),
        (np.zeros((3, 3)), "Cannot read this ndarray"),
        ([], "Cannot read this list"),
    ]:
        with pytest.raises(InputError, match=message):
            read(source)


def test_netcdf_and_csv_need_no_optional_library(grid, long, saved):
    script = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["dask", "openpyxl", "pyarrow", "rdata", "zarr"]))
        from pycondext.reading.read import read
        print(read(sys.argv[1]).shape, read(sys.argv[2]).shape)
    """
    command = [sys.executable, "-c", script, saved(grid), saved(long.to_csv(), "long.csv")]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == "(24, 20) (8, 4)"


@pytest.mark.parametrize(
    ("library", "name", "content"),
    [
        ("openpyxl", "a", b"PK\3\4"),
        ("pyarrow", "a", b"PAR1"),
        ("rdata", "a", b"RDX3"),
        ("zarr", ".zgroup", b"{}"),
    ],
)
def test_a_missing_library_is_named(saved, monkeypatch, library, name, content):
    monkeypatch.setitem(sys.modules, library, None)
    path = saved(content, name)
    with pytest.raises(InputError, match=f"pip install {library}"):
        read(path.parent if library == "zarr" else path)
