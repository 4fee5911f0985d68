"""Writing a set of files so that a failure leaves the folder as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pycondext.errors import InputError


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """A folder to write in, whose files go to `path` only if the block ends without an error.

    Files of other names in `path` stay.
    """
    target = Path(os.path.realpath(path))
    draft = None
    try:
        if target.exists() and not target.is_dir():
            raise InputError(f"cannot write the folder {path}: it is a file")
        draft = (target if target.exists() else target.parent) / f".pycondext-{secrets.token_hex(6)}.part"
        draft.mkdir()
        yield draft
        for written in draft.iterdir():
            with written.open("rb+") as file:
                os.fsync(file.fileno())
        if draft.parent == target:
            _exchange(draft, target)
        else:
            draft.rename(target)
    except OSError as error:
        raise InputError(f"cannot write the folder {path}: {error.strerror or error}") from error
    finally:
        if draft:
            shutil.rmtree(draft, ignore_errors=True)


def _exchange(draft: Path, target: Path) -> None:
    names = sorted(written.name for written in draft.iterdir())
    if taken := [name for name in names if (target / name).is_dir()]:
        raise InputError(f"cannot write {target / taken[0]}: it is a folder")
    earlier = draft / ".earlier"
    earlier.mkdir()
    with ExitStack() as undo:
        for name in names:
            if os.path.lexists(target / name):
                (target / name).rename(earlier / name)
                undo.callback(os.replace, earlier / name, target / name)
            (draft / name).rename(target / name)
            undo.callback(os.unlink, target / name)
        undo.pop_all()
