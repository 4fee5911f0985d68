import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import pycondext as cx
from pycondext.engines.builtin import lattice
from pycondext.engines.builtin.anisotropy import angle_and_ratio
from pycondext.model.design import Design
from pycondext.posterior import summaries
from tests.cases import simulated, square_mesh

NO_FIELD = cx.Model.preset(6, anisotropy="estimate")


def rippled(sites, *stretches):
    """A mean that rises and falls with the stretched distance, so that only the true stretch follows it."""
    episodes, mesh = simulated(cx.Model.preset(6, anisotropy=stretches[0]), n=20, sites=sites)
    for stretch in stretches:
        episodes += np.sin(Design(episodes, cx.Model(anisotropy=stretch), mesh=mesh).distance(0) / 5)
    return episodes, mesh


def holds(found, angle):
    angles = found.sel(parameter="angle")
    return (angle - angles.lower) % 180 <= angles.upper - angles.lower


def test_anisotropy_is_recovered():
    episodes, mesh = simulated(cx.Model(anisotropy=(120, 2.5)), n=100, sites=60, mesh=square_mesh(9))
    fit = cx.fit(episodes, cx.Model(anisotropy="estimate"), engine="builtin", mesh=mesh)
    found = fit.anisotropy
    assert fit.model.anisotropy == tuple(found["mode"].values)
    assert (abs(found["mode"] - [120, 2.5]) < found.upper - found.lower).all()
    assert (found.upper - found.lower < [10, 0.7]).all()
    assert found.lower.sel(parameter="ratio") > 1.5 and not fit.notes


def test_the_interval_holds_a_ratio_of_one_for_95_percent_of_isotropic_estimates():
    covariance = np.array([[0.01, 0.004], [0.004, 0.02]])
    errors = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 200)
    held = [summaries.anisotropy(*angle_and_ratio(one), covariance).lower[1] == 1 for one in errors]
    assert 0.91 < np.mean(held) < 0.99


@pytest.mark.parametrize(("angle", "ratio"), [(70, 3.0), (160, 2.2)])
def test_the_true_mode_is_found_among_false_ones(angle, ratio):
    episodes, mesh = rippled(30, (angle, ratio))
    found = cx.fit(episodes, NO_FIELD, engine="builtin", mesh=mesh).anisotropy
    np.testing.assert_allclose(found["mode"], [angle, ratio], rtol=0.04)


def test_two_equal_modes_are_told_and_both_lie_in_the_interval():
    """Sites and data are their own mirror image, so an angle is exactly as likely as 180° less it."""
    half, mesh = rippled(80, (45, 2), (135, 2))
    mirrored = half.isel(site=slice(1, None)).assign_coords(x=lambda one: 2 * half.x[0].item() - one.x)
    episodes = xr.concat([half, mirrored], "site")
    with pytest.warns(cx.PycondextWarning, match="competing modes") as told:
        fit = cx.fit(episodes, NO_FIELD, engine="builtin", mesh=mesh)
    angle, ratio = fit.model.anisotropy
    assert f"{180 - angle:.0f}° with ratio {ratio:.2f} (log density 0.0 lower)" in str(told[0].message)
    assert min(abs(angle - 45), abs(angle - 135)) < 5
    assert holds(fit.anisotropy, angle) and holds(fit.anisotropy, 180 - angle)
    assert str(told[0].message) in fit.notes


@pytest.mark.filterwarnings("ignore:The extremes are piled")
def test_irish_wind_has_its_highest_mode_near_east_and_a_rival_across_it(shared):
    wind = cx.read(shared / "data" / "irish_wind.nc")
    episodes = cx.extract_episodes(cx.fit_margins(wind).to_laplace(wind), "BIR")
    mesh = cx.Mesh.around(episodes, max_edge=100)
    turned = episodes.drop_vars(["lon", "lat"]).assign_coords(x=-episodes.y.variable, y=episodes.x.variable)
    mesh = cx.Mesh(mesh.nodes @ [[0, 1], [-1, 0]], mesh.triangles)
    with pytest.warns(cx.PycondextWarning, match="competing modes. The fit takes 87°"):
        fit = cx.fit(turned.drop_attrs(), cx.Model(anisotropy="estimate"), engine="builtin", mesh=mesh)
    assert holds(fit.anisotropy, 87) and holds(fit.anisotropy, 45)


@settings(max_examples=15)
@given(deep=st.complex_numbers(max_magnitude=12), turn=st.floats(0, 6.3))
def test_the_lattice_finds_a_deep_hollow_and_its_rival(deep, turn):
    rival = deep + 20 * np.exp(1j * turn)

    def height(node, _):
        at = lattice.place(node)
        return min(abs(at - deep) ** 2, abs(at - rival) ** 2 + 3) / 2

    found = np.array([lattice.place(node) for node in lattice.hollows(height, margin=5)])
    assert abs(found[0] - deep) < 0.6 and abs(found - rival).min() < 0.6
