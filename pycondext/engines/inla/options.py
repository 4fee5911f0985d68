"""The user's options for R-INLA."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pycondext._arguments import choice, count
from pycondext.errors import InputError

#: Arguments of inla() that define the model or the run, and that the engine has to set itself.
_RESERVED = (
    *("formula", "family", "data", "offset", "weights", "scale", "selection", "control.family"),
    *("control.predictor", "inla.call", "inla.mode", "working.directory", "keep", "num.threads"),
    *("inla.arg", "safe", "verbose"),
)


@dataclass(frozen=True)
class InlaOptions:
    """How to run R-INLA.

    Parameters
    ----------
    threads : by default, every core that this process may use.
    cold_start : let R-INLA search from its own initial values, not from the built-in engine's mode.
    arguments : further arguments of `inla()`, merged into the engine's own. Mappings become R lists:
        {"control.inla": {"int.strategy": "ccd"}}.
    """

    threads: int | None = None
    cold_start: bool = False
    arguments: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if self.threads is not None:
            count("threads", self.threads, 1, 1024)
        choice("cold_start", self.cold_start, (True, False))
        if not isinstance(self.arguments, Mapping):
            raise InputError(
                f"arguments must map names of inla()'s arguments to values, not {self.arguments!r}"
            )
        for name, value in self.arguments.items():
            if str(name).startswith("control.") and not isinstance(value, Mapping):
                raise InputError(f"inla()'s argument {name!r} must be a mapping of options, not {value!r}")
            if name in _RESERVED:
                hint = {"num.threads": "; use threads=", "verbose": "; the log is in fit.raw"}.get(name, "")
                raise InputError(f"the engine sets inla()'s argument {name!r} itself{hint}")
