"""The regional model's time and memory at the paper's size, and at ten times the sites.

    python benchmarks/regional_speed.py [--copies 1 10] [--fields 10000]

Each size runs in a process of its own, on one thread. Times are processor seconds.
"""

import argparse
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import paper_size
import xarray as xr
from threadpoolctl import threadpool_limits

import pycondext as cx


def record(copies=1, summers=31):
    """92 days a summer on the paper's grid: smooth weather with a few days' memory, and some noise."""
    table, rng = paper_size.cells(copies=copies), np.random.default_rng(0)
    days = pd.date_range("1985", f"{1984 + summers}-12-31")
    days = days[days.month.isin((7, 8, 9))]
    # Waves of random direction, with a long tail of short ones, add up to a Matérn-like field.
    waves = rng.standard_normal((2, 600)) / np.sqrt(rng.chisquare(2, 600))
    weather = rng.standard_normal((len(days), 600)).astype("f4")
    for day in range(1, len(days)):
        weather[day] = 0.7 * weather[day - 1] + 0.714 * weather[day]
    pattern = np.cos(table[["lon", "lat"]].values @ waves + rng.uniform(0, 2 * np.pi, 600)).astype("f4")
    values = weather @ pattern.T / 17
    for row in values:
        row += 30 + 0.05 * rng.standard_normal(len(row), "f4")
    coords = {name: ("site", table[name].values) for name in ("lon", "lat")} | {"time": days}
    return cx.read(xr.DataArray(values, coords, ("time", "site"), "sst", {"units": "degC"}))


def measure(copies, fields):
    warnings.simplefilter("ignore", cx.PycondextWarning)
    with threadpool_limits(1):
        field, started = record(copies), time.process_time()
        model, fitted = cx.fit_region(field), time.process_time()
        cx.regional_risk(model, fields, seed=0)
    peak = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )
    times = {"fit_region, s": fitted - started, "regional_risk, s": time.process_time() - fitted}
    return {"sites": field.sizes["site"], **times, "peak, GB": peak}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--fields", type=int, default=10_000)
    options = parser.parse_args()
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        table = pd.DataFrame(
            [pool.submit(measure, copies, options.fields).result() for copies in options.copies]
        )
    table.loc["ratio"] = table.iloc[-1] / table.iloc[0]
    print(table.to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
