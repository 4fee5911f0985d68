"""The Matérn field as a Gaussian Markov random field (Lindgren, Rue and Lindström, 2011)."""

from functools import cached_property
from math import exp, lgamma, log, pi, sqrt

import numpy as np
from scipy import sparse

from pycondext._types import Array
from pycondext.latent.banded import Cholesky, Layout, narrowest_order
from pycondext.latent.elements import adjacency, mass_and_stiffness


def polynomial(zeta: float) -> Array:
    """(b₀, b₁, b₂): the quadratic that stands in for the fractional power ζ.

    >>> polynomial(1.5) * 128
    array([120., 240.,  15.])
    """
    if zeta == 2:
        return np.array([1.0, 2.0, 1.0])
    i = np.arange(3)
    c = np.linalg.solve(1 / (3 + zeta - np.add.outer(i, i)), 1 / (3 - i))
    return np.array([c.sum(), c[1] + 2 * c[2], c[2]])


def weights(range_: float, sigma: float, zeta: float, dimension: int = 2) -> Array:
    """The factors of C, G and G₂ in the precision."""
    nu = zeta - dimension / 2
    kappa = sqrt(8 * nu) / range_
    tau2 = exp(lgamma(nu) - lgamma(zeta) - dimension / 2 * log(4 * pi)) / (kappa ** (2 * nu) * sigma**2)
    return tau2 * kappa ** (2 * zeta - 4) * polynomial(zeta) * np.array([kappa**4, kappa**2, 1])


class Matern:
    """The field's precision Q on one mesh, for any range and sigma."""

    def __init__(self, nodes: Array, triangles: Array, zeta: float) -> None:
        self.zeta, self.n_nodes = zeta, len(nodes)
        mass, stiffness = mass_and_stiffness(nodes, triangles)
        second = stiffness @ sparse.diags_array(1 / mass) @ stiffness
        self.parts = (sparse.diags_array(mass).tocsr(), stiffness, second.tocsr())  # C, G, G₂
        neighbours = adjacency(triangles, self.n_nodes)
        self.pattern = neighbours @ neighbours
        #: The lower triangle of Q's pattern, and of the pairs of nodes that share a triangle.
        self.entries: tuple[Array, Array] = sparse.tril(self.pattern).nonzero()
        self.pairs: tuple[Array, Array] = sparse.tril(neighbours).nonzero()
        self._values = np.stack([part[self.entries] for part in self.parts])

    @cached_property
    def layout(self) -> Layout:
        """Seeded draws depend on its order."""
        return Layout(self.pattern)

    @cached_property
    def narrow_layout(self) -> Layout:
        """For many factorisations."""
        return Layout(self.pattern, nodes=narrowest_order(self.pattern))

    @cached_property
    def _slots(self) -> Array:
        return self.layout.slots(*self.entries)

    def values(self, range_: float, sigma: float = 1.0) -> Array:
        """Q at `entries`."""
        return weights(range_, sigma, self.zeta) @ self._values

    def factor(self, range_: float, sigma: float = 1.0) -> Cholesky:
        buffer = np.zeros(self.layout.size)
        buffer[self._slots] = self.values(range_, sigma)
        return Cholesky(self.layout, buffer)

    def pair_covariance(self, factor: Cholesky) -> Array:
        """Q⁻¹ at `pairs`."""
        return factor.inverse_in_band()[self.layout.slots(*self.pairs)]

    def pair_products(self, observation: sparse.csr_array) -> sparse.csr_array:
        """(point, pair): the product of a point's barycentric weights at each of `pairs`."""
        by_node = observation.tocsc()
        return by_node[:, self.pairs[0]].multiply(by_node[:, self.pairs[1]]).tocsr()

    def variance_map(self, observation: sparse.csr_array) -> sparse.csr_array:
        """(point, pair): turns the covariance at `pairs` into the variance at the points."""
        return self.pair_products(observation) @ sparse.diags_array(1.0 + np.not_equal(*self.pairs))
