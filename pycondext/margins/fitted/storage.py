"""The margins' dataset as it is saved, and older layouts as they are read."""

import numpy as np
import xarray as xr

from pycondext.errors import InputError
from pycondext.margins.drift.model import Drift

PARAMETERS = ["threshold", "scale", "shape", "tail_probability", "n_values", "n_excesses"]
#: Attributes that are of no use outside the margins.
INNER = ("record", "terms", "fixed", "candidates", "discrepancies", "fingerprint")
#: What format version 1 lacks, with the values under which it gives the numbers that it always gave.
_ADDED = {
    **dict.fromkeys(("floor", "ceiling", "extremal_index", "shape_error"), np.nan),
    **dict.fromkeys(("floor_share", "ceiling_share", "resolution"), 0.0),
    **dict.fromkeys(("n_low", "n_high"), 0),
    "design_effect": 1.0,
}
_THINNED = ["bulk", "origin", "bulk_start", "bulk_step", "bulk_last"]
_TABLES = ("sample", "bulk", "shift", "stretch", "wet")


def packed(data: xr.Dataset) -> xr.Dataset:
    """A copy for NetCDF. Tables are in single precision where that loses nothing."""
    data = data.drop_encoding().copy(deep=True)
    if "origin" in data:
        for name in ("sample", "bulk"):
            data[name] = (data[name] - data["origin"]).astype(np.float32)
    for name in filter(data.__contains__, _TABLES):
        values = data[name].values
        with np.errstate(over="ignore"):
            single = np.array_equal(values.astype(np.float32), values, equal_nan=True)
        data[name].encoding = {"dtype": "f4" if single else "f8", "zlib": True, "complevel": 1}
    return data


def unpacked(data: xr.Dataset) -> xr.Dataset:
    """What `packed` was given, from what it gave or from a dataset of format version 1."""
    if not isinstance(data, xr.Dataset):
        raise InputError(f"Margins come from the Dataset that to_dataset gave, not a {type(data).__name__}.")
    names = [*PARAMETERS, "dropped", "sample"]
    names += list(_ADDED) if "shape_method" in data.attrs else []
    names += _THINNED if any(name in data for name in _THINNED) else []
    names += [*Drift._fields, "basis"] if "terms" in data.attrs else []
    names += ["covariate", "covariate_key"] if "period" in data.dims else []
    absent = [name for name in names if name not in data]
    absent += [name for name in ("variable", "quantile", "lower", "anomalies") if name not in data.attrs]
    if absent:
        raise InputError(f"This dataset does not hold margins: it lacks {', '.join(absent)}.")
    data = data[names].transpose("site", ...).compute().copy(deep=True)
    for name in filter(data.__contains__, _TABLES):
        data[name] = data[name].astype(float, copy=False)
    if "origin" in data:
        data = data.assign(sample=data["sample"] + data["origin"], bulk=data["bulk"] + data["origin"])
    added = {
        name: ("site", np.full(data.sizes["site"], value))
        for name, value in _ADDED.items()
        if name not in data
    }
    return data.assign(added).assign_attrs(shape_method=data.attrs.get("shape_method", "site"))
