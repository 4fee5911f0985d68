"""The sections on the check against the counts, and on how the report was made."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from pycondext.regional.fit import facts
from pycondext.report.page import Callout, Facts, Section, Table
from pycondext.report.risk import meaning
from pycondext.report.risk.findings import Findings
from pycondext.report.words import interval, number

_EXTENTS = {"any site": "One or more", "a tenth": "A tenth or more", "half": "Half or more"}


def verdict(found: Findings) -> str:
    agrees = found.check["agrees"]
    outcome = "agrees" if agrees.all() else "disagrees"
    which = f"all {agrees.size}" if agrees.all() else f"{int((~agrees).sum())} of {agrees.size}"
    return f"On how often sites are extreme together, the model {outcome} with the record in {which} checks."


def trust(found: Findings) -> Section:
    terms, check, section = found.terms, found.check, Section("trust", "Can it be trusted?")
    table, n = check.to_dataframe(["quantile", "extent"]), check.attrs["n_steps"]
    rows = [
        [
            f"{_EXTENTS[extent]} of the sites in their {replace(terms, quantile=quantile).tail}",
            f"{row.data * n:,.0f}",
            f"{row.model * n:,.0f} ± {2 * row.model_se * n:,.0f}".removesuffix(" ± 0"),
            f"{row.tolerance * n:,.0f}",
            "agrees" if row.agrees else "too few" if row.model < row.data else "too many",
        ]
        for (quantile, extent), row in table.iterrows()
    ]
    about = (
        "Does the model make sites extreme together as often as they really were? The two agree if chance "
        "could about explain the gap. The model was fitted to this same record, so agreement is the least "
        "that it must do. It does not test the rarer levels. ± is the simulation's own scatter."
    )
    section.blocks += [
        verdict(found),
        Table(
            f"On how many of the record's {terms.steps(f'{n:,}')}?",
            about,
            ["Extent", "Counted", "Model", "Gap allowed", "Verdict"],
            rows,
        ),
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
        "Intervals": assessment.attrs("mean").get("intervals", "There are none."),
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
