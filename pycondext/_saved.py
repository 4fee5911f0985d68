"""The saved form of either model: one NetCDF-4 file with groups, and settings as JSON.

A file written by any release must open in every later one. To change what is stored, or how a model follows
from it, raise FORMAT_VERSION and keep reading the older layouts. Version 1 has the paper's model only, with
the margins' whole sample.
"""

import json
import os
from collections.abc import Callable
from typing import Any, TypeVar

import xarray as xr

from pycondext._files import atomic, expanded
from pycondext._netcdf import restored, storable
from pycondext.errors import InputError

FORMAT_VERSION = 2
Settings = dict[str, Any]
Groups = dict[str, xr.Dataset]
Model = TypeVar("Model")


def write(path: str | os.PathLike[str], summary: xr.Dataset, settings: Settings, groups: Groups) -> None:
    """`summary` goes in the root group, for whoever opens the file without pycondext."""
    root = summary.assign_attrs(pycondext_format=FORMAT_VERSION, settings=json.dumps(settings))
    with atomic(path) as draft:
        for group, data in {"": root, **groups}.items():
            try:
                storable(data, own_packing=group.startswith(("margins", "field"))).to_netcdf(
                    draft, mode="a" if group else "w", group=group or None, engine="netcdf4"
                )
            except (TypeError, ValueError) as error:
                raise InputError(f"the fit's {group} cannot be stored as NetCDF: {error}") from error


def read(path: str | os.PathLike[str], rebuild: Callable[[Settings, Groups], Model]) -> Model:
    file = expanded(path).absolute()
    if not file.is_file():
        raise InputError(f"there is no file {path}")
    with file.open("rb") as stream:
        if stream.read(4) != b"\x89HDF":
            raise InputError(f"{path} is not a saved fit: it is no NetCDF-4 file")
    try:
        with xr.open_dataset(file, engine="netcdf4", decode_cf=False) as root:
            attrs = root.attrs
        version = attrs.get("pycondext_format")
        if version is None:
            raise InputError(
                f"{path} is not a saved fit. Data files are opened with cx.read, or `pycondext fit`"
            )
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this pycondext reads up to {FORMAT_VERSION}: "
                "upgrade pycondext"
            )
        with xr.open_datatree(file, engine="netcdf4", decode_timedelta=False) as tree:
            groups = {
                name: restored(node.to_dataset(inherit=False).load()) for name, node in tree.children.items()
            }
        return rebuild(json.loads(attrs["settings"]), groups)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged or incomplete ({type(error).__name__}: {error})") from error
