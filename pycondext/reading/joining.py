"""Several pieces to one, in order of member and time."""

from dataclasses import replace
from functools import partial

import cftime
import numpy as np
import pandas as pd

from pycondext._types import Array
from pycondext.errors import InputError, log
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, distinct_sites, repeated

_REAL_CALENDARS = {"standard", "gregorian", "proleptic_gregorian"}


def join(pieces: list[Piece], options: Options) -> Piece:
    """One piece in which each member's times are sorted and unique. A value may be given twice, if alike."""
    _check_same_grid(pieces)
    pieces = [piece for piece in pieces if piece.time.size] or pieces[:1]
    sites, columns = _all_sites(pieces)
    time, member, when = _all_rows(pieces, columns)
    whole = replace(pieces[0], time=time, sites=sites, member=member, utc_offset=None)
    if len(pieces) == 1 and all(np.array_equal(index, np.arange(index.size)) for index in (when, columns[0])):
        return whole
    options.check_loaded(len(sites), time.size)
    values = np.full((time.size, len(sites)), np.nan)
    rows = np.split(when, np.cumsum([piece.time.size for piece in pieces])[:-1])
    written, coarsest = np.zeros(time.size, dtype=bool), 0.0
    # The most finely packed piece comes first, so that it is the one kept where pieces overlap.
    for piece, row, column in sorted(
        zip(pieces, rows, columns, strict=True), key=lambda one: one[0].precision
    ):
        rounding, coarsest = (coarsest + piece.precision) / 2, piece.precision
        whole_rows = np.array_equal(column, np.arange(len(sites)))
        if whole_rows and not written[row].any() and np.unique(row).size == row.size:
            values[row], written[row] = piece.values, True
            continue
        written[row] = True
        for down in _without_repeats(row):
            for across in _without_repeats(column):
                target = np.ix_(row[down], column[across])
                old, new = values[target], piece.values[np.ix_(down, across)]
                if (clash := np.abs(old - new) > rounding + 1e-6 * np.abs(old)).any():
                    i, j = np.argwhere(clash)[0]
                    raise repeated(time[row[down][i]], sites.iloc[column[across][j]], old[i, j], new[i, j])
                values[target] = np.where(np.isnan(old), new, old)
    return replace(whole, values=values)


def _all_rows(pieces: list[Piece], columns: list[Array]) -> tuple[Array, Array | None, Array]:
    """The time and member of each distinct row, and where among them the pieces' rows are."""
    try:
        times, when = np.unique(np.concatenate(_comparable_times(pieces, columns)), return_inverse=True)
    except (TypeError, ValueError) as error:
        raise InputError("The files use different calendars, so their times cannot be joined.") from error
    labels = _members(pieces, when)
    if labels is None or not _share_a_site(pieces, columns, labels):
        return times, None, when
    member, names = pd.factorize(labels, sort=labels.dtype.kind in "iuf")
    rows, when = np.unique(member * times.size + when, return_inverse=True)
    log.info("Laid %d members end to end.", names.size)
    return times[rows % times.size], np.array(names.tolist())[rows // times.size], when


def _members(pieces: list[Piece], when: Array) -> Array | None:
    """The member of every row of every piece, if there are several."""
    given = [piece.member for piece in pieces if piece.member is not None]
    if len({np.asarray(labels).dtype.kind in "iuf" for labels in given}) > 1:
        given = [np.asarray(labels).astype(str) for labels in given]
    if given and pd.unique(labels := np.concatenate(given)).size > 1:
        if len(given) < len(pieces) or pd.isna(labels).any():
            raise InputError("Some of the data say which member of the ensemble they are, and some do not.")
        return labels
    runs = np.repeat([piece.run for piece in pieces], [piece.time.size for piece in pieces])
    # One run may carry on from another, as a scenario does from a historical run.
    if len({piece.run for piece in pieces}) > 1 and all(piece.run for piece in pieces):
        return runs if pd.Series(runs).groupby(when).nunique().max() > 1 else None
    return None


def _share_a_site(pieces: list[Piece], columns: list[Array], labels: Array) -> bool:
    """A `number` that differs between files with different sites numbers the stations, and no members."""
    owners: dict[object, set[int]] = {}
    parts = np.split(labels, np.cumsum([piece.time.size for piece in pieces])[:-1])
    for part, column in zip(parts, columns, strict=True):
        for label in pd.unique(part):
            owners.setdefault(label, set()).update(column[:1000].tolist())
    return sum(map(len, owners.values())) > len(set().union(*owners.values()))


def _comparable_times(pieces: list[Piece], columns: list[Array]) -> list[Array]:
    times = [piece.time for piece in pieces]
    undated = [time.dtype.kind in "iu" for time in times]
    if all(undated):
        return _end_to_end(times, columns)
    if any(undated):
        raise InputError("Some of the files have dates and some do not, so they cannot be joined.")
    calendars = {
        time[0].calendar if time.dtype == object and time.size else str(time.dtype) for time in times
    }
    if len(calendars) == 1:
        return times
    if not all(name in _REAL_CALENDARS or name.startswith("datetime64") for name in calendars):
        raise TypeError(calendars)
    # Files beyond the years 1678 to 2262 come with cftime's dates, and those within with NumPy's.
    if all(time.dtype != object or time.min().year > 1582 for time in times):
        written = [[one.isoformat() for one in time] if time.dtype == object else time for time in times]
        return [np.array(time, dtype="datetime64[us]") for time in written]
    dates = [time if time.dtype == object else time.astype("datetime64[us]").tolist() for time in times]
    calendar = "standard" if "standard" in calendars else "proleptic_gregorian"
    date = partial(cftime.datetime, calendar=calendar)
    return [np.array([date(*one.timetuple()[:6]) for one in time]) for time in dates]


def _end_to_end(times: list[Array], columns: list[Array]) -> list[Array]:
    """Replicates at the same sites follow each other. Those at other sites lie beside them."""
    taken: dict[bytes, Array] = {}
    moved = []
    for time, column in zip(times, columns, strict=True):
        earlier = taken.get(key := np.unique(column).tobytes(), time[:0])
        moved.append(time + earlier.max() + 1 - time.min() if np.isin(time, earlier).any() else time)
        taken[key] = np.concatenate([earlier, moved[-1]])
    return moved


def _without_repeats(index: Array) -> list[Array]:
    """The positions of first occurrences, then of second occurrences, and so on."""
    occurrence = pd.Series(index).groupby(index).cumcount().to_numpy()
    return [np.flatnonzero(occurrence == count) for count in np.unique(occurrence)]


def _check_same_grid(pieces: list[Piece]) -> None:
    first = pieces[0].sites
    for sites in (piece.sites for piece in pieces[1:]):
        alike = set(sites.columns) == set(first.columns)
        if alike and "row" in first:
            alike = sites.shape == first.shape and np.allclose(sites, first, 0, 1e-3, equal_nan=True)
        if not alike:
            raise InputError("The files are on different grids, or give their sites in different ways.")


def _all_sites(pieces: list[Piece]) -> tuple[pd.DataFrame, list[Array]]:
    """The distinct sites, and where among them each piece's sites are."""
    first = pieces[0].sites
    if "site" not in first and ("row" in first or all(piece.sites.equals(first) for piece in pieces)):
        return first, [np.arange(len(first))] * len(pieces)
    sites = pd.concat([piece.sites for piece in pieces], ignore_index=True)
    sites, number = distinct_sites(sites)
    return sites, np.split(number, np.cumsum([len(piece.sites) for piece in pieces])[:-1])
