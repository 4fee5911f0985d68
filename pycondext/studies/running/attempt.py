"""One job, whose failure is a result like any other."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

from pycondext._threads import one_thread
from pycondext.errors import EngineError, InputError, hushed

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Failure:
    """Stands for the result of a job that failed."""

    reason: str
    bad_input: bool = False

    def error(self, lead: str) -> Exception:
        return (InputError if self.bad_input else EngineError)(f"{lead}: {self.reason}")


def attempt(job: Callable[[Any, Key], Any], data: Any, key: Key) -> Any:
    try:
        with hushed(), one_thread():
            return job(data, key)
    except (InputError, EngineError) as error:
        return Failure(str(error), isinstance(error, InputError))
    except Exception as error:  # one fit must not cost the hours spent on the others
        return Failure(f"{type(error).__name__}: {error}")
