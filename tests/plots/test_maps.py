import io

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.path import Path

import pycondext as cx
from pycondext import plots
from pycondext.fields import projection


def colour_label(ax):
    return ax.child_axes[0].get_ylabel()


def value_under(ax, first, second):
    """The value of the cell that is drawn at a place."""
    cells = ax.collections[0]
    corners = cells.get_coordinates()
    for row, col in np.ndindex(cells.get_array().shape):
        if Path(corners[[row, row, row + 1, row + 1], [col, col + 1, col + 1, col]]).contains_point(
            (first, second)
        ):
            return cells.get_array()[row, col]


def curvilinear(south):
    row, col = np.mgrid[:6, :8]
    values = np.random.default_rng(0).normal(size=(20, 6, 8))
    values[:, 2, 3] = np.nan
    coords = {
        "time": xr.date_range("2000", periods=20),
        "lon": (("j", "i"), (178 + 0.6 * col - 0.2 * row + 180) % 360 - 180),
        "lat": (("j", "i"), south + 0.6 * row + 0.2 * col),
    }
    return cx.read(xr.DataArray(values, dims=("time", "j", "i"), coords=coords))[0]


def test_a_grid_has_each_value_at_its_place_and_leaves_land_empty(sea_field, ax):
    day = sea_field[5]
    assert plots.site_map(day, ax=ax) is ax
    assert ax.collections[0].get_array().count() == day.size < ax.collections[0].get_array().size
    for site in day[::60]:
        assert value_under(ax, float(site.lon), float(site.lat)) == float(site)
    assert colour_label(ax).endswith("anomaly (°C)")


def test_a_km_is_as_long_to_the_east_as_to_the_north(sea_field, ax):
    plots.site_map(sea_field[0], ax=ax).apply_aspect()
    lon, lat = sea_field.attrs["site"]
    ends = [projection.EARTH.fwd(lon, lat, bearing, 10_000)[:2] for bearing in (0, 90)]
    north, east = np.hypot(*(ax.transData.transform(ends) - ax.transData.transform((lon, lat))).T)
    assert east == pytest.approx(north, rel=0.01)
    assert ax.yaxis.get_major_formatter()(-42.0) == "42°S"


def test_a_curvilinear_grid_stays_whole_across_the_dateline(ax):
    day = curvilinear(south=30)
    plots.site_map(day, ax=ax)
    assert np.ptp(ax.get_xlim()) < 10
    for site in day[::9]:
        assert value_under(ax, float(site.lon) % 360, float(site.lat)) == float(site)
    assert ax.xaxis.get_major_formatter()(182.0) == "178°W"


def test_a_map_near_the_pole_is_drawn_in_km(ax):
    day = curvilinear(south=82)
    plots.site_map(day, ax=ax)
    assert (ax.get_xlabel(), ax.get_aspect()) == ("x (km)", 1)
    for site in day[::9]:
        assert value_under(ax, float(site.x), float(site.y)) == float(site)


def test_stations_are_dots_and_missing_ones_are_hollow(small_fit, ax):
    episodes = small_fit.episodes.copy()
    episodes[4, 2, 7] = np.nan
    plots.episode(episodes, 4, lag=2, ax=ax)
    hollow, dots = ax.collections
    xy = np.column_stack([episodes.x, episodes.y])
    np.testing.assert_array_equal(hollow.get_offsets(), xy[[7]])
    np.testing.assert_array_equal(dots.get_offsets(), np.delete(xy, 7, axis=0))
    np.testing.assert_array_equal(dots.get_array(), np.delete(episodes.values[4, 2], 7))
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), xy[[0]])
    assert ax.get_title("left") == "Episode 4, lag 2"


def test_an_episode_on_the_laplace_scale_does_not_claim_the_data_s_units(sea_field, sea_margins, ax):
    episodes = cx.extract_episodes(sea_margins.to_laplace(sea_field), sea_field.attrs["site"])
    plots.episode(episodes, 3, ax=ax)
    assert colour_label(ax) == "Laplace scale"
    assert ax.get_title("left") == str(episodes.time.values[3])[:10]
    assert ax.collections[0].get_clim() == (-abs(episodes[3]).max(), abs(episodes[3]).max())


def test_prediction(small_fit, ax):
    result = small_fit.predict(small_fit.episodes)
    plots.prediction(result, 2, lag=1, variable="sd", ax=ax)
    np.testing.assert_array_equal(ax.collections[1].get_array(), result.sd[2, 1])


def test_mesh(small_fit, ax):
    plots.mesh(small_fit, ax=ax)
    drawn = ax.lines[0].get_xydata()
    nodes = np.unique(drawn[np.isfinite(drawn[:, 0])], axis=0)
    np.testing.assert_array_equal(nodes, np.unique(small_fit.mesh.nodes, axis=0))
    assert len(ax.collections[0].get_offsets()) == 12


def test_margin_map(sea_margins, ax):
    plots.margin_map(sea_margins, "scale", ax=ax)
    np.testing.assert_array_equal(ax.collections[0].get_array().compressed(), sea_margins.parameters.scale)
    assert colour_label(ax) == "Scale of the tail (°C)"


def test_dollars_in_a_label_are_printed_as_they_are(sea_field, ax):
    plots.site_map(sea_field[0], label=r"US$ \nonsense_{ NZ$", ax=ax)
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.StringIO(), format="svg")
    assert r">US$ \nonsense_{ NZ$<" in file.getvalue()


def test_bad_input_is_named(small_fit, sea_field, ax):
    for call, message in [
        (lambda: plots.site_map(sea_field, ax=ax), "select one time first"),
        (lambda: plots.site_map(np.ones(3), ax=ax), "site dimension"),
        (lambda: plots.episode(small_fit.episodes, 30, ax=ax), "episode must be a whole number from 0 to 29"),
        (lambda: plots.episode(small_fit.episodes, lag=3, ax=ax), "lag must be one of 0, 1, 2"),
        (lambda: plots.mesh(small_fit, ax=ax.figure), "ax must be one matplotlib Axes"),
    ]:
        with pytest.raises(cx.InputError, match=message):
            call()
