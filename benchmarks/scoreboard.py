"""The regional model beside a Gaussian copula, against known truths and against counts in real records.

    python benchmarks/scoreboard.py [worlds] [counts] [rain] [held-out] [compound] [lags] [--records 4]

The copula has the model's own correlation and margins, no curves and only the fresh field.
"""

import argparse
import copy
import sys
import time
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from threadpoolctl import threadpool_limits

import pycondext as cx
from pycondext.simulation.law import law_of

SHARED = Path(__file__).resolve().parents[2] / "shared"
COUNTED = ("oisst_tasmania", "noaa_us_tmax", "irish_wind", "ncep_pressure", "colorado_prcp")
RAIN = ("colorado_prcp", "radar_rain", "cfs_rain_members")


def with_copula(model):
    """Both, by name."""
    own, plain = law_of(model), copy.copy(law_of(model))
    flat = replace(own.dependence.curves, coefficients=0 * own.dependence.curves.coefficients)
    plain.dependence = replace(own.dependence, curves=flat, fresh=1.0)
    law_of.register(type(plain), lambda law, residuals=None: law)
    return {"model": own, "copula": plain}


def weighted(law, tails, n=10_000, seed=0):
    """Fields (field, site) on the Laplace scale from each of several levels, and each one's chance."""
    rng, d, x = np.random.default_rng(seed), law.n_sites, []
    for tail in tails:
        x.append(-np.log(2 * tail * (np.arange(n) + 0.5) / n))
    parts = np.array_split(np.concatenate(x), max(1, len(tails) * n // law.block))
    fields = np.concatenate([law.draw(rng.integers(d, size=len(one)), one, rng)[:, 0] for one in parts])
    rate = sum(n / (d * tail) * (fields >= -np.log(2 * tail)).sum(axis=1) for tail in tails)
    return fields, 1 / rate


def level(values, chance, wanted):
    order = np.argsort(-values)
    return values[order][np.searchsorted(chance[order].cumsum(), wanted)]


def in_units(law, fields):
    return law.margins.from_laplace(
        xr.DataArray(fields, law.record[0].drop_vars("time").coords, ("draw", "site"))
    )


@cache
def real(name):
    field = cx.read(SHARED / "data" / f"{name}.nc")
    field = field if name in RAIN else cx.anomalies(field)
    return field, cx.fit_margins(field, shape="pooled", lower=name == "ncep_pressure")


@cache
def fitted(name):
    field, margins = real(name)
    return with_copula(cx.fit_region(field, margins=margins))


def worlds(records):
    """The rms log error of P(1, 3, 10 sites past 0.999). Levels for 1 in 10,000 days over the truth's."""
    sys.path.insert(0, str(SHARED / "cases"))
    import worlds as made

    rows = []
    for kind in made.KINDS:
        rng = np.random.default_rng(0)
        brute = np.concatenate([made.draw(kind, 100_000, rng).astype("f4") for _ in range(10)])
        ordered = np.sort(brute.ravel())
        past = (brute > ordered[int(0.999 * len(ordered))]).sum(axis=1)
        truth = np.array([np.mean(past >= k) for k in (1, 3, 10)])
        levels = np.quantile([brute.mean(axis=1), brute.max(axis=1)], 1 - 1e-4, axis=1)
        for seed in range(records):
            for name, law in with_copula(cx.fit_region(made.field(kind, seed + 1))).items():
                fields, chance = weighted(law, [0.05, 1e-3, 2e-5], 6000)
                past = (fields >= np.log(500)).sum(axis=1)
                errors = np.log([chance[past >= k].sum() for k in (1, 3, 10)] / truth)
                row = {"world": kind, "law": name, "error": np.mean(errors**2)}
                exact = ordered[(stats.laplace.cdf(fields) * (len(ordered) - 1)).astype(int)]
                for margins, values in ("", in_units(law, fields).values), (", true margins", exact):
                    row["mean" + margins] = level(values.mean(axis=1), chance, 1e-4) / levels[0]
                    row["max" + margins] = level(values.max(axis=1), chance, 1e-4) / levels[1]
                rows.append(row)
    table = pd.DataFrame(rows).groupby(["world", "law"], sort=False).mean()
    return table.assign(error=np.sqrt(table["error"]))


def counts():
    """How many of six chances agree with the record's counts, and that of any site past 0.99."""
    rows = {}
    for data in (*COUNTED, "germany_pm10"):
        for name, law in fitted(data).items():
            check = cx.check_counts(law, n=10_000)
            rare = check.sel(quantile=0.99, extent="any site")
            rows[data, name] = {"agree": int(check["agrees"].sum())} | {
                k: float(rare[k]) for k in ("model", "data", "data_se")
            }
    return pd.DataFrame(rows).T


def rain():
    """The dry share given an extreme, less the count. How often areal rain passes its 0.995 quantile."""
    rows = {}
    for data in RAIN[:2]:
        for name, law in fitted(data).items():
            field, extreme = law.field, (law.record > np.log(10)).sum("site")
            counted = float(((field == 0).sum("site") / field.count("site")).weighted(extreme).mean())
            fields, chance = weighted(law, [0.05])
            values, areal = in_units(law, fields).values, field.mean("site").quantile(0.995).item()
            often = chance[values.mean(axis=1) > areal].sum() / 0.005
            rows[data, name] = {"dry share": np.mean(values == 0) - counted, "areal rain": often}
    return pd.DataFrame(rows).T


def held_out():
    """The CRPS of the share of sites past 0.99 given one: fitted to even years, scored on odd, and back."""
    rows = {}
    for data in (*COUNTED, "germany_pm10", "cfs_rain_members"):
        (field, margins), total = real(data), {"model": 0.0, "copula": 0.0}
        laplace, odd = margins.to_laplace(field), field["time"].dt.year.values % 2 == 1
        past, level = laplace.values > np.log(50), np.log(50)
        share = past.sum(axis=1) / laplace.count("site").values
        anchors = np.random.default_rng(0).permutation(past.shape[1])[:60]
        x = level - np.log((np.arange(300) + 0.5) / 300)
        for half in (odd, ~odd):
            for name, law in with_copula(cx.fit_region(field[half], margins=margins)).items():
                for anchor in anchors:
                    drawn = law.draw(np.full(len(x), anchor), x, np.random.default_rng(anchor))[:, 0]
                    drawn, seen = (drawn >= level).mean(axis=1), share[~half & past[:, anchor]]
                    spread = abs(drawn - drawn[:, None]).sum() / (2 * len(x) * (len(x) - 1))
                    total[name] += (abs(drawn - seen[:, None]).mean(axis=1) - spread).sum()
        rows[data] = total["model"] / total["copula"]
    return pd.Series(rows | {"mean": np.mean(list(rows.values()))}, name="model over copula").to_frame()


def compound():
    """The chance that wind and waves are both past 0.95 somewhere."""
    path = SHARED / "data" / "atlantic_wind_waves.nc"
    model = cx.fit_region({name: cx.read(path, variable=name) for name in ("wind_speed", "hs")})
    rows = {}
    for name, law in with_copula(model).items():
        both = lambda values: (values >= np.log(10)).reshape(len(values), 2, -1).any(axis=2).all(axis=1)  # noqa: E731
        fields, chance = weighted(law, [0.05], 40_000)
        rows[name] = {"chance": chance @ both(fields), "counted": both(law.record.values).mean()}
    return pd.DataFrame(rows).T


def lags():
    """Irish wind: the chance of being extreme again 1 to 3 days on, less the count."""
    field, margins = real("irish_wind")
    past, rows = margins.to_laplace(field).values > np.log(10), {}
    counted = np.array(
        [(past[:-lag] & past[lag:]).sum(axis=0) / past[:-lag].sum(axis=0) for lag in (1, 2, 3)]
    )
    for name, law in with_copula(cx.fit_region(field, margins=margins, lags=4)).items():
        x = np.log(10) - np.log((np.arange(100) + 0.5) / 100)
        chances = [law.exceedance(k, x, np.log(10)).mean(axis=0)[1:, k] for k in range(law.n_sites)]
        error = np.transpose(chances) - counted
        rows[name] = dict(zip(("1", "2", "3"), error.mean(axis=1), strict=True)) | {
            "worst site": abs(error).max()
        }
    return pd.DataFrame(rows).T


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "parts", nargs="*", default=["worlds", "counts", "rain", "held-out", "compound", "lags"]
    )
    parser.add_argument("--records", type=int, default=4)
    options = parser.parse_args()
    warnings.simplefilter("ignore", cx.PycondextWarning)
    warnings.simplefilter("default", cx.ConvergenceWarning)
    with threadpool_limits(1):
        for name in options.parts:
            part = globals()[name.replace("-", "_")]
            table = part(options.records) if part is worlds else part()
            print(f"{part.__doc__}\n{table.to_string(float_format='{:.3f}'.format)}\n", flush=True)
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
