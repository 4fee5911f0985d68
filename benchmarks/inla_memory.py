"""R-INLA's peak memory beside the estimate that `engine="auto"` goes by. Needs R-INLA and psutil.

Each case runs in a process of its own. The peak is that of R and INLA's program together, above Python's
before the fit. Only beta, or else sigma, is estimated: that is quick, and needs much the same memory.
"""

import logging
import subprocess
import sys
import threading
from contextlib import suppress

import psutil

import pycondext as cx
from pycondext.engines.inla.memory import memory_needed
from pycondext.model.design import Design

#: The model, episodes, lags, and the step between the sites that are kept.
CASES = [(3, 100, 1, 1), (4, 100, 1, 1), (3, 12, 7, 24), (4, 12, 4, 4)]


def measure(model, n, lags, step):
    sea = cx.anomalies(cx.example_sea(lags=lags))
    laplace = cx.fit_margins(sea).to_laplace(sea)[:, ::step]
    episodes = cx.extract_episodes(laplace, site=laplace.sizes["site"] // 2, lags=lags)[:n]
    at_mode = cx.fit(episodes, model, engine="builtin").hyperparameters["mode"].to_series()
    priors = cx.Priors(fixed=at_mode.drop("beta" if "beta" in at_mode else "sigma").to_dict())
    python, finished, sizes = psutil.Process(), threading.Event(), []

    def watch():
        while not finished.wait(0.05):
            with suppress(psutil.Error):
                program = [child for child in python.children() if "inla" in child.name()]
                sizes.append(sum(process.memory_info().rss for process in (python, *program)))

    before = python.memory_info().rss
    threading.Thread(target=watch, daemon=True).start()
    fit = cx.fit(episodes, model, priors=priors, inla=cx.InlaOptions(threads=1))
    finished.set()
    estimate = memory_needed(Design(episodes, fit.model, priors), threads=1)
    size, peak = " × ".join(map(str, episodes.shape)), max(sizes) - before
    print(f"| {model} | {size} | {len(fit.mesh.nodes)} | {peak / 1e9:.2f} | {estimate / 1e9:.2f} |")


if __name__ == "__main__":
    logging.getLogger("pycondext").setLevel(logging.WARNING)
    if sys.argv[1:]:
        measure(*map(int, sys.argv[1:]))
    else:
        print(
            "| model | episodes × lags × sites | nodes | peak, GB | estimate, GB |\n" + "|---" * 5 + "|",
            flush=True,
        )
        for case in CASES:
            subprocess.run([sys.executable, __file__, *map(str, case)], check=True)
