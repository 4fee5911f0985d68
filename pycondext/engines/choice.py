"""Run the engine that was asked for."""

from pycondext._threads import cores
from pycondext.engines.builtin import engine as builtin
from pycondext.engines.inla import engine as inla
from pycondext.engines.inla.memory import memory_available, memory_needed
from pycondext.engines.inla.options import InlaOptions
from pycondext.engines.inla.probe import probe
from pycondext.engines.result import Posterior
from pycondext.errors import EngineError, log, warn
from pycondext.model.design import Design

ENGINES = ("auto", "inla", "builtin")
#: Of the available memory, what "auto" lets R-INLA take. The estimate is rough, and the user has other work.
_SHARE = 0.5


def solve(design: Design, engine: str, options: InlaOptions | None) -> Posterior:
    if engine == "inla" or options is not None:
        return inla.run(design, options or InlaOptions())
    if engine == "auto" and _inla_can_hold(design) and probe().works:
        try:
            return inla.run(design, InlaOptions())
        except EngineError as error:
            warn(f"the built-in engine took over, because {error}")
    return builtin.run(design)


def _inla_can_hold(design: Design) -> bool:
    needed, available = memory_needed(design, cores()), memory_available()
    if needed > _SHARE * available:
        message = "Fitting with the built-in engine: R-INLA would need about %.1f GB, of %.1f GB available."
        log.info(message, needed / 1e9, available / 1e9)
        return False
    return design.episodes.size <= inla.MAX_VALUES
