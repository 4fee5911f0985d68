"""How well each kind of residual gives the share of sites that are extreme, ring by ring.

    python benchmarks/far_field.py [--sites 12] [--model 4] [--data NAME ...]

The figure is the mean absolute error over six rings and the conditioning sites. For the held-out error,
the model is fitted to the even years and compared with the odd ones, and the other way round.
"""

import argparse
import copy
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pycondext as cx
from pycondext.fields.spread import spread_sites
from pycondext.posterior.law.second_step import fit_second_step
from pycondext.simulation.law import law_of

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
QUANTILES = (0.95, 0.99)
#: Arguments of cx.read, whether low values are the extremes, and the rings' edges in km.
CASES = {
    "oisst_tasmania": ({}, False, (50, 100, 150, 200, 300)),
    "noaa_us_tmax": ({}, False, (150, 300, 450, 600, 900)),
    "ncep_pressure": ({"bbox": (-40, 40, 10, 65)}, True, (400, 700, 1000, 1400, 2000)),
}


def errors(fit, episodes, edges):
    """For each column of the table, the error at each quantile."""
    shares = cx.ring_shares(fit, QUANTILES, edges=edges, episodes=episodes)
    one_beta = copy.deepcopy(fit)
    law = law_of(one_beta)
    law.step = fit_second_step(law.state, falling=False)
    models = {
        "gaussian": shares["model"].sel(residuals="gaussian"),
        "one β": cx.ring_shares(one_beta, QUANTILES, edges=edges, episodes=episodes)["model"][1],
        "delta-laplace": shares["model"].sel(residuals="delta-laplace"),
    }
    result = {name: abs(model - shares["data"]) for name, model in models.items()}
    # The mean absolute value of a normal error: what the true model would score against these data.
    result["noise"] = np.sqrt(2 / np.pi) * shares["data_se"]
    if episodes is not None:
        result["other years"] = abs(cx.ring_shares(fit, QUANTILES, edges=edges)["data"] - shares["data"])
    return {name: error.mean(["lag", "ring"]).values for name, error in result.items()}


def measure(name, n_sites, model):
    arguments, lower, edges = CASES[name]
    field = cx.anomalies(cx.read(DATA / f"{name}.nc", **arguments))
    laplace = cx.fit_margins(field, lower=lower).to_laplace(field)
    for site in spread_sites(laplace, n_sites):
        episodes = cx.extract_episodes(laplace, site=site)
        odd = episodes["season"].values % 2 == 1
        for test, fitted, held_out in (
            ("in sample", episodes, None),
            ("held out", episodes[odd], episodes[~odd]),
            ("held out", episodes[~odd], episodes[odd]),
        ):
            found = errors(cx.fit(fitted, model, engine="builtin"), held_out, edges)
            for i, quantile in enumerate(QUANTILES):
                yield {"data": name, "test": test, "quantile": quantile} | {k: v[i] for k, v in found.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sites", type=int, default=12)
    parser.add_argument("--model", type=int, default=4)
    parser.add_argument("--data", nargs="+", choices=CASES, default=list(CASES))
    options = parser.parse_args()
    warnings.simplefilter("ignore", cx.PycondextWarning)
    warnings.simplefilter("default", cx.ConvergenceWarning)
    with threadpool_limits(1):
        rows = [row for name in options.data for row in measure(name, options.sites, options.model)]
    table = pd.DataFrame(rows).groupby(["data", "test", "quantile"], sort=False).mean()
    print(table.to_string(float_format="{:.3f}".format, na_rep=""))
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
