import pytest

import pycondext as cx


def test_a_warning_points_at_the_users_own_line():
    sea = cx.read(cx.example_sea(summers=5), thin=6)
    with pytest.warns(cx.PycondextWarning) as caught:
        cx.fit_margins(sea, trend="linear").return_level(1000, at=2100)
    assert len(caught) >= 2
    assert {warning.filename for warning in caught} == {__file__}
