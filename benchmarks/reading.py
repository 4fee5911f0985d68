"""Time `cx.read` on a NetCDF file of the paper's size, each time in a new process: `python reading.py`.

The file has 2,852 days on a grid of 89 by 113 cells, of which 6,239 are sea. Times are processor seconds,
and the least of three. To compare with another version, run this with that version first on PYTHONPATH.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

TIMED = """
import sys, time
import pycondext as cx
cx.read(sys.argv[1])
first = time.process_time()
cx.read(sys.argv[1])
print(first, time.process_time() - first)
"""


def write(path):
    time = np.concatenate([pd.date_range(f"{year}-07-01", periods=92) for year in range(1985, 2016)])
    values = np.random.default_rng(0).normal(30, 1, (time.size, 89, 113)).astype("f4")
    row, col = np.indices(values.shape[1:])
    values.reshape(time.size, -1)[:, np.argsort(np.abs(row + col - 100), None)[6239:]] = np.nan
    axes = {"time": time, "lat": 15.75 + 0.05 * np.arange(89), "lon": 37.2 + 0.05 * np.arange(113)}
    xr.Dataset({"sst": (tuple(axes), values)}, axes).to_netcdf(path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "sea.nc"))
        command = [sys.executable, "-c", TIMED, path]
        runs = [subprocess.check_output(command, cwd=folder).split() for _ in range(3)]
    first, again = np.array(runs, dtype=float).min(axis=0)
    print(f"with Python's start and the imports: {first:.2f} s; the read alone: {again:.2f} s")
