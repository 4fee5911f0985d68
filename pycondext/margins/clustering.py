"""The extremal index: how many separate events there are for each extreme step."""

from typing import Any

import numpy as np

from pycondext._types import Array


def extremal_index(
    exceeds: Array, stretch: Array | None = None, present: Array | None = None, rate: Array | None = None
) -> Any:
    """Ferro and Segers's intervals estimator for a mask (row,), or for each column of one (row, column).

    Rows are in order of time, and time is counted in rows, so the gaps between seasons and members are left
    out, as are the steps that are not `present`. If each row is its own `Timeline.stretch`, as without
    dates, the index is 1. So it is with under three exceedances.

    `rate`, which broadcasts against the mask, is in proportion to each step's chance of an exceedance. Time
    then passes at that rate, so that a season in which extremes are common is not taken for one long event.

    >>> events = np.random.default_rng(0).random(100_000) < 0.02
    >>> round(extremal_index(np.repeat(events, 5)), 1)
    0.2
    """
    mask = np.asarray(exceeds, dtype=bool).reshape(len(exceeds), -1)
    result = np.ones(mask.shape[1])
    if stretch is None or not (np.diff(stretch) != 0).all():
        column, row = np.divmod(np.flatnonzero(mask.T), len(mask))
        follows = np.diff(column) == 0
        column, start, end = column[1:][follows], row[:-1][follows], row[1:][follows]
        # The time strictly between two exceedances, and the sum of its steps' squares.
        waits = squares = end - start - 1.0
        if present is not None or rate is not None:
            pace = np.multiply(1.0 if rate is None else rate, True if present is None else present)
            pace = np.broadcast_to(pace, np.shape(exceeds)).reshape(mask.shape)
            waits, squares = (
                clock[end - 1, column] - clock[start, column]
                for clock in (np.cumsum(pace, axis=0), np.cumsum(pace**2, axis=0))
            )
        n, first, second = (
            np.bincount(column, one, len(result)) for one in (None, waits, waits**2 - squares)
        )
        np.divide(2 * first**2, n * second, out=result, where=(n > 1) & (second > 1e-9))
        # With no wait of over one step, all the exceedances are one event.
        result = np.where((n > 1) & (second <= 1e-9), 1 / (n + 1), np.clip(result, 1 / (n + 1), 1))
    return float(result[0]) if np.ndim(exceeds) == 1 else result
