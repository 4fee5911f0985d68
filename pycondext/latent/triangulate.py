"""A mesh that is fine over the sites and coarse for a domain's width beyond them.

The nodes come from nested equilateral lattices whose spacing doubles with the distance from the sites'
convex hull. The sites are never nodes themselves, so however they crowd or line up they cannot make a thin
triangle, and there is no refinement loop that could fail to end.
"""

import math
from numbers import Real

import numpy as np
import shapely
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist, pdist

from pycondext._messages import figures
from pycondext._types import Array
from pycondext.errors import InputError

MAX_NODES = 20_000

_FINE_NODES = 400  # what the default edge aims to put in the fine zone
_RIM = 1.25  # the fine zone's reach beyond the hull, in edges; above 1, every site is in a fine triangle
_BASIS = np.array([[1, 0], [0.5, math.sqrt(3) / 2]])
_NODE_AREA = math.sqrt(3) / 2  # of a lattice with unit spacing
_STAR = np.array([[0, 0], [1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]])  # a node and its neighbours


def triangulate(xy: Array, conditioning: Array | None, max_edge: float | None) -> tuple[Array, Array]:
    """Nodes and triangles around the (site, 2) points `xy`, of which `conditioning` holds positions."""
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
    xy = xy - centre
    # A line through the sites has the same hull as the sites, and is one object to build.
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([xy, xy[:1]])))
    outline = shapely.get_coordinates(hull)
    width = float(pdist(outline).max(initial=0))
    if width < 1e-9:
        raise InputError("A mesh needs sites in at least two different places.")
    if max_edge is None:
        reach = width / 2 if conditioning is None else cdist(xy[np.unique(conditioning)], outline).max()
        # About a tenth of the reach, and finer where a narrow domain leaves nodes to spare.
        edge = float(np.clip(_edge_for(hull, _FINE_NODES), reach / 16, reach / 10))
    else:
        edge = _checked(max_edge, hull, width)

    # From here lengths are in edges, which keeps the lattice's coordinates small whole numbers.
    unit_hull = shapely.transform(hull, lambda points: points / edge)
    margin = max(width / edge, 2)
    points = _graded_lattice(unit_hull, margin) @ _BASIS
    triangles = Delaunay(points).simplices
    # Delaunay fills the lattice's ragged border with thin triangles, but that lies beyond the margin.
    triangles = triangles[_distance(unit_hull, points[triangles].mean(axis=1)) <= margin]
    used, triangles = np.unique(triangles, return_inverse=True)
    if len(used) > MAX_NODES:
        raise _too_fine(edge, hull, width)
    return points[used] * edge + centre, triangles.reshape(-1, 3)


def _graded_lattice(hull: shapely.Geometry, margin: float) -> Array:
    """The (node, 2) whole-number coordinates, in `_BASIS`, of nodes out to beyond `margin`."""
    spacing = 2 ** int(math.log2(margin / 2))
    limit = margin + 2 * spacing
    count = math.ceil((limit + np.abs(hull.bounds).max()) * 2 / spacing)
    candidates = spacing * np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T
    levels = []
    while True:
        levels.append(candidates[_distance(hull, candidates @ _BASIS) <= limit])
        if spacing == 1:
            return np.unique(np.vstack(levels), axis=0)
        spacing //= 2
        # Each lattice reaches one of its own spacings past the next finer one, so that neighbouring
        # triangles differ in size by at most a factor of two.
        limit = _RIM + 2 * (spacing - 1)
        candidates = np.unique((levels[-1][:, None] + spacing * _STAR).reshape(-1, 2), axis=0)


def _distance(hull: shapely.Geometry, points: Array) -> Array:
    return shapely.distance(hull, shapely.points(points))


def _edge_for(hull: shapely.Geometry, nodes: float, rim: float = _RIM) -> float:
    """The edge that puts about this many nodes within `rim` edges of the hull.

    A convex set grown by r has the area A + P·r + π·r², so this is the root of a quadratic.
    """
    perimeter = hull.length if hull.area else 2 * hull.length
    a, b = nodes * _NODE_AREA - math.pi * rim**2, perimeter * rim
    return (b + math.sqrt(b**2 + 4 * a * hull.area)) / (2 * a)


def _checked(max_edge: object, hull: shapely.Geometry, width: float) -> float:
    if isinstance(max_edge, bool) or not isinstance(max_edge, Real) or not 0 < float(max_edge) < math.inf:
        raise InputError(f"max_edge must be a positive length in km, not {max_edge!r}.")
    edge = float(max_edge)
    if edge > 2 * width:
        raise InputError(
            f"max_edge={edge:g} is far longer than the domain, which is {figures(width)} km across. "
            f"max_edge is in km; about {figures(width / 20, 2)} would be usual here."
        )
    # The coarser rings together hold about as many nodes as a fine rim one edge wider.
    if edge < _edge_for(hull, MAX_NODES, _RIM + 1):
        raise _too_fine(edge, hull, width)
    return edge


def _too_fine(edge: float, hull: shapely.Geometry, width: float) -> InputError:
    return InputError(
        f"max_edge={edge:g} would give more than {MAX_NODES:,} mesh nodes. max_edge is in km, and the domain "
        f"is {figures(width)} km across: about {figures(width / 20, 2)} would be usual here, and "
        f"{figures(_edge_for(hull, MAX_NODES / 3), 2)} would be very fine."
    )
