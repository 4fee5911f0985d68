"""Cholesky factors of banded matrices, held as dense blocks so that BLAS does the work."""

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee

from pycondext._types import Array

_SMALLEST_BLOCK = 24
_STARTS = 20


def _edges(pattern: sparse.csr_array, nodes: Array) -> Array:
    """Where to cut the nodes, in this order, so that each block touches only the next."""
    rank, n_nodes = np.argsort(nodes), len(nodes)
    reach = np.maximum.accumulate(np.maximum.reduceat(rank[pattern.indices], pattern.indptr[:-1])[nodes]) + 1
    edges = [0, min(_SMALLEST_BLOCK, n_nodes)]
    while edges[-1] < n_nodes:
        edges.append(min(max(int(reach[edges[-1] - 1]), edges[-1] + _SMALLEST_BLOCK), n_nodes))
    return np.array(edges)


def narrowest_order(pattern: sparse.csr_array) -> Array:
    """The nodes in the order that is cheapest to factorise, of several.

    Cuthill–McKee starts on the mesh's coarse rim, runs round it, and comes at the fine part from all sides.
    A start inside can halve the work.
    """
    usual = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    graph, starts = sparse.csr_matrix(pattern, dtype=float), usual[:: 1 + len(usual) // _STARTS]
    orders = [usual, *(breadth_first_order(graph, start, return_predecessors=False) for start in starts)]
    whole = (order for order in orders if len(order) == len(usual))  # a mesh may be in pieces
    return min(whole, key=lambda order: np.sum(np.diff(_edges(pattern, order)) ** 3.0))


class Layout:
    """An ordering in which a sparse matrix over (lag, node) is block tridiagonal.

    Callers number the unknowns lag by lag, as `np.kron` does. Inside, the lags of a node lie
    together, which keeps the band narrow.
    """

    def __init__(self, pattern: sparse.csr_array, lags: int = 1, nodes: Array | None = None) -> None:
        nodes = reverse_cuthill_mckee(pattern, symmetric_mode=True) if nodes is None else nodes
        self.order = (nodes[:, None] + len(nodes) * np.arange(lags)).ravel()
        self.rank = np.argsort(self.order)
        self.edges = lags * _edges(pattern, nodes)
        self.widths = np.diff(self.edges)
        # The buffer holds each diagonal block and then the block below it, both column by column.
        self.heights = np.append(self.widths[1:], 0)
        self.starts = np.append(0, np.cumsum(self.widths * (self.widths + self.heights)))
        self.size = int(self.starts[-1])
        self._shapes = np.column_stack(
            [self.edges[:-1], self.widths, self.heights, self.starts[:-1]]
        ).tolist()
        self.diagonal = self.slots(self.order, self.order)

    def slots(self, rows: Array, columns: Array) -> Array:
        """Where the buffer keeps these entries of a symmetric matrix."""
        i, j = self.rank[rows], self.rank[columns]
        i, j = np.maximum(i, j), np.minimum(i, j)
        block = np.searchsorted(self.edges, j, side="right") - 1
        i, j, width = i - self.edges[block], j - self.edges[block], self.widths[block]
        below = width * width + j * self.heights[block] + i - width
        return self.starts[block] + np.where(i < width, j * width + i, below)

    def blocks(self, buffer: Array) -> list[tuple[slice, Array, Array]]:
        """For each block: its rows, and views of the diagonal block and the one below."""
        views = []
        for first, width, height, start in self._shapes:
            middle = start + width * width
            diagonal = buffer[start:middle].reshape(width, width).T
            below = buffer[middle : middle + width * height].reshape(width, height).T
            views.append((slice(first, first + width), diagonal, below))
        return views


class Cholesky:
    """L with L Lᵀ = the matrix in `buffer`, which it overwrites."""

    def __init__(self, layout: Layout, buffer: Array) -> None:
        self.layout = layout
        self._blocks = layout.blocks(buffer)
        previous = None
        for _, diagonal, below in self._blocks:
            if previous is not None:
                blas.dsyrk(-1.0, previous, 1.0, diagonal, lower=1, overwrite_c=1)
            if lapack.dpotrf(diagonal, lower=1, overwrite_a=1)[1]:
                raise np.linalg.LinAlgError("the precision matrix is not positive definite")
            if below.size:
                blas.dtrsm(1.0, diagonal, below, side=1, lower=1, trans_a=1, overwrite_b=1)
            previous = below
        #: Of the matrix, not of L.
        self.log_determinant = 2 * float(np.log(buffer[layout.diagonal]).sum())

    def whiten(self, columns: Array) -> Array:
        """L⁻¹ · columns, with rows in the layout's own order."""
        result = np.ascontiguousarray(columns[self.layout.order], dtype=float)
        for rows, diagonal, below in self._blocks:
            blas.dtrsm(1.0, diagonal, result[rows].T, side=1, lower=1, trans_a=1, overwrite_b=1)
            result[rows.stop : rows.stop + len(below)] -= below @ result[rows]
        return result

    def colour(self, white: Array) -> Array:
        """L⁻ᵀ · white. Standard normal columns become draws with this precision."""
        result = np.array(white, dtype=float, order="C")
        for rows, diagonal, below in reversed(self._blocks):
            result[rows] -= below.T @ result[rows.stop : rows.stop + len(below)]
            blas.dtrsm(1.0, diagonal, result[rows].T, side=1, lower=1, overwrite_b=1)
        return result[self.layout.rank]

    def solve(self, columns: Array) -> Array:
        return self.colour(self.whiten(columns))

    def inverse_in_band(self) -> Array:
        """A buffer of the inverse's entries inside the band, by the Takahashi recursion."""
        buffer = np.empty(self.layout.size)
        following = np.empty((0, 0))
        for (_, diagonal, below), (_, inverse, inverse_below) in zip(
            reversed(self._blocks), reversed(self.layout.blocks(buffer)), strict=True
        ):
            root = lapack.dtrtri(diagonal, lower=1)[0]
            gain = blas.dtrmm(-1.0, root, below, side=1, lower=1) if below.size else below
            np.matmul(following, gain, out=inverse_below)
            np.add(root.T @ root, gain.T @ inverse_below, out=inverse)
            following = inverse
        return buffer
