"""What pycondext raises, warns and logs."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_held: ContextVar[list[Warning] | None] = ContextVar("held", default=None)

_noted: ContextVar[tuple[list[str], ...]] = ContextVar("noted", default=())

_INSIDE = ("pycondext", "contextlib", "functools")

log = logging.getLogger("pycondext")
log.addFilter(lambda _: _held.get() is None)


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause."""


class EngineError(RuntimeError):
    """An engine is missing, or failed on sound input."""


class PycondextWarning(UserWarning):
    """The result stands, with a caveat that the message gives."""


class ConvergenceWarning(PycondextWarning):
    """The search for the posterior mode ended without finding it."""


def warn(message: str, category: type[PycondextWarning] = PycondextWarning) -> None:
    for messages in _noted.get():
        messages.append(message)
    if (held := _held.get()) is None:
        warnings.warn(message, category, stacklevel=_callers_level())
    else:
        held.append(category(message))


def _callers_level() -> int:
    """The `stacklevel` of the user's own line: the nearest one outside the package and its decorators."""
    frame, level = sys._getframe(1), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _INSIDE:
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def hushed() -> Iterator[list[Warning]]:
    """Collect this thread's warnings and drop its notices, for one fit among many."""
    held: list[Warning] = []
    token, outer = _held.set(held), _noted.set(())
    try:
        yield held
    finally:
        _held.reset(token)
        _noted.reset(outer)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Keep the text of this thread's warnings, which are still given."""
    messages: list[str] = []
    token = _noted.set((*_noted.get(), messages))
    try:
        yield messages
    finally:
        _noted.reset(token)
