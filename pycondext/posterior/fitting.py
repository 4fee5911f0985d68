"""Make a fit."""

import platform
from dataclasses import replace
from time import perf_counter
from typing import Literal

import numpy as np
import scipy
import xarray as xr

from pycondext import __version__
from pycondext._arguments import choice, instance
from pycondext.engines import ENGINES, InlaOptions, estimate_anisotropy, solve
from pycondext.errors import InputError, noting, warn
from pycondext.fields.notes import as_attribute
from pycondext.latent.mesh import Mesh
from pycondext.margins.agreement import check_margins
from pycondext.margins.margins import Margins
from pycondext.model.design import Design
from pycondext.model.priors import Priors
from pycondext.model.spec import Model, as_model
from pycondext.posterior.caveats import caveats
from pycondext.posterior.fit import Fit
from pycondext.posterior.state import State


def fit(
    episodes: xr.DataArray,
    model: Model | int = 3,
    *,
    engine: Literal["auto", "inla", "builtin"] = "auto",
    mesh: Mesh | None = None,
    priors: Priors | None = None,
    margins: Margins | None = None,
    inla: InlaOptions | None = None,
) -> Fit:
    """Fit a conditional extremes model.

    Parameters
    ----------
    episodes : (episode, lag, site) on the Laplace scale, as `cx.extract_episodes` gives.
    model : a `Model`, or the number of one of the paper's models, 0 to 6.
    engine : "auto" takes R-INLA where it works and has the memory, and else the built-in engine.
    mesh : by default `Mesh.around(episodes)`.
    priors : by default the paper's.
    margins : kept with the fit, so that simulations can come back in the data's units.
    inla : options for R-INLA. Giving them makes "auto" mean "inla".
    """
    started, model = perf_counter(), as_model(model)
    choice("engine", engine, ENGINES)
    for name, value, kind in (
        ("mesh", mesh, Mesh),
        ("priors", priors, Priors),
        ("margins", margins, Margins),
        ("inla", inla, InlaOptions),
    ):
        instance(name, value, kind, optional=True)
    if inla is not None and engine == "builtin":
        raise InputError("options for R-INLA have no effect with engine='builtin'")
    with noting() as said:
        estimates = model.anisotropy == "estimate"
        design = Design(episodes, replace(model, anisotropy=None) if estimates else model, priors, mesh)
        if margins is not None:
            check_margins(margins, design.episodes)
        design, covariance = estimate_anisotropy(design) if estimates else (design, None)
        posterior = solve(design, engine, inla)
    versions = {"pycondext": __version__, "python": platform.python_version()}
    versions |= {module.__name__: module.__version__ for module in (np, scipy, xr)}
    details = versions | posterior.details | as_attribute(said) | {"seconds": perf_counter() - started}
    state = State(design, replace(posterior, details=details), covariance)
    for note, category in caveats(state):
        if category:
            warn(note, category)
    return Fit(state, margins)
