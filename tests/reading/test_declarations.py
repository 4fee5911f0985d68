"""Units, zones, bounds, projections and members, in the many ways that files declare them."""

import warnings

import numpy as np
import pandas as pd
import pyproj
import pytest

from pycondext.errors import PycondextWarning
from pycondext.reading.read import read
from tests.reading import layouts
from tests.reading.records import cells, counted, flat, network

HOURS = pd.date_range("2021-01-05", periods=30, freq="h")


def as_table(dataset):
    return dataset.to_dataframe().reset_index()


def in_two_units(first, second, scale, offset=0, column="unit"):
    table = as_table(network()).sort_values("time")
    return pd.concat(
        [
            table[:40].assign(**{column: first}),
            table[40:].assign(v=scale * table["v"][40:] + offset, **{column: second}),
        ]
    )


@pytest.mark.parametrize("column", ["unit_name", "measurement_unit", "MeasureUnitCode", "Maßeinheit"])
def test_a_column_of_units_by_any_name(column):
    with pytest.warns(PycondextWarning, match="converted to °C"):
        np.testing.assert_allclose(read(in_two_units("°C", "°F", 1.8, 32, column)), flat(network()))


def test_the_units_of_another_column_are_not_taken():
    table = in_two_units("m/s", "knot", 1, column="wind_unit").assign(wind=np.arange(80))
    np.testing.assert_array_equal(
        read(table[["wind_unit", *table.columns.drop("wind_unit")]], variable="v"), flat(network())
    )


@pytest.mark.parametrize(
    ("first", "second", "scale"),
    [
        ("mm", "tenths of mm", 10),
        ("mm/h", "MM/HR", 1),
        ("m/s", "KM/H", 3.6),
        ("m", "FT", 1 / 0.3048),
        ("hPa", "KPA", 0.1),
        ("ppb", "Parts per million", 0.001),
        ("l/s", "CMS", 0.001),
    ],
)
def test_spellings_of_units(first, second, scale):
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(read(in_two_units(first, second, scale)), flat(network()))


@pytest.mark.parametrize("key", ["Units", "unit"])
def test_units_under_another_attribute(saved, key):
    late = cells(**{key: "K"}).isel(time=slice(10, 20))
    late["v"].values += 273.15
    with pytest.warns(PycondextWarning, match="converted to degC"):
        field = read([saved(cells(10, **{key: "degC"}), "a"), saved(late, "b")])
    np.testing.assert_allclose(field, flat(cells()))


def in_units(zone, **attrs):
    def write(part, local, path):
        units = f"hours since {local[0]:%Y-%m-%d %H:%M:%S} {zone}"
        counted(part, np.arange(30), units, **attrs).to_netcdf(path)

    return write


def in_column(**zone):
    return lambda part, local, path: (
        as_table(part.assign_coords(time=local)).assign(**zone).to_csv(path, index=False)
    )


ZONES = {
    "after UTC": in_units("UTC-5"),
    "after GMT": in_units("GMT-05:00"),
    "a name": in_units("EST"),
    "one digit": in_units("-5:00"),
    "text": lambda part, local, path: part.assign_coords(
        time=list(local.strftime("%Y-%m-%dT%H:%M-05:00"))
    ).to_netcdf(path),
    "a column zone": in_column(zone="America/New_York"),
    "a column offset": in_column(offset="-05:00"),
    "seconds": in_column(utc_offset_seconds=-18000),
}


@pytest.mark.parametrize("form", ZONES)
def test_files_in_two_zones_are_joined_in_utc(tmp_path, form):
    record = network(HOURS)
    in_units("+01:00")(record.isel(site=[0, 1]), HOURS + pd.Timedelta(hours=1), tmp_path / "a")
    ZONES[form](record.isel(site=[2, 3]), HOURS - pd.Timedelta(hours=5), tmp_path / "b")
    field = read([tmp_path / "a", tmp_path / "b"], variable="v")
    np.testing.assert_array_equal(field["time"], HOURS)
    np.testing.assert_array_equal(field, flat(record))


def test_a_zone_in_some_files_only_is_told(tmp_path):
    in_column(zone="CET")(network(HOURS).isel(site=[0, 1]), HOURS, tmp_path / "a")
    in_column(zone="coastal")(network(HOURS).isel(site=[2, 3]), HOURS, tmp_path / "b")
    with pytest.warns(PycondextWarning, match=r"offset from UTC, \+1 h, and others do not"):
        np.testing.assert_array_equal(read([tmp_path / "a", tmp_path / "b"])["time"], HOURS)


def test_gauges_on_a_lattice_share_their_day():
    table = as_table(cells())
    table["time"] += pd.to_timedelta(np.where(table["lon"] > 10.7, 7, 9), unit="h")
    with pytest.warns(PycondextWarning, match="share one row for each day"):
        np.testing.assert_array_equal(read(table), flat(cells()))


def test_instants_stay_at_the_end_of_their_bounds():
    dataset = cells(HOURS, cell_methods="time: point")
    dataset["time_bnds"] = ("time", "nv"), np.column_stack([HOURS - pd.Timedelta(hours=1), HOURS])
    np.testing.assert_array_equal(read(dataset)["time"], HOURS)


def test_bounds_that_an_array_has_lost_are_told():
    array = cells(pd.date_range("2020-02", periods=24, freq="MS"))["v"]
    array["time"].attrs["bounds"] = "time_bnds"
    with pytest.warns(PycondextWarning, match="a month late"):
        read(array)


@pytest.mark.parametrize("units", ["year", "year A.D.", "decimal_year"])
def test_decimal_years_to_two_places_keep_their_month(units):
    field = read(counted(cells(24), (2001 + np.arange(24) / 12).round(2), units))
    np.testing.assert_array_equal(field["time"], pd.date_range("2001", periods=24, freq="MS"))


