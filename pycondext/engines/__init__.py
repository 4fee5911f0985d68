"""Engines turn a design into a posterior. Other folders import only what is named here."""

from pycondext.engines.builtin.anisotropy import angle_and_ratio
from pycondext.engines.builtin.anisotropy import estimate as estimate_anisotropy
from pycondext.engines.builtin.engine import Search
from pycondext.engines.choice import ENGINES, solve
from pycondext.engines.inla.options import InlaOptions
from pycondext.engines.inla.probe import Probe, probe
from pycondext.engines.result import CURVE_POINTS, Posterior

__all__ = [
    "CURVE_POINTS",
    "ENGINES",
    "InlaOptions",
    "Posterior",
    "Probe",
    "Search",
    "angle_and_ratio",
    "estimate_anisotropy",
    "probe",
    "solve",
]
