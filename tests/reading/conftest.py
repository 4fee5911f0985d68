import warnings

import pytest
import xarray as xr

from pycondext.errors import PycondextWarning
from pycondext.reading.read import read


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    """An ordinary input is read without a caveat, so each warning must be asked for."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", PycondextWarning)
        yield


@pytest.fixture
def long(stations):
    table = stations.to_dataframe().reset_index().rename(columns={"time": "date", "site": "station"})
    return table[["date", "station", "lon", "lat", "flow"]]


@pytest.fixture
def wide(stations):
    return stations["flow"].to_pandas().rename_axis(index="date", columns=None)


@pytest.fixture
def coordinates(long):
    return long[["station", "lon", "lat"]].drop_duplicates()


@pytest.fixture
def same():
    """Assert that a field is the one that its clean twin gives."""

    def check(field, twin):
        expected = read(twin)
        assert set(field.coords) == set(expected.coords)
        assert field.attrs.get("crs") == expected.attrs.get("crs")
        xr.testing.assert_allclose(field, expected, rtol=1e-9, atol=1e-9)

    return check
