"""Choose a solver from the sizes of a design, and refuse one that would not fit in memory."""

from dataclasses import dataclass

import numpy as np

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.gaussian.direct import DirectSolver
from pycondext.gaussian.solver import NoiseSolver, Solver, distinct
from pycondext.gaussian.spectral import SpectralSolver, frame
from pycondext.model.design import Design

MAX_BYTES = 12e9
#: A call from Python into BLAS, in floating-point operations.
_CALL = 1e5


@dataclass(frozen=True)
class Plan:
    solver: type[Solver]
    work: float  # rough floating-point operations for one evaluation
    memory: float  # rough bytes


def plan(design: Design, filled: bool = False) -> Plan:
    """The cheapest solver; with `filled`, for the same design without its scattered gaps."""
    episodes, lags = design.n_episodes, design.lags
    columns = lags * design.mean.n_features + 2
    common = 8.0 * (5 * episodes * columns**2 + 6 * design.episodes.size)
    if design.model.residual is None:
        plans = [Plan(NoiseSolver, episodes * columns**2, common)]
    else:
        present, sites, holes = frame(design)
        mask = present[:, :, None] & sites & (filled | ~holes)
        gaps = holes & (not filled)
        plans = [_spectral(design, sites, gaps, columns, common), _direct(design, mask, columns, common)]
    if not (possible := [option for option in plans if option.memory <= MAX_BYTES]):
        least, nodes = min(option.memory for option in plans), len(design.mesh.nodes)
        raise InputError(
            f"this fit would need about {least / 1e9:.0f} GB, over the limit of {MAX_BYTES / 1e9:.0f} GB: "
            f"it has {episodes:,} episodes, {lags} lags and {nodes:,} mesh nodes. Use a larger max_edge= "
            "(--max-edge, in km), fewer lags or a higher quantile"
        )
    return min(possible, key=lambda option: option.work)


def _spectral(design: Design, sites: Array, holes: Array, columns: int, common: float) -> Plan:
    n_nodes, gaps = design.matern.n_nodes, holes.sum(axis=(1, 2)).astype(float)
    rank = float(min(sites.sum(), len(np.unique(design.sites.weights[np.flatnonzero(sites)].indices))))
    # About one evaluation in five meets a new range.
    work = (8 * rank + n_nodes) * rank**2 / 5 + 2 * len(gaps) * rank * columns * design.mean.n_features
    work += gaps @ (gaps * (2 * (rank + columns) + gaps) + 60 * design.lags * rank)
    work += 30 * _CALL * np.count_nonzero(gaps)
    rows = 3 * len(design.matern.pairs[0]) + 3 * holes.any(axis=(0, 1)).sum() + 4 * n_nodes
    memory = 7 * rank**2 + rank * rows + 3 * gaps.max() ** 2 + 3 * design.lags * n_nodes * columns
    return Plan(SpectralSolver, work, common + 8 * memory)


def _direct(design: Design, mask: Array, columns: int, common: float) -> Plan:
    widths = design.lags * design.matern.narrow_layout.widths.astype(float)
    labels = distinct(mask.reshape(design.n_episodes, -1))[1]
    members = np.bincount(labels)
    points = np.ones_like(members) if design.model.beta == 0 else np.minimum(members, 8)
    groups = len(set(zip(labels, design.anchor_of, strict=True)))
    factor = 2.5 * np.sum(widths**3) + 12 * _CALL * len(widths) + 30 * np.sum(widths**2)
    solves = 3 * np.sum(widths**2) + 40 * widths.sum()
    work = np.sum(points * (factor + solves * (members + columns * groups / len(members))))
    memory = 5 * np.sum(widths**2) + (points * members)[members > 8].sum() * columns**2
    shared = groups / design.lags + 2 * points.max() * groups / len(members)
    memory += widths.sum() * (5 * (design.n_episodes + columns) + shared * columns)
    return Plan(DirectSolver, work, common + 8 * memory)
