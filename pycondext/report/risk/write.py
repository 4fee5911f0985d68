"""Write a risk report and its files."""

import base64
import hashlib
import os
from collections.abc import Mapping
from dataclasses import fields
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pycondext._messages import listing
from pycondext.errors import InputError, hushed
from pycondext.fields.notes import warnings_in
from pycondext.fields.sites import site_xy
from pycondext.regional.fit import RegionFit
from pycondext.report.folder import made_folder, publish
from pycondext.report.margins import margins_section
from pycondext.report.page import Callout, Headlines, Section
from pycondext.report.risk import meaning
from pycondext.report.risk.brief import Brief
from pycondext.report.risk.cautions import cautions
from pycondext.report.risk.events import events
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.headlines import headlines
from pycondext.report.risk.levels import levels
from pycondext.report.risk.reach import reach
from pycondext.report.risk.trust import made, trust, verdict
from pycondext.risk.catalogue import catalogue
from pycondext.risk.exports.folders import atomic_folder

MODEL = {"fit.nc": "The model with its record, for cx.load."}
_EXAMPLES = 3000  # simulated events, from which three are shown


def write_risk_report(
    model: RegionFit,
    folder: str | os.PathLike[str],
    bootstrap: xr.Dataset | None,
    settings: Mapping[str, Any] | None,
    asked: Mapping[str, Any],
) -> Path:
    """`cx.write_report` for a regional model."""
    known = [one.name for one in fields(Brief)]
    if unknown := [name for name in asked if name not in known]:
        raise InputError(f"a risk report takes no {unknown[0]}=. It takes {listing(known, len(known))}")
    if bootstrap is not None and not (isinstance(bootstrap, xr.Dataset) and "mean_share_lower" in bootstrap):
        raise InputError("bootstrap must be the result of cx.bootstrap for this regional model")
    target = made_folder(folder, settings)
    found = Findings(model, Brief(**asked))
    with atomic_folder(target) as draft:
        model.save(draft / "fit.nc")
        return target / write_page(found, draft, MODEL, settings or {}, bootstrap=bootstrap).name


def catalogue_of(found: Findings, n: int, **options: Any) -> xr.Dataset:
    """Events in the report's region and climate."""
    brief, steps = found.brief, found.terms.steps_per_year
    return catalogue(
        found.model, n, region=found.region, at=brief.at, seed=brief.seed, steps_per_year=steps, **options
    )


def write_page(
    found: Findings,
    target: Path,
    files: Mapping[str, str],
    settings: Mapping[str, Any],
    simulated: xr.Dataset | None = None,
    bootstrap: xr.Dataset | None = None,
) -> Path:
    """`files` describes those that are in `target` already, and `simulated` is from `catalogue_of`."""
    if simulated is None or simulated.sizes["event"] < _EXAMPLES:
        with hushed():
            simulated = catalogue_of(found, _EXAMPLES)
    xy = site_xy(found.field)[found.inside]
    middle = int(found.inside[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()])
    # The answer is made last, so that it can repeat what the other sections warned of.
    with found.listening():
        sections = [levels(found), events(found, simulated), reach(found), trust(found)]
        sections += [margins_section(found.margins, middle, "the middle site")]
        sections[-1].blocks.insert(0, "The rest of this page is for an analyst who wants to check the fit.")
        sections.append(made(found, settings, bootstrap))
    said = [*cautions(found), *([] if bootstrap is None else warnings_in(bootstrap.attrs))]
    script = resources.files("pycondext.report").joinpath("templates/reach.js").read_text(encoding="utf-8")
    return publish(
        target,
        [_answer(found, list(dict.fromkeys(said))), *sections],
        files,
        template="risk.html",
        title=meaning.title(found),
        summary=meaning.summary(found),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _answer(found: Findings, said: list[str]) -> Section:
    section = Section("answer", "The answer")
    section.blocks += [Headlines(headlines(found))]
    if said:
        # What voids the figures must be read before them.
        place = 0 if found.terms.short else 1
        section.blocks.insert(place, Callout("Before you use these figures", said))
    section.blocks.append(
        Callout("How to read them", [*meaning.definitions(found), verdict(found)], warning=False)
    )
    return section
