"""Warnings travel with the data, a line each in `attrs["warnings"]`, so that a report can repeat them."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, ParamSpec

import xarray as xr

from pycondext.errors import noting

Arguments = ParamSpec("Arguments")


def warnings_in(*attrs: Mapping[Any, Any]) -> list[str]:
    """Each warning once, in the order that they were given."""
    return list(dict.fromkeys(line for one in attrs for line in str(one.get("warnings", "")).splitlines()))


def as_attribute(messages: Iterable[str]) -> dict[str, str]:
    text = "\n".join(dict.fromkeys(" ".join(message.splitlines()) for message in messages))
    return {"warnings": text} if text else {}


def keeps_warnings(step: Callable[Arguments, xr.DataArray]) -> Callable[Arguments, xr.DataArray]:
    """Add a step's own warnings to those that its result already carries."""

    @wraps(step)
    def kept(*args: Arguments.args, **kwargs: Arguments.kwargs) -> xr.DataArray:
        with noting() as messages:
            result = step(*args, **kwargs)
        return result.assign_attrs(as_attribute([*warnings_in(result.attrs), *messages]))

    return kept
