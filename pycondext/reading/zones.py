"""Offsets from UTC, and the choice between local clocks and UTC, made once for the whole record."""

import re
import zoneinfo
from dataclasses import replace

import numpy as np
import pandas as pd

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import log, warn
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece, cut, cut_sites

# Hours east of Greenwich. CST and CDT are American here, and BST is British. IST means too many things.
HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2}
HOURS |= {"mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sast": 2, "jst": 9, "kst": 9, "nzst": 12, "nzdt": 13}
HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10}
HOURS |= {"akst": -9, "akdt": -8, "awst": 8, "aest": 10, "aedt": 11}
MINUTES = {name: 60 * hours for name, hours in HOURS.items()} | {"acst": 570, "acdt": 630}
ZONE = rf"(?:(?:z|utc|gmt) ?)?[+-]\d\d?(?::?\d\d)?|{'|'.join(MINUTES)}"


def offset_of(zone: str) -> int | None:
    """Seconds east of UTC, or None if the text does not say.

    >>> offset_of("UTC+5:30"), offset_of("-0800"), offset_of("CEST"), offset_of("9.5"), offset_of("local")
    (19800, -28800, 7200, 34200, None)
    """
    text = zone.lower().replace("−", "-").replace(" ", "")
    if text in MINUTES:
        return 60 * MINUTES[text]
    found = re.fullmatch(r"(?:z|utc|gmt)?([+-]?)(?:(\d\d?):?([034][05])(?::00)?|(\d\d?(?:[.,]\d+)?))h?", text)
    if found is None:
        return None
    hours = float(found[4].replace(",", ".")) if found[4] else int(found[2]) + int(found[3]) / 60
    return round(3600 * hours) * (-1 if found[1] == "-" else 1) if hours <= 14 else None


def in_header(header: str) -> int | None:
    """The offset that a header such as "Time (UTC+1)" or "date_utc" gives."""
    found = re.search(rf"[ _(\[,]({ZONE})[)\]]?$", header, re.I)
    return None if found is None else offset_of(found[1])


def are_zones(column: pd.Series) -> bool:
    """Whether a column with a vague name, such as "zone", holds nothing else. Bare numbers do not show it."""
    spelt = re.compile(rf"(?![+-]\d+$)(?:{ZONE})", re.I)
    return all(
        spelt.fullmatch(zone) or ("/" in zone and zone in zoneinfo.available_timezones())
        for zone in column.unique()
    )


def column_offsets(zones: pd.Series, time: Array, again: Array) -> Array:
    """The offsets of local times, from a column of zones. `again` marks a site's second row at one time."""
    offsets = np.full(len(time), np.timedelta64("NaT", "s"))
    counts = re.search(r"(?<![a-z])(sec|min)(ond|ute)?s?\W*$", str(zones.name), re.I)
    for zone in zones.unique():
        rows = (zones == zone).to_numpy()
        if counts and re.fullmatch(r"[+-]?\d+", zone):
            offsets[rows] = int(zone) * (60 if counts[1].lower() == "min" else 1)
        elif (fixed := offset_of(zone)) is not None:
            offsets[rows] = fixed
        elif "/" in zone and zone in zoneinfo.available_timezones():
            local = pd.DatetimeIndex(time[rows])
            zoned = local.tz_localize(zone, ambiguous=~again[rows], nonexistent="NaT")
            found = local - zoned.tz_convert(None)
            # A record with an hour that the clocks skipped keeps standard time all year.
            offsets[rows] = found.min().to_timedelta64() if found.hasnans else found.to_numpy()
    if np.isnat(offsets).any() and zones.nunique() > 1:
        strange = listing(map(repr, zones[np.isnat(offsets)].unique()))
        warn(f"Column {zones.name!r} has time zones that are not known: {strange}. Write them as +01:00.")
    return offsets


def cut_zoned(piece: Piece, options: Options) -> Piece:
    """A piece cut to the box. If it has a zone, its months must wait until the clock is chosen."""
    if piece.utc_offset is None:
        return cut(piece, options)
    sites = cut_sites(piece.sites.reset_index(drop=True), options)
    return replace(piece, values=piece.values[:, sites.index.to_numpy()], sites=sites.reset_index(drop=True))


def on_one_clock(pieces: list[Piece], options: Options) -> list[Piece]:
    """The pieces in UTC if their offsets differ, unless they are daily: a day's value stays on its day."""
    return [
        moved
        if options.months is None or piece.utc_offset is None
        else moved.during(options.in_months(moved.time))
        for piece, moved in zip(pieces, _on_one_clock(pieces), strict=True)
    ]


def _on_one_clock(pieces: list[Piece]) -> list[Piece]:
    zoned = [piece for piece in pieces if piece.utc_offset is not None and piece.time.size]
    if not zoned:
        return pieces
    offsets = np.concatenate([_offsets(piece) for piece in pieces])
    stated = np.unique(offsets[~np.isnat(offsets)])
    if stated.size < 2:
        if stated.astype(int).any() and np.isnat(offsets).any() and not _daily(pieces):
            warn(
                f"Some times state their offset from UTC, {stated[0].astype(int) / 3600:+g} h, and others "
                "do not. All are taken as on that one clock. If they are not, give each its offset."
            )
        return pieces
    moved = [_in_utc(piece) for piece in pieces]
    if _daily(pieces) and not _one_time_of_day(np.concatenate([piece.time for piece in moved])):
        return pieces
    if np.isnat(offsets).any():
        warn("Some times state their offset from UTC and others do not. Those that do not are taken as UTC.")
    log.info("The offsets from UTC differ, so all times are given in UTC.")
    return moved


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
