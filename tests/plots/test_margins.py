import numpy as np
import pytest

import pycondext as cx
from pycondext import plots


@pytest.fixture(scope="module")
def field(make_field):
    return make_field(np.random.default_rng(0).gumbel(size=(3652, 4)), units="m")


def test_levels_are_drawn_against_the_record(field, ax):
    margins = cx.fit_margins(field)
    plots.site_levels(margins, "s2", ax=ax)
    periods, seen = ax.collections[-1].get_offsets().T
    np.testing.assert_array_equal(seen, np.sort(field.values[:, 2])[::-1][:150])
    assert periods[0] == pytest.approx(10, rel=0.01) and ax.get_ylabel() == "Return level (m)"
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y, margins.return_level(x).level.sel(site="s2"))


def test_the_map_has_the_levels_of_its_year(field, ax):
    def colours(drawn):
        return next(one.get_array() for one in drawn.collections if one.get_array() is not None)

    margins = cx.fit_margins(field + np.arange(3652)[:, None] / 365.25, trend="linear")
    early, late = (plots.level_map(margins, 20, at=year, ax=ax.figure.add_subplot()) for year in (2002, 2010))
    np.testing.assert_allclose(colours(late) - colours(early), 8, atol=0.8)


def test_the_choice_of_threshold_is_shown(field, ax):
    result = cx.threshold_stability(cx.fit_margins(field, quantile="auto"), [0])
    curve, chosen = plots.threshold_stability(result, parameter="discrepancy", ax=ax).lines
    assert curve.get_xdata()[np.argmin(curve.get_ydata())] == chosen.get_xdata()[0]
    with pytest.raises(cx.InputError, match="quantile='auto'"):
        plots.threshold_stability(cx.threshold_stability(cx.fit_margins(field)), parameter="discrepancy")
