"""Joint posterior draws, in ArviZ's layout."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._arguments import choice, count, generator
from pycondext._threads import one_thread
from pycondext._types import Array, Seed
from pycondext.errors import InputError
from pycondext.fields.values import MAX_VALUES
from pycondext.gaussian.posterior import Gaussian
from pycondext.model.generator import Generator
from pycondext.model.hyperparameters import Values
from pycondext.posterior.curves import checked_distance, curve_coordinates
from pycondext.posterior.state import State


def sample(state: State, n: int, seed: Seed, distance: ArrayLike | None, fields: bool) -> xr.Dataset:
    design, mean, n, rng = state.design, state.design.mean, count("n", n, 1, 1_000_000), generator(seed)
    choice("fields", fields, (True, False))
    if fields and design.model.residual is None:
        raise InputError("fields=True needs a model with a residual field")
    if fields and n * design.episodes.size > MAX_VALUES:
        raise InputError(
            f"{n:,} draws of the fields are too many to hold; n may be {MAX_VALUES // design.episodes.size:,}"
        )
    # Distance 0 is left out by default: α and γ are constants there, which ArviZ's plots cannot smooth.
    h = np.linspace(0, design.reach, 11)[1:] if distance is None else checked_distance(design, distance)
    values, coefficients = state.draw(n, rng)
    result = xr.Dataset(
        {name: ("draw", [row[name] for row in values]) for name in design.hyperparameters.names}
    )
    dims, features = ("draw", "lag", "distance"), mean.features(h)
    if design.model.alpha != "one":
        spline = np.tensordot(coefficients, mean.effect("alpha", features), (1, 2))
        result["alpha"] = (dims, spline + [mean.base_alpha(row, h) for row in values])
    if design.model.gamma:
        result["gamma"] = (dims, np.tensordot(coefficients, mean.effect("gamma", features), (1, 2)))
    if design.model.covariates:
        at = [mean.terms[f"covariate {name}"].columns.start for name in design.model.covariates]
        result["effect"] = (("draw", "covariate"), coefficients[:, at])
        result.coords["covariate"] = list(design.model.covariates)
    if fields:
        gaussian = Gaussian(design)
        with one_thread():
            drawn = [_fields(gaussian, *draw, rng) for draw in zip(values, coefficients, strict=True)]
        result["field"] = xr.DataArray(drawn, design.episodes.coords, ("draw", *design.episodes.dims))
    result = result.assign_coords(curve_coordinates(design, h) | {"draw": np.arange(n)})
    return result.expand_dims(chain=[0])


def _fields(gaussian: Gaussian, values: Values, coefficients: Array, rng: np.random.Generator) -> Array:
    """Z⁰ (episode, lag, site): a prior draw, moved by the posterior mean of what it leaves unexplained."""
    design = gaussian.design
    unexplained, prior = design.response(values), np.empty(design.episodes.shape)
    scale = design.x[:, None, None] ** values["beta"]
    for anchor in design.anchors:
        chosen = design.anchor_of == anchor
        prior[chosen] = Generator(design, values, coefficients, anchor).residuals(int(chosen.sum()), rng)
        loadings = np.tensordot(design.mean.weights[chosen] * coefficients, design.mean.loading, (1, 2))
        unexplained[chosen] -= loadings @ design.features(anchor).T
    unexplained -= scale * prior + rng.normal(0, np.sqrt(values["noise_var"]), prior.shape)
    return prior + gaussian.field_mean(values, unexplained * design.observed) / scale
