"""Estimate geometric anisotropy, jointly with the hyperparameters.

It changes the distances, and so the observation matrices, which R-INLA takes as given. Both engines
therefore fit at the estimate made here. With few sites the density has many modes: each stretch puts the
sites in another order of distance, which the splines can follow more or less well. So the search is global.
"""

from functools import lru_cache

import numpy as np

from pycondext._threads import one_thread
from pycondext._types import Array
from pycondext.engines.builtin import lattice
from pycondext.engines.builtin.engine import Search
from pycondext.engines.builtin.newton import STEP, Minimum, minimise
from pycondext.errors import ConvergenceWarning, PycondextWarning, noting, warn
from pycondext.fields.notes import as_attribute, warnings_in
from pycondext.model.design import Design
from pycondext.model.spec import MAX_ANISOTROPY

#: The lattice's finest, in log ratio. It starts out to a ratio of 5.
_SPACING = 0.05
_MOST_MODES = 6
#: In log density. It is wide, since episodes are seldom as independent as the likelihood takes them.
_RIVAL = 10.0
#: In sd: a mode that is closer than this to a better one is inside its interval already.
_APART = 2.5


def angle_and_ratio(vector: Array) -> tuple[Array, Array]:
    """From log(ratio)·(cos 2·angle, sin 2·angle), a scale that is smooth through isotropy."""
    return np.degrees(np.arctan2(vector[..., 1], vector[..., 0])) / 2 % 180, np.exp(np.hypot(*vector.T))


class _Joint:
    """Its points are the vector above, whose prior is standard normal, and then a point of a `Search`."""

    def __init__(self, isotropic: Design) -> None:
        self._isotropic, self.search_at = isotropic, lru_cache(maxsize=3)(self._search_at)

    def _search_at(self, *vector: float) -> Search:
        angle, ratio = angle_and_ratio(np.array(vector))
        return Search(self._isotropic.stretched(float(angle), float(ratio)))

    def cost(self, point: Array) -> float:
        if np.hypot(*point[:2]) >= np.log(MAX_ANISOTROPY):
            return np.inf
        return self.search_at(*point[:2]).cost(point[2:]) + point[:2] @ point[:2] / 2

    def starts(self) -> list[Array]:
        """A point in each hollow that may hold the mode or a rival, the most likely first."""
        sites = self._isotropic.sites.xy @ [1, 1j]
        # The lattice follows the sites' long axis, so that the answer turns with the map.
        unit = _SPACING * np.exp(1j * np.angle(np.sum((sites - sites.mean()) ** 2)))
        centre = self.search_at(0.0, 0.0).run(tolerance=1)
        points = {(0, 0): np.append([0, 0], centre.point)}
        axes = np.pad(centre.root.T[::-1], ((0, 0), (2, 0)))

        def height(node: lattice.Node, beside: lattice.Node) -> float:
            """After a Newton step from the hyperparameters beside it, with the centre's curvature."""
            # Off isotropy, where several sites can tie for the greatest distance and give it a kink.
            vector = unit * (lattice.place(node) + 0.2 + 0.1j)
            point = points[node] = np.append([vector.real, vector.imag], points[beside][2:])
            if not np.isfinite(value := self.cost(point)):
                return np.inf
            step = np.array([(self.cost(point + STEP * axis) - value) / STEP for axis in axes]) @ axes
            for share in (1, 0.3) if np.isfinite(step).all() else ():
                if (lower := self.cost(point - share * step)) < value:
                    points[node] = point - share * step
                    return lower
            return value

        return [points[node] for node in lattice.hollows(height, _RIVAL)[:_MOST_MODES]]


def estimate(isotropic: Design) -> tuple[Design, Array]:
    """The design at the highest mode, and the vector's covariance, which is widened to reach any rival."""
    joint = _Joint(isotropic)
    with one_thread():
        modes = [minimise(joint.cost, start, tolerance=0.2) for start in joint.starts()]
    best, *rivals = _competing(modes)
    covariance = best.root[:2] @ best.root[:2].T
    for rival in rivals:
        offset = (rival.point[:2] - best.point[:2]) / 1.5  # so the rival lies within 1.5 sd
        if offset @ np.linalg.solve(covariance, offset) > 1:
            covariance += np.outer(offset, offset)
    with noting() as messages:
        if best.problem:
            warn(f"the anisotropy did not converge: {best.problem}", ConvergenceWarning)
        if rivals:
            warn(_rivalry(best, rivals), PycondextWarning)
    design = joint.search_at(*best.point[:2]).design
    notes = as_attribute([*warnings_in(design.episodes.attrs), *messages])
    design.episodes = design.episodes.assign_attrs(notes)
    return design, covariance


def _competing(modes: list[Minimum]) -> list[Minimum]:
    """The best mode, then the distinct ones that are nearly as good."""
    best, *others = sorted(modes, key=lambda mode: mode.value)
    kept = [best]
    for mode in others:
        gaps = [np.linalg.solve(one.root[:2, :2], (mode.point - one.point)[:2]) for one in kept]
        if mode.value < best.value + _RIVAL and np.linalg.norm(gaps, axis=1).min() > _APART:
            kept.append(mode)
    return kept


def _rivalry(best: Minimum, rivals: list[Minimum]) -> str:
    def name(mode: Minimum) -> str:
        return "{:.0f}° with ratio {:.2f}".format(*angle_and_ratio(mode.point[:2]))

    others = ", ".join(f"{name(mode)} (log density {mode.value - best.value:.1f} lower)" for mode in rivals)
    return (
        f"The anisotropy has competing modes. The fit takes {name(best)}, but the data also allow {others}. "
        "Its intervals are widened to reach them. More sites or fewer knots= (--knots) may settle it."
    )
