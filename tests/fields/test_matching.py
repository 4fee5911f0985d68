import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pycondext as cx
from pycondext.fields.matching import over_sites
from pycondext.fields.regions import in_region


@pytest.fixture(scope="module")
def sites(make_field):
    """Each site's value is its position."""
    return make_field([range(6)] * 2)[0]


@given(st.permutations(range(6)))
def test_labels_decide_whatever_their_order(sites, order):
    mixed, wanted = sites[order], sites[1:]
    forms = (
        mixed,
        mixed.drop_vars(["x", "y"]),
        mixed.drop_vars("site"),
        mixed.to_series(),
        dict(mixed.to_series()),
    )
    for form in forms:
        assert over_sites("level", form, wanted).tolist() == [1, 2, 3, 4, 5]
    assert over_sites("level", mixed, wanted.drop_vars("site")).tolist() == [1, 2, 3, 4, 5]
    numbered = xr.DataArray(order, {"site": order})
    assert over_sites("level", numbered, sites.drop_vars("site")).tolist() == list(range(6))
    assert over_sites("level", order, sites).tolist() == order
    for mask in mixed < 2, (mixed < 2).to_series():
        assert np.flatnonzero(in_region(sites, mask)).tolist() == [0, 1]


def test_a_map_is_read_at_each_cell(grid):
    field = cx.read(grid)
    turned = grid.sst[0, ::-1].T.assign_coords(lon=grid.lon % 360).rename(lat="latitude")
    np.testing.assert_array_equal(over_sites("level", turned, field), field[0])
    with pytest.raises(cx.InputError, match="grid of level does not reach"):
        over_sites("level", grid.sst[0, :2], field)


def test_several_variables_are_told_apart(sites):
    stacked = xr.concat([sites.assign_coords(variable=("site", [v] * 6)) for v in "ab"], "site")
    stacked.values[6:] += 6
    assert over_sites("level", stacked[::-1], stacked).tolist() == list(range(12))
    assert over_sites("level", sites[::-1], stacked).tolist() == list(range(6)) * 2


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda one: one[:5], "no value for 1 of the 6: 's5'"),
        (lambda one: one.drop_vars("site").assign_coords(x=one.x.variable + 1), "no value for 6"),
        (lambda one: one[[0, 0, 1, 2, 3, 4, 5]], "names the site 's0' more than once"),
        (lambda one: one.values[:4], "one for each of the 6 sites, not 4"),
        (lambda one: one.expand_dims("time"), "must lie over site"),
    ],
)
def test_what_cannot_be_matched_is_refused(sites, spoil, message):
    with pytest.raises(cx.InputError, match=message):
        over_sites("level", spoil(sites), sites)


def test_a_box_in_another_order_draws_a_warning():
    def cells(lon, lat):
        lon, lat = (one.ravel() for one in np.meshgrid(lon, lat))
        return xr.DataArray(lon, {"lon": ("site", lon), "lat": ("site", lat)}, "site")

    africa, alps = cells(range(10, 30), range(5, 35)), cells(range(5, 16), range(45, 50))
    advice = r"give \(10, 5, 29, 33\), which holds 580 of the 600 sites and not 100"
    with pytest.warns(cx.PycondextWarning, match=advice):
        assert in_region(africa, (10, 29, 5, 33)).sum() == 100
    with pytest.warns(cx.PycondextWarning, match="and not 0"):
        in_region(africa, (10, 35, 5, 40))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert in_region(africa, (10, 5, 29, 33)).sum() == 580
        assert in_region(africa, (10, 12, 25, 30)).sum() == 16 * 19
        assert in_region(alps, (6, 46, 7, 47)).sum() == 4
