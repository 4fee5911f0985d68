"""What `fit_region` asks of its fields and margins, and what it warns of."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from pycondext._arguments import instance
from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.fields.matching import match_sites
from pycondext.fields.sites import site_xy
from pycondext.fields.timeline import in_time_order
from pycondext.fields.values import as_field, counted, list_sites
from pycondext.margins.margins import Margins, fit_margins, stored
from pycondext.regional.core.dependence import FEWEST_EXTREMES
from pycondext.regional.record import Record

#: The extremes that a typical site needs, and the number under which the fit is rough.
_FEWEST, _FEW = 10, 30
#: Of the steps in the search for copies, and of the sites in the search for pairs that never overlap.
_SAMPLE = 1000
#: The coordinates that results have beside the fields' own.
_RESULTS = {"site", "episode", "lag", "weight", "threshold", "conditioning_site", "from_record"}


def named_fields(field: Any, margins: Any) -> tuple[dict[str, xr.DataArray], dict[str, Margins]]:
    """Each variable's field, in order of time and without dropped sites, and its margins."""
    if isinstance(field, Mapping):  # as a Dataset is
        shared = field.attrs if isinstance(field, xr.Dataset) else {}
        given = {str(k): as_field(one, "fit_region") for k, one in field.items()}
        given = {k: one.assign_attrs(shared | one.attrs) for k, one in given.items()}
        if not given:
            raise InputError("field has no variables.")
        taken = _RESULTS.union(*(one.coords for one in given.values()))
        if len(given) > 1 and (clashes := [repr(name) for name in given if name in taken]):
            raise InputError(
                f"Results use {listing(clashes)} for a coordinate. Give the variable another name."
            )
    else:
        field = as_field(field, "fit_region")
        given = {str(field.name or "value"): field}
    if len(given) == 1 and isinstance(margins, Margins):
        margins = dict.fromkeys(given, margins)
    if not isinstance(margins, Mapping | None):
        kind = (
            "a cx.Margins"
            if len(given) == 1
            else f"a mapping from {listing(map(repr, given))} to their margins"
        )
        raise InputError(f"margins must be {kind}, not a {type(margins).__name__}")
    if unknown := [repr(name) for name in margins or {} if name not in given]:
        raise InputError(
            f"margins names {listing(unknown)}, but the variables are {listing(map(repr, given))}"
        )
    pairs = {name: _with_margins(one, (margins or {}).get(name)) for name, one in given.items()}
    return {name: pair[0] for name, pair in pairs.items()}, {name: pair[1] for name, pair in pairs.items()}


def _with_margins(field: xr.DataArray, margins: Margins | None) -> tuple[xr.DataArray, Margins]:
    site_xy(field)
    if field.attrs.get("scale") == "laplace":
        raise InputError(
            "fit_region takes the field in the data's units, and this one is on the Laplace scale."
        )
    instance("margins", margins, Margins, optional=True)
    if margins is not None and (field.attrs.get("anomalies") == 1) != margins.anomalies:
        kinds = ("anomalies", "raw values") if margins.anomalies else ("raw values", "anomalies")
        raise InputError("The margins were fitted to {}, but the field holds {}.".format(*kinds))
    fitted = fit_margins(field, shape="pooled") if margins is None else margins
    kept = stored(fitted)["dropped"].values[match_sites(field, stored(fitted))] == 0
    if margins is not None and not kept.all():
        warn(f"Left out the sites that the margins dropped: {list_sites(field, ~kept)}.")
    rows = in_time_order(field)
    rows = rows[~np.isnan(field.values)[:, kept].all(axis=1)[rows]]
    # The indexing copies, so that later changes to the caller's array do not reach the fit.
    cut = field.isel(time=rows) if kept.all() else field.isel(time=rows, site=kept)
    return cut, fitted


def relevant(messages: Iterable[str]) -> list[str]:
    """Each once, without the margins' warning that the other model does not censor dry values."""
    return list(dict.fromkeys(" ".join(one.splitlines()) for one in messages if "as censored" not in one))


def check_record(record: Record) -> None:
    scores, field = record.scores, record.field
    if scores.n_sites < 2:
        raise InputError("A region needs two sites or more. For one, use margins.return_level.")
    if not len(scores.runs):
        raise InputError(
            f"lags={record.lags} needs that many evenly spaced dates in a row, and the field has none."
        )
    counts = np.diff(scores.extremes[1])
    for k, name in enumerate(record.fields):
        own = scores.variable == k
        _check_margins(name, record.laplace.values[:, np.flatnonzero(own)[:: 1 + own.sum() // 200]])
        if scores.floor is not None and (inside := np.mean(scores.floor[:, own] > scores.threshold)) > 0.01:
            problem = f"The {record.quantile:g} quantile of {name} lies among its dry values"
            if inside > 0.5:
                raise InputError(f"{problem}. Use a quantile above the share of steps that are dry.")
            warn(f"{problem} in {inside:.0%} of the record, where a site can count as extreme and be dry.")
        typical = int(np.median(counts[own]))
        words = (
            f"A typical site has {counted(typical, 'value')} of {name} past the {record.quantile:g} quantile"
        )
        if typical < _FEWEST:
            advice = "a lower quantile, fewer lags" if record.lags > 1 else "a lower quantile"
            raise InputError(
                f"Too few extremes. {words}, and a fit needs {_FEWEST}. Use {advice} or a longer record."
            )
        if typical < _FEW:
            warn(f"{words}, so the fit is rough.")
    if (bare := counts < FEWEST_EXTREMES).any():
        warn(f"Some sites have too few extremes to show their own events: {list_sites(field, bare)}.")
    _warn_of_pairs(field)


def _check_margins(name: str, laplace: Array) -> None:
    """Margins may come from a longer record than the field, so only a gross mismatch is refused."""
    share = (laplace > np.log(10)).sum() / np.isfinite(laplace).sum()
    words = f"{share:.1%} of the values of {name} lie past the margins' 0.95 quantile"
    if share > 0.25 or np.nanquantile(laplace, 0.99) < 1 or np.nanquantile(laplace, 0.25) < -4:
        raise InputError(f"The margins are those of other data: {words}. Fit them to this field.")
    if share > 0.1 or (share < 0.02 and np.nanquantile(laplace, 0.9) < 0.9 * np.log(5) - 0.5):
        warn(f"{words}. The model takes that to be 5%, so its chances will differ from the record's.")


def _warn_of_pairs(field: xr.DataArray) -> None:
    values, copies = field.values, np.zeros(field.sizes["site"], bool)
    alike: dict[bytes, list[Array]] = {}
    for site, column in enumerate(values.T):
        others = alike.setdefault(column[:: 1 + len(column) // _SAMPLE].tobytes(), [])
        copies[site] = any(np.array_equal(column, other, equal_nan=True) for other in others)
        others.append(column)
    if copies.any():
        warn(
            f"These sites duplicate another's record, and count twice in shares: {list_sites(field, copies)}."
        )
    step = 1 + values.shape[1] // _SAMPLE
    present, apart = np.isfinite(values[:, ::step]).astype(np.float32), np.zeros_like(copies)
    if not present.all() and (never := present.T @ present == 0).any():
        apart[::step] = never.sum(axis=0) == never.sum(axis=0).max()
        warn(
            f"{'At least ' * (step > 1)}{counted(int(never.sum()) // 2, 'pair')} of sites never overlap "
            f"in time, most often with {list_sites(field, apart)}. Their dependence is taken from their "
            "distance apart."
        )
