"""The choice between local clocks and UTC, made once for the whole record."""

from dataclasses import replace

import numpy as np

from pycondext._types import Array
from pycondext.errors import log, warn
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, cut


def on_one_clock(pieces: list[Piece], options: Options) -> list[Piece]:
    """The pieces in UTC if their offsets differ, unless they are daily: a day's value stays on its day."""
    zoned = [piece for piece in pieces if piece.utc_offset is not None and piece.time.size]
    if not zoned:
        return pieces
    offsets = np.concatenate([_offsets(piece) for piece in pieces])
    if np.unique(offsets[~np.isnat(offsets)]).size < 2:
        return pieces
    moved = [_in_utc(piece) for piece in pieces]
    if _daily(pieces) and not _one_time_of_day(np.concatenate([piece.time for piece in moved])):
        return pieces
    if np.isnat(offsets).any():
        warn("Some times state their offset from UTC and others do not. Those that do not are taken as UTC.")
    log.info("The offsets from UTC differ, so all times are given in UTC.")
    return [cut(piece, replace(options, bbox=None, thin=1)) if options.months else piece for piece in moved]


def _offsets(piece: Piece) -> Array:
    unstated = np.full(piece.time.size, np.timedelta64("NaT", "s"))
    return unstated if piece.utc_offset is None else piece.utc_offset


def _in_utc(piece: Piece) -> Piece:
    if piece.utc_offset is None:
        return piece
    offset = np.where(np.isnat(piece.utc_offset), np.timedelta64(0, "s"), piece.utc_offset)
    return replace(piece, time=piece.time - offset, utc_offset=None)


def _daily(pieces: list[Piece]) -> bool:
    """Whether every site is always read at one time of its own day."""
    hours: dict[tuple[object, ...], set[object]] = {}
    for piece in pieces:
        if piece.time.dtype.kind != "M":
            continue
        clock = piece.time - piece.time.astype("datetime64[D]")
        for site, present in zip(piece.sites.itertuples(index=False), ~np.isnan(piece.values).T, strict=True):
            seen = hours.setdefault(tuple(site), set())
            seen.update(np.unique(clock[present]).astype("timedelta64[s]").tolist())
            if len(seen) > 1:
                return False
    return True


def _one_time_of_day(time: Array) -> bool:
    return time.dtype.kind == "M" and np.unique(time - time.astype("datetime64[D]")).size == 1
