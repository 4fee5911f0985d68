"""The design as the `problem` that r_templates/fit.R takes."""

from dataclasses import asdict
from math import exp
from typing import Any

import numpy as np
from scipy import sparse

from pycondext.engines.inla import matrices
from pycondext.engines.inla.bridge import NA
from pycondext.latent.matern import polynomial
from pycondext.model.design import Design
from pycondext.model.hyperparameters import Values

#: Holds the table of a parametric α at its mean.
_ALPHA_PRECISION = 1e9
_NEGLIGIBLE = 1e-8


def default_start(design: Design) -> Values:
    """INLA's own initial values where it has any, and else the priors' medians."""
    by_name = design.hyperparameters.by_name
    start = {name: float(p.natural(p.a)) for name, p in by_name.items() if p.family == "normal"}
    start |= {"noise_var": exp(-4), "rho": float(np.tanh(0.5))}
    if "range" in by_name:
        level = design.priors.range[0] or design.priors.length_scale or design.reach
        start |= {"range": level * exp(1), "sigma": design.priors.sigma[0] * exp(-1)}
    return start


def needs_rgeneric(design: Design) -> bool:
    """INLA's own models serve unless the precision depends on β or is conditioned."""
    return "beta" in design.hyperparameters.names or design.model.residual == "condition"


class Problem:
    """INLA orders its hyperparameters as the design does, but takes minus the log of noise_var."""

    def __init__(self, design: Design) -> None:
        self.design, model = design, design.model
        self.needs_rgeneric = needs_rgeneric(design)
        blocks: dict[str, sparse.csr_array] = {}
        self._constant: dict[str, Any] = {}
        if design.mean.size:
            blocks["coefficient"] = matrices.coefficient_matrix(design)
            self._constant["coefficient"] = sparse.csc_array(design.mean.precision)
        if model.residual is not None:
            scale = design.x ** (0.0 if self.needs_rgeneric else design.hyperparameters.fixed["beta"])
            blocks["field"] = matrices.field_matrix(design, scale)
            self._field = self._field_data()
        #: (episode, lag, site): the part of the mean that INLA does not see.
        self.offset = np.zeros(design.episodes.shape)
        if model.alpha == "parametric":
            blocks["alpha"], self._alpha_distance = matrices.alpha_matrix(design)
        else:
            self.offset = design.offset({})
        y = np.where(design.observed, design.episodes.values - self.offset, np.nan).ravel()
        matrix = sparse.hstack(list(blocks.values()), "csr")
        # INLA refuses rows of zeros, but a second station at the conditioning site tells of the noise.
        empty = np.flatnonzero(abs(matrix).sum(axis=1) < _NEGLIGIBLE)
        matrix += sparse.csr_array((np.full(len(empty), _NEGLIGIBLE), (empty, 0 * empty)), matrix.shape)
        self._constant |= {"y": y, "A": matrix, "index": self._index(blocks)}

    def _index(self, blocks: dict[str, sparse.csr_array]) -> dict[str, Any]:
        """Each column of A is one element of one component, counted from 1, and NA for the others."""
        index, first, total = {}, 0, sum(block.shape[1] for block in blocks.values())
        for name, block in blocks.items():
            size = block.shape[1]
            columns = {name: np.arange(size)}
            if name == "field" and not self.needs_rgeneric:
                shape = (self.design.n_episodes, self.design.lags, self.design.matern.n_nodes)
                columns = dict(
                    zip(("episode", "lag", "field"), np.unravel_index(columns[name], shape), strict=True)
                )
            for label, values in columns.items():
                index[label] = np.pad(values + 1, (first, total - first - size), constant_values=NA)
            first += size
        return index

    def _field_data(self) -> dict[str, Any]:
        design = self.design
        data = {
            "matrices": design.matern.parts,
            "zeta": design.model.zeta,
            "polynomial": polynomial(design.model.zeta),
        }
        if not self.needs_rgeneric:
            return data
        anchors, block_of = design.anchors[:1], np.zeros(design.n_episodes, int)
        if design.model.residual == "condition":
            anchors, block_of = design.anchors, np.searchsorted(design.anchors, design.anchor_of)
            data["anchors"] = design.sites.weights[anchors].T
        patterns, parts = zip(*(matrices.precision_parts(design, anchor) for anchor in anchors), strict=True)
        graph = sparse.block_diag([patterns[block] for block in block_of], "csc")
        return data | {
            "graph": graph,
            "parts": parts,
            "block_of": block_of + 1,
            "x": design.x,
            "lags": design.lags,
        }

    def at(self, start: Values) -> dict[str, Any]:
        """The problem with these initial values."""
        design, problem = self.design, dict(self._constant)
        by_name, values = design.hyperparameters.by_name, start | design.hyperparameters.fixed

        def native(name: str, **prior: Any) -> dict[str, Any]:
            initial = float(by_name[name].internal(values[name])) * (-1 if name == "noise_var" else 1)
            return {"initial": initial, "fixed": name in design.priors.fixed, **prior}

        def rgeneric(*names: str) -> dict[str, Any]:
            free = [p for p in design.hyperparameters.free if p.name in names]
            described = [asdict(p) | {"initial": float(p.internal(values[p.name]))} for p in free]
            return {"free": described, "fixed": design.hyperparameters.fixed}

        problem["noise"] = native("noise_var", prior="pc.prec", param=design.priors.noise_sd)
        if self.needs_rgeneric:
            problem["field"] = self._field | rgeneric("range", "sigma", "beta", "rho")
        elif design.model.residual is not None:
            rates = (by_name["range"].b, by_name["sigma"].b, 2.0)
            problem["spde"] = self._field | {
                "range": native("range", prior="pcmatern", param=rates),
                "sigma": native("sigma"),
            }
            if design.lags > 1:
                problem["spde"]["rho"] = native("rho", prior="pc.cor0", param=design.priors.rho)
        if design.model.alpha == "parametric":
            lag, distance = np.meshgrid(np.arange(design.lags), self._alpha_distance, indexing="ij")
            table = {"lag": lag.ravel(), "distance": distance.ravel(), "precision": _ALPHA_PRECISION}
            problem["alpha"] = table | rgeneric(*(name for name in by_name if name.startswith("alpha")))
        return problem
