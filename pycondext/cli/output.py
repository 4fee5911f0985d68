"""The folder of --out, and results in the forms that are printed and saved."""

import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pycondext._files import atomic, expanded
from pycondext._messages import figures
from pycondext._netcdf import storable, storable_name
from pycondext._tables import write_csv
from pycondext.cli import console
from pycondext.errors import InputError
from pycondext.fields.grid import is_gridded, to_grid


def checked_folder(out: str, *files: str) -> Path:
    """`out`, once it is known that `files` can be written there. Nothing is left behind."""
    if not out:
        raise InputError("--out needs the name of a folder")
    folder = expanded(out)
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"cannot write to --out {out}: {nearest} is not a folder")
        with tempfile.TemporaryDirectory(dir=nearest, prefix=".pycondext-") as trial:
            for part in folder.absolute().relative_to(nearest.absolute()).parts:
                Path(trial, part).mkdir(exist_ok=True)
        if taken := [name for name in files if (folder / name).is_dir()]:
            raise InputError(f"cannot write to --out {out}: {taken[0]} there is a folder")
    except OSError as error:
        raise InputError(f"cannot write to --out {out}: {error.strerror}") from error
    return folder


def made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    return folder


def save(folder: Path, files: dict[str, Any]) -> None:
    """Datasets as NetCDF, tables as CSV, and functions that draw on `ax` as PNG."""
    for name, content in files.items():
        if isinstance(content, pd.DataFrame):
            write_csv(content, made(folder) / name)
            continue
        with atomic(made(folder) / name) as draft:
            if isinstance(content, xr.Dataset):
                storable(content).to_netcdf(draft)
            else:
                from matplotlib.figure import Figure

                figure = Figure(figsize=(6.6, 4.6))
                content(ax=figure.add_subplot())
                figure.savefig(draft, format="png", dpi=150, bbox_inches="tight")
    console.notice(f"Wrote {', '.join(files)} in {folder}")


def for_maps(values: xr.DataArray) -> xr.Dataset:
    """Values over `site`, back on their grid if they have one."""
    values, name = to_grid(values) if is_gridded(values) else values, values.name or "value"
    # The user's column may be called "weight" or "lag", as a coordinate is.
    taken = [*values.coords, *values.dims]
    return values.to_dataset(name=storable_name(name, taken) if name in taken else name)


def by_row(table: xr.Dataset) -> dict[str, dict[str, Any]]:
    """A Dataset over one dimension as {label: {variable: value}}."""
    return table.reset_coords(drop=True).to_dataframe().to_dict("index")


def fits_by_model(table: xr.Dataset) -> dict[str, dict[str, Any]]:
    """A comparison, or one site of a sweep: each model's scores and hyperparameters."""
    scores = by_row(table[[name for name, column in table.items() if column.dims == ("model",)]])
    for model, row in scores.items():
        estimates = table[["mode", "lower", "upper"]].sel(model=model)
        row["hyperparameters"] = by_row(estimates.dropna("parameter", how="all"))
    return scores


def fits_frame(table: xr.Dataset, *dims: str) -> pd.DataFrame:
    """A comparison or a sweep, with a row for each fit and columns for each hyperparameter."""
    rows = table[[name for name, column in table.items() if set(column.dims) <= set(dims)]]
    for name in table["parameter"].values:
        for column, suffix in ("mode", ""), ("lower", "_lower"), ("upper", "_upper"):
            rows[f"{name}{suffix}"] = table[column].sel(parameter=name, drop=True)
    return rows.to_dataframe(dims)


def text_table(table: pd.DataFrame, formats: dict[str, str] | None = None) -> str:
    """Numbers have four figures, unless `formats` says otherwise for their column."""
    formatters = {name: form.format for name, form in (formats or {}).items()}
    table = table.rename_axis([None] * table.index.nlevels)
    return table.to_string(formatters=formatters, float_format=figures, na_rep="-")
