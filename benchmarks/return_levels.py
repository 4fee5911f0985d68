"""The regional mean's 100-year level against the truth, beside a generalised Pareto fit to its own series.

    python benchmarks/return_levels.py error [--records 12]
    python benchmarks/return_levels.py coverage [--records 100] [--refits 12]

`error` uses the worlds of ../shared/cases/worlds.py, and the Gaussian one with a sixth of its reach.
`coverage` uses 30 summers at 6 sites, where each day keeps the weather of the day before with a chance of
2/3, so that every statistic's extremal index is 1/3.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from catalogue import MARGINS, YEAR, worlds
from scipy import stats
from threadpoolctl import threadpool_limits

import pycondext as cx

PERIOD, THETA, SUMMER = 100, 1 / 3, 92
XY = 60.0 * np.array([(i % 3, i // 3) for i in range(6)])


def pareto_level(series, chance):
    """What users do today: a generalised Pareto tail over the series' own 0.95 quantile."""
    start = np.quantile(series, 0.95)
    shape, _, scale = stats.genpareto.fit(series[series > start] - start, floc=0)
    return start + stats.genpareto.isf(chance / 0.05, shape, scale=scale)


def true_level(draw, kind, chance):
    """The mean of a Gaussian or Student field has the sites' own distribution, with a smaller scale."""
    rng = np.random.default_rng(10**6)
    means = np.concatenate(
        [draw(kind, 100_000, rng).mean(axis=1) for _ in range(5 if kind in MARGINS else 40)]
    )
    if kind in MARGINS:
        return MARGINS[kind].isf(chance) * np.median(abs(means)) / MARGINS[kind].isf(0.25)
    return np.quantile(means, 1 - chance)


def errors(records):
    source, rows, chance = worlds(), [], 1 / (PERIOD * YEAR)
    cases = {kind: (kind, 0.3) for kind in source["KINDS"]} | {"gaussian, wide": ("gaussian", 0.05)}
    for world, (kind, reach) in cases.items():
        truth = true_level(partial(source["draw"], reach=reach), kind, chance)
        for seed in range(records):
            field = source["field"](kind, seed, reach=reach)
            ours = cx.regional_risk(
                cx.fit_region(field), periods=[PERIOD], refits=0, seed=seed
            ).return_level.item()
            theirs = pareto_level(field.mean("site").values, chance)
            rows.append({"world": world, "regional_risk": ours / truth - 1, "Pareto": theirs / truth - 1})
    table = 100 * pd.DataFrame(rows).set_index("world")
    print(f"Error in the 100-year level over {records} records, %")
    summary = {"bias": "mean", "rms": lambda one: np.sqrt(np.mean(one**2))}
    print(
        pd.concat({name: table.groupby("world").agg(how) for name, how in summary.items()}, axis=1).round(1)
    )
    closer = table["regional_risk"].abs() < table["Pareto"].abs()
    print("Records in which regional_risk is closer:", closer.groupby("world").sum().to_dict())


def clustered(kind, rng):
    """A record, and its mean's true level."""
    days = pd.date_range("1990-01-01", "2019-12-31")
    days = days[days.month.isin((6, 7, 8))]
    correlation = np.exp(-np.linalg.norm(XY[:, None] - XY, axis=2) / 150)
    weather = rng.standard_normal((len(days), len(XY))) @ np.linalg.cholesky(correlation).T
    if kind == "student":
        weather /= np.sqrt(rng.chisquare(4, (len(days), 1)) / 4)
    changes = (rng.random(len(days)) < THETA) | (np.arange(len(days)) % SUMMER == 0)
    values = weather[changes.cumsum() - 1] + rng.normal(0, 0.01, weather.shape)  # no exact ties
    coords = {"time": days, "x": ("site", XY[:, 0]), "y": ("site", XY[:, 1])}
    events = 1 + THETA * (SUMMER - 1)
    truth = np.sqrt(correlation.mean()) * MARGINS[kind].isf(1 / (PERIOD * events))
    return xr.DataArray(values, coords, ("time", "site")), truth


def coverage(records, refits):
    rows = []
    for seed in range(records // len(MARGINS)):
        for kind in MARGINS:
            field, truth = clustered(kind, np.random.default_rng(seed))
            risk = cx.regional_risk(cx.fit_region(field), 2000, periods=[PERIOD], refits=refits, seed=seed)
            lower, level, upper = (risk[f"return_level{end}"].item() for end in ("_lower", "", "_upper"))
            index = risk.extremal_index / THETA
            print(
                f"{kind} {seed}: {lower:.2f} {level:.2f} {upper:.2f} for {truth:.2f}; index {index:.2f}",
                flush=True,
            )
            rows.append(
                {
                    "world": kind,
                    "covered": lower <= truth <= upper,
                    "too low": upper < truth,
                    "lower": lower / truth,
                    "level": level / truth,
                    "upper": upper / truth,
                    "index": index,
                    "index within 20%": abs(index - 1) < 0.2,
                }
            )
    table = pd.DataFrame(rows).set_index("world")
    how = {name: "mean" if table[name].dtype == bool else "median" for name in table}
    print("Shares of the records, and medians over the truth")
    print(table.groupby("world").agg(how).round(3).to_string())
    print(
        f"In all, {table['covered'].mean():.3f} ± {table['covered'].sem():.3f} of {len(table)} are covered."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("error", "coverage"))
    parser.add_argument("--records", type=int)
    parser.add_argument("--refits", type=int, default=12)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cx.PycondextWarning)
    with threadpool_limits(1):
        if arguments.what == "error":
            errors(arguments.records or 12)
        else:
            coverage(arguments.records or 100, arguments.refits)
    print(f"{time.process_time():.0f} processor seconds")
