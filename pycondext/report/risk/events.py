"""The section on events: the record's worst, beside simulated ones."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from pycondext import plots
from pycondext._types import Array
from pycondext.plots import style
from pycondext.report.page import THIRD, Gallery, Picture, Section, Table, picture
from pycondext.report.risk.findings import Findings
from pycondext.risk.figures.levels import all_levels
from pycondext.risk.figures.rarity import return_periods
from pycondext.risk.sampling.climate import as_fields

_SHOWN = 3
_NEAREST = 16  # simulated events, of which the likeliest is shown
_HELD = 4_000_000


def worst_table(found: Findings) -> Table:
    terms, worst, rows = found.terms, found.worst["mean"], []
    for k, when in enumerate(terms.when(worst["time"])):
        row = worst.isel(event=k)
        period, limits = terms.period(row)
        rows.append([when, terms.value(row["value"]), period, limits or "–"])
    caption = f"The worst {terms.noun} of each separate event, ranked by the {found.words('mean').lower()}."
    if climate := found.climate:
        caption += f" The values are as measured, and the periods say how rare they would be {climate}."
    return Table(
        "The record's worst events",
        caption,
        ["When", found.words("mean"), "Comes once in", "95% interval"],
        rows,
    )


def events(found: Findings, catalogue: xr.Dataset) -> Section:
    section = Section("events", "Events, real and simulated")
    terms, worst = found.terms, found.worst["mean"].isel(event=slice(_SHOWN))
    seen = found.field.values[np.ix_(worst["row"].values, found.inside)]
    drawn, means = _simulated(found, catalogue)
    periods = return_periods(found.assessment, "mean", means)
    draw = _painter(found, np.concatenate([seen, drawn]))

    def maps(fields: Array, rows: xr.Dataset, names: list[str]) -> list[Picture]:
        titles = [
            f"{name}\n{terms.value(rows['value'][k])}, once in {terms.period(rows.isel(event=k))[0]}"
            for k, name in enumerate(names)
        ]
        return [
            picture(partial(draw, one, title), "Map: " + title.replace("\n", ", "), THIRD)
            for one, title in zip(fields, titles, strict=True)
        ]

    about = f"Each title gives the {found.words('mean').lower()} and its rarity. All maps share one scale."
    about += " Hollow dots and grey cells have no value." * bool(np.isnan(seen).any())
    if len(seen):
        section.blocks += [
            worst_table(found),
            Gallery(
                "The worst in the record", about, maps(seen, worst, terms.when(worst["time"])), small=True
            ),
        ]
        table = found.worst["mean"].drop_vars(["overstated", "row"]).to_dataframe().reset_index(drop=True)
        section.files["worst_events.csv"] = ("The record's worst events, with periods in years.", table)
    caption = (
        "Events that have not happened, but could. Each shows one of the many ways in which such a level can "
        "come about, and borrows much of its pattern from a real event."
    )
    section.blocks.append(
        Gallery("Simulated", caption, maps(drawn, periods, ["Simulated"] * len(drawn)), small=True)
    )
    return section


def _simulated(found: Findings, catalogue: xr.Dataset) -> tuple[Array, Array]:
    """(event, site) near three return levels of the mean, and their own means."""
    assessment, terms = found.assessment, found.terms
    statistic = assessment.question.statistics["mean"]
    intensity = next(one for one in catalogue.data_vars.values() if one.ndim == 2)
    step = max(1, _HELD // intensity.shape[1])
    blocks = (intensity[start : start + step].values for start in range(0, len(intensity), step))
    means = np.concatenate([statistic(one, as_fields(found.law, assessment.sites, one)) for one in blocks])
    years = terms.periods[-_SHOWN:] if terms.short else np.array([10.0, 100, 1000])
    frequency, chosen = catalogue["frequency"].values, list[int]()
    for level in all_levels(assessment, "mean", years, -1)[0]:
        near = np.setdiff1d(np.argsort(abs(means - level))[:_NEAREST], chosen)
        chosen.append(int(near[frequency[near].argmax()]))
    return np.array([intensity[k].values for k in chosen]), statistic.sign * means[chosen]


def _painter(found: Findings, fields: Array) -> Any:
    """Draws one of these fields (event, site) on a scale that suits them all."""
    terms, sites = found.terms, found.field.isel(time=0, site=found.inside, drop=True)
    usual = np.nanmedian(found.field.values[:: -(-terms.n_steps // 1000), found.inside], axis=0)
    # Where the sites differ much among themselves, an event would be lost in the lasting pattern.
    relative = np.nanstd(usual) > terms.scatter / 2
    base = usual if relative else 0
    low, high = np.nanmin(fields - base), np.nanmax(fields - base)
    colours = {"cmap": style.CHANCES + "_r" * terms.lower, "vmin": low, "vmax": high}
    if not relative and not terms.lower and low >= 0 and np.median(usual) < high / 20:
        colours = {"cmap": "YlGnBu", "norm": PowerNorm(0.5, low, high)}  # as for rain, which is mostly slight
    elif relative:
        colours = {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
    label = style.with_units("Departure from usual" if relative else terms.name, terms.symbol)

    def draw(values: Array, title: str, ax: Axes) -> None:
        plots.site_map(sites.copy(data=values - base), label=label, ax=ax, **colours)
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
        style.heading(ax, title)

    return draw
