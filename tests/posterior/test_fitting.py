"""What `cx.fit` checks before it fits."""

import pytest

import pycondext as cx


def test_a_fit_refuses_margins_of_another_scale():
    sea = cx.read(cx.example_sea(summers=5), thin=6)
    fields = {"raw": sea, "anomalies": cx.anomalies(sea)}
    margins = {name: cx.fit_margins(field) for name, field in fields.items()}
    for own, other in (("raw", "anomalies"), ("anomalies", "raw")):
        episodes = cx.extract_episodes(margins[own].to_laplace(fields[own]), site=0)
        with pytest.raises(cx.InputError, match="the episodes came from margins of"):
            cx.fit(episodes, margins=margins[other], engine="builtin")
