"""Show that R-INLA is at work, since it takes from seconds to hours."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TextIO

from pycondext.errors import log

NOTICE = "Fitting with R-INLA. engine='builtin' (--engine builtin) fits the same model much sooner."
#: Seconds between showings of the clock, where it can be redrawn and where each takes a line.
_REDRAW, _NEW_LINE = 1.0, 60.0


@contextmanager
def showing_progress() -> Iterator[None]:
    """A notice and a clock on standard error, unless the package's log has been set up or hushed."""
    stream, record = sys.stderr, logging.makeLogRecord({})
    if log.level or log.isEnabledFor(logging.INFO) or not log.filter(record) or stream is None:
        log.info(NOTICE)
        yield
        return
    in_place = stream.isatty() or type(stream).__module__.startswith("ipykernel")
    before, after = ("\r", "") if in_place else ("", "\n")
    started, finished = monotonic(), threading.Event()

    def show(state: str, end: str) -> None:
        minutes, seconds = divmod(round(monotonic() - started), 60)
        _write(stream, f"{before}R-INLA {state} {minutes}:{seconds:02}{end}")

    def tick() -> None:
        while not finished.wait(_REDRAW if in_place else _NEW_LINE):
            show("is working:", after)

    _write(stream, NOTICE + "\n")
    clock, state = threading.Thread(target=tick, daemon=True), "stopped after"
    clock.start()
    try:
        yield
        state = "finished in"
    finally:
        finished.set()
        clock.join()
        show(state, "\n")


def _write(stream: TextIO, text: str) -> None:
    with suppress(OSError, ValueError):  # a terminal that has gone must not cost the user a fit
        stream.write(text)
        stream.flush()
