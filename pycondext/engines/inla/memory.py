"""The memory that R-INLA needs for a design, and how much there is."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import log2
from pathlib import Path

from pycondext.engines.inla.problem import needs_rgeneric
from pycondext.model.design import Design

#: Bytes, fitted to measured peaks. benchmarks/inla_memory.py checks them on other designs.
_AT_LEAST, _FOR_VALUE, _FOR_LATENT = 3.5e8, 8e3, 1e3
_RGENERIC, _FOR_THREAD = 1.8, 0.06
#: Where the system does not tell.
_ASSUMED = 8e9
#: For each version of Linux's control groups: the folder, the limit, the use, and the use that can be freed.
_GROUPS = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def memory_needed(design: Design, threads: int) -> float:
    """Rough bytes at the peak, for R and INLA's program together.

    R-INLA factorises one matrix over episodes × lags × nodes, however few the sites. Its factor fills in
    with the lags, and slowly with the mesh.
    """
    latent = 0.0
    if design.model.residual is not None:
        nodes = len(design.mesh.nodes)
        latent = design.n_episodes * design.lags * nodes * _FOR_LATENT * design.lags**0.6 * log2(nodes)
        # Each thread has a factor of its own, but no more are busy than the Hessian has points.
        busy = min(threads, 2 * len(design.hyperparameters.names) ** 2 + 1)
        latent *= (_RGENERIC if needs_rgeneric(design) else 1) + _FOR_THREAD * (busy - 1)
    return _AT_LEAST + _FOR_VALUE * design.episodes.size + latent


def memory_available(root: Path = Path("/")) -> float:
    """Bytes that this process could still take, within any limit of its container or batch job."""
    return min([_free(root), *_room_in_groups(root)])


def _free(root: Path) -> float:
    with suppress(OSError, KeyError, ValueError):
        return 1024 * _table(root / "proc/meminfo")["MemAvailable:"]
    with suppress(AttributeError, OSError, ValueError):  # macOS tells only the total
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2
    return _ASSUMED


def _room_in_groups(root: Path) -> Iterator[float]:
    try:
        groups = [line.split(":", 2)[1:] for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for kind, name in groups:
        if kind not in _GROUPS:
            continue
        mount, limit, used, cache = _GROUPS[kind]
        own = Path(name.lstrip("/"))
        # A scheduler sets the limit on the job, above the task's own group.
        for folder in (root / "sys/fs/cgroup" / mount / group for group in (own, *own.parents)):
            with suppress(OSError, KeyError, ValueError):  # "max" is no limit
                room = int((folder / limit).read_text()) - int((folder / used).read_text())
                yield room + _table(folder / "memory.stat")[cache]


def _table(file: Path) -> dict[str, float]:
    return {name: float(value) for name, value, *_ in map(str.split, file.read_text().splitlines())}
