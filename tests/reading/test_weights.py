import numpy as np
import pytest
import xarray as xr

import pycondext as cx
from pycondext.fields.matching import over_sites
from pycondext.reading.weights import read_weights

SITES = xr.Dataset(
    coords={"site": ["007", "Köln"], "lon": ("site", [6.0, 7.0]), "lat": ("site", [50.0, 51.0])}
)


def read(tmp_path, text, name=None):
    (path := tmp_path / "weights.csv").write_text(text, encoding="utf-8")
    return over_sites("weights", read_weights(path, name), SITES).tolist()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("site,people\nKöln,1200.5\nBonn,9\n007,30\n", None),
        ("site,people,remarks\n007,30,\nKöln,1200.5,as of 2020\nTotal,1230.5,\n", None),
        ("Station;Wert\n007;30\nKöln;1200,5\n", None),
        ("latitude,longitude,people\n51,7,1200.5\n50,6,30\n", None),
        ('site,people,value\n007,1,30\nKöln,2,"1,200.5"\n', "value"),
    ],
)
def test_a_table_gives_each_site_its_own_weight(tmp_path, text, name):
    assert read(tmp_path, text, name) == [30, 1200.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,people,value\n007,1,2\nKöln,3,4\n", "NAME=FILE"),
        ("site,people\n007,1\nKöln,\n", "no value for 1 of the 2.*Köln"),
        ("site,people\n", "no weights"),
        ("people,value\n1,2\n3,4\n", "names sites"),
        ("site,people\n007,1\nKöln,many\n", "many"),
        ("site,people\n007,1\n007,2\nKöln,3\n", "more than once"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, cause):
    with pytest.raises(cx.InputError, match=cause):
        read(tmp_path, text)


def test_a_total_is_no_site(tmp_path):
    (tmp_path / "w.csv").write_text("site,people\na,1\nb,2\nTOTAL,3\n")
    assert read_weights(tmp_path / "w.csv").sum() == 3


def test_netcdf_may_hold_a_grid_or_stations(tmp_path):
    grid = xr.DataArray([[[1, 8], [3, 4]]], {"year": [2020], "latitude": [51.0, 50], "longitude": [6.0, 7]})
    grid.to_dataset(name="people").to_netcdf(tmp_path / "grid.nc")
    xr.Dataset({"people": ("station", [8, 3])}, {"station": np.array(["Köln", "007"])}).to_netcdf(
        tmp_path / "s.nc"
    )
    for name in "grid.nc", "s.nc":
        assert over_sites("weights", read_weights(tmp_path / name), SITES).tolist() == [3, 8]
