"""The folder of a report: its page, and the tables behind it."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pycondext import __version__
from pycondext._files import atomic, expanded
from pycondext._tables import write_csv
from pycondext.errors import InputError
from pycondext.report.page import Section, render


def made_folder(folder: str | os.PathLike[str], settings: Mapping[str, Any] | None) -> Path:
    """Check these arguments of `write_report`, and make the folder."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not {folder!r:.60}")
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings must map names to values, not be a {type(settings).__name__}")
    target = expanded(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
        raise InputError(f"cannot make the folder {folder}: {cause}") from error
    return target


def publish(target: Path, sections: list[Section], files: Mapping[str, str], **content: Any) -> Path:
    """Write the sections' tables and then the page. `files` describes those that are there already."""
    tables = {name: file for section in sections for name, file in section.files.items()}
    page = render(
        sections=sections,
        files={**files, **{name: about for name, (about, _) in tables.items()}},
        version=__version__,
        date=date.today().isoformat(),
        **content,
    )
    for name, (_, table) in tables.items():
        write_csv(table, target / name)
    with atomic(target / "report.html") as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return target / "report.html"
