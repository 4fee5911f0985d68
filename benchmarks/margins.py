"""The margins against known truth, each beside a simpler way.

    python benchmarks/margins.py [pooling] [warming] [coverage] [threshold] [textbook] [size] [--records 100]

With no names it runs them all. `textbook` needs Coles's rain series, as `--rain FILE`.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, signal, special, stats
from threadpoolctl import threadpool_limits

import pycondext as cx
from pycondext.margins.refitting import refit


def stations(values: np.ndarray, times: pd.DatetimeIndex) -> xr.DataArray:
    """Sites 50 km apart, in rows."""
    row, column = np.divmod(np.arange(values.shape[1]), np.ceil(np.sqrt(values.shape[1])))
    coords = {"time": times, "x": ("site", 50 * column), "y": ("site", 50 * row)}
    return xr.DataArray(values, coords, ("time", "site"))


def days(years: int, months: tuple[int, ...] = tuple(range(1, 13))) -> pd.DatetimeIndex:
    every = pd.date_range("1980-01-01", f"{1979 + years}-12-31")
    return every[every.month.isin(months)]


def weather(
    rng: np.random.Generator, steps: int, sites: int, memory: float = 0, reach: float = 0
) -> np.ndarray:
    """Standard normal values, correlated by exp(−km / reach) and by `memory` from day to day."""
    noise = rng.normal(size=(steps, sites))
    if reach:
        places = stations(noise[:1], days(1)[:1])
        x, y = places["x"].values, places["y"].values
        noise = noise @ np.linalg.cholesky(np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / reach)).T
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)


def pareto(survival: np.ndarray, shape: np.ndarray | float) -> np.ndarray:
    return np.expm1(-shape * np.log(survival)) / shape


def quantile_at(margins: cx.Margins, probability: float) -> np.ndarray:
    return margins.from_laplace(
        xr.full_like(margins.parameters["scale"], stats.laplace.ppf(probability))
    ).values


def pooling(options: argparse.Namespace) -> None:
    """The level that the sites' chances add up to once in 100 summers, and the error of the shapes."""
    times, rate, east = days(10, (6, 7, 8)), 1 / 9200, np.arange(100) % 10 / 9
    worlds = {
        "shape 0.1": (np.full(100, 0.1), {}),
        "shape 0.1, dependent": (np.full(100, 0.1), {"reach": 200, "memory": 0.5}),
        "-0.2 to 0.3, west to east": (-0.2 + 0.5 * east, {}),
        "-0.15 west, 0.25 east": (np.where(east < 0.5, -0.15, 0.25), {}),
        "-0.2 to 0.3, at random": (np.random.default_rng(0).uniform(-0.2, 0.3, 100), {}),
    }

    def level(threshold: np.ndarray, scale: np.ndarray, shape: np.ndarray, share: float) -> float:
        tail = stats.genpareto(shape, threshold, scale)
        return optimize.brentq(lambda z: share * tail.sf(z).sum() - rate, 1, 1e6, rtol=1e-4)

    print("\nThe regional maximum's 100-year level over the truth: 100 sites, 920 days")
    print(f"{'':27}{'shape':8}{'median':>8}{'5%':>6}{'95%':>6}{'in 0.8-1.25':>13}{'rms error of shape':>20}")
    for name, (shape, dependence) in worlds.items():
        truth, found = level(np.zeros(100), np.ones(100), shape, 1), {"site": [], "pooled": []}
        for seed in range(options.records):
            normal = weather(np.random.default_rng(seed), len(times), 100, **dependence)
            field = stations(pareto(special.ndtr(-normal), shape), times)
            for method, rows in found.items():
                fit = cx.fit_margins(field, shape=method).parameters
                ratio = level(*(fit[key].values for key in ("threshold", "scale", "shape")), 0.05) / truth
                rows.append((ratio, np.mean((fit["shape"].values - shape) ** 2)))
        for method, rows in found.items():
            ratio, error = np.transpose(rows)
            middle, low, high = np.quantile(ratio, [0.5, 0.05, 0.95])
            good = np.mean((ratio > 0.8) & (ratio < 1.25))
            print(
                f"{name:27}{method:8}{middle:8.2f}{low:6.2f}{high:6.2f}{good:13.0%}"
                f"{error.mean() ** 0.5:20.3f}"
            )


