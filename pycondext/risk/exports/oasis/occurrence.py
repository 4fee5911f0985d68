"""A timeline of years in which each event occurs at its frequency. Oasis knows rates only through it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.risk.exports.labels import gregorian

MOST_YEARS = 1_000_000  # Oasis counts days in 32 bits
_USUAL_ROWS, _MOST_ROWS, _BLOCK_ROWS = 5_000_000, 2**31 - 1, 250_000


def timeline_years(frequency: Array, years: int | None) -> int:
    """Unless given, a round number in which even the rarest event occurs, if the file stays small enough."""
    total = frequency.sum()
    if years is None:
        lengths = np.outer(10 ** np.arange(7), [1, 2, 5]).ravel()
        wanted = max(10_000, 1 / frequency[frequency > 0].min())
        enough = lengths[min(np.searchsorted(lengths, wanted), lengths.size - 1)]
        years = int(lengths[lengths <= max(1, min(enough, MOST_YEARS, _USUAL_ROWS / total))].max())
        if years < 10_000:
            warn(
                f"With {total:,.0f} events a year, the timeline is kept to {years:,} years, too few for "
                f"losses rarer than once in {years / 10:g}. Ask for more with years=."
            )
    if not 1 <= years * total <= _MOST_ROWS:
        raise InputError(
            f"{years:,} years hold {years * total:,.3g} occurrences, at {total:.4g} events a year, and Oasis "
            f"needs 1 to {_MOST_ROWS:,}. Change years=."
        )
    return years


def occurrence_counts(frequency: Array, years: int, severity: Array, rng: np.random.Generator) -> Array:
    """frequency × years, rounded up or down so that it is right on average.

    This is systematic sampling in order of severity, so the events past any severity are also within one
    occurrence of their due. Poisson counts would add noise to every loss.
    """
    order = np.argsort(severity, kind="stable")
    counts = np.empty(frequency.size, np.int64)
    counts[order] = np.diff(np.floor(np.cumsum(frequency[order] * years) + rng.random()), prepend=0)
    return counts


def write_occurrence(
    counts: Array, years: int, times: xr.DataArray | None, folder: Path, rng: np.random.Generator
) -> None:
    """occurrence.csv and occurrence.bin. An event keeps its day of the year, or falls on 1 January."""
    ones = np.ones(counts.size, int)
    month, day = (ones, ones) if times is None else (times.dt.month.values, times.dt.day.values)
    with (folder / "occurrence.csv").open("wb") as text, (folder / "occurrence.bin").open("wb") as binary:
        text.write(b"event_id,period_no,occ_year,occ_month,occ_day\n")
        binary.write(np.array([1, years], "<i4").tobytes())  # 1: dates are days from 1 March of year 0
        for event, year in _scattered(counts, years, rng):
            date = gregorian(year, month[event], day[event])
            order = np.argsort(date, kind="stable")
            event, year, date = event[order], year[order], date[order]
            of_month = (date - date.astype("datetime64[M]")).astype(int) + 1
            cells = np.column_stack([event + 1, year, year, month[event], of_month])
            text.write(b"%d,%d,%d,%d,%d\n" * len(cells) % tuple(cells.ravel().tolist()))
            days = (date - np.datetime64("0000-03-01")).astype(int)
            binary.write(np.column_stack([event + 1, year, days]).astype("<i4").tobytes())


def _scattered(counts: Array, years: int, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Each occurrence's event and its year, independent and uniform, for one block of years after another."""
    left, step = counts.copy(), max(1, int(_BLOCK_ROWS * years / max(1, counts.sum())))
    for start in range(0, years, step):
        stop = min(start + step, years)
        here = rng.binomial(left, (stop - start) / (years - start))
        left -= here
        event = np.repeat(np.arange(counts.size), here)
        yield event, rng.integers(start + 1, stop + 1, event.size)
