"""Small pieces of message text, and the import of optional libraries."""

import importlib
from collections.abc import Iterable
from types import ModuleType

from pycondext.errors import InputError


def option(name: str) -> str:
    """An option as both Python and the command line spell it.

    >>> option("date_order")
    'date_order= (--date-order)'
    """
    return f"{name}= (--{name.replace('_', '-')})"


def listing(items: Iterable[object], most: int = 12) -> str:
    """
    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def figures(value: float, digits: int = 4) -> str:
    """A number to so many significant figures, with no exponent unless it is tiny or huge.

    >>> figures(152.5, 2), figures(10_704.2), figures(0.020834), figures(6.3094e-5)
    ('150', '10700', '0.02083', '6.309e-05')
    """
    return f"{float(f'{value:.{digits}g}'):g}"


def place_text(first: float, second: float, degrees: bool) -> str:
    """
    >>> place_text(353.75, 53.43, degrees=True)
    '6.25°W, 53.43°N'
    """
    if not degrees:
        return f"x = {first:.6g} km, y = {second:.6g} km"
    lon = (first + 180) % 360 - 180
    east, north = f"{round(abs(lon), 3):g}", f"{round(abs(second), 3):g}"
    return f"{east}°{'W' if lon < 0 else 'E'}, {north}°{'S' if second < 0 else 'N'}"


def require(library: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(library)
    except ImportError as error:
        raise InputError(
            f"Reading {purpose} needs the {library} library. Install it with: pip install {library}"
        ) from error
