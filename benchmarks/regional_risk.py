"""Events anywhere, against how often they happened in the sea off Tasmania.

    python benchmarks/regional_risk.py [--fields 10000] [--residual subtract]

Model 4 is fitted to the episodes of six conditioning sites spread over the domain. The observed
frequencies have standard errors over the 35 summers.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pycondext as cx
from pycondext.fields.regions import region_sites
from pycondext.fields.spread import spread_sites
from pycondext.margins.laplace import laplace_value

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "oisst_tasmania.nc"
REGIONS = {"whole": None, "box": (149, -43, 151, -41)}
PERIODS = (0.5, 1, 2, 5)


def compare(fit, field, laplace, region, quantile, n):
    sites = region_sites(fit.episodes, region)
    area = field["area"][sites]
    share = (laplace[:, sites] > laplace_value(quantile)).weighted(area).mean("site")
    days = {"any site": share > 0, "a tenth": share >= 0.1, "half": share >= 0.5}
    by_year = {name: flags.groupby("time.year").mean() for name, flags in days.items()}
    tail = 1 / (np.array(PERIODS) * fit.episodes.attrs["steps_per_year"])
    levels = field[:, sites].weighted(area).mean("site").quantile(1 - tail).values
    names = [*days, *(f"{period:g} y" for period in PERIODS)]
    rows = {
        "observed": [*(float(flags.mean()) for flags in days.values()), *levels],
        "its error": [float(v.std(ddof=1)) / np.sqrt(len(v)) for v in by_year.values()]
        + [np.nan] * len(tail),
    }
    for kind in ("gaussian", "delta-laplace"):
        risk = cx.regional_risk(
            fit, n, quantile=quantile, region=region, periods=PERIODS, residuals=kind, seed=1
        )
        chances = risk["probability"] * risk["share_survival"].sel(share=[0, 0.1, 0.5], method="nearest")
        rows[kind] = [*chances.values, *risk["return_level"].where(~risk["understated"]).values]
    return pd.DataFrame(rows, names).T


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fields", type=int, default=10_000)
    parser.add_argument("--residual", choices=("subtract", "condition"), default="subtract")
    options = parser.parse_args()
    n, model = options.fields, cx.Model.preset(4, residual=options.residual)
    warnings.simplefilter("ignore", cx.PycondextWarning)
    with threadpool_limits(1):
        field = cx.anomalies(cx.read(DATA))
        margins = cx.fit_margins(field)
        laplace = margins.to_laplace(field)
        episodes = cx.extract_episodes(laplace, sites=spread_sites(laplace, 6))
        fit = cx.fit(episodes, model, engine="builtin", margins=margins)
        tables = {
            (name, quantile): compare(fit, field, laplace, region, quantile, n)
            for name, region in REGIONS.items()
            for quantile in (0.95, 0.99)
        }
    print("The chance on one day that so much is past the quantile, and return levels of the mean anomaly")
    print(pd.concat(tables).to_string(float_format="{:.3f}".format, na_rep=""))
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
