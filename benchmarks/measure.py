"""Time one fit in a process of its own: `python measure.py JSON` prints one line of JSON.

Times are processor seconds, with R-INLA's program included, so that other work on the machine moves
them little. They cover `cx.fit` and its scores.
"""

import contextlib
import json
import resource
import subprocess
import sys
import time

import numpy as np
import paper_size

import pycondext as cx
from pycondext.engines.builtin import engine as builtin
from pycondext.engines.inla import bridge
from pycondext.engines.inla.probe import probe


def measure(**case):
    """Run `_fit(**case)` in a new process."""
    command = [sys.executable, __file__, json.dumps(case)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1])


def processor_seconds():
    program = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + program.ru_utime + program.ru_stime


def _fit(model, engine="builtin", threads=1, gaps=None, blas_threads=False, **size):
    episodes = paper_size.episodes(model, **size)
    anchor = int(episodes.conditioning_site)
    if gaps:
        quadrant = ((episodes.x > episodes.x[anchor]) & (episodes.y < episodes.y[anchor])).values
        chance = quadrant if gaps == "quadrant" else gaps
        missing = np.random.default_rng(2).random(episodes.shape) < chance
        missing[:, 0, anchor] = False
        episodes = episodes.where(~missing)
    options = {"engine": "builtin"}
    if engine != "builtin":
        options = {"inla": cx.InlaOptions(threads=threads, cold_start=engine == "cold")}
        if probe().works:
            bridge.call("loadNamespace", "INLA")
    if blas_threads:
        builtin.one_thread = contextlib.nullcontext
    fit_function = cx.fit  # imported before the clock starts
    started, wall = processor_seconds(), time.perf_counter()
    mesh = cx.Mesh.around(episodes, size.get("max_edge"))
    fit = fit_function(episodes, model, mesh=mesh, **options)
    waic = float(fit.scores.waic)
    seconds, wall = processor_seconds() - started, time.perf_counter() - wall
    peaks = [resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    runs = fit.details.get("inla_seconds", [])
    return {
        "seconds": seconds,
        "wall": wall,
        # Python and R are one process, and R-INLA's program is another.
        "gigabytes": (sum(peaks) if runs else peaks[0]) * (1 if sys.platform == "darwin" else 1024) / 1e9,
        "inla_runs": runs,
        "sites": episodes.sizes["site"],
        "episodes": episodes.sizes["episode"],
        "nodes": len(mesh.nodes),
        "converged": fit.converged,
        "waic": waic,
        "mode": fit.hyperparameters.internal_mode.values.tolist(),
        "sd": fit.hyperparameters.internal_sd.values.tolist(),
    }


if __name__ == "__main__":
    print(json.dumps(_fit(**json.loads(sys.argv[1]))))
