"""Saying how far a long run has come."""

import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from pycondext.errors import InputError, log

#: Called with the work done and its total.
Progress = Callable[[int, int], object]

_LONG = 10.0  # seconds


def reporter(progress: Progress | None, what: str = "") -> Progress:
    """The caller's own, or else one that logs each tenth. A long run shows even if no log was set up."""
    if progress is not None:
        if not callable(progress):
            raise InputError(f"progress must be a function of (done, total), not {progress!r}")
        return progress
    started, tenths = monotonic(), 0

    def report(done: int, total: int) -> None:
        nonlocal tenths
        if 10 * done // total <= tenths:
            return
        tenths = 10 * done // total
        log.info("%d of %d done.", done, total)
        unheard = (
            not log.level and not log.isEnabledFor(logging.INFO) and log.filter(logging.makeLogRecord({}))
        )
        if unheard and monotonic() - started > _LONG and sys.stderr:
            with suppress(OSError, ValueError):  # a terminal that has gone must not cost the run
                print(f"pycondext: {what} {done / total:.0%} done", file=sys.stderr, flush=True)

    return report
