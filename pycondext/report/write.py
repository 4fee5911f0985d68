"""Write a report and its files."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import xarray as xr

from pycondext import __version__
from pycondext._arguments import instance
from pycondext._files import atomic
from pycondext._tables import write_csv
from pycondext.checks.chi import chi as chi_of
from pycondext.checks.rings import ring_shares
from pycondext.errors import InputError, noting
from pycondext.fields.notes import warnings_in
from pycondext.plots.posterior import checked_bootstrap
from pycondext.posterior.fit import Fit
from pycondext.report.answer import answer
from pycondext.report.checks import checks
from pycondext.report.details import details
from pycondext.report.margins import margins
from pycondext.report.misfit import misfits
from pycondext.report.page import render
from pycondext.report.record import record
from pycondext.report.words import Subject


def write_report(
    fit: Fit,
    folder: str | os.PathLike[str],
    *,
    bootstrap: xr.Dataset | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Path:
    """Write report.html, which needs no network, with fit.nc and CSV files beside it. Returns its path.

    `bootstrap` is the result of `cx.bootstrap` for this fit, whose intervals the report then shows.
    `settings` is anything else to record, such as the command line.
    """
    instance("fit", fit, Fit)
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not {folder!r:.60}")
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings must map names to values, not be a {type(settings).__name__}")
    target = Path(folder).expanduser()
    try:
        target.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
        raise InputError(f"cannot make the folder {folder}: {cause}") from error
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
    tables = {name: file for section in sections for name, file in section.files.items()}
    page = render(
        title=subject.title,
        summary=subject.summary,
        sections=sections,
        files={"fit.nc": "The whole fit, for cx.load."}
        | {name: about for name, (about, _) in tables.items()},
        version=__version__,
        date=date.today().isoformat(),
    )
    for name, (_, table) in tables.items():
        write_csv(table, target / name)
    with atomic(target / "report.html") as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return target / "report.html"
