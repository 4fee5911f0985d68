"""Checks of arguments, with errors that name them."""

from math import inf, isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from pycondext._types import Seed
from pycondext.errors import InputError


def number(name: str, value: Any, lower: float = -inf, upper: float = inf, closed: str = "") -> float:
    """`value` as a float between the bounds. `closed` holds "[" or "]" for a bound that is allowed."""
    if isinstance(value, Real) and not isinstance(value, bool) and isfinite(value):
        result = float(value)
        on_bound = (result == lower and "[" in closed) or (result == upper and "]" in closed)
        if lower < result < upper or on_bound:
            return result
    bounds = f"{'[' if '[' in closed else '('}{lower:g}, {upper:g}{']' if ']' in closed else ')'}"
    raise InputError(f"{name} must be a number in {bounds}, not {value!r}")


def count(name: str, value: Any, lowest: int = 1, highest: float = inf) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and lowest <= int(value) <= highest:
        return int(value)
    span = f"of at least {lowest:,}" if highest == inf else f"from {lowest:,} to {highest:,}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def choice(name: str, value: Any, allowed: tuple[Any, ...]) -> None:
    if not any(isinstance(value, type(option)) and value == option for option in allowed):
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


def instance(name: str, value: Any, kind: type, optional: bool = False) -> None:
    """`kind` is one of the package's public classes."""
    if not isinstance(value, kind) and not (optional and value is None):
        raise InputError(f"{name} must be a cx.{kind.__name__}, not a {type(value).__name__}")


def pair(name: str, value: Any, meaning: str) -> tuple[Any, Any]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{name} must be a pair {meaning}, not {value!r}")
    return value[0], value[1]


def generator(seed: Seed) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.Generator):
        count("seed", seed, 0)
    return np.random.default_rng(seed)


def listed(name: str, given: Any) -> list[Any]:
    given = np.asarray(given).tolist() if hasattr(given, "__array__") else given
    values = list(given) if isinstance(given, list | tuple) else [given]
    if not values or any(value is None for value in values) or len(set(map(repr, values))) < len(values):
        raise InputError(f"{name} must be one value or a list of different values, not {given!r}")
    return values