def warming(options: argparse.Namespace) -> None:
    """The 0.99 level of single dates, from 1980 to 2019 at nine sites."""

    def truth(times: pd.DatetimeIndex, widening: float) -> tuple[np.ndarray, np.ndarray]:
        years = xr.DataArray(times).dt.decimal_year.values - 2000
        winter = np.cos(2 * np.pi * (years - 0.04))
        return 10 - 8 * winter + 0.04 * years, (2.5 + 0.8 * winter) * (1 + widening * years)

    times, dates = days(40), pd.DatetimeIndex(["2000-01-15", "2000-07-15", "2029-01-15", "2029-07-15"])
    print("\nThe error of a date's 0.99 level, in sd: root mean square (share within 0.1)")
    print(f"{'':42}" + "".join(f"{date:%b %Y}".rjust(14) for date in dates))
    for name, memory, widening in (
        ("independent days", 0, 0),
        ("memory 0.7", 0.7, 0),
        ("spread up 20%", 0, 0.005),
    ):
        (mean, sd), (mean_then, sd_then) = truth(times, widening), truth(dates, widening)
        errors: dict[str, list[np.ndarray]] = {"season and trend": [], "that month's quantile": []}
        for seed in range(options.records // 2):
            field = stations(
                mean[:, None] + sd[:, None] * weather(np.random.default_rng(seed), len(times), 9, memory),
                times,
            )
            margins = cx.fit_margins(field, season=True, trend="linear")
            fitted = [quantile_at(margins.at(date), 0.99) for date in dates]
            counted = [np.quantile(field.values[times.month == date.month], 0.99, axis=0) for date in dates]
            for rows, levels in zip(errors.values(), (fitted, counted), strict=True):
                rows.append((np.transpose(levels) - mean_then) / sd_then - special.ndtri(0.99))
        for method, rows in errors.items():
            cells = (
                f"{np.mean(one**2) ** 0.5:.3f} ({np.mean(abs(one) < 0.1):.0%})" for one in np.vstack(rows).T
            )
            print(f"{name:18}{method:24}" + "".join(cell.rjust(14) for cell in cells))


def lasting(rng: np.random.Generator, steps: int, sites: int, index: float) -> np.ndarray:
    """The chances of passing the values of a max-autoregression, whose extremal index is exactly `index`."""
    frechet = index / rng.exponential(size=(steps, sites))
    frechet[0] /= index
    for row in range(1, steps):
        np.maximum(frechet[row], (1 - index) * frechet[row - 1], out=frechet[row])
    return -np.expm1(-1 / frechet)


def coverage(options: argparse.Namespace) -> None:
    """Each site is a record of its own. The baseline is the delta method for independent days."""
    times, sites, rng = days(40), 5 * options.records, np.random.default_rng(0)
    size, once = (len(times), sites), 1 / 36525

    def index_of_normal(memory: float) -> float:
        """The chance that a 100-year value of an autoregression is the last of its cluster."""
        level = -special.ndtri(once)
        value, last = -special.ndtri(once * rng.random(100_000)), np.ones(100_000, dtype=bool)
        for _ in range(60):
            value = memory * value + np.sqrt(1 - memory**2) * rng.normal(size=len(value))
            last &= value < level
        return float(last.mean())

    # Each gives the chances of passing its values, and has a quantile function and an extremal index.
    worlds: dict[str, tuple[Callable[[], np.ndarray], Callable[[np.ndarray], np.ndarray], float]] = {
        "independent, shape 0.1": (lambda: rng.random(size), lambda p: pareto(p, 0.1), 1),
        "independent, shape -0.2": (lambda: rng.random(size), lambda p: pareto(p, -0.2), 1),
        "clusters of 2, shape 0.1": (lambda: lasting(rng, *size, 0.5), lambda p: pareto(p, 0.1), 0.5),
        "clusters of 5, shape 0.1": (lambda: lasting(rng, *size, 0.2), lambda p: pareto(p, 0.1), 0.2),
        "memory 0.7, shape 0.1": (
            lambda: special.ndtr(weather(rng, *size, 0.7)),
            lambda p: pareto(p, 0.1),
            index_of_normal(0.7),
        ),
        "memory 0.7, normal": (
            lambda: special.ndtr(weather(rng, *size, 0.7)),
            lambda p: -special.ndtri(p),
            index_of_normal(0.7),
        ),
        "independent, normal": (lambda: rng.random(size), lambda p: -special.ndtri(p), 1),
    }
    print("\nHow often the 95% interval of a 100-year level holds the truth: 40 years")
    print(f"{'':27}{'covers':>8}{'too low':>9}{'too high':>10}{'baseline':>10}{'pooled, 20 sites':>18}")
    for name, (draw, quantile, index) in worlds.items():
        field, truth = stations(quantile(draw()), times), float(quantile(np.array(once / index)))
        margins = cx.fit_margins(field)
        levels = margins.return_level(100)
        low, high = float((levels["upper"] < truth).mean()), float((levels["lower"] > truth).mean())
        groups = [field[:, start : start + 20] for start in range(0, sites, 20)]
        pooled = xr.concat([cx.fit_margins(one, shape="pooled").return_level(100) for one in groups], "site")
        held = float(((pooled["lower"] < truth) & (truth < pooled["upper"])).mean())
        plain = _delta_method_holds(margins.parameters, np.log(0.05 / once), truth)
        print(f"{name:27}{1 - low - high:8.1%}{low:9.1%}{high:10.1%}{plain:10.1%}{held:18.1%}")

    winter = np.cos(2 * np.pi * xr.DataArray(times).dt.decimal_year.values)
    mean, sd, last = 10 - 8 * winter + np.arange(len(times)) * 1e-4, 2 + 0.5 * winter, slice(-365, None)
    field = stations(
        mean[:, None] + sd[:, None] * pareto(lasting(rng, len(times), sites // 2, 0.5), -0.1), times
    )
    truth = optimize.brentq(
        lambda z: 0.5 * stats.genpareto.sf(z, -0.1, mean[last], sd[last]).sum() - 0.01, 0, 99
    )
    levels = cx.fit_margins(field, season=True, trend="linear").return_level(100)
    low, high = float((levels["upper"] < truth).mean()), float((levels["lower"] > truth).mean())
    print(f"{'season, trend, clusters':27}{1 - low - high:8.1%}{low:9.1%}{high:10.1%}")


def _delta_method_holds(fit: xr.Dataset, depth: float, truth: float) -> float:
    threshold, scale, shape, n = (fit[key].values for key in ("threshold", "scale", "shape", "n_excesses"))
    by_scale = np.expm1(shape * depth) / shape
    by_shape = scale * (depth * np.exp(shape * depth) - by_scale) / shape
    variance = 2 * (scale * by_scale) ** 2 - 2 * scale * by_scale * by_shape + (1 + shape) * by_shape**2
    return float(
        np.mean(np.abs(threshold + scale * by_scale - truth) < 1.96 * np.sqrt(variance * (1 + shape) / n))
    )


def threshold(options: argparse.Namespace) -> None:
    """The 0.9999 quantile from 5,000 values at one site."""

    def spliced(start: float) -> Callable[[np.ndarray], np.ndarray]:
        return lambda p: np.where(
            p > 1 - start, (1 - p) / start, 1 + (1 - start) / start * pareto(p / (1 - start), 0.1)
        )

    worlds = {
        "Pareto past 0.8": spliced(0.8),
        "Pareto past 0.96": spliced(0.96),
        "normal": lambda p: -special.ndtri(p),
    }
    print("\nThe threshold: its median quantile, and the rms relative error of the 0.9999 level")
    for name, quantile in worlds.items():
        rows = []
        for seed in range(options.records // 2):
            field = stations(quantile(np.random.default_rng(seed).random((5000, 1))), days(14)[:5000])
            auto, fixed = cx.fit_margins(field, quantile="auto"), cx.fit_margins(field)
            errors = (quantile_at(one, 0.9999)[0] / quantile(np.array(1e-4)) - 1 for one in (auto, fixed))
            rows.append((auto.parameters.attrs["quantile"], *errors))
        chosen, auto_error, fixed_error = np.transpose(rows)
        print(
            f"{name:18}chose {np.median(chosen):.3f}: {np.mean(auto_error**2) ** 0.5:.3f}; "
            f"at 0.95: {np.mean(fixed_error**2) ** 0.5:.3f}"
        )


def textbook(options: argparse.Namespace) -> None:
    print("\nStationary fits against SciPy's: the largest difference in shape over 30 samples of 3,650")
    rng, times = np.random.default_rng(0), days(10)[:3650]
    values = 15 + 3 * rng.normal(size=(3650, 30))
    for name, half in ("continuous", 0.0), ("whole degrees, as intervals", 0.5):
        field = stations(values.round() if half else values, times)
        fit, theirs, plain = cx.fit_margins(field).parameters, [], []
        for column, start in zip(field.values.T, fit["threshold"].values, strict=True):
            excess = column[column > start] - start
            data = stats.CensoredData.interval_censored(excess - half, excess + half) if half else excess
            theirs.append(stats.genpareto.fit(data, 0.0, floc=0, scale=1.5)[0])
            plain.append(stats.genpareto.fit(excess + half, floc=0)[0])
        medians = f"median {np.median(fit['shape']):.3f}, or {np.median(plain):.3f} with the values as exact"
        print(f"{name:30}{np.abs(fit['shape'].values - theirs).max():.4f}; {medians}")
    if options.rain:
        rain = pd.read_csv(options.rain)["rain"].to_numpy()
        field = stations(rain[:, None], pd.date_range("1914-01-01", periods=len(rain)))
        margins = cx.fit_margins(field, quantile=((rain <= 30).sum() - 1) / (len(rain) - 1))
        fit, level = margins.parameters.isel(site=0), margins.return_level(100).isel(site=0)
        print(
            f"Coles's rain above {fit['threshold'].item():g} mm: "
            f"scale {fit['scale'].item():.2f}, shape {fit['shape'].item():.3f}"
        )
        print(
            f"  100-year level {level['level'].item():.1f} "
            f"({level['lower'].item():.1f} to {level['upper'].item():.1f}) mm, "
            f"extremal index {level['extremal_index'].item():.2f}"
        )


def size(options: argparse.Namespace) -> None:
    def timed(name: str, call: Callable[[], object]) -> object:
        start = time.process_time()
        result = call()
        print(f"{name:52}{time.process_time() - start:6.2f} s")
        return result

    print("\n6,239 sites × 2,852 days, in processor seconds")
    rng, times = np.random.default_rng(0), days(31, (7, 8, 9))
    field = stations(30 + weather(rng, len(times), 6239, 0.7), times)
    draws = xr.DataArray(rng.laplace(size=(500, 6239)), field[:500].coords)
    timed("baseline: sorting each site's values", lambda: np.sort(field.values, axis=0))
    for name, settings in (
        ("plain", {}),
        ("season, trend, pooled", {"season": True, "trend": "linear", "shape": "pooled"}),
    ):
        margins = timed(f"{name}: fit", lambda settings=settings: cx.fit_margins(field, **settings))
        laplace = timed(f"{name}: to_laplace", lambda margins=margins: margins.to_laplace(field))
        timed(
            f"{name}: from_laplace, 10,000 fields",
            lambda margins=margins: [margins.from_laplace(draws).size for _ in range(20)],
        )
        timed(f"{name}: refit at 941 sites", lambda margins=margins: refit(margins, field[:, :941]))
        with tempfile.TemporaryDirectory() as folder:
            margins.to_dataset().to_netcdf(path := Path(folder) / "margins.nc")
            print(f"{name + ': saved':52}{path.stat().st_size / 1e6:6.2f} MB")
        if not settings:
            ranks = stats.laplace.ppf(stats.rankdata(field.values[:, :300], axis=0) / (len(times) + 1))
            error = np.abs(laplace.values[:, :300] - ranks)[ranks < 2.3]
            above = np.abs(laplace.values[:, :300] - ranks)[(ranks > 0) & (ranks < 2.3)]
            print(
                f"  Laplace values against exact ranks: rms {np.mean(error**2) ** 0.5:.4f}, "
                f"most {error.max():.3f}; most above the median {above.max():.3f}"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pooling, warming, coverage, threshold, textbook, size)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--rain")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part {unknown.pop()!r}")
    warnings.simplefilter("ignore", cx.PycondextWarning)
    with threadpool_limits(1):
        for part_name in arguments.parts or parts:
            parts[part_name](arguments)
