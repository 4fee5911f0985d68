"""Codes for missing values go, and true extremes stay."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycondext.errors import PycondextWarning
from pycondext.reading.read import read
from tests.reading.records import cells, counted, flat, quick, stored

SOME = np.s_[2::5, 0, 1]


def with_value(dataset, value, where=SOME):
    dataset = dataset.copy(deep=True)
    dataset["v"][where] = value
    return dataset


@pytest.mark.parametrize("code", [99, 99.9, 99.99, 99.999, -99.9999, -999.999, -9.9, -8888, 255, -9999.999])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_code_that_recurs_far_from_the_values_is_missing(code, dtype):
    with pytest.warns(PycondextWarning, match="Read 4 undeclared fill"):
        field = read(with_value(cells(), code).astype(dtype))
    np.testing.assert_allclose(field, flat(with_value(cells(), np.nan)), rtol=1e-6)


@quick
@given(
    st.sampled_from([99.0, 99.9, 99.99, 255.0, 999.0, 999.9, 9999.0]), st.floats(0.3, 1.5), st.integers(0, 99)
)
def test_a_lone_record_survives_whatever_it_looks_like(record, share, seed):
    dataset = with_value(cells(low=0, high=share * record, seed=seed), record, (7, 1, 1))
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_array_equal(read(dataset), flat(dataset))


def test_what_could_be_either_is_kept_and_told():
    with pytest.warns(PycondextWarning, match=r"Kept 1 value.*true extremes or codes.*99.9"):
        assert read(with_value(cells(low=0, high=40), 99.9, (7, 1, 1))).max() == 99.9
    heaped = with_value(with_value(cells(high=60), 99.0, np.s_[:, 0, 0]), 130.0, (7, 1, 1))
    with pytest.warns(PycondextWarning, match=r"Kept 20 value.*: 99"):
        assert read(heaped).max() == 130
    assert read(with_value(cells(low=20, high=60, units="%"), 99.0)).max() == 99


@quick
@given(st.floats(70, 1e12), st.sampled_from([-1, 1]), st.sampled_from([None, -9999, 5e3]), st.integers(0, 99))
def test_a_code_on_no_list_is_missing_if_it_recurs_far_away(size, sign, beside, seed):
    """Nor does another code or a spike further out hide it."""
    record = cells(seed=seed) if beside is None else with_value(cells(seed=seed), beside, (0, 2, 2))
    with pytest.warns(PycondextWarning) as said:
        field = read(with_value(record, sign * size))
    assert "undeclared fill" in str(said[0].message)
    np.testing.assert_array_equal(field, flat(with_value(record.where(record["v"] != -9999), np.nan)))


@pytest.mark.parametrize("code", [1e15, -9e9, -(2**63) + 2])
def test_an_absurd_value_is_missing_even_once(code):
    with pytest.warns(PycondextWarning, match="Read 1 undeclared fill"):
        field = read(with_value(cells(), code, (7, 1, 1)))
    np.testing.assert_array_equal(field, flat(with_value(cells(), np.nan, (7, 1, 1))))


@pytest.mark.parametrize(
    ("low", "value", "where"),
    [
        (2, -9990, (7, 1, 1)),  # once
        (2, 480.5, np.s_[7, :2, :2]),  # one record, regridded to four cells
        (2, np.tile([300.1, 300.2], 10), np.s_[:, 1, 1]),  # a lake higher up
        (0, -1, SOME),  # missing, or a trace
        (990, 0, SOME),
    ],
)
def test_other_values_that_stand_apart_are_kept_and_told(low, value, where):
    dataset = with_value(cells(low=low, high=low + 15), value, where)
    with pytest.warns(PycondextWarning, match="Kept .* true extremes or codes"):
        np.testing.assert_array_equal(read(dataset), flat(dataset))


def test_a_low_of_999_9_hpa_survives_at_two_sites():
    dataset = with_value(cells(low=1008, high=1022), 999.9, np.s_[7, 1, :2])
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_array_equal(read(dataset), flat(dataset))


@pytest.mark.parametrize("seed", range(5))
def test_rain_with_a_heavy_tail_draws_no_warning(seed):
    rain = cells(2000)
    draws = np.random.default_rng(seed).random(rain["v"].shape)
    rain["v"][:] = np.maximum(20 * ((3 * draws) ** -0.2 - 1), 0).round(1)
    np.testing.assert_array_equal(read(rain), flat(rain))


def test_codes_are_judged_over_all_files_and_before_converting(saved):
    calm, stormy = (
        cells(10, 1016, 1024, units="hPa"),
        cells(20, 975, 1030, units="mbar").isel(time=slice(10, 20)),
    )
    assert (read([saved(with_value(calm, 999.9), "a"), saved(stormy, "b")]) == 999.9).sum() >= 2
    pascals = with_value(stormy * 100, -9999.0)
    pascals["v"].attrs["units"] = "Pa"
    with (
        pytest.warns(PycondextWarning, match="-9999"),
        pytest.warns(PycondextWarning, match="converted to hPa"),
    ):
        field = read([saved(calm, "a"), saved(pascals, "b")])
    np.testing.assert_allclose(field[10:], flat(with_value(stormy, np.nan)))


@pytest.mark.parametrize(
    ("dtype", "fill"), [("i2", -32767), ("u2", 65535), ("i4", -2147483647), ("u4", 4294967295)]
)
def test_default_fills_of_integers(tmp_path, dtype, fill):
    record = cells(low=0 if dtype[0] == "u" else -25, high=60 if dtype[0] == "u" else 25)
    numbers = with_value((record * 1000).round(), fill)["v"].values.astype(dtype)
    with pytest.warns(PycondextWarning, match="Read 4 undeclared fill"):
        field = read(stored(tmp_path / "a.nc", numbers, scale_factor=0.001))
    np.testing.assert_allclose(field, flat(with_value(record, np.nan)), atol=1e-9)


@pytest.mark.parametrize("declared", [{}, {"_FillValue": np.int16(-32768)}])
def test_extremes_packed_at_the_ends_of_the_type_survive(tmp_path, declared):
    rain = with_value(with_value(cells(low=1, high=30), 0.0), 80.0, (9, 2, 2))
    numbers = ((rain["v"].values - 40) / (scale := 80 / 65534)).round().astype("i2")
    with warnings.catch_warnings(action="ignore"):
        field = read(stored(tmp_path / "a.nc", numbers, scale_factor=scale, add_offset=40.0, **declared))
    np.testing.assert_allclose(field, flat(rain), atol=scale)


@pytest.mark.parametrize(
    "attrs",
    [
        {"flag_values": np.array([0, 251, 254], "u1"), "flag_meanings": "open pole cloud"},
        {"flag_values": "251, 254"},
        {"flag_values": np.array([251, 254], "u1").view("i1"), "_Unsigned": "true"},
        {"missing_value": np.array([251, 254], "u1").view("i1"), "_Unsigned": "True"},
        {"valid_range": np.array([0, 250], "u1").view("i1"), "_Unsigned": "true"},
        {"valid_range": np.array([0, 250], "i2"), "_Unsigned": "true"},
        {"MissingValue": np.array([251, 254], "i4")},
    ],
)
def test_bytes_with_flags_and_ranges(tmp_path, attrs):
    counts = with_value(cells(low=0, high=250).round(), 0.0, (0, 0, 0))
    numbers = with_value(with_value(counts, 251), 254, (3, 2, 2))["v"].values.astype("u1")
    path = stored(
        tmp_path / "a.nc", numbers.view("i1") if "_Unsigned" in attrs else numbers, scale_factor=0.4, **attrs
    )
    with warnings.catch_warnings(action="ignore"):
        field = read(path)
    np.testing.assert_allclose(field, 0.4 * flat(with_value(with_value(counts, np.nan), np.nan, (3, 2, 2))))


def test_a_missing_value_written_as_text_or_in_double_precision(tmp_path):
    for stated in ("-5.1", np.float64(-5.1)):
        path = stored(
            tmp_path / "a.nc", with_value(cells(low=-9), -5.1)["v"].values.astype("f4"), missing_value=stated
        )
        assert np.isnan(read(path)[2::5, 1]).all()


def test_a_record_just_past_the_valid_range_survives(tmp_path):
    hot = with_value(cells(low=10, high=44), 46.2, (7, 1, 1))
    with pytest.warns(PycondextWarning, match="are kept"):
        assert read(stored(tmp_path / "a.nc", hot["v"].values, valid_max=45.0)).max() == 46.2


def test_zarr_2_keeps_zeros_in_values_and_coordinates(tmp_path):
    pytest.importorskip("zarr")
    rain = counted(with_value(cells(), 0.0), np.arange(20), "days since 2021-01-05").assign_coords(
        lon=np.arange(4.0)
    )
    fills = {name: {"_FillValue": 0} for name in rain.variables}
    rain.to_zarr(tmp_path / "a", zarr_format=2, encoding=fills)
    with pytest.warns(PycondextWarning, match="fill_value 0"):
        np.testing.assert_array_equal(read(tmp_path / "a"), flat(rain))
