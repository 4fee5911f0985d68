"""The eigenvectors of the field's covariance over a set of sites, without a matrix over the sites."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, eigh, lapack, solve_triangular

from pycondext._types import Array
from pycondext.latent.matern import Matern


class Span:
    """An orthonormal basis U of what the mesh can express at the sites in `frame`, with A = U·R.

    With fewer sites than nodes, U is the identity on those sites.
    """

    def __init__(self, weights: sparse.csr_array, frame: Array) -> None:
        self._weights = (sparse.diags_array(frame.astype(float)) @ weights).tocsr()
        self._weights.eliminate_zeros()
        nodes = np.unique(self._weights.indices)
        self.is_whole = bool(frame.sum() <= len(nodes))
        if self.is_whole:
            self._basis = sparse.eye_array(len(frame), format="csc")[:, np.flatnonzero(frame)].tocsr()
            self.root = self._weights[np.flatnonzero(frame)].toarray()
        else:
            touched = self._weights[:, nodes]
            upper, pivots, rank, _ = lapack.dpstrf((touched.T @ touched).toarray(), tol=1e-11)
            order = nodes[pivots - 1]
            self.root = np.zeros((rank, weights.shape[1]))
            self.root[:, order] = np.triu(upper[:rank])
            self._triangle = np.triu(upper[:rank, :rank])
            self._basis = self._weights[:, order[:rank]]  # U = basis · triangle⁻¹

    def project(self, rows: Array) -> Array:
        """rows · U, for (row, site)."""
        result = self._basis.T @ rows.T
        return (result if self.is_whole else solve_triangular(self._triangle, result, trans="T")).T

    def at_sites(self, sites: Array, vectors: Array) -> Array:
        """The rows `sites` of U · vectors."""
        return self._basis[sites] @ (vectors if self.is_whole else solve_triangular(self._triangle, vectors))


class Spectrum:
    """R·Q⁻¹·Rᵀ = V·diag(values)·Vᵀ at one range and unit sigma."""

    def __init__(self, matern: Matern, span: Span, range_: float) -> None:
        self._span, self.factor = span, matern.factor(range_)
        covariance = blas.dsyrk(1.0, self.factor.whiten(span.root.T).T)
        values, self.vectors = eigh(
            covariance, lower=False, overwrite_a=True, check_finite=False, driver="evd"
        )
        self.values = np.maximum(values, 0)

    @cached_property
    def at_nodes(self) -> Array:
        """(node, eigenvector): the covariance of the field at the nodes with each component."""
        return self.factor.solve(self._span.root.T @ self.vectors)
