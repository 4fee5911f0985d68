"""Codes for missing values that a source does not declare, judged over the whole record."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import warn

HUGE = 1e19
_NINES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 9.99e8, 1e10)
_LONG_NINES = (9999.999, 9999.9999, 99999.99, 999999.9, 99999999, 999999999)
_SHORT_NINES = (99, 99.9, 99.99, 99.999, 99.9999)
_OTHERS = (777, 888, 6999, 7777, 8888, 9998, 32767, 32768, 2147483647, 2147483648)
_NEGATIVE = tuple(-code for code in (*_SHORT_NINES, *_NINES, *_LONG_NINES, *_OTHERS))
_POSITIVE = (*_NINES, 99999999, 999999999, 32767, 65535, 2147483647, 4294967295)
#: Codes that are also everyday values.
_EVERYDAY = (*_SHORT_NINES, 9.99, 9.999, -9, -9.9, -9.99, -9.999, 255, -127, -128, 888, 7999, 8888)
#: How far beyond the other values a code must lie, in units of their range, if it occurs once, twice or more.
_CLEARANCE = {"negative": (0.5, 0.5, 0.5), "positive": (3, 0.5, 0.5), "everyday": (10, 3, 0.5)}
_KINDS = (
    dict.fromkeys(_NEGATIVE, "negative")
    | dict.fromkeys(_POSITIVE, "positive")
    | dict.fromkeys(_EVERYDAY, "everyday")
)
# Covers codes that have been through single precision.
_SLACK = 2e-7


def mask_fills(arrays: list[Array], extra_codes: Sequence[float], name: object, units: object = "") -> None:
    """Blank the fill codes in the parts of one record. A code that could be a true extreme is only warned of.

    >>> from pycondext.errors import hushed
    >>> rain, wind = np.array([0, 12, 41, 99.9]), np.array([3, 99, 8, 99, 99, -9999, 1e20])
    >>> with hushed():
    ...     mask_fills([rain], [], "rain"), mask_fills([wind], [], "wind")
    (None, None)
    >>> rain.tolist(), wind.tolist()
    ([0.0, 12.0, 41.0, 99.9], [3.0, nan, 8.0, nan, nan, nan, nan])
    """
    kinds = {code: "negative" if code < 0 else "positive" for code in extra_codes} | _KINDS
    if str(units).strip().lower() in ("%", "percent"):
        kinds = {code: kind for code, kind in kinds.items() if not 0 < code <= 100}
    found, doubtful = _blank_huge(arrays), {}
    ends, least, most = _codes_at_ends(arrays, kinds)
    for value, (kind, count) in ends.items():
        gap, span = max(value - most, least - value), most - least
        if kind == "everyday" and not span > 0:
            continue
        impossible = value < 0 <= least and (kind == "negative" or (least == 0 and count > 2))
        if span < 0 or impossible or gap > _CLEARANCE[kind][min(count, 3) - 1] * span:
            found[value] = count
            for values in arrays:
                values[values == value] = np.nan
        elif gap > span / 2:
            doubtful[value] = count
    if found:
        warn(f"Read {sum(found.values()):,} undeclared fill value(s) of {name} as missing: {_shown(found)}.")
    for code in (99, 99.9, 99.99, 999, 999.9, 9999):
        if code in kinds and least < code < 1.5 * most and (count := _heap(arrays, code)):
            doubtful[code] = count
    if doubtful:
        warn(
            f"Kept {sum(doubtful.values()):,} value(s) of {name} that may be true extremes or codes for "
            f"missing: {_shown(doubtful)}. If they are codes, blank them, as with field.where()."
        )


def looks_coded(values: Array) -> Array:
    """Where the values are codes that hardly any data could take."""
    return (np.abs(values) >= HUGE) | np.isin(values, [*_NEGATIVE, *_POSITIVE])


def _shown(counts: dict[float, int]) -> str:
    return listing(dict.fromkeys(f"{value:g}" for value in sorted(counts)))


def _codes_at_ends(
    arrays: list[Array], kinds: dict[float, str]
) -> tuple[dict[float, tuple[str, int]], float, float]:
    """The kind and count of each code beyond all plain values, and the least and the most of those.

    Peeling codes off the two ends takes a pass over the data for each, which is far quicker than a sort.
    """
    codes, ends, limits = np.array(list(kinds), dtype=float), {}, []
    for pick, inside, none in ((np.fmin, np.greater, np.inf), (np.fmax, np.less, -np.inf)):
        end = pick.reduce([pick.reduce(part, None, initial=none) for part in arrays])
        while (matches := np.abs(codes - end) <= _SLACK * np.abs(codes)).any():
            ends[float(end)] = (
                kinds[codes[matches.argmax()]],
                sum(int(np.sum(part == end)) for part in arrays),
            )
            end = pick.reduce([pick.reduce(part[inside(part, end)], initial=none) for part in arrays])
        limits.append(float(end))
    return ends, limits[0], limits[1]


def _blank_huge(arrays: list[Array]) -> dict[float, int]:
    found: Counter[float] = Counter()
    for values in arrays:
        if (huge := (values >= HUGE) | (values <= -HUGE)).any():
            distinct, counts = np.unique(values[huge], return_counts=True)
            found.update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))
            values[huge] = np.nan
    return dict(found)


def _heap(arrays: list[Array], code: float) -> int:
    """How often a code occurs among the values, if that is far more often than all values near it."""
    near = np.concatenate([part[(part > 0.8 * code) & (part < 1.25 * code)] for part in arrays])
    count = int(np.sum(np.abs(near - code) <= _SLACK * code))
    return count if count >= 10 and count > 5 * (near.size - count) else 0
