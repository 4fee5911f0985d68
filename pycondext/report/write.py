"""Write a report and its files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from pycondext._arguments import instance
from pycondext.checks.chi import chi as chi_of
from pycondext.checks.rings import ring_shares
from pycondext.errors import InputError, noting
from pycondext.fields.notes import warnings_in
from pycondext.plots.posterior import checked_bootstrap
from pycondext.posterior.fit import Fit
from pycondext.regional.fit import RegionFit
from pycondext.report.answer import answer
from pycondext.report.checks import checks
from pycondext.report.details import details
from pycondext.report.folder import made_folder, publish
from pycondext.report.margins import margins
from pycondext.report.misfit import misfits
from pycondext.report.record import record
from pycondext.report.risk.write import write_risk_report
from pycondext.report.words import Subject


def write_report(
    fit: Fit | RegionFit,
    folder: str | os.PathLike[str],
    *,
    bootstrap: xr.Dataset | None = None,
    settings: Mapping[str, Any] | None = None,
    **question: Any,
) -> Path:
    """Write report.html, which needs no network, with fit.nc and CSV files beside it. Returns its path.

    `bootstrap` is the result of `cx.bootstrap` for this fit, whose intervals the report then shows.
    `settings` is anything else to record, such as the command line.

    A `RegionFit` gets the risk report. `question` may then hold `region`, `weights`, `threshold`, `at`,
    `event`, `variable`, `periods`, `extremal_index`, `steps_per_year`, `n`, `refits`, `seed`, `workers` and
    `scheduler`, as in `cx.return_period` and `cx.regional_risk`, and `versus`, a climate to compare with.
    """
    if isinstance(fit, RegionFit):
        return write_risk_report(fit, folder, bootstrap, settings, question)
    instance("fit", fit, Fit)
    if question:
        raise InputError(
            f"{next(iter(question))}= is for the risk report of a cx.RegionFit, not for a cx.Fit"
        )
    target = made_folder(folder, settings)
    # The fit is the costly part, so it is safe on disk before anything else can fail.
    fit.save(target / "fit.nc")

    if bootstrap is not None:
        checked_bootstrap(fit, bootstrap)
    subject = Subject(fit)
    # The answer is made last, so that it can repeat what the other sections warned of.
    with noting() as said:
        rings, chi = ring_shares(fit, subject.quantiles), chi_of(fit, subject.quantiles)
        found = misfits(subject, rings, chi)
        sections = [checks(subject, rings, chi, found), details(subject, bootstrap)]
        sections += [margins(subject, fit.margins)] if fit.margins else []
        sections.append(record(subject, settings or {}))
        said += [] if bootstrap is None else warnings_in(bootstrap.attrs)
        sections.insert(0, answer(subject, found, bootstrap, said))
    files = {"fit.nc": "The whole fit, for cx.load."}
    return publish(target, sections, files, title=subject.title, summary=subject.summary)
