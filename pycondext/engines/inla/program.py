"""One run of R-INLA, with its program as our own child process.

R writes the model's files and reads the results. If it also ran the program, that would be beyond the
reach of Ctrl-C, and what the program says as it fails would be lost.
"""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter
from typing import Any

from pycondext.engines.inla import bridge
from pycondext.engines.inla.workspace import Workspace, workspace
from pycondext.errors import EngineError

_LOG_LINES = 12
#: INLA pastes the folder's name into R code, and into a line of the model's file.
_UNUSABLE = re.compile(r'["\\\n\r]')


def run_inla(problem: dict[str, Any], arguments: dict[str, Any], threads: int) -> tuple[Any, float]:
    """R-INLA's result, and the seconds that R and the program took."""
    r_folder = bridge.temporary_folder()
    # R runs in a thread of its own, so that Ctrl-C is raised here and never inside R's C code.
    with workspace(r_folder) as space, ThreadPoolExecutor(1) as r:
        folder = space.folder.resolve().as_posix()
        if found := _UNUSABLE.search(folder):
            raise EngineError(
                f"R-INLA cannot work in {space.folder.parent}, whose name has {found[0]!r} in it. "
                "Set TMPDIR to another folder"
            )
        converted = r.submit(bridge.call, "list", problem, arguments).result()
        started = perf_counter()
        settings = r.submit(bridge.call, "inla_settings", *converted, threads).result()
        job = r.submit(bridge.numbers, "write_inla", settings, folder).result()
        environment = dict(zip(job["names"], job["values"], strict=True))
        # For rgeneric the program starts an R of its own, whose temporary files should go with ours.
        # A recent R refuses a folder with a space, so that is given only where this R has taken one.
        if " " not in folder or " " in str(r_folder):
            environment["TMPDIR"] = folder
        model, log = Path(job["model"][0]), space.folder / "log.txt"
        _make_relative(model)
        _run(space, job["command"], model, environment, log)
        result = r.submit(bridge.call, "read_inla", settings, str(model.parent), str(log)).result()
        return result, perf_counter() - started


def _make_relative(model: Path) -> None:
    """In a path, the program would take # for a comment, $ for a variable and % for a format."""
    model.write_bytes(re.sub(rb"(?m)^(inla(?:data|res)dir = ).*/", rb"\1", model.read_bytes()))


def _run(space: Workspace, command: list[str], model: Path, environment: dict[str, str], log: Path) -> None:
    try:
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, model.name],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=model.parent,
                env=environment,
            )
    except OSError as error:
        raise EngineError(f"R-INLA's program could not be started: {error}") from None
    if code := space.wait(process):
        lines = [f"  {line.strip()}" for line in log.read_text(errors="replace").splitlines() if line.strip()]
        how = f"was ended by signal {-code}" if code < 0 else f"failed with exit code {code}"
        hint = ", which usually means that memory ran out" if code == -9 else ""
        raise EngineError(f"R-INLA's program {how}{hint}. Its log ends:\n" + "\n".join(lines[-_LOG_LINES:]))
