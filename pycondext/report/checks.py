"""How well the model matches the data."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pycondext import plots
from pycondext.checks.pit import pit_histogram
from pycondext.plots.style import heading
from pycondext.report.misfit import FEWEST_BLOCKS, LEAST, gaussian_misfits, mean_errors
from pycondext.report.page import MAP, Callout, Gallery, Section, picture
from pycondext.report.words import Subject, counted

_COLUMNS = ["data", "data_lower", "data_upper"]


def checks(subject: Subject, rings: xr.Dataset, chi: xr.Dataset, misfits: list[str]) -> Section:
    section, pit = Section("checks", "How well the model matches the data"), pit_histogram(subject.fit, 20)
    section.blocks.append(
        f"{mean_errors(rings)} These checks use the fitted episodes, so new data may match less well."
    )
    section.blocks.append(_verdict(rings, misfits))
    if faults := gaussian_misfits(rings, pit):
        section.blocks.append(Callout("Where the plain Gaussian model fits badly", faults))
    section.blocks += [_rings(subject, rings), _directions(chi), _episodes(subject)]
    caption = (
        "The dots of the first panel are single sites and their means by distance. The second shows where "
        "each value falls in the Gaussian model's prediction of it from all the others: it is flat if those "
        "predictions are right."
    )
    pictures = [
        picture(partial(plots.chi, chi), "χ against distance in the data and the model"),
        picture(partial(plots.pit_histogram, pit), "Histogram of the probability integral transform"),
    ]
    section.blocks.append(Gallery("Site by site", caption, pictures))
    section.files = {
        "ring_shares.csv": (
            "Shares of extreme sites by ring, in data and model.",
            _wide(rings).to_dataframe(),
        ),
        "chi.csv": ("χ by distance and direction, in data and model.", _wide(chi).to_dataframe()),
    }
    return section


def _wide(result: xr.Dataset) -> xr.Dataset:
    models = {f"model_{kind.replace('-', '_')}": kind for kind in map(str, result["residuals"].values)}
    return result[_COLUMNS].assign(
        {k: result["model"].sel(residuals=v, drop=True) for k, v in models.items()}
    )


def _verdict(rings: xr.Dataset, misfits: list[str]) -> Callout:
    thin = [
        f"At the {float(one['quantile']):g} quantile the data cannot check the model: they have "
        f"{counted(int(one['n_episodes']), 'episode')}, and it takes {FEWEST_BLOCKS} separate "
        f"{rings.attrs['blocks']}s that reach it."
        for one in (rings.isel(quantile=i) for i in range(rings.sizes["quantile"]))
        if one["n_blocks"] < FEWEST_BLOCKS
    ]
    if misfits:
        return Callout("Where the model fits badly", misfits + thin)
    if len(thin) == rings.sizes["quantile"]:
        return Callout("The data cannot tell", thin)
    fine = (
        f"In every ring that can be checked, the model is inside the data's 95% interval or "
        f"within {100 * LEAST:g} percentage points of the data. A wide interval can hide a miss."
    )
    return Callout("No clear misfit with the delta-Laplace step", [fine, *thin], warning=False)


def _rings(subject: Subject, rings: xr.Dataset) -> Gallery:
    first, rarer = subject.quantiles
    cases = [(first, 0), (rarer, 0)] + [
        (first, lag) for lag in sorted({subject.lags // 2, subject.lags - 1} - {0})
    ]
    pictures = [
        picture(partial(plots.ring_shares, rings, q, lag=lag), f"Ring shares at quantile {q:g} and lag {lag}")
        for q, lag in cases
    ]
    caption = (
        "When the conditioning site passes a quantile, the share of sites in each ring that pass their own. "
        f"The data's intervals treat only whole {rings.attrs['blocks']}s as independent."
    )
    return Gallery("The data and both versions of the model", caption, pictures)


def _directions(chi: xr.Dataset) -> Gallery:
    pictures = [
        picture(partial(plots.chi_directions, chi, source=source), f"χ by direction: {source}", MAP)
        for source in ("data", "delta-laplace")
    ]
    caption = (
        "The chance of being extreme too, in sectors round the conditioning site. Blank ones have no data."
    )
    return Gallery("By direction", caption, pictures)


def _episodes(subject: Subject) -> Gallery:
    """A typical observed episode, and a simulated one with the same conditioning value."""
    fit, own = subject.fit, subject.episodes
    x, present = own.values[:, 0, subject.site], own[:, 0].notnull().sum("site").values
    full = np.flatnonzero(present >= np.median(present))
    chosen = int(full[np.argsort(x[full])[len(full) // 2]])
    simulated = fit.simulate(
        1, value=float(x[chosen]), site=subject.site, residuals="delta-laplace", uncertainty=False, seed=0
    )
    pair = {"Observed": own[[chosen], :1], "Simulated": simulated[:, :1]}
    if fit.margins:
        if not fit.margins.stationary:
            pair["Simulated"] = pair["Simulated"].assign_coords(time=pair["Observed"]["time"].variable)
        pair = {name: fit.margins.from_laplace(field) for name, field in pair.items()}
    # Bare episodes do not name their scale, and the two maps must have the same colours and label.
    pair["Simulated"].attrs = pair["Observed"].attrs = pair["Observed"].attrs | pair["Simulated"].attrs
    low, high = np.nanmin(list(pair.values())), np.nanmax(list(pair.values()))
    if subject.anomalies or not fit.margins:
        low, high = -max(-low, high), max(-low, high)

    def draw(name: str, ax: Axes) -> None:
        plots.episode(pair[name], vmin=low, vmax=high, ax=ax)
        heading(ax, f"{name}, {ax.get_title('left')}" if "time" in pair[name].coords else name)

    caption = (
        "An observed episode of middling strength, and one random draw with the same value at the star. They "
        "should have a like texture, but not the same pattern."
    )
    pictures = [picture(partial(draw, name), f"Map of one episode: {name.lower()}", MAP) for name in pair]
    return Gallery("One episode, observed and simulated", caption, pictures)
