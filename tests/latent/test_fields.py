import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial import Delaunay
from scipy.special import kv

import pycondext as cx
from pycondext.latent import ar1
from pycondext.latent.banded import Cholesky, Layout, narrowest_order
from pycondext.latent.elements import mass_and_stiffness
from pycondext.latent.matern import Matern, polynomial
from pycondext.latent.splines import Splines
from tests import dense
from tests.cases import square_mesh


def unit_square(n):
    nodes = np.stack(np.meshgrid(*[np.linspace(0, 1, n + 1)] * 2), axis=-1).reshape(-1, 2)
    return nodes, Delaunay(nodes).simplices


def test_the_elements_converge_at_second_order():
    """For f = sin(πx)·exp(y), ∫|∇f|² and ∫f² are known."""
    exact, errors = (np.e**2 - 1) / 4 * np.array([np.pi**2 + 1, 1]), []
    for n in (8, 16, 32):
        nodes, triangles = unit_square(n)
        mass, stiffness = mass_and_stiffness(nodes, triangles)
        f = np.sin(np.pi * nodes[:, 0]) * np.exp(nodes[:, 1])
        errors.append(abs(np.array([f @ stiffness @ f, mass @ f**2]) - exact))
    assert (np.log2(np.divide(errors[:-1], errors[1:])) > 1.7).all()


def test_the_covariance_converges_to_the_matern():
    errors = []
    for n in (20, 40, 80):
        nodes, triangles = unit_square(n)
        centre, h = len(nodes) // 2, np.array([0.1, 0.2])
        column = Matern(nodes, triangles, 2).factor(0.25, 1.5).solve(np.eye(len(nodes), 1, -centre))[:, 0]
        # The boundary reflects, so the source has a mirror image in each neighbouring square.
        images = np.add.outer([-1, 0, 1], [-1j, 0, 1j]).ravel()
        scaled = np.sqrt(8) / 0.25 * abs(h[:, None] - images)
        exact = 1.5**2 * (scaled * kv(1, scaled)).sum(axis=1)
        errors.append(abs(column[centre + np.round(h * n).astype(int)] - exact).max())
    assert errors[0] > 2 * errors[1] > 4 * errors[2] and errors[2] < 0.01


@given(st.floats(1.05, 1.99))
def test_the_polynomial_is_the_weighted_best_fit_to_the_fractional_power(zeta):
    """With z = 1 + w, the error is orthogonal to 1, z and z² under the weight z^(−4−ζ) on z > 1."""
    b = polynomial(zeta)
    # Term by term, since the integral of z^(−k) is 1 / (k − 1).
    in_z = np.polynomial.Polynomial(b)(np.polynomial.Polynomial([-1, 1])).coef
    for power in range(3):
        fitted = sum(c / (3 + zeta - power - k) for k, c in enumerate(in_z))
        assert fitted == pytest.approx(1 / (3 - power))


@pytest.mark.parametrize("zeta", [1.5, 2])
def test_the_variance_on_the_default_mesh_is_near_sigma_squared(shared, zeta):
    """At the paper's range. A range of only a few edges loses variance inside the triangles."""
    grid = pd.read_csv(shared / "data" / "redsea_grid_6239.csv")
    coords = {name: ("site", grid[name]) for name in grid} | {"time": pd.date_range("2000", periods=2)}
    field = cx.read(xr.DataArray(np.random.default_rng(0).random((2, len(grid))), coords, ("time", "site")))
    mesh = cx.Mesh.around(field)
    matern = Matern(mesh.nodes, mesh.triangles, zeta)
    weights = mesh.weights(np.column_stack([field.x, field.y]))
    variance = matern.variance_map(weights) @ matern.pair_covariance(matern.factor(430, 2.0)) / 4
    np.testing.assert_allclose(variance, 1, atol=0.1)


@given(n=st.integers(3, 12), lags=st.integers(1, 3), rho=st.floats(-0.9, 0.9))
def test_the_banded_factor_matches_dense_algebra(n, lags, rho):
    mesh = square_mesh(n)
    matern = Matern(mesh.nodes, mesh.triangles, 1.5)
    one = dense.matern_precision(*dense.elements(mesh.nodes, mesh.triangles), 60, 1, 1.5, 2)
    np.testing.assert_allclose(matern.values(60), one[matern.entries], atol=1e-10)
    matrix = np.kron(ar1.precision(rho, lags), one)
    layout, entries = Layout(matern.pattern, lags, narrowest_order(matern.pattern)), np.nonzero(matrix)
    buffer = np.zeros(layout.size)
    buffer[layout.slots(*entries)] = matrix[entries]
    factor, inverse = Cholesky(layout, buffer), np.kron(dense.ar1(rho, lags), np.linalg.inv(one))
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(factor.solve(np.eye(len(matrix))), inverse, atol=1e-9)
    np.testing.assert_allclose(factor.inverse_in_band()[layout.slots(*entries)], inverse[entries], atol=1e-9)


def test_a_long_domain_gets_a_narrower_band_and_a_mesh_in_pieces_keeps_every_node():
    x, y = np.random.default_rng(0).uniform(0, [[600], [150]], (2, 3000))
    mesh = cx.Mesh.around(xr.DataArray(x, {"x": ("site", x), "y": ("site", y)}, "site"))
    matern = Matern(mesh.nodes, mesh.triangles, 1.5)
    assert (matern.narrow_layout.widths**3).sum() < 0.8 * (matern.layout.widths**3).sum()
    pieces = sparse.csr_array(sparse.block_diag([matern.pattern] * 2))
    assert sorted(narrowest_order(pieces)) == list(range(2 * len(mesh.nodes)))


def test_the_splines_are_pinned_at_distance_0_and_lag_0_alone():
    splines = Splines(110, 15)
    assert (splines.size, splines.end) == (16, pytest.approx(140))
    rows = np.kron(np.eye(2), splines.basis(np.array([0.0, 70.0])))[:, 1:]
    variance = np.diag(rows @ np.linalg.solve(splines.precision(30, 0.5, 0.75, 2), rows.T))
    assert variance[0] == 0 and (variance[1:] > 0.15).all()
