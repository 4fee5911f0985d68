"""Records in several files, in groups and in ragged arrays."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read
from pycondext.reading.units import conversion, same_units
from tests.reading.records import cells, counted, flat, network, quick

SPELLINGS = [
    ["degC", "degree_Celsius", "°C", "deg C", "Celsius", "C", "degrees C"],
    ["K", "kelvin", "degK"],
    ["m/s", "m s-1", "m s**-1", "meters per second", "ms-1", "m s⁻¹"],
    ["hPa", "mb", "millibars"],
    ["mm", "kg m-2", "millimetres"],
    ["mm/day", "mm d-1"],
    ["µg/m³", "ug m-3", "Micrograms/cubic meter"],
    ["psu", "PSU"],
]


def test_spellings_of_one_unit_are_the_same_and_no_others():
    labelled = [(number, text) for number, texts in enumerate(SPELLINGS) for text in texts]
    for (kind, one), (other_kind, other) in itertools.combinations(labelled, 2):
        assert same_units(one, other) == (kind == other_kind), (one, other)


@pytest.mark.parametrize(
    ("value", "old", "new", "right"),
    [
        (212, "F", "°C", 100),
        (0, "degC", "K", 273.15),
        (1, "in", "mm", 25.4),
        (36, "kph", "m/s", 10),
        (1, "kg m-2 s-1", "mm/day", 86_400),
        (3600, "knots", "m/s", 1852),
        (250, "0.1 degC", "K", 298.15),
    ],
)
def test_conversions(value, old, new, right):
    scale, offset = conversion(old, new)
    assert scale * value + offset == pytest.approx(right)


def test_files_in_different_units(saved):
    whole = cells(units="degC")
    kelvin = (whole.isel(time=slice(8, 20)) + 273.15).astype("f4")
    kelvin["v"].attrs["units"] = "K"
    with pytest.warns(PycondextWarning, match="Values in K were converted to degC"):
        field = read([saved(whole.isel(time=slice(12)), "a"), saved(kelvin, "b")])
    np.testing.assert_allclose(field, flat(whole), atol=1e-4)
    assert field.attrs["units"] == "degC"
    for units in ("mm", "s/m"):
        with pytest.raises(InputError, match="different units"):
            read([saved(cells(units="m/s"), "a"), saved(cells(units=units), "b")])


@quick
@given(st.floats(0.001, 0.05), st.floats(0.001, 0.05))
def test_overlaps_agree_to_their_packing_and_no_further(saved, one, other):
    def files(shift):
        parts = (cells().isel(time=slice(12)), cells().isel(time=slice(8, 20)) + shift)
        packings = [
            {"dtype": "i2", "scale_factor": scale, "add_offset": 8.0, "_FillValue": -32768}
            for scale in (one, other)
        ]
        return [saved(parts[i], str(i), encoding={"v": packings[i]}) for i in (0, 1)]

    field = read(files(0))
    assert np.abs(field - flat(cells()))[8:12].max() <= 0.5001 * min(one, other)
    with pytest.raises(InputError, match="repeated"):
        read(files(2 * (one + other)))


@pytest.mark.parametrize("years", [(2261, 2263), (1600, 1700), (1500, 1700)])
def test_files_on_both_sides_of_numpys_range(saved, years):
    paths = [saved(counted(cells(3), np.arange(3), f"days since {year}-06-01"), str(year)) for year in years]
    time = read(paths)["time"]
    assert list(time.dt.strftime("%Y-%m-%d").values) == [
        f"{year}-06-0{day}" for year in years for day in (1, 2, 3)
    ]


@quick
@given(st.integers(0, 1000), st.sampled_from(["contiguous", "indexed", "padded"]))
def test_ragged_stations(saved, same, seed, form):
    rng, plain = np.random.default_rng(seed), network(seed=seed)
    plain["v"] = plain["v"].where(rng.random((20, 4)) > 0.2)
    site, day = np.nonzero(plain["v"].notnull().values.T)
    if form == "indexed":
        site, day = rng.permutation(np.column_stack([site, day])).T
    dims, values, time = "obs", plain["v"].values[day, site], plain["time"].values[day]
    file = plain.drop_dims("time")
    if form == "padded":
        place = pd.Series(site).groupby(site).cumcount()
        dims = ("site", "obs")
        values, time = (pd.Series(one, [site, place]).unstack().to_numpy() for one in (values, time))
    elif form == "indexed":
        file["which"] = ("obs", site, {"instance_dimension": "site"})
    else:
        file["count"] = ("site", np.bincount(site), {"sample_dimension": "obs"})
    same(read(saved(file.assign(v=(dims, values), time=(dims, time)))), plain)


def test_a_ragged_station_with_two_values_at_one_time_is_refused():
    file = (
        network()
        .drop_dims("time")
        .assign(
            v=("obs", [1.0, 2.0, 3.0]),
            time=("obs", pd.to_datetime(["2020-01-01"] * 3)),
            which=("obs", [0, 1, 1], {"instance_dimension": "site"}),
        )
    )
    with pytest.raises(InputError, match="repeated at site b"):
        read(file)


def test_groups_and_trees(saved, same):
    plain = cells()
    bare = plain.drop_vars(["time", "lat", "lon"])
    for groups in (
        {"a/b": plain},
        {"/": plain.drop_vars("v"), "a": bare},
        {"data": bare, "where": plain.drop_vars("v")},
    ):
        tree = xr.DataTree.from_dict(groups)
        same(read(tree), plain)
        same(read(saved(tree), variable="v"), plain)
    tree = xr.DataTree.from_dict({"day": plain, "night": plain - 1})
    with pytest.raises(InputError, match="Several groups hold v: day/v, night/v"):
        read(tree, variable="v")
    same(read(saved(tree), variable="night/v"), plain - 1)
    same(read(tree["night"]), plain - 1)


@quick
@given(
    st.sampled_from(["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]),
    st.booleans(),
    st.integers(1, 2600),
)
def test_a_classic_file_that_lacks_any_of_its_end(saved, same, form, unlimited, lost):
    dataset = cells().assign(count=("time", np.ones(20, "i2"))).assign_attrs(title="A record", odd=np.int8(1))
    path = saved(dataset[["count", "v"]], format=form, engine="netcdf4", unlimited_dims=["time"] * unlimited)
    same(read(path), cells())
    content = path.read_bytes()
    # The last two bytes may be padding.
    for end in (len(content) - 3, max(4, len(content) - 2 - lost)):
        with pytest.raises(InputError, match="cut short"):
            read(saved(content[:end], "part"))
