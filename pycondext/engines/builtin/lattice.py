"""Find the low places of a rough surface, on a triangular lattice that is halved where it is low."""

from collections.abc import Callable

import numpy as np

#: A lattice point is i + j·exp(πi/3), in units of the finest spacing.
Node = tuple[int, int]
_AXES = ((1, 0), (0, 1), (-1, 1))
_AROUND = (*_AXES, *((-i, -j) for i, j in _AXES))
_STRIDES = (16, 8, 4, 2, 1)
#: The most nodes that are refined at one spacing.
_MOST = 30


def place(node: Node) -> complex:
    return node[0] + node[1] * np.exp(1j * np.pi / 3)


def hollows(height: Callable[[Node, Node], float], margin: float) -> list[Node]:
    """The nodes below all their neighbours that may lie within `margin` of the lowest place, lowest first.

    `height(node, beside)` is called once for a node, with a neighbour that it has had already. The first
    node is the origin, beside itself. The search starts over 32 spacings round it.
    """
    heights = {(0, 0): height((0, 0), (0, 0))}

    def ring(node: Node, stride: int) -> list[Node]:
        return [(node[0] + stride * i, node[1] + stride * j) for i, j in _AROUND]

    def surround(nodes: list[Node], stride: int) -> None:
        for node in nodes:
            for other in ring(node, stride):
                if other not in heights:
                    heights[other] = height(other, node)

    surround([(0, 0)], _STRIDES[0])
    low = sorted(heights, key=heights.__getitem__)
    coarser = np.inf
    for stride in _STRIDES:
        surround(low, stride)
        # What may hide between nodes is judged by how far the low ones are off the line between neighbours.
        around = np.array([[heights[other] - heights[node] for other in ring(node, stride)] for node in low])
        bends = np.abs(around[:, :3] + around[:, 3:]) / 2
        allowance = np.median(bends[np.isfinite(bends)]) if np.isfinite(bends).any() else 0.0
        ranked = sorted(heights, key=heights.__getitem__)
        low = [node for node in ranked[:_MOST] if heights[node] <= heights[ranked[0]] + allowance + margin]
        found = [
            node
            for node in low
            if all(heights.get(other, np.inf) >= heights[node] for other in ring(node, stride))
        ]
        if stride <= 4 and len(found) == 1 and abs(4 * allowance - coarser) < 0.2 * coarser:
            break  # one smooth bowl, since its bends fall with the square of the spacing
        coarser = allowance
    return found
