"""What every command shares: groups of flags, help in sections, and errors as one message."""

import inspect
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, NoReturn

import typer
from typer.core import TyperCommand

from pycondext.cli import console
from pycondext.errors import EngineError, InputError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_PLACES = {"--site": "152.1,-42.1", "--bbox": "-40,50,0,70", "--region": "-40,50,0,70"}
_NUMBERS = re.compile(r"[-+.,]*\d[-+.,\d]*")


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """`function` as Typer needs it. A parameter whose type is a dataclass becomes a flag for each field."""
    flat = list(_flags(function))

    @wraps(function)
    def command(**given: Any) -> None:
        try:
            with console.relaying():
                _call(function, given)
        except InputError as error:
            _stop(f"Error: {error}", BAD_INPUT)
        except EngineError as error:
            _stop(f"Error: {error}", FAILED)
        except MemoryError:
            _stop(
                "Error: out of memory. Ask for less, as with --thin, --bbox or a larger --max-edge.", FAILED
            )
        except KeyboardInterrupt:
            _stop("Interrupted.", INTERRUPTED)

    signature = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flat])
    vars(command)["__signature__"] = signature
    command.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return command


def _flags(function: Any) -> Iterator[inspect.Parameter]:
    for one in inspect.signature(function).parameters.values():
        yield from _flags(one.annotation) if is_dataclass(one.annotation) else [one]


def _call(function: Any, given: dict[str, Any]) -> Any:
    """Call it with its groups made again from their flags."""
    kinds = {name: one.annotation for name, one in inspect.signature(function).parameters.items()}
    return function(
        **{name: _call(kind, given) if is_dataclass(kind) else given[name] for name, kind in kinds.items()}
    )


def _stop(message: str, status: int) -> NoReturn:
    console.notice(message)
    raise typer.Exit(status)


class SectionedHelp(TyperCommand):
    """Plain help, with the flags under their groups' titles."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _refuse_spaced_numbers(args)
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(str(one.metavar) for one in self.params if _is_argument(one)), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for one in self.get_params(ctx):
            if _is_argument(one):
                sections["Arguments"].append((str(one.metavar), getattr(one, "help", "")))
            elif record := one.get_help_record(ctx):
                sections.setdefault(getattr(one, "rich_help_panel", None) or "Options", []).append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def _refuse_spaced_numbers(arguments: list[str]) -> None:
    """The parser would take the second number of `--site 152.1 -42.1` for a flag, or for a file."""
    words = [word for one in arguments for word in (one.split("=", 1) if one.startswith("--") else [one])]
    for name, *values in zip(words, words[1:], words[2:], strict=False):
        if name in _PLACES and all(map(_NUMBERS.fullmatch, values)) and not os.path.lexists(values[1]):
            _stop(f"Error: {name} takes commas and no spaces, as in {name}={_PLACES[name]}", BAD_INPUT)


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"
