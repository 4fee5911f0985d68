"""What pycondext raises, warns and logs."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_held: ContextVar[list[Warning] | None] = ContextVar("held", default=None)

_noted: ContextVar[tuple[list[str], ...]] = ContextVar("noted", default=())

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
        warnings.warn(message, category, stacklevel=3)
    else:
        held.append(category(message))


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
