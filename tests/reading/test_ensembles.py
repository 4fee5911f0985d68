"""Members lie end to end, and replicates are counted."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read
from tests.reading.records import cells, flat, network, quick

RUNS = [cells(pd.date_range("2021-01-28", periods=8), seed=seed) for seed in range(3)]


def assert_end_to_end(field, labels, rows=slice(None)):
    np.testing.assert_array_equal(field, np.concatenate([flat(run)[rows] for run in RUNS]))
    np.testing.assert_array_equal(field["time"], np.tile(RUNS[0]["time"][rows], 3))
    assert list(field["member"].values) == list(np.repeat(labels, len(field) // 3))


@quick
@given(
    st.sampled_from(["member", "realization", "number", "ens", "member_id"]),
    st.permutations(range(4)),
    st.sampled_from([[1, 2, 10], ["r1", "r2", "r10"]]),
)
def test_members_along_a_dimension_in_any_order(name, order, labels):
    dataset = xr.concat(RUNS, pd.Index(labels, name=name))
    dataset = dataset.transpose(*np.array(dataset["v"].dims)[order])
    assert_end_to_end(read(dataset), labels)
    assert_end_to_end(read(dataset, months=2), labels, slice(4, None))


def test_members_in_files_of_their_own(saved):
    halves = [(i, half) for half in (slice(4), slice(4, 8)) for i in (2, 0, 1)]
    paths = [saved(RUNS[i].isel(time=half).assign_coords(number=i), f"{i}{half.stop}") for i, half in halves]
    assert_end_to_end(read(paths), [0, 1, 2])
    named = [saved(run.assign_attrs(variant_label=f"r{i}i1p1f1"), f"r{i}") for i, run in enumerate(RUNS)]
    assert_end_to_end(read(named), ["r0i1p1f1", "r1i1p1f1", "r2i1p1f1"])
    with pytest.raises(InputError, match="which member"):
        read([*paths, saved(RUNS[0])])
    with pytest.raises(InputError, match=r"repeated.*member"):
        read([saved(run, str(i)) for i, run in enumerate(RUNS)])


def test_places_that_are_repeated_for_each_member():
    members = [network(), network() + 1]
    xr.testing.assert_equal(
        read(xr.concat(members, "member", coords="all")), read(xr.concat(members, "member"))
    )


def test_one_run_is_no_ensemble(saved):
    parts = [
        RUNS[0].isel(time=half).assign_attrs(variant_label=str(half)) for half in (slice(4), slice(4, 8))
    ]
    assert "member" not in read([saved(part, str(i)) for i, part in enumerate(parts)]).coords
    assert "member" not in read(RUNS[0].expand_dims(member=[4])).coords


def test_forecasts_are_joined_by_their_valid_time():
    def forecasts(starts):
        leads = pd.to_timedelta(np.arange(8), "D")
        runs = [run.rename(time="step").assign_coords(step=leads) for run in RUNS]
        return read(xr.concat(runs, pd.Index(pd.to_datetime(starts), name="time")))

    field = forecasts(["2021-01-01", "2021-01-09", "2021-01-17"])
    assert "member" not in field.coords
    np.testing.assert_array_equal(field["time"], pd.date_range("2021-01-01", periods=24))
    overlapping = forecasts(["2021-01-01", "2021-01-02", "2021-01-03"])
    np.testing.assert_array_equal(overlapping, field)
    assert len(set(overlapping["member"].values)) == 3


def undated(dataset, dim="replicate"):
    return dataset.drop_vars("time").rename(time=dim)


def test_replicates_in_one_file_or_several(saved):
    field = read([saved(undated(run), str(i)) for i, run in enumerate(RUNS)])
    np.testing.assert_array_equal(field, np.concatenate([flat(run) for run in RUNS]))
    np.testing.assert_array_equal(field["time"], np.arange(24))
    with pytest.warns(PycondextWarning, match="taken as independent"):
        assert read(undated(network(), "day")).shape == (20, 4)
    with pytest.raises(InputError, match="no dates"):
        read(undated(RUNS[0]), months=1)
    with pytest.raises(InputError, match="no time axis"):
        read(undated(RUNS[0], "depth"))


@pytest.mark.parametrize("dataset", [xr.concat(RUNS, "member"), undated(RUNS[0])])
def test_such_fields_come_back_unchanged(saved, dataset):
    field = read(dataset)
    xr.testing.assert_identical(read(field), field)
    xr.testing.assert_identical(read(saved(field)), field)


def test_a_matrix_takes_its_places_from_coordinates(same, tmp_path):
    plain = network()
    places = plain[["lon", "lat"]].to_dataframe().reset_index()
    same(read(plain.drop_vars(["lon", "lat"]), coordinates=places[::-1]), plain)
    np.save(tmp_path / "a.npy", flat(plain))
    for matrix in (xr.DataArray(flat(plain)), tmp_path / "a.npy"):
        field = read(matrix, coordinates=places)
        np.testing.assert_array_equal(field, flat(plain))
        np.testing.assert_array_equal(field["lat"], plain["lat"])
        assert list(field["site"].values) == list("abcd")


def test_the_real_files(shared):
    with xr.open_dataset(path := shared / "data" / "cfs_rain_members.nc") as dataset:
        field, fourth = read(path), dataset["pr"].sel(member=4)
        own = field[field["member"] == 4]
        np.testing.assert_array_equal(own, fourth.sel(lon=own["lon"], lat=own["lat"]))
    assert read(shared / "data" / "ukcp_rain.nc").shape == (3600, 100)
    for name in ("wind_speed", "hs"):
        assert read(shared / "data" / "atlantic_wind_waves.nc", variable=name).shape == (1532, 14)


def test_a_number_for_each_station_and_era5s_versions_are_no_members(saved, same):
    same(read([saved(network().isel(site=[i]).assign_coords(number=i), str(i)) for i in range(4)]), network())
    final = cells()["time"].dt.day < 15
    same(
        read(xr.concat([cells().where(final), cells().where(~final)], pd.Index([1, 5], name="expver"))),
        cells(),
    )
