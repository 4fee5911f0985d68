"""What a saved regional fit holds: each variable's field and margins, the correlation and the curves."""

import os
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from pycondext import __version__, _saved
from pycondext._threads import one_thread
from pycondext.errors import hushed
from pycondext.margins.margins import Margins
from pycondext.regional.core.completion import completed
from pycondext.regional.core.correlation import Correlation
from pycondext.regional.core.curves import Curves
from pycondext.regional.core.dependence import Dependence
from pycondext.regional.law import RegionLaw
from pycondext.regional.record import Record


def write(path: str | os.PathLike[str], law: RegionLaw, facts: dict[str, Any]) -> None:
    record, model = law.source, law.dependence
    settings = facts | {"kind": "regional", "pycondext": __version__, "variables": list(record.fields)}
    settings |= {"quantile": record.quantile, "lags": record.lags, "fresh": model.fresh}
    settings["converged"] = model.curves.converged
    numbers = {
        "loadings": (("column", "factor"), model.correlation.loadings),
        "coefficients": (("kind", "order", "curve", "spline"), model.curves.coefficients),
        "spans": (("kind", "end"), model.curves.spans),
        "stretch": ("row", record.stretch),
        "block": ("row", record.block),
    }
    groups = {"dependence": xr.Dataset(numbers)}
    for k, (name, field) in enumerate(record.fields.items()):
        data = field.to_dataset(name="pycondext_values").drop_encoding()
        with np.errstate(over="ignore"):
            single = np.array_equal(field.values.astype(np.float32), field.values, equal_nan=True)
        data["pycondext_values"].encoding = {"dtype": "f4" if single else "f8", "zlib": True, "complevel": 1}
        groups |= {f"field{k}": data, f"margins{k}": record.margins[name].to_dataset()}
    _saved.write(path, xr.Dataset(), settings, groups)


def rebuild(settings: _saved.Settings, groups: _saved.Groups) -> tuple[Record, Dependence]:
    fields, margins, numbers = {}, {}, {str(k): one.values for k, one in groups["dependence"].items()}
    for k, name in enumerate(settings["variables"]):
        fields[name] = groups[f"field{k}"]["pycondext_values"].astype(float).drop_encoding().rename(name)
        margins[name] = Margins.from_dataset(groups[f"margins{k}"])
    record = Record(
        fields, margins, settings["quantile"], settings["lags"], numbers["stretch"], numbers["block"]
    )
    correlation = Correlation(numbers["loadings"])
    curves = Curves(
        numbers["coefficients"], numbers["spans"], float(ndtri(record.quantile)), settings["converged"]
    )
    with hushed(), one_thread():
        whole = completed(record.scores, correlation)
    return record, Dependence(record.scores, whole, correlation, curves, settings["fresh"])
