"""The time and memory of the built-in engine and of the commands, at the paper's size. It needs no R.

    python benchmarks/speed.py [gaps] [growth] [commands] [risk] [--repeats 3] [--plot FILE]

With --plot it draws the growth with sites, episodes and mesh nodes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import paper_size
import regional_speed
import xarray as xr
from engines import CASES
from matplotlib.figure import Figure
from measure import measure

GAPS = {"a held-out quadrant": {"gaps": "quadrant"}, "5% missing at random": {"gaps": 0.05}}
GROWTH = {
    "30% missing at random": {"gaps": 0.3},
    "ten times the sites": {"copies": 10},
    "ten times the episodes": {"n": 1410},
    "a 5,000-node mesh": {"max_edge": 7.3},
    "BLAS threads left on": {"blas_threads": True},
}


def fits(names, variants, repeats):
    """The variants take turns with the plain fit, so that a busy spell slows both. The best counts."""
    print("\n| case | variant | seconds | GB | time ratio | memory ratio |\n" + "|---" * 6 + "|")
    changes = {"complete": {}} | variants
    for name in names:
        rounds = [[measure(**CASES[name] | change) for change in changes.values()] for _ in range(repeats)]
        for label, results in zip(changes, zip(*rounds, strict=True), strict=True):
            if not all(result["converged"] for result in results):
                raise SystemExit(f"{name} with {label} did not converge")
            clock = "wall" if "blas_threads" in changes[label] else "seconds"
            seconds, base = min(one[clock] for one in results), min(one[0][clock] for one in rounds)
            size = results[0]["gigabytes"]
            ratios = f"{seconds / base:.1f} | {size / rounds[0][0]['gigabytes']:.1f}"
            print(f"| {name} | {label} | {seconds:.2f} | {size:.2f} | {ratios} |", flush=True)


def command(label, repeats, *arguments):
    runs = []
    for _ in range(repeats):
        line, started = [sys.executable, "-m", "pycondext", *arguments], time.perf_counter()
        process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, process.returncode, used = os.wait4(process.pid, 0)
        if process.returncode:
            raise SystemExit(f"pycondext {label} failed")
        peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        runs.append([time.perf_counter() - started, used.ru_utime + used.ru_stime, peak])
    wall, processor, peak = np.min(runs, axis=0)
    memory = "" if label == "--help" else f", {peak:.2f} GB"  # a child's peak is at least this process's
    print(f"pycondext {label}: {wall:.2f} s by the clock, {processor:.2f} processor s{memory}", flush=True)


def commands(repeats):
    command("--help", repeats, "--help")
    with tempfile.TemporaryDirectory() as folder:
        path = written(smooth_fields, folder)
        site = "--site={},{}".format(*paper_size.SITE)
        command("fit", repeats, "fit", path, site, "--anomalies", "--engine", "builtin")


def risk():
    with tempfile.TemporaryDirectory() as folder:
        path = written(regional_speed.record, folder)
        command("risk --refits 0", 1, "risk", path, "--refits", "0")
        command("risk --out", 1, "risk", path, "--out", Path(folder, "risk"))


def smooth_fields():
    """Episodes of the model, each less its own mean."""
    fields = paper_size.episodes(3, n=2852).isel(lag=0, drop=True)
    return fields - fields.mean("site") - fields.mean("episode")


def written(make, folder):
    """By another process, whose memory then does not count as the command's."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(write, make, folder).result()


def write(make, folder):
    """As 2,852 summer days, in single precision."""
    fields, days = make(), xr.date_range("1985-01-01", "2015-12-31")
    coords = {name: ("site", fields[name].values) for name in ("lon", "lat")}
    coords["time"] = days[days.month.isin([7, 8, 9])]
    values = fields.values.astype(np.float32)
    xr.DataArray(values, coords, ("time", "site"), "sst").to_netcdf(path := Path(folder, "sst.nc"))
    return path


def plot(path):
    sizes = {
        "sites": [{"every": 6}, {"every": 3}, {}, {"copies": 3}, {"copies": 10}],
        "episodes": [{"n": n} for n in (14, 45, 141, 450, 1410)],
        "nodes": [{"max_edge": edge} for edge in (60, 28, 16, 10)],
    }
    ticks = {"sites": [200, 2000, 20_000], "episodes": [10, 100, 1000], "nodes": [200, 500, 1000, 2000]}
    figure = Figure(figsize=(9, 3), layout="constrained")
    for ax, (size, cases) in zip(figure.subplots(1, 3, sharey=True), sizes.items(), strict=True):
        for model, colour, marker in ((3, "#0072B2", "o"), (4, "#D55E00", "s")):
            points = [((result := measure(model=model, **case))[size], result["seconds"]) for case in cases]
            ax.loglog(*zip(*points, strict=True), color=colour, marker=marker, label=f"model {model}")
        ax.set_xlabel(size.replace("nodes", "mesh nodes"))
        ax.set_xticks(ticks[size])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter("{x:,.0f}")
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)
        ax.grid(alpha=0.3)
    figure.axes[0].set_ylabel("processor time (s)")
    figure.axes[0].legend()
    figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


if __name__ == "__main__":
    parts = {
        "gaps": lambda repeats: fits(CASES, GAPS, repeats),
        "growth": lambda repeats: fits(["model3", "model4"], GROWTH, repeats),
        "commands": commands,
        "risk": lambda _: risk(),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part {unknown.pop()!r}")
    for part in arguments.parts or ([] if arguments.plot else parts):
        parts[part](arguments.repeats)
    if arguments.plot:
        plot(arguments.plot)
