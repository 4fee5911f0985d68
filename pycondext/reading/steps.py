"""A joined record's time step: sites that are read at different hours, and a step that changes."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import warn
from pycondext.reading.piece import Piece

HOUR, DAY, MONTH, YEAR = 3600, 86_400, 30 * 86_400, 365 * 86_400
_NAMES = {YEAR: "year", MONTH: "month", DAY: "day", HOUR: "hour", 60: "minute", 1: "second"}
#: So many equal steps in a row are the record's step there, and no chance pattern of gaps.
_SUSTAINED = 5


def on_shared_times(piece: Piece, gridded: bool) -> Piece:
    """Sites with one step but their own stamps get a row for each month, day or step."""
    present = ~np.isnan(piece.values)
    if present.all() or piece.time.size < 3 or (gridded and present.mean() > 0.5):
        return piece
    seconds = _seconds(piece.time)
    sample = present.T[:: max(1, present.shape[1] // 500)]
    steps = np.array([step for rows in sample if (step := _usual_step(seconds[rows]))])
    if not steps.size:
        return piece
    step = int(np.quantile(steps, 0.5, method="lower"))
    step = DAY if 0.9 * DAY < step < MONTH else step
    if step in (DAY, MONTH) or step <= HOUR:
        early = _since_start(piece.time, step)
        member = 0 if piece.member is None else pd.factorize(piece.member)[0]
        opens = np.append(True, np.diff(seconds - early) != 0) | np.append(
            True, np.diff(member + 0 * seconds) != 0
        )
        starts = np.flatnonzero(opens)
        if not opens.all() and np.add.reduceat(present, starts, axis=0, dtype=int).max() == 1:
            _warn_of_merging(piece.time, step)
            merged = piece.during(starts)
            values = np.fmax.reduceat(piece.values, starts, axis=0)
            return replace(merged, values=values, time=earlier(merged.time, early[starts]))
    if gridded:  # clouds and orbits leave each cell with gaps of its own
        return piece
    kept = [own for rows in sample if (own := _kept_step(seconds[rows]))]
    least, most = min(kept, default=0), max(kept, default=0)
    if most >= 2 * least > 0 and (least < DAY or least < MONTH == most):
        warn(
            f"The sites have different time steps, from {_words(least)} to {_words(most)}. "
            "Their extremes are not comparable: bring them to one step first."
        )
    elif least >= 2 * _usual_step(seconds) > 0 and present.mean() <= 0.6:
        warn(
            f"The sites are read every {_words(step)} but at different times, so that many never share a row "
            "and their dependence cannot be seen. Give them the same times first."
        )
    return piece


def warn_if_step_changes(piece: Piece) -> None:
    steps = _steps(_seconds(piece.time))
    starts = np.flatnonzero(np.diff(steps, prepend=-np.inf))
    lengths = np.diff(starts, append=steps.size)
    runs = pd.DataFrame({"start": starts, "step": steps[starts], "rows": lengths})
    runs = runs[(runs["rows"] >= _SUSTAINED) & (runs["step"] > 0)]
    rows, span = (
        weight.groupby(runs["step"]).transform("sum")
        for weight in (runs["rows"], runs["rows"] * runs["step"])
    )
    runs = runs[(rows >= 0.02 * steps.size) | (span >= 0.02 * span.max())].drop_duplicates("step")
    if len(runs) > 1:
        parts = (f"{_words(step)} from {str(piece.time[start])[:10]}" for start, step, _ in runs.to_numpy())
        warn(
            f"The time step changes: {listing(parts, 4)}. Extremes, lags and rates depend on the step, "
            "so keep one part, or resample to the longest step."
        )


def earlier(time: Array, seconds: Array) -> Array:
    """Dates of either type, moved back."""
    if time.dtype == object:
        return time - np.array([timedelta(seconds=float(one)) for one in seconds])
    return time - np.round(1e6 * seconds).astype("timedelta64[us]")


def _seconds(time: Array) -> Array:
    return (time - time[0]).astype("timedelta64[s]").astype(np.int64)


def _steps(seconds: Array) -> Array:
    """From each time to the next, with all months alike, and all years."""
    steps = np.diff(seconds)
    steps[(steps >= 28 * DAY) & (steps <= 31 * DAY)] = MONTH
    steps[(steps >= 360 * DAY) & (steps <= 366 * DAY)] = YEAR
    return steps


def _usual_step(seconds: Array) -> int:
    steps = _steps(seconds)
    return int(np.quantile(steps[steps > 0], 0.25, method="lower")) if np.any(steps > 0) else 0


def _kept_step(seconds: Array) -> int:
    """The step of a site that keeps to one, and 0 for one that is mostly gaps."""
    step = _usual_step(seconds)
    count = np.sum(_steps(seconds) == step)
    return step if count >= max(_SUSTAINED - 1, seconds.size / 2) else 0


def _since_start(time: Array, step: int) -> Array:
    """Seconds since the month or day began, or since the nearest multiple of a shorter step."""
    parts = xr.DataArray(time).dt
    clock = (HOUR * parts.hour + 60 * parts.minute + parts.second).values
    if step == MONTH:
        return clock + DAY * (parts.day.values - 1)
    return clock if step == DAY else (clock + step // 2) % step - step // 2


def _warn_of_merging(time: Array, step: int) -> None:
    form = "day %d" if step == MONTH else "%H:%M" if step == DAY else "minute %M"
    stamps = listing(np.unique(xr.DataArray(time[:2000]).dt.strftime(form).values), 6)
    what = {MONTH: "days of the month", DAY: "times of day"}.get(step, "times")
    warn(
        f"The sites are read at different {what} ({stamps}). "
        f"They now share one row for each {_words(step).removeprefix('1 ')}."
    )


def _words(step: int) -> str:
    size = next(size for size in _NAMES if step % size == 0)
    return f"{step // size} {_NAMES[size]}{'s' * bool(step != size)}"
