"""The folder that `pycondext risk --out` writes, whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import xarray as xr

from pycondext._arguments import choice, number
from pycondext.cli import console, output
from pycondext.cli.settings import refuse
from pycondext.errors import InputError, hushed, warn
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.write import MODEL, catalogue_of, write_page
from pycondext.risk.exports.folders import atomic_folder
from pycondext.risk.exports.writing import write_catalogue

_NAMES = {"report": "report.html", "model": "fit.nc", "catalogue": "catalogue.nc"}
_EXPORTS = {
    "csv": ("catalogue.csv", "The catalogue as a table, with its sites in catalogue.sites.csv."),
    "climada": ("climada.nc", "The catalogue as a hazard for CLIMADA."),
    "oasis": ("oasis", "The catalogue as the model files of Oasis."),
}


class Files:
    """Making one checks its flags and its folder."""

    def __init__(
        self, out: str, export: list[str] | None, export_threshold: float | None, event_is: str | None
    ) -> None:
        formats = {one.strip() for text in export or [] for one in text.split(",")}
        for one in sorted(formats):
            choice("--export", one, ("netcdf", *_EXPORTS))
        self._formats = [one for one in _EXPORTS if one in formats]  # NetCDF is always written
        self._for_loss_models = sorted({"climada", "oasis"} & formats)
        if not self._for_loss_models:
            refuse("without --export climada or oasis", export_threshold=export_threshold)
        self._threshold = None if export_threshold is None else number("--export-threshold", export_threshold)
        choice("--event-is", event_is or "step", ("step", "spell"))
        self._spells = event_is == "spell"
        self._names = _NAMES | {one: _EXPORTS[one][0] for one in self._formats}
        self._folder = output.checked_folder(out, *(set(self._names.values()) - {"oasis"}))
        if "oasis" in formats:
            output.checked_folder(str(self._folder / "oasis"))

    def check(self, field: xr.DataArray) -> None:
        """Refuse what cannot work, before anything is fitted."""
        if self._for_loss_models and "lon" not in field.coords:
            raise InputError(
                f"--export {self._for_loss_models[0]} needs longitude and latitude, and these sites have "
                "only x and y"
            )

    def write(self, found: Findings, command: str) -> dict[str, str]:
        """The paths that were written, by what they hold."""
        with _whole(self._folder) as draft:
            found.model.save(draft / "fit.nc")
            with self._catalogue(found, draft / "catalogue.nc") as events:
                about = f"{found.brief.n:,} events, each with its annual frequency, which every sum must use."
                about += f" {events.attrs['event_is']}"
                files = MODEL | {"catalogue.nc": about} | dict(_EXPORTS[one] for one in self._formats)
                for one in self._formats:
                    if one != "oasis":
                        self._export(found, events, one, draft)
                with console.step("Writing the report"):
                    write_page(found, draft, files, {"command": command}, events)
                # A folder of its own, which it replaces whole. It comes last, as it cannot be taken back.
                if "oasis" in self._formats:
                    self._export(found, events, "oasis", self._folder)
        console.notice(f"Wrote {', '.join(self._names.values())} and tables in {self._folder}")
        console.notice(f"The catalogue holds {about}")
        stale = [name for one, (name, _) in _EXPORTS.items() if one not in self._formats]
        if stale := [name for name in stale if (self._folder / name).exists()]:
            warn(f"{self._folder} still holds {', '.join(stale)} of an earlier run, not of this report.")
        return {key: str(self._folder / name) for key, name in self._names.items()}

    def _catalogue(self, found: Findings, path: Path) -> xr.Dataset:
        index = found.assessment.extremal_index("mean") if self._spells else 1.0
        with console.step("Writing the catalogue") as count, found.listening():

            def progress(done: int, total: int) -> None:
                count(found.brief.n * done // total, found.brief.n)

            with hushed() as held:  # its notice would name the draft
                events = catalogue_of(
                    found, found.brief.n, path=path, extremal_index=index, progress=progress
                )
            for message in held:
                warn(str(message))
        return events

    def _export(self, found: Findings, events: xr.Dataset, format: str, folder: Path) -> None:
        options: dict[str, Any] = {} if format == "csv" else {"threshold": self._threshold}
        with console.step(f"Writing {self._names[format]}"), found.listening():
            write_catalogue(
                events, folder / self._names[format], format=format, seed=found.brief.seed, **options
            )


@contextmanager
def _whole(folder: Path) -> Iterator[Path]:
    """As `atomic_folder`, but it makes the folder's parents, and removes them again after a failure."""
    new = [one for one in (folder, *folder.parents) if not os.path.lexists(one)]
    try:
        with atomic_folder(output.made(folder)) as draft:
            yield draft
    except BaseException:
        with suppress(OSError):
            for one in new:
                one.rmdir()
        raise
