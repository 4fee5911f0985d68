"""The saved form of a fit: one NetCDF-4 file with groups.

A file written by any release must open in every later one. To change what is stored, or how a design
follows from it, raise FORMAT_VERSION and convert the older versions in `read`.
"""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import xarray as xr

from pycondext._files import atomic
from pycondext._netcdf import storable
from pycondext.engines import Posterior
from pycondext.errors import InputError
from pycondext.latent.mesh import Mesh
from pycondext.margins.margins import Margins
from pycondext.model.design import Design
from pycondext.model.priors import Priors
from pycondext.model.spec import Model
from pycondext.posterior.state import State

FORMAT_VERSION = 1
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
    if state.anisotropy_covariance is not None:
        numbers["anisotropy_covariance"] = (("axis", "other_axis"), state.anisotropy_covariance)
    mesh = {
        "nodes": (("node", "axis"), design.mesh.nodes),
        "triangles": (("triangle", "corner"), design.mesh.triangles),
    }
    groups = {
        None: summary.assign_attrs(pycondext_format=FORMAT_VERSION, settings=json.dumps(settings)),
        "episodes": design.episodes.to_dataset(name="laplace"),
        "mesh": xr.Dataset(mesh),
        "posterior": numbers,
    } | ({} if margins is None else {"margins": margins.to_dataset()})
    with atomic(path) as draft:
        for group, data in groups.items():
            try:
                storable(data, own_packing=group == "margins").to_netcdf(
                    draft, mode="a" if group else "w", group=group, engine="netcdf4"
                )
            except (TypeError, ValueError) as error:
                raise InputError(f"the fit's {group} cannot be stored as NetCDF: {error}") from error


def read(path: str | os.PathLike[str]) -> tuple[State, Margins | None]:
    file = Path(path).expanduser().absolute()
    if not file.is_file():
        raise InputError(f"there is no file {path}")
    with file.open("rb") as stream:
        if stream.read(4) != b"\x89HDF":
            raise InputError(f"{path} is not a saved fit: it is no NetCDF-4 file")
    try:
        with xr.open_dataset(file, engine="netcdf4", decode_cf=False) as root:
            attrs = root.attrs
        version = attrs.get("pycondext_format")
        if version is None:
            raise InputError(
                f"{path} is not a saved fit. Data files are opened with cx.read, or `pycondext fit`"
            )
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this pycondext reads up to {FORMAT_VERSION}: "
                "upgrade pycondext"
            )
        with xr.open_datatree(file, engine="netcdf4", decode_timedelta=False) as tree:
            groups = {name: node.to_dataset(inherit=False).load() for name, node in tree.children.items()}
        return _rebuild(json.loads(attrs["settings"]), groups)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged or incomplete ({type(error).__name__}: {error})") from error


def _rebuild(settings: dict[str, Any], groups: dict[str, xr.Dataset]) -> tuple[State, Margins | None]:
    numbers, episodes = groups["posterior"], groups["episodes"]["laplace"].drop_encoding()
    episodes.name = settings["name"]
    mesh = Mesh(groups["mesh"]["nodes"].values, groups["mesh"]["triangles"].values)
    design = Design(episodes, Model(**settings["model"]), Priors(**settings["priors"]), mesh)
    posterior = Posterior(**settings["posterior"] | {name: numbers[name].values for name in _ARRAYS})
    anisotropy = numbers["anisotropy_covariance"].values if "anisotropy_covariance" in numbers else None
    return State(design, posterior, anisotropy), Margins.from_dataset(
        groups["margins"]
    ) if "margins" in groups else None
