"""Codes for missing values that a source does not declare, judged over the whole record."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import warn

#: NetCDF's default fill for 64-bit integers is just beyond this.
HUGE = 9e18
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
#: Any other value stands apart if it lies so many ranges beyond the rest, once or again and again.
_APART_ONCE, _APART_OFTEN = 5, 1
#: It is a code if it recurs so many ranges away.
_CODE_APART = 3
#: At most so many distinct values at each end can be codes, and it takes so many in all to tell.
_AT_AN_END, _FEWEST_DISTINCT = 6, 10
_SAMPLE = 100_000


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
    if percent := str(units).strip().lower() in ("%", "percent"):
        kinds = {code: kind for code, kind in kinds.items() if not 0 < code <= 100}
    found, doubtful = _blank_huge(arrays), dict[float, int]()

    def blank(value: float, count: int) -> None:
        found[value] = count
        doubtful.pop(value, None)
        for values in arrays:
            values[values == value] = np.nan

    for value, (count, is_code) in _strays(arrays).items():
        if not (percent and 0 <= value <= 100):
            doubtful[value] = count
            if is_code:
                blank(value, count)
    ends, least, most = _codes_at_ends(arrays, kinds)
    for value, (kind, count) in ends.items():
        gap, span = max(value - most, least - value), most - least
        # 999.9 hPa is an ordinary low.
        kind = "everyday" if 0.9 * least < value < least else kind
        if kind == "everyday" and not span > 0:
            continue
        impossible = value < 0 <= least and (kind == "negative" or (least == 0 and count > 2))
        if span < 0 or impossible or gap > _CLEARANCE[kind][min(count, 3) - 1] * span:
            blank(value, count)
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


def _strays(arrays: list[Array]) -> dict[float, tuple[int, bool]]:
    """The count of each value that stands apart from the rest, on any list or none, and if it is a code."""
    stride = 1 + sum(part.size for part in arrays) // _SAMPLE
    while math.gcd(stride, arrays[0].shape[-1] or 1) > 1:  # or some sites would never be seen
        stride += 1
    sample = np.unique(np.concatenate([part.flat[::stride] for part in arrays]))
    sample = sample[~np.isnan(sample)]
    if sample.size < _FEWEST_DISTINCT:
        return {}
    inner = min(_AT_AN_END, sample.size // 5)
    apart, least, most = _far_from(arrays, sample[inner], sample[-1 - inner])
    strays, span = {}, most - least
    for value, count in apart.items():
        ranges = max(value - most, least - value) / span
        if ranges > (_APART_OFTEN if count > 2 else _APART_ONCE):
            recurs = value != 0 and ranges > _CODE_APART and len(apart) <= _AT_AN_END
            absurd = ranges > 1e6 and abs(value) >= 1e9
            strays[value] = count, absurd or (recurs and _is_used_as_code(arrays, value, list(apart)))
    # Such as −1 among amounts of rain, which may also stand for a trace.
    if 0 < np.sum(sample < 0) <= 2:
        negative = _counted([part[part < 0] for part in arrays])
        step = np.median(np.diff(sample))
        for value, count in negative.items() if len(negative) <= 2 else ():
            if count > 2 and value % 1 == 0 and sample[sample >= 0][0] - value > 5 * step:
                strays.setdefault(value, (count, False))
    return strays


def _far_from(arrays: list[Array], least: float, most: float) -> tuple[dict[float, int], float, float]:
    """Widen the range from `least` to `most` value by value. Returns those left outside it, and its ends."""
    low, high = least - _APART_OFTEN * (most - least), most + _APART_OFTEN * (most - least)
    outside = [(part < low) | (part > high) for part in arrays]
    far = _counted([part[mask] for part, mask in zip(arrays, outside, strict=True)])
    for part, mask in zip(arrays, outside, strict=True) if far else ():
        least = np.fmin.reduce(part, None, initial=least, where=~mask)
        most = np.fmax.reduce(part, None, initial=most, where=~mask)
    for value in sorted(far, key=lambda value: max(value - high, low - value)):
        reach = (_APART_OFTEN if far[value] > 2 else _APART_ONCE) * (most - least)
        if least - reach <= value <= most + reach:
            least, most = min(least, value), max(most, value)
    return {value: count for value, count in far.items() if not least <= value <= most}, least, most


def _is_used_as_code(arrays: list[Array], value: float, strays: list[float]) -> bool:
    """A record can be copied to several cells at one time, and a site can have a level of its own."""
    times = 0
    for part in (part if part.ndim == 2 else part[:, None] for part in arrays):
        equal = part == value
        times += int(equal.any(axis=1).sum())
        sites = part[:, equal.any(axis=0)]
        others = (sites != value) & ~np.isnan(sites)
        if (others.any(axis=0) & ~(others & ~np.isin(sites, strays)).any(axis=0)).any():
            return False
    return times > 2


def _counted(parts: list[Array]) -> dict[float, int]:
    distinct, counts = np.unique(np.concatenate(parts), return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist(), strict=True))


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
            found.update(_counted([values[huge]]))
            values[huge] = np.nan
    return dict(found)


def _heap(arrays: list[Array], code: float) -> int:
    """How often a code occurs among the values, if that is far more often than all values near it."""
    near = np.concatenate([part[(part > 0.8 * code) & (part < 1.25 * code)] for part in arrays])
    count = int(np.sum(np.abs(near - code) <= _SLACK * code))
    return count if count >= 10 and count > 5 * (near.size - count) else 0
