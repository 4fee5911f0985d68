"""Memory and time to export a large catalogue on the paper's grid, from a file that is opened lazily.

python benchmarks/exports.py [--events N] [FORMAT ...]

Each format runs in a process of its own. The full size needs 22 GB free in the temporary folder.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import paper_size
import xarray as xr

import pycondext as cx
from pycondext.risk.exports.netcdf import by_event, started
from pycondext.risk.exports.source import slices
from pycondext.risk.exports.writing import FORMATS, write_catalogue


def make(path, n):
    """Noise in single precision, since the values do not change the cost. A summer has 92 events."""
    table, rng = paper_size.cells(), np.random.default_rng(1)
    coords = {name: ("site", table[name].values) for name in ("lon", "lat")}
    coords["time"] = xr.date_range("2000-07-01", periods=2)
    sites = cx.read(xr.DataArray(rng.random((2, len(table))), coords, ("time", "site"))).drop_vars("time")
    frequency = 10 ** rng.uniform(-5, 0, n)
    small = xr.Dataset({"frequency": ("event", 92 * frequency / frequency.sum())}, sites.coords)
    attrs = {"units": "degC"}
    with started(small, path) as file:
        stored = by_event(file, "intensity", {"event": n, "site": len(table)}, np.dtype("f4"), attrs)
        for rows in slices(n, len(table)):
            stored[rows] = 30 + rng.standard_normal((rows.stop - rows.start, len(table)), "f4")


def export(source, format):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        before = time.process_time()
        write_catalogue(xr.open_dataset(source), Path(folder, "export"), format=format, seed=1)
        seconds = time.process_time() - before
        size = sum(file.stat().st_size for file in Path(folder).rglob("*"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"| {format} | {peak / 1e9:.2f} | {seconds:.0f} | {size / 1e9:.1f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=FORMATS)
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--source", help="export this catalogue, in this process")
    arguments = parser.parse_args()
    if arguments.source:
        export(arguments.source, *arguments.formats)
    else:
        with tempfile.TemporaryDirectory() as folder:
            make(source := Path(folder, "catalogue.nc"), arguments.events)
            print(
                "| format | peak memory, GB | processor seconds | on disk, GB |\n|---|---|---|---|",
                flush=True,
            )
            for format in arguments.formats:
                subprocess.run([sys.executable, __file__, format, "--source", source], check=True)
