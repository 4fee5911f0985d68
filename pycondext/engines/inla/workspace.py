"""A run's folder and program, which must not outlive Python, however that ends.

Exceptions, Ctrl-C among them, clear up as they pass. SIGTERM and SIGHUP raise none, so they get a handler.
Only the main thread can have one, and SIGKILL allows none, so this file also runs as a script that clears
up once its pipe from Python closes. For that it imports only the standard library.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

#: What schedulers and closed terminals send. Windows has no SIGHUP.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


@dataclass
class Workspace:
    folder: Path
    #: To the watcher.
    pipe: IO[bytes] | None = None
    #: The id of the program while it runs, and else 0.
    pid: int = 0

    def wait(self, program: subprocess.Popen[bytes]) -> int:
        """Its exit code. It is ended if the wait is."""
        try:
            self._running(program.pid)
            return program.wait()
        finally:
            program.kill()
            program.wait()
            self._running(0)

    def _running(self, pid: int) -> None:
        self.pid = pid
        if self.pipe:
            with suppress(OSError):
                self.pipe.write(b"%d\n" % pid)


@contextmanager
def workspace(r_folder: Path) -> Iterator[Workspace]:
    """`r_folder` is the embedded R's own temporary folder, which goes too if Python ends and it is empty."""
    folder = Path(tempfile.mkdtemp(prefix="pycondext-"))
    space = Workspace(folder)
    with ExitStack() as stack:
        # In a session of its own, out of reach of what is sent to Python's whole group.
        command: list[str | Path] = [sys.executable, "-I", "-S", __file__, folder, r_folder]
        with suppress(OSError):  # the run does not need the watcher
            watcher = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)
            space.pipe = stack.enter_context(watcher).stdin
            stack.callback(watcher.kill)
        stack.callback(shutil.rmtree, folder, ignore_errors=True)

        def end(number: int, _: object) -> None:
            _clear(space.pid, folder, r_folder)
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
            os._exit(128 + number)  # a container's first process survives its own signal

        for number in _ENDINGS if threading.current_thread() is threading.main_thread() else []:
            # The user's own handler stays, and so does nohup.
            if signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, end))
        yield space


def _clear(pid: int, folder: Path, r_folder: Path) -> None:
    if pid:
        with suppress(OSError):
            os.kill(pid, _KILL)
            os.waitpid(pid, 0)
    # Only its parent can wait for the program, which may else write a last file.
    for _ in range(20):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            break
        time.sleep(0.05)
    with suppress(OSError):
        r_folder.rmdir()


def _watch(folder: str, r_folder: str) -> None:
    for number in _ENDINGS:  # a scheduler sends them to every process of a job
        signal.signal(number, signal.SIG_IGN)
    *_, pid = 0, *map(int, sys.stdin)
    _clear(pid, Path(folder), Path(r_folder))


if __name__ == "__main__":
    _watch(*sys.argv[1:])
