"""The map on which a click shows how far a site's extremes reach."""

import base64
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.fields.sites import describe_site, site_sizes, site_xy
from pycondext.fields.spread import spread_sites
from pycondext.plots import canvas, coast, style
from pycondext.report.page import Section, Widget
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.terms import rounded
from pycondext.report.words import share

_MOST_SITES, _MOST_VALUES, _FEWEST_SITES = 140, 250_000, 8
_NODES = 4
#: The longer side of the map, in the whole numbers that its coordinates are stored as.
_SIDE = 4000


def reach(found: Findings) -> Section:
    terms, sites = found.terms, found.field.isel(time=0, site=found.inside, drop=True)
    n = sites.size
    most = int(np.clip(_MOST_VALUES // n, _FEWEST_SITES, _MOST_SITES))
    anchors = np.arange(n) if n <= most else np.array(spread_sites(sites, most))
    chances = np.array([chances_given(found, int(anchor)) for anchor in anchors])
    xy = site_xy(sites)
    data: dict[str, Any] = _geometry(sites) | {
        "anchors": anchors.tolist(),
        "first": int(np.hypot(*(xy[anchors] - xy.mean(axis=0)).T).argmin()),
        "names": [describe_site(sites, int(anchor)) for anchor in anchors],
        "answers": [_answer(found, sites, *pair) for pair in zip(anchors, chances, strict=True)],
        "percents": _packed(100 * chances, "u1"),
        "colours": [mpl.colors.to_hex(one) for one in mpl.colormaps[style.CHANCES](np.linspace(0, 1, 101))],
    }
    caption = (
        f"Click a site. The colours give the chance that each other site is in its {terms.tail} at the "
        f"same time as that one. Unrelated sites would have {share(1 - terms.quantile)}."
    )
    if len(anchors) < n:
        caption += f" To keep this page small, a click goes to the nearest of {len(anchors)} marked sites."
    content = {"caption": caption, "data": data, "scale": data["colours"][::10]}
    return Section("reach", "How far does an extreme reach?", [Widget("reach.html", content)])


def chances_given(found: Findings, anchor: int) -> Array:
    """(site of the region,) the chance of being extreme when the site `anchor` is."""
    law, columns = found.law, found.columns[found.inside]
    # The anchor's excess is exponential, so its own chance of being passed is uniform.
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    x = law.threshold - np.log((nodes + 1) / 2)
    return weights / 2 @ law.exceedance(int(columns[anchor]), x, law.threshold)[:, 0, columns]


def _answer(found: Findings, sites: xr.DataArray, anchor: int, chances: Array) -> str:
    others, (size, whole), xy = np.arange(sites.size) != anchor, site_sizes(sites), site_xy(sites)
    if not others.any():
        return "The region has no other site."
    assert found.law.record is not None
    values, columns = found.law.record.values, found.columns[found.inside]
    record = values[np.ix_(values[:, columns[anchor]] > found.law.threshold, columns[others])]
    seen = np.isfinite(record).sum(axis=0) @ size[others]
    count = (record > found.law.threshold).sum(axis=0) @ size[others] / seen if seen else np.nan
    likely = others & (np.round(100 * chances) > 50)  # as the map shows them
    far = np.hypot(*(xy[likely] - xy[anchor]).T).max(initial=0)
    mean, rest = np.average(chances[others], weights=size[others]), "rest of the area"
    text = (
        f"When {describe_site(sites, anchor)} is extreme, so is {share(mean)} of the "
        f"{rest if whole == 'area' else 'other sites'}, on average"
        + f" ({share(count)} as counted in the record)"
        * bool(seen)
    )
    if not likely.any():
        return f"{text}. No other site is more likely than not to be extreme too."
    return (
        f"{text}. The farthest site that is more likely than not to be extreme too is {rounded(far)} km away."
    )


def _geometry(sites: xr.DataArray) -> dict[str, Any]:
    """The sites, their cells and the coast, in true proportion and with y running down the page."""
    centres, cells = np.column_stack(canvas.places(sites)), canvas.cell_corners(sites)
    latitude = canvas.middle_latitude(canvas.in_plane(sites))
    points = centres if cells is None else cells.reshape(-1, 2)
    stretch = np.array([1 if latitude is None else np.cos(np.radians(latitude)), 1])
    middle, span = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0) * stretch
    longest = span.max() or 1
    span = np.maximum(span, 0.4 * longest) + (0.12 if cells is None else 0.01) * longest
    scale, half = _SIDE / span.max(), span / stretch / 2

    def on_page(places: Array) -> Array:
        return ((places - middle) * stretch * [1, -1] + span / 2) * scale

    lines = coast.lines(sites, latitude is None, (*(middle - half), *(middle + half)))
    return {
        "size": np.round(span * scale).tolist(),
        "centres": _packed(on_page(centres), "<u2"),
        "cells": "" if cells is None else _packed(on_page(cells), "<u2"),
        "coast": "".join(
            "M" + " ".join(map(str, on_page(line).round().astype(int).ravel())) for line in lines
        ),
    }


def _packed(values: Array, kind: str) -> str:
    return base64.b64encode(np.round(values).astype(kind).tobytes()).decode()
