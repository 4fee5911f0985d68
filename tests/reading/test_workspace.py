"""The layout of the paper's R workspace."""

import numpy as np
import pandas as pd
import pytest

from pycondext.errors import InputError
from pycondext.reading.read import read

rdata = pytest.importorskip("rdata", minversion="1.0")


@pytest.fixture
def sea(grid):
    return grid.isel(lat=slice(4))


@pytest.fixture
def workspace(sea, tmp_path):
    def write(days=None, **changes):
        days = sea.indexes["time"] if days is None else days
        field = read(sea)
        objects = {
            "data": np.resize(field.values, (len(days), field.sizes["site"])),
            "loc": np.column_stack([field.lon, field.lat]),
            "time": np.arange(1, len(days) + 1, dtype="i4"),
            "year": days.year.to_numpy("i4"),
            "month": days.month.to_numpy("i4"),
            **changes,
        }
        rdata.write_rda(tmp_path / "sea.rdata", {k: v for k, v in objects.items() if v is not None})
        return tmp_path / "sea.rdata"

    return write


def test_the_layout_gives_the_grid(workspace, sea, same):
    same(read(workspace()), sea)
    cut = {"months": [1], "bbox": (-1, 50.5, 1, 52), "thin": 2}
    same(read(workspace(), **cut), read(sea, **cut))


def test_named_columns_of_loc(workspace, sea, same):
    field = read(sea)
    same(read(workspace(loc=pd.DataFrame({"lat": field.lat.values, "lon": field.lon.values}))), sea)


def test_r_dates_are_used_where_they_fit(workspace):
    days = pd.date_range("2001-01-01", periods=24, freq="3D")
    time = days.to_numpy("datetime64[D]").astype(float)
    np.testing.assert_array_equal(read(workspace(days, time=time)).time, days)


def test_a_record_without_leap_days_has_no_gap(workspace):
    days = pd.date_range("1988-01-01", "1988-03-31").drop("1988-02-29")
    time = read(workspace(days)).time
    assert time.dt.calendar == "noleap"
    np.testing.assert_array_equal(time.dt.dayofyear, np.arange(1, 91))


def test_faulty_workspaces(workspace, saved):
    with pytest.raises(InputError, match="lacks loc"):
        read(workspace(loc=None))
    with pytest.raises(InputError, match="shapes differ"):
        read(workspace(data=np.zeros((20, 24))))
    with pytest.raises(InputError, match="damaged"):
        read(saved(workspace().read_bytes()[:200], "half.rdata"))
