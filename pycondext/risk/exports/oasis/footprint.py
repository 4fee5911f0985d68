"""Intensity bins, and the footprint: each event's bin at each site."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pycondext._arguments import count
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.risk.exports.labels import warn_of_gaps
from pycondext.risk.exports.source import Intensity

_ROW = np.dtype([("areaperil_id", "<u4"), ("intensity_bin_id", "<i4"), ("probability", "<f4")])
_INDEX = np.dtype([("event_id", "<i4"), ("offset", "<i8"), ("size", "<i8")])


def bin_edges(intensity: Intensity, bins: Any, threshold: float | None) -> Array:
    """Edges that hold every value past the threshold: the user's, or at most `bins` of a round width."""
    given = None if np.isscalar(bins) else _given_edges(bins)
    most = count("bins", bins, 2, 100_000) if given is None else 0
    low, high = intensity.span()
    intensity.check_reaches(threshold, low, high)
    if threshold is not None:
        low, high = (low, min(high, threshold)) if intensity.lower else (max(low, threshold), high)
    if given is None:
        return round_edges(low, high, most)
    first, last, low, high = np.array([given[0], given[-1], low, high], intensity.dtype)
    if low < first or high > last:
        raise InputError(
            f"bins run from {first:g} to {last:g}, and the values from {low:g} to {high:g}. "
            "Widen them, or leave out the mild values with threshold=."
        )
    return given


def round_edges(low: float, high: float, most: int) -> Array:
    """
    >>> round_edges(-0.13, 0.61, 5).tolist()
    [-0.2, 0.0, 0.2, 0.4, 0.6, 0.8]
    """
    power = int(np.floor(np.log10((high - low or abs(high) or 1) / most)))
    for width in np.array([1, 2, 5, 10, 20, 50]) * 10.0**power:
        first = np.floor(low / width)
        last = max(np.ceil(high / width), first + 1)
        if last - first <= most:
            break
    return np.round(np.arange(first, last + 1) * width, -power) + 0.0


def bin_table(edges: Array) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "bin_index": np.arange(1, edges.size),
            "bin_from": edges[:-1],
            "bin_to": edges[1:],
            "interpolation": [float(f"{middle:.14g}") for middle in (edges[:-1] + edges[1:]) / 2],
        }
    )


def write_footprint(intensity: Intensity, edges: Array, threshold: float | None, folder: Path) -> None:
    """footprint.csv, and the footprint.bin and footprint.idx that Oasis's converter would make of it."""
    n_events, n_sites = intensity.values.sizes["event"], intensity.values.sizes["site"]
    # Text is put together from ready pieces, since there can be too many rows to format one by one.
    pieces = [_numbered("{},", n_events), _numbered("{},", n_sites), _numbered("{},1\n", edges.size - 1)]
    line = np.dtype([(f"piece{i}", piece.dtype) for i, piece in enumerate(pieces)])
    inner = edges[1:-1].astype(intensity.dtype)  # so that a single-precision 0.7 is on the edge 0.7
    header = np.array([edges.size - 1, 0], "<i4")  # 0: an event has one bin at a site, with certainty
    n_rows, missing = np.zeros(n_events, np.int64), 0

    with (folder / "footprint.csv").open("wb") as text, (folder / "footprint.bin").open("wb") as binary:
        text.write(b"event_id,areaperil_id,intensity_bin_id,probability\n")
        binary.write(header.tobytes())
        for events, block in intensity.blocks():
            kept = intensity.past(block, threshold)
            event, site = np.nonzero(kept)
            in_bin = np.searchsorted(inner, block[kept], side="right")
            rows, lines = np.empty(site.size, _ROW), np.empty(site.size, line)
            rows["areaperil_id"], rows["intensity_bin_id"], rows["probability"] = site + 1, in_bin + 1, 1
            for i, position in enumerate([events.start + event, site, in_bin]):
                lines[f"piece{i}"] = pieces[i][position]
            binary.write(rows.tobytes())
            text.write(lines.tobytes().translate(None, b"\0"))
            n_rows[events] = kept.sum(axis=1)
            missing += int(np.isnan(block).sum())

    index = np.empty(n_events, _INDEX)
    index["event_id"], index["size"] = np.arange(1, n_events + 1), n_rows * _ROW.itemsize
    index["offset"] = header.nbytes + index["size"].cumsum() - index["size"]
    (folder / "footprint.idx").write_bytes(index[n_rows > 0].tobytes())
    warn_of_gaps(missing, intensity, "Oasis")


def _numbered(form: str, n: int) -> Array:
    """Bytes for 1 to n, padded to one width with zero bytes."""
    return np.array([form.format(number) for number in range(1, n + 1)], dtype=bytes)


def _given_edges(bins: Any) -> Array:
    try:
        edges = np.asarray(bins, dtype=float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or edges.size < 2 or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise InputError(f"bins must be a number of bins, or their finite, rising edges, not {bins!r:.80}")
    return edges
