"""The findings as plain numbers, each with its limits, for --json."""

from typing import Any

import numpy as np
import xarray as xr

from pycondext.report.risk import meaning
from pycondext.report.risk.cautions import cautions
from pycondext.report.risk.findings import Findings, with_limits

_PERIOD = ("value", "period", "lower", "upper", "beyond", "upper_beyond")


def as_numbers(found: Findings) -> dict[str, Any]:
    terms, attrs = found.terms, found.assessment.attrs("mean")
    worst = found.worst["mean"]
    return {
        "variable": str(found.field.name),
        "units": terms.units,
        "extremes": "low" if terms.lower else "high",
        "quantile": terms.quantile,
        "n_sites": len(found.inside),
        "n_steps": terms.n_steps,
        "step": terms.step,
        "steps_per_year": terms.steps_per_year,
        "n_years": terms.n_years,
        "months": np.atleast_1d(found.law.episodes.attrs.get("record_months", [])),
        "climate": found.climate or None,
        "margins": found.margins.assumptions,
        "event_is": meaning.event_is(found),
        "extremal_index": {name: found.assessment.extremal_index(name) for name in found.levels},
        "n_simulated": found.assessment.n,
        "n_refits": attrs.get("n_refits", 0),
        "share_of": found.whole.removeprefix("the "),
        **_chances(found.chances),
        "half_extreme": _period(found, found.half),
        "return_levels": {
            name: [
                {
                    "period": period,
                    **_figure(levels.sel(period=period), "return_level"),
                    "extrapolated": found.is_far(period),
                }
                for period in found.periods
            ]
            for name, levels in found.levels.items()
        },
        "threshold": None if found.past_threshold is None else _chances(found.past_threshold),
        "worst_events": [_period(found, worst.isel(event=k)) for k in range(worst.sizes["event"])],
        "event": None if found.event is None else _period(found, found.event),
        "change": None if found.change is None else _change(found, found.change),
        "check": found.check.to_dataframe(["quantile", "extent"]).reset_index().to_dict("records"),
        "converged": found.model.converged,
        "notes": cautions(found),
    }


def _figure(result: xr.Dataset, name: str) -> dict[str, float]:
    return dict(zip(("estimate", "lower", "upper"), with_limits(result, name), strict=True))


def _chances(result: xr.Dataset) -> dict[str, Any]:
    return {name: _figure(result, name) for name in ("probability", "steps_a_year", "mean_share")}


def _period(found: Findings, row: xr.Dataset, climate: int = -1) -> dict[str, Any]:
    row = row.isel(climate=climate, missing_dims="ignore")
    result = {name: row[name].item() for name in _PERIOD}
    if "time" not in row.coords:
        return result
    labels = {"member": row["member"].item()} if "member" in row.coords else {}
    time = row["time"].reset_coords(drop=True)
    return {"time": time.item() if time.dtype.kind in "iu" else found.terms.when(time)[0]} | labels | result


def _change(found: Findings, change: xr.Dataset) -> dict[str, Any]:
    return {
        "versus": found.climates[0],
        "then": _period(found, change, 0),
        "now": _period(found, change, 1),
        **{name: _figure(change, name) for name in ("probability_ratio", "intensity_change")},
    }
