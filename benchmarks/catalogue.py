"""Catalogues against brute force, and their cost at the paper's size.

    python benchmarks/catalogue.py worlds [--records 4]
    python benchmarks/catalogue.py size [--events 100000]

The worlds are those of ../shared/cases/worlds.py: 100 sites and 3,000 independent days.
"""

import argparse
import runpy
import tempfile
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import paper_size
import psutil
import xarray as xr
from scipy import stats
from threadpoolctl import threadpool_limits

import pycondext as cx

WORLDS = Path(__file__).resolve().parents[2] / "shared" / "cases" / "worlds.py"
YEAR, COUNTS = 365.25, (1, 3, 10)
MARGINS = {"gaussian": stats.norm(), "student": stats.t(4)}


def worlds():
    if not WORLDS.exists():
        raise SystemExit(f"This benchmark needs the simulated worlds at {WORLDS}")
    return runpy.run_path(str(WORLDS))


def own_level(model, chance):
    tail = model.margins.parameters
    excess = stats.genpareto.isf(chance / tail.tail_probability, tail["shape"], scale=tail.scale)
    return tail.threshold.values + excess


def against_brute_force(records):
    source, rows = worlds(), []
    for kind, margin in MARGINS.items():
        truth = YEAR * source["truth"](kind, 0.999, COUNTS)
        for seed in range(records):
            field = source["field"](kind, seed)
            model = cx.fit_region(field)
            events = cx.catalogue(model, 20_000, seed=seed)
            values, frequency, row = events.intensity.values, events.frequency.values, {"world": kind}
            levels = {"own": own_level(model, 0.001), "true": margin.isf(0.001)}
            for name, level in levels.items():
                past = (values > level).sum(axis=1)
                row |= {
                    f"{name} {k}": frequency @ (past >= k) / true
                    for k, true in zip(COUNTS, truth, strict=True)
                }
            past = (field.values > levels["true"]).sum(axis=1)
            row |= {
                f"counted {k}": YEAR * np.mean(past >= k) / true
                for k, true in zip(COUNTS, truth, strict=True)
            }
            rare = values > own_level(model, 1 / (1000 * YEAR))
            rates = 1000 * frequency @ rare
            rows.append(
                row
                | {"least rate": rates.min(), "most rate": rates.max(), "events": np.median(rare.sum(axis=0))}
            )
    print(
        "Frequency over the truth's, of so many sites past their own fitted 0.999 level, past the true one,"
    )
    print("and past the true one in the record. Then the sites' rates past their own 1,000-year level.")
    print(pd.DataFrame(rows).groupby("world").agg(["min", "max"]).T.unstack().round(2))


def large_field():
    """2,852 summer days of a smooth field on the paper's grid."""
    cells, rng = paper_size.cells(), np.random.default_rng(0)
    days = pd.date_range("1985-01-01", "2015-12-31")
    days = days[days.month.isin((7, 8, 9))]
    waves = np.cos(cells[["lon", "lat"]].values @ rng.normal(0, 1, (2, 300)) + rng.uniform(0, 7, 300))
    values = rng.standard_normal((len(days), 300), "f4") @ waves.T.astype("f4") / 150**0.5
    values += 0.1 * rng.standard_normal(values.shape, "f4")
    coords = {"time": days} | {name: ("site", cells[name].values) for name in ("lon", "lat")}
    return cx.read(xr.DataArray(values, coords, ("time", "site")))


def timed(name, work):
    """The memory is the whole process's, sampled every 20 ms."""
    started, finished, sizes = time.process_time(), threading.Event(), []

    def watch():
        while not finished.wait(0.02):
            sizes.append(psutil.Process().memory_info().rss / 1e9)

    threading.Thread(target=watch, daemon=True).start()
    result = work()
    finished.set()
    print(f"{name}: {time.process_time() - started:.1f} processor seconds, {max(sizes):.2f} GB", flush=True)
    return result


def at_size(events):
    field = large_field()
    model = timed("fit_region", lambda: cx.fit_region(field))
    timed("regional_risk, 10,000 fields", lambda: cx.regional_risk(model, 10_000, seed=0))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "catalogue.nc")
        timed(f"catalogue, {events:,} events", lambda: cx.catalogue(model, events, seed=0, path=path)).close()
        print(f"The file has {path.stat().st_size / 1e9:.2f} GB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("worlds", "size"))
    parser.add_argument("--records", type=int, default=4)
    parser.add_argument("--events", type=int, default=100_000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cx.PycondextWarning)
    with threadpool_limits(1):
        against_brute_force(arguments.records) if arguments.what == "worlds" else at_size(arguments.events)
