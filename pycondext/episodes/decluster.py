"""Runs declustering on a record with gaps."""

import numpy as np

from pycondext._types import Array


def cluster_labels(rows: Array, stretch: Array, run: int) -> Array:
    """Number, from 0, the clusters of the exceedances at the ascending `rows`.

    `stretch` labels the unbroken parts of the record, inside which a row is a step. A cluster ends at a gap,
    or after `run` steps without an exceedance.
    """
    opens = np.ones(len(rows), dtype=bool)
    opens[1:] = (np.diff(rows) > run) | (np.diff(stretch[rows]) != 0)
    return np.cumsum(opens) - 1


def episode_starts(rows: Array, stretch: Array, lags: int, run: int) -> tuple[Array, dict[str, int]]:
    """The first row of each cluster that gives an episode, and how many were left out for each reason."""
    firsts = rows[np.unique(cluster_labels(rows, stretch, run), return_index=True)[1]]
    starts: list[int] = []
    left_out = {"gap": 0, "end": 0, "overlap": 0}
    for first in firsts.tolist():
        if starts and first < starts[-1] + lags:
            left_out["overlap"] += 1
        elif stretch[min(first + lags, len(stretch)) - 1] != stretch[first]:
            left_out["gap"] += 1
        elif first + lags > len(stretch):
            left_out["end"] += 1
        else:
            starts.append(first)
    return np.array(starts, dtype=int), left_out
