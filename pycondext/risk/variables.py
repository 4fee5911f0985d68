"""A region's sites when the model has several variables, whose sites lie end to end."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.matching import over_sites
from pycondext.margins.margins import Margins
from pycondext.regional.variables import JointMargins, part_of
from pycondext.simulation.law import Law


def names_of(law: Law, sites: Array) -> list[Any]:
    """The variables that have sites in the region; [None] for a model of one."""
    if not isinstance(law.margins, JointMargins):
        return [None]
    return list(dict.fromkeys(law.episodes["variable"].values[sites].tolist()))


def chosen_variable(law: Law, sites: Array, name: str | None) -> tuple[slice, str, Margins | None]:
    """Which of the region's sites are this variable's, by default the first's; its name; and its margins."""
    if not isinstance(law.margins, JointMargins):
        if name is not None and name != getattr(law.field, "name", None):
            raise InputError(f"variable={name!r} is for a model of several variables")
        return slice(None), "", law.margins
    names = names_of(law, sites)
    if (name := names[0] if name is None else name) not in names:
        raise InputError(f"variable must be one of {listing(map(repr, names))}, not {name!r}")
    own = np.flatnonzero(law.episodes["variable"].values[sites] == name)
    return slice(own[0], own[-1] + 1), name, law.margins.parts[name]


def at_sites(name: str, given: Any, law: Law, positions: Array) -> Array:
    """An argument over one variable's sites, at some of them. Without labels, it may cover these or all."""
    sited, own = law.episodes["x"], positions
    if isinstance(law.margins, JointMargins):
        variable, own = str(sited["variable"].values[positions[0]]), sited["position"].values[positions]
        sited = part_of(sited, variable, law.margins.fields[variable])
    sited = sited.assign_attrs(law.episodes.attrs)
    bare = (
        given.ndim == 1 and not given.coords
        if isinstance(given, xr.DataArray)
        else not hasattr(given, "keys")
    )
    if bare and np.size(np.asarray(given, object)) != len(own):
        return over_sites(name, given, sited)[own]
    return over_sites(name, given, sited[own])
