"""Any name that a user gives can be saved, and comes back."""

import numpy as np
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st

from pycondext._netcdf import restored, storable
from pycondext.cli import output
from tests.reading.records import quick

names = st.text("a1_ /%().-\t\né́°", min_size=1)


@quick
@given(names, names)
@example("wind m/s", "wind m_s")
@example("% humidity", "(depth) ")
@example("é" * 200, "sea level")
def test_names_survive_saving(tmp_path, name, coordinate):
    data = xr.Dataset({name: ("site", [1.0, 2.0])}, {coordinate + "'": ("site", [3.0, 4.0])})
    storable(data).to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_identical(restored(xr.load_dataset(tmp_path / "a.nc")), data)


def test_values_named_like_one_of_their_coordinates_are_written(tmp_path):
    values = xr.DataArray([[1.0, 2.0]], {"weight": ("draw", [0.5])}, ("draw", "site"), name="weight")
    output.save(tmp_path, {"a.nc": output.for_maps(values)})
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "a.nc")["weight_2"], values)
