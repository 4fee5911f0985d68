"""What a saved fit of the paper's model holds."""

import os
from dataclasses import asdict
from typing import Any

import xarray as xr

from pycondext import _saved
from pycondext.engines import Posterior
from pycondext.latent.mesh import Mesh
from pycondext.margins.margins import Margins
from pycondext.model.design import Design
from pycondext.model.priors import Priors
from pycondext.model.spec import Model
from pycondext.posterior.state import State

_ARRAYS = {
    "mode": ("hyperparameter",),
    "covariance": ("hyperparameter", "other_hyperparameter"),
    "grid": ("hyperparameter", "point"),
    "density": ("hyperparameter", "point"),
    "coefficient_mean": ("coefficient",),
    "coefficient_covariance": ("coefficient", "other_coefficient"),
    "fitted_mean": ("episode", "lag", "site"),
    "fitted_sd": ("episode", "lag", "site"),
}
_FACTS = ("engine", "log_marginal_likelihood", "problem", "own_scores", "details")


def write(path: str | os.PathLike[str], state: State, margins: Margins | None, summary: xr.Dataset) -> None:
    """`summary` goes in the root group, for whoever opens the file without pycondext."""
    design, posterior = state.design, state.posterior
    settings = {
        "model": asdict(design.model),
        "priors": asdict(design.priors),
        "name": None if design.episodes.name is None else str(design.episodes.name),
        "posterior": {name: getattr(posterior, name) for name in _FACTS},
    }
    numbers = xr.Dataset({name: (dims, getattr(posterior, name)) for name, dims in _ARRAYS.items()})
    if posterior.points is not None:
        numbers["points"] = (("integration_point", "hyperparameter"), posterior.points)
        numbers["weights"] = ("integration_point", posterior.weights)
    if state.anisotropy_covariance is not None:
        numbers["anisotropy_covariance"] = (("axis", "other_axis"), state.anisotropy_covariance)
    mesh = {
        "nodes": (("node", "axis"), design.mesh.nodes),
        "triangles": (("triangle", "corner"), design.mesh.triangles),
    }
    groups = {
        "episodes": design.episodes.to_dataset(name="laplace"),
        "mesh": xr.Dataset(mesh),
        "posterior": numbers,
    } | ({} if margins is None else {"margins": margins.to_dataset()})
    _saved.write(path, summary, settings, groups)


def rebuild(settings: dict[str, Any], groups: dict[str, xr.Dataset]) -> tuple[State, Margins | None]:
    numbers, episodes = groups["posterior"], groups["episodes"]["laplace"].drop_encoding()
    episodes.name = settings["name"]
    mesh = Mesh(groups["mesh"]["nodes"].values, groups["mesh"]["triangles"].values)
    design = Design(episodes, Model(**settings["model"]), Priors(**settings["priors"]), mesh)
    names = [*_ARRAYS, *(("points", "weights") if "points" in numbers else ())]
    posterior = Posterior(**settings["posterior"] | {name: numbers[name].values for name in names})
    anisotropy = numbers["anisotropy_covariance"].values if "anisotropy_covariance" in numbers else None
    return State(design, posterior, anisotropy), Margins.from_dataset(
        groups["margins"]
    ) if "margins" in groups else None
