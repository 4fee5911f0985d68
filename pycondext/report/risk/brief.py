"""What a risk report is asked."""

from dataclasses import dataclass
from typing import Any

from pycondext._types import Seed


@dataclass(frozen=True, kw_only=True)
class Brief:
    """Each field is as the argument of `cx.return_period` with its name, but for `versus` and `periods`."""

    region: Any = None
    weights: Any = None
    threshold: Any = None
    at: Any = None
    #: An earlier date or year, whose climate is compared with that of `at`.
    versus: Any = None
    event: Any = None
    variable: str | None = None
    #: The return periods of the table, in years.
    periods: Any = None
    extremal_index: float | str | None = None
    steps_per_year: float | None = None
    n: int = 10_000
    refits: int | None = None
    seed: Seed = 0
    workers: int | None = None
    scheduler: Any = None