@pytest.mark.parametrize("header", ["{} (rad)", "{}_radians"])
def test_a_table_in_radians(same, header):
    table = as_table(network())
    turned = {header.format(axis): np.radians(table.pop(axis)) for axis in ("lon", "lat")}
    same(read(table.assign(**turned)), network())


def test_x_and_y_each_have_their_own_unit():
    places = pd.DataFrame({"site": list("abcd"), "x_km": [1, 2, 4, 7], "y_m": [500, 9000, 3000, 250]})
    field = read(network()["v"].to_pandas(), coordinates=places)
    assert (field["x"].values.tolist(), field["y"].values.tolist()) == ([1, 2, 4, 7], [0.5, 9, 3, 0.25])


def test_a_station_at_zero_zero_is_told():
    dataset = network()
    dataset["lon"][1] = dataset["lat"][1] = 0
    with pytest.warns(PycondextWarning) as said:
        read(dataset)
    assert "far from any other site: b." in str(said[0].message)


def on_utm(mapping):
    axes = {"x": ("x", 5e5 + 1e3 * np.arange(4), {"units": "m"}), "y": ("y", [0, 1e3, 2e3], {"units": "m"})}
    return cells(grid_mapping="crs").rename(lon="x", lat="y").assign_coords(axes).assign(crs=((), 0, mapping))


@pytest.mark.parametrize(
    "mapping",
    [
        {"epsg_code": "EPSG:32633"},
        {"EPSG": 32633},
        {"proj4": "+proj=utm +zone=33 +datum=WGS84"},
    ],
)
def test_a_true_plane_named_outside_cf_keeps_its_km(mapping):
    field = read(on_utm(mapping), bbox=(500.5, 0.5, 503, 2))
    assert "lon" not in field.coords
    assert field["x"].values.tolist() == [501, 502, 503] * 2


def test_a_plane_that_stretches_distances_does_not():
    origin = read(on_utm({"epsg_code": "EPSG:3857"})).isel(site=0)
    np.testing.assert_allclose([origin["lon"], origin["lat"]], [np.degrees(5e5 / 6378137), 0], atol=1e-9)


@pytest.mark.parametrize("mapping", [{"crs_wkt": "EPSG:32633"}, pyproj.CRS(32633).to_cf() | {"crs_wkt": ""}])
def test_a_projection_by_its_code_or_beside_an_empty_wkt(mapping):
    """Zone 33 has its origin on the equator at 15°E."""
    origin = read(on_utm(mapping)).isel(site=0)
    np.testing.assert_allclose([origin["lon"], origin["lat"]], [15, 0], atol=1e-9)


def test_an_unknown_projection_is_told():
    with pytest.warns(PycondextWarning, match="crs is not understood"):
        assert read(on_utm({"grid_mapping_name": "homemade"}))["x"][0] == 500


@pytest.mark.parametrize("name", ["pr_day_r{}i1p1f1.nc", "member_0{}.nc", "ens{}/pr.nc"])
def test_members_named_only_in_their_paths(tmp_path, name):
    paths = [tmp_path / name.format(seed) for seed in (1, 2, 3)]
    for seed, path in enumerate(paths):
        path.parent.mkdir(exist_ok=True)
        cells(seed=seed).to_netcdf(path)
    field = read(paths)
    np.testing.assert_array_equal(field, np.vstack([flat(cells(seed=seed)) for seed in range(3)]))
    np.testing.assert_array_equal(pd.factorize(field["member"].values)[0], np.repeat([0, 1, 2], 20))


def test_a_year_that_spells_its_variable_otherwise(saved):
    first, late = saved(cells(10), "2020"), cells().isel(time=slice(10, 20))
    np.testing.assert_array_equal(read([first, saved(late.rename(v="V"), "2021")]), flat(cells()))
    with pytest.warns(PycondextWarning, match="Skipped 1 file.* that do not hold v: 2022"):
        assert len(read([first, saved(late.rename(v="v2"), "2022")], variable="v")) == 10


@pytest.mark.parametrize("listed", [False, True])
def test_a_station_spelt_in_several_ways_is_one(same, listed):
    table = as_table(network())
    places = table[["site", "lon", "lat"]].drop_duplicates()
    table.loc[table.index[table["site"] == "b"][[3, 5, 8]], "site"] = ["B", "b.", "ｂ"]
    same(read(table[["time", "site", "v"]], coordinates=places) if listed else read(table), network())


@pytest.mark.parametrize("scale", [1, 100])
def test_a_clock_of_bare_numbers(same, scale):
    table = as_table(network(HOURS))
    same(read(table.assign(date=table["time"].dt.date, time=scale * table["time"].dt.hour)), network(HOURS))


def test_a_count_of_days_is_no_clock(same):
    table = as_table(network())
    same(read(table.assign(date=table["time"], time=table["time"].dt.day)), network())


def test_a_row_of_widths_under_the_header(tmp_path, same):
    header, *rows = (
        as_table(network()).rename(columns={"time": "MESS_DATUM"}).to_csv(index=False).splitlines()
    )
    (tmp_path / "a").write_text("\n".join([header, "20d,15s,14n,14n,14n", *rows]))
    same(read(tmp_path / "a"), network())


def test_two_of_the_epas_sites_with_one_name_keep_their_numbers(tmp_path):
    record = layouts.Network.random(0, ["01-003-0010", "01-003-0011", "06-001-0007"])
    layouts.epa(record, **{"Local Site Name": "Fire station"}).to_csv(tmp_path / "a.csv", index=False)
    record.check(read(tmp_path / "a.csv"))
