"""Units compared and converted by their meaning, through UDUNITS."""

import re
from typing import Any

import numpy as np

from pycondext._messages import listing
from pycondext._types import Array
from pycondext.errors import InputError, warn

_DEGREES = r"(?:(?:[°º˚]|deg(?:ree)?s?\.?)[ _]*)?"
# What weather records mean by spellings that UDUNITS lacks, or takes for coulombs, farads and millibarns.
_WHOLE = {
    rf"{_DEGREES}(c|celsius|centigrade)|℃|oc": "degC",
    rf"{_DEGREES}(f|fahrenheit)|℉": "degF",
    rf"{_DEGREES}(k|kelvins?)": "K",
    r"mb|hpa": "hPa",
    r"pa": "Pa",
    r"kpa": "kPa",
    r"parts per million": "ppm",
    r"parts per billion": "ppb",
    r"mph": "mile/hour",
    r"kph|kmh|kmh-1": "km/hour",
    r"kn|kts?": "knot",
    r"mps|m/s|ms(\^|\*\*)?(-1|⁻¹)": "m/s",
    r"mm": "mm",
    r"cfs": "ft3/s",
    r"cumecs?|cms": "m3/s",
    r"nmi": "nautical_mile",
    r'ins|in\.|"': "inch",
    r"\(0 - 1\)|fraction": "1",
}
_PARTS = {
    r"\bcubic (\w+)": r"\g<1>3",
    r"\bsquare (\w+)": r"\g<1>2",
    r" of water( equivalent)?": "",
    "⁻¹": "-1",
    "⁻²": "-2",
    "⁻³": "-3",
    "−": "-",
}


def same_units(one: str, other: str) -> bool:
    """Whether two spellings are one unit.

    >>> same_units("degC", "degree_Celsius"), same_units("m s**-1", "m/s"), same_units("K", "°C")
    (True, True, False)
    """
    if one == other:
        return True
    found = conversion(one, other)
    return found is not None and bool(np.allclose(found, (1, 0), rtol=0, atol=1e-9))


def conversion(old: str, new: str) -> tuple[float, float] | None:
    """The scale and offset that take values from `old` to `new`, or None if there are none.

    >>> np.round(conversion("0.1 °C", "F"), 9).tolist(), conversion("mm", "K")
    ([0.18, 32.0], None)
    """
    if old.split() == new.split():
        return 1.0, 0.0
    (old_factor, old_unit), (new_factor, new_unit) = _parsed(old), _parsed(new)
    if old_unit is None or new_unit is None:
        return (1.0, 0.0) if old.casefold().split() == new.casefold().split() else None
    # Rain is given as a depth or as a mass of water on an area.
    water = type(old_unit)("1000 kg m-3")
    depths = [type(old_unit)(text) for text in ("m", "m s-1")]
    if not old_unit.is_convertible(new_unit):
        old_unit, new_unit = (
            next((unit / water for depth in depths if unit.is_convertible(depth * water)), unit)
            for unit in (old_unit, new_unit)
        )
    if not old_unit.is_convertible(new_unit):
        return None
    zero, one, two = old_unit.convert(old_factor * np.array([0.0, 1e3, 2e3]), new_unit) / new_factor
    # UDUNITS also converts reciprocals and logarithms, which are other quantities.
    if not np.isfinite(zero) or not np.isclose(two - one, one - zero, rtol=1e-9, atol=0):
        return None
    return float(f"{(one - zero) / 1e3:.13g}"), float(f"{zero:.13g}")


def common_units(spellings: list[str]) -> tuple[str, list[tuple[float, float]]]:
    """The first of several units, and the scale and offset that take each to it. A change is warned of."""
    target, distinct = spellings[0], list(dict.fromkeys(spellings))
    found = {old: pair for old in distinct if (pair := conversion(old, target)) is not None}
    if len(found) < len(distinct):
        raise InputError(
            f"The data are in different units: {listing(sorted(distinct))}. Convert them to one."
        )
    if changed := [old for old in distinct if not same_units(old, target)]:
        warn(f"The data are in different units. Values in {listing(changed)} were converted to {target}.")
    return target, [found[old] for old in spellings]


def converted(values: Array, old: str, scale: float, offset: float) -> Array:
    """Values through one of the conversions of `common_units`."""
    if offset:
        check_absolute(values, old, [old])
    return values if (scale, offset) == (1, 0) else scale * values + offset


def check_absolute(values: Array, units: str, among: list[str]) -> None:
    """An anomaly of 2 K is one of 2 °C, so shifting it by 273.15 would ruin it."""
    if same_units(units, "K") and np.any(values < 100):
        raise InputError(
            f"The data are in different units: {listing(sorted(among))}. Values as low as "
            f"{np.nanmin(values):g} K are differences, or are mislabelled, so give all the data one unit."
        )


def _parsed(text: str) -> tuple[float, Any]:
    """A leading number is kept apart, since UDUNITS would put the zero of "0.1 degC" at absolute zero."""
    import cf_units

    factor, text = 1.0, re.sub(r"^tenths (of )?(an? )?", "0.1 ", " ".join(text.split()), flags=re.I)
    if text.isupper():  # as loggers and old archives write
        text = re.sub(r"\b(MM|CM|KM|M|FT|HR|H|S|UG|KG)(?![A-Z])", lambda word: word[0].lower(), text)
    if scaled := re.fullmatch(r"(\d+\.?\d*(?:[eE][-+]?\d+)?) ?([^\d\s.eE/*^-].*)", text):
        factor, text = float(scaled[1]), scaled[2]
    text = next((unit for pattern, unit in _WHOLE.items() if re.fullmatch(pattern, text, re.I)), text)
    for pattern, replacement in _PARTS.items():
        text = re.sub(pattern, replacement, text, flags=re.I)
    try:
        with cf_units.suppress_errors():
            unit = cf_units.Unit(text)
    except ValueError:
        return factor, None
    return factor, unit if factor and unit.is_udunits() and not unit.is_time_reference() else None
