"""The folder in which a sweep keeps each finished fit, so that it can resume."""

import hashlib
import json
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pycondext._files import atomic, expanded
from pycondext._messages import listing
from pycondext.errors import InputError, log

_SETTINGS = "sweep.json"
#: A conditioning site's position, and a model's place in the list.
Key = tuple[int, int]


def digest(*arrays: ArrayLike) -> str:
    """A fingerprint of the values, whatever their layout in memory."""
    result = hashlib.sha256()
    for array in map(np.asarray, arrays):
        result.update(str(array.shape).encode())
        for rows in np.array_split(array, 1 + array.size // 1_000_000):
            # NaN has many bit patterns.
            plain = np.where(np.isnan(rows), np.nan, rows) if rows.dtype.kind == "f" else rows
            is_numeric = rows.dtype.kind in "fiub"
            result.update(plain.astype("<f8").tobytes() if is_numeric else "\n".join(map(str, rows)).encode())
    return result.hexdigest()


class Store:
    def __init__(self, folder: str | os.PathLike[str], settings: dict[str, Any]) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"store must be the path of a folder, not {folder!r}")
        self._folder = expanded(folder)
        self._settings = json.loads(json.dumps(settings, default=str))
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use {folder} as the sweep's folder: {error.strerror}") from error
        advice = "Use another folder, or delete this one to start again"
        if not any(self._folder.glob("fit-*.json")):
            self._write(_SETTINGS, self._settings)
        elif (saved := self._read(_SETTINGS)) is None:
            raise InputError(f"cannot resume from {folder}: its {_SETTINGS} is missing or damaged. {advice}")
        elif changed := [name for name, value in self._settings.items() if saved.get(name) != value]:
            raise InputError(
                f"cannot resume from {folder}: its sweep differs in {listing(changed)}. {advice}"
            )

    def finished(self, keys: list[Key]) -> dict[Key, Any]:
        """The records that are there. A damaged one counts as not done."""
        saved = {key: self._read(_name(key)) or {} for key in keys}
        found = {
            key: one["fit"]
            for key, one in saved.items()
            if one.get("check") == self._check(key, one.get("fit"))
        }
        if found:
            log.info("Resuming: %d of %d fits are already in %s.", len(found), len(keys), self._folder)
        return found

    def keep(self, key: Key, record: dict[str, Any]) -> None:
        self._write(_name(key), {"check": self._check(key, record), "fit": record})

    def _check(self, key: Key, record: Any) -> str:
        """Ties a record to its settings, since two sweeps can start in one empty folder."""
        return digest([json.dumps([self._settings, key, record])])

    def _write(self, name: str, content: dict[str, Any]) -> None:
        with atomic(self._folder / name) as draft:
            draft.write_text(json.dumps(content), encoding="utf-8")

    def _read(self, name: str) -> dict[str, Any] | None:
        try:
            content = json.loads((self._folder / name).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None
        return content if isinstance(content, dict) else None


def _name(key: Key) -> str:
    return "fit-{}-{}.json".format(*key)
