import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pycondext as cx

PLACES = pd.DataFrame({"site": ["007", "Birr", "Cork"], "lon": [-6.3, -7.9, -8.5], "lat": [53.4, 53.1, 51.9]})
STARTS = pd.to_datetime(["2001-01-31 12:00", "2001-02-01 12:00", "2002-01-15 12:00"])


@pytest.fixture(scope="module")
def episodes():
    table = pd.DataFrame(np.eye(3), STARTS, PLACES["site"].tolist())
    field = cx.read(table, coordinates=PLACES)
    return field.swap_dims(time="episode").expand_dims(lag=[0], axis=1)


def added(episodes, source):
    coordinate = cx.add_covariate(episodes, "z", source)["z"]
    return coordinate.dims[0], coordinate.values.tolist()


def test_by_name_in_any_order(episodes, tmp_path):
    (tmp_path / "z.csv").write_text("Station;Z (m)\ncork;3,5\nOther;9\n7;1,5\nBirr;2,5\n")
    assert added(episodes, tmp_path / "z.csv") == ("site", [1.5, 2.5, 3.5])


def test_by_place_from_a_table(episodes):
    table = PLACES.drop(columns="site").assign(z=[1, 2, 3]).iloc[::-1].reset_index(drop=True)
    assert added(episodes, table) == ("site", [1, 2, 3])


def test_by_place_from_a_grid_with_other_longitudes(episodes, tmp_path):
    lat, lon = np.arange(50, 55, 0.1), np.arange(350, 355, 0.1)
    grid = xr.DataArray(100 * lat[:, None] + lon, {"latitude": lat, "longitude": lon}, name="z")
    grid.expand_dims(time=STARTS[:1]).to_netcdf(tmp_path / "z.nc")
    assert added(episodes, tmp_path / "z.nc")[1] == pytest.approx(100 * PLACES["lat"] + PLACES["lon"] + 360)
    grid.sel(latitude=slice(52.5, None)).to_netcdf(tmp_path / "north.nc")
    with pytest.raises(cx.InputError, match=r"north\.nc: .* 1 of 3 sites, such as Cork"):
        added(episodes, tmp_path / "north.nc")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"year": [2002, 2001], "z": [2, 1]}, [1, 1, 2]),
        ({"year": [2001, 2001, 2002], "month": [1, 2, 1], "z": [1, 2, 3]}, [1, 2, 3]),
        ({"date": pd.date_range("2001-01-01", periods=13, freq="ME"), "z": range(13)}, [0, 1, 12]),
        ({"date": pd.date_range("2001-01-01", periods=400), "z": range(400)}, [30, 31, 379]),
    ],
)
def test_by_year_month_or_day(episodes, tmp_path, table, expected):
    pd.DataFrame(table).to_csv(tmp_path / "z.csv", index=False)
    assert (
        added(episodes, tmp_path / "z.csv") == added(episodes, pd.DataFrame(table)) == ("episode", expected)
    )


def test_a_series_in_netcdf(episodes, tmp_path):
    time = xr.date_range("2001-01-01", periods=13, freq="MS", calendar="noleap", use_cftime=True)
    xr.DataArray(np.arange(13.0), {"time": time}, name="z").to_netcdf(tmp_path / "z.nc")
    assert added(episodes, tmp_path / "z.nc") == ("episode", [0, 1, 12])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"site": ["Birr"], "depth": [1]}, "needs one column 'z'"),
        ({"site": ["Birr", "Cork", "007"], "z": [1, 2, None]}, "1 of 3 sites, such as 007"),
        ({"site": ["Birr", "Birr"], "z": [1, 2]}, "more than one row for: Birr"),
        ({"year": [2001, 2003], "z": [1, 2]}, "1 of 3 episodes, such as that of 2002-01-15"),
        ({"year": [2001, 2001], "z": [1, 2]}, "more than one value"),
        ({"year": [2001], "site": ["Birr"], "z": [1]}, "and not both"),
        ({"z": [1, 2, 3]}, "either sites"),
    ],
)
def test_what_cannot_be_matched_is_refused(episodes, table, cause):
    with pytest.raises(cx.InputError, match=cause):
        added(episodes, pd.DataFrame(table))


def test_a_coordinate_is_never_replaced(episodes):
    with pytest.raises(cx.InputError, match="already"):
        cx.add_covariate(episodes, "lat", PLACES)
