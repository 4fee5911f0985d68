"""The text of a flag as a value. What the value may be is for the library to say."""

import calendar
import json
import os
import re
from typing import Any

from pycondext.errors import InputError


def numbers(flag: str, text: str, form: str) -> tuple[float, ...]:
    """As many numbers as `form` has parts.

    >>> numbers("--anisotropy", "30, 2", "ANGLE,RATIO")
    (30.0, 2.0)
    """
    found = floats(text)
    if len(found) != form.count(",") + 1:
        raise InputError(f"{flag} takes {form}, not {text!r}")
    return found


def site(text: str) -> tuple[float, ...] | str:
    """Two numbers are a place. All else is a name, since stations are often named by number."""
    found = floats(text)
    if len(found) > 2:
        raise InputError(f"--site takes LON,LAT with decimal points, or a name, not {text!r}")
    return found if len(found) == 2 else text


def region(text: str | None) -> tuple[float, ...] | str | None:
    """A box, or the name of a quadrant."""
    if text is None or re.fullmatch("(north|south)-(east|west)", text):
        return text
    return numbers("--region", text, "WEST,SOUTH,EAST,NORTH or a quadrant such as south-east")


def floats(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.replace("−", "-").split(","))
    except ValueError:
        return ()


def periods(text: str) -> tuple[float, ...]:
    if not (found := floats(text)):
        raise InputError(f"--periods takes years, such as 10,50,100, not {text!r}")
    return found


def named_file(text: str) -> tuple[str, str | None]:
    """The file and the name in [NAME=]FILE. A file whose own name holds = is taken whole."""
    name, _, file = text.partition("=")
    return (file, name.strip()) if file and not os.path.lexists(text) else (text, None)


def when(text: str) -> int | str:
    """A year as a number. A date stays text."""
    return int(text) if text.isdecimal() and len(text) < 5 else text


def months(text: str) -> list[int]:
    """Months by number or name. A range may run over New Year.

    >>> months("11-2,jun")
    [11, 12, 1, 2, 6]
    """
    known = {str(month): month for month in range(1, 13)}
    for names in (calendar.month_abbr, calendar.month_name):
        known |= {names[month].lower(): month for month in range(1, 13)}
    result = []
    for part in text.lower().split(","):
        ends = [known.get(end.strip().lstrip("0"), 0) for end in part.split("-", 1)]
        if not all(ends):
            raise InputError(f"--months takes months from 1 to 12, such as 6,7,8 or 12-2, not {text!r}")
        result += [(ends[0] - 1 + step) % 12 + 1 for step in range((ends[-1] - ends[0]) % 12 + 1)]
    return result


def model_numbers(texts: list[str]) -> list[int]:
    """Lists and ranges of the paper's models.

    >>> model_numbers(["0-2,6", "4"])
    [0, 1, 2, 6, 4]
    """
    result: list[int] = []
    for part in ",".join(texts).split(","):
        found = re.fullmatch(r"([0-6])(?:-([0-6]))?", part.strip())
        if found is None or found[1] > (found[2] or found[1]):
            raise InputError(f"unknown model {part!r}: the models are numbered 0 to 6")
        result += range(int(found[1]), int(found[2] or found[1]) + 1)
    return result


def assignments(flag: str, texts: list[str] | None, form: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a flag that may be repeated."""
    result = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} takes {form}, not {text!r}")
        if name in result:
            raise InputError(f"{flag} sets {name} twice")
        result[name] = value
    return result


def inla_arguments(texts: list[str] | None) -> dict[str, Any]:
    """Arguments of inla(). R's names hold dots, so a slash leads into a list. Nothing is run as R code.

    >>> inla_arguments(["control.inla/int.strategy=ccd", "control.inla/h=0.01", "debug=FALSE"])
    {'control.inla': {'int.strategy': 'ccd', 'h': 0.01}, 'debug': False}
    """
    result: dict[str, Any] = {}
    for path, text in assignments("--inla-option", texts, "NAME=VALUE or LIST/NAME=VALUE").items():
        *lists, name = path.split("/")
        inner = result
        for part in lists:
            inner = inner.setdefault(part, {}) if isinstance(inner, dict) else inner
        if not isinstance(inner, dict) or name in inner or not all([*lists, name]):
            raise InputError(f"--inla-option {path} has an empty name, or clashes with an earlier one")
        try:
            inner[name] = json.loads({"TRUE": "true", "FALSE": "false"}.get(text, text))
        except ValueError:
            inner[name] = text
    return result


def covariates(texts: list[str] | None) -> dict[str, str | None]:
    """Each covariate's name, and the file that holds it if the data do not."""
    own: dict[str, str | None] = {text.strip(): None for text in texts or [] if "=" not in text}
    return own | assignments(
        "--covariate", [text for text in texts or [] if "=" in text], "NAME or NAME=FILE"
    )
