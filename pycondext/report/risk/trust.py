"""The sections on the check against the counts, and on how the report was made."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import xarray as xr

from pycondext import plots
from pycondext.regional.fit import facts
from pycondext.report.page import Callout, Facts, Gallery, Section, Table, picture
from pycondext.report.risk import meaning
from pycondext.report.risk.findings import Findings
from pycondext.report.words import counted, interval, number

_EXTENTS = {"any site": "Any site", "a tenth": "A tenth of the sites", "half": "Half of the sites"}


def verdict(found: Findings) -> str:
    agrees = found.check["agrees"]
    if agrees.all():
        return f"The model agrees with the record's own counts in all {agrees.size} checks."
    return (
        f"The model disagrees with the record's own counts in {int((~agrees).sum())} of {agrees.size} checks."
    )


def trust(found: Findings) -> Section:
    terms, check, section = found.terms, found.check, Section("trust", "Can it be trusted?")
    table, n = check.to_dataframe(["quantile", "extent"]), check.attrs["n_steps"]
    rows = [
        [
            f"{_EXTENTS[extent]} in the {'lowest' if terms.lower else 'highest'} {100 * (1 - quantile):.3g}%",
            f"{row.data * n:,.0f}",
            f"{row.model * n:,.0f}",
            "agrees" if row.agrees else "too few" if row.model < row.data else "too many",
        ]
        for (quantile, extent), row in table.iterrows()
    ]
    about = (
        "The two agree if they differ by less than two standard errors, plus a tenth of the count, plus "
        "three. This tests how sites are extreme together, at levels that the record often reached. It is "
        "the record that the model was fitted to, and it says nothing of rarer levels."
    )
    chart = picture(partial(plots.check_counts, check), "The model's chances beside the record's counts")
    section.blocks += [
        verdict(found),
        Table(
            f"Out of the record's {counted(n, terms.noun)}",
            about,
            ["At least", "Counted", "Model", "Verdict"],
            rows,
        ),
        Gallery("The same, as chances", "The model should lie in the grey bars.", [chart]),
        Callout("What not to trust", meaning.limits(found)),
    ]
    section.files["check_counts.csv"] = ("The check against the counts, as chances at one step.", table)
    return section


def made(found: Findings, settings: Mapping[str, Any], bootstrap: xr.Dataset | None) -> Section:
    section, assessment = Section("settings", "How it was made"), found.assessment
    if settings:
        section.blocks.append(Facts("Run", {str(name): str(value) for name, value in settings.items()}))
    spells = (f"{found.words(name)}: {assessment.extremal_index(name):.2f}" for name in found.levels)
    simulation = {
        "Simulated fields": f"{assessment.n:,}",
        "Steps in a year": f"{assessment.steps:,.6g}",
        "Extremal index": "; ".join(spells),
    }
    section.blocks += [
        Facts("Model", facts(found.model)),
        Facts("Simulation", simulation),
    ]
    if bootstrap is not None:
        rows = [
            [str(name), number(one), interval(bootstrap[f"{name}_lower"], bootstrap[f"{name}_upper"])]
            for name, one in bootstrap.items()
            if not one.ndim and f"{name}_lower" in bootstrap
        ]
        about = "For the whole domain. The other intervals on this page come from the report's own refits."
        section.blocks.append(
            Table("The bootstrap that was given", about, ["Figure", "Estimate", "95% interval"], rows)
        )
    return section
