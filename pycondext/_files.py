"""Writing files so that a failure leaves the earlier ones whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pycondext.errors import InputError


def expanded(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. `Path.expanduser` would raise for a name such as ~$data.xlsx."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A path to write to, which replaces `path` only if the block ends without an error."""
    target = Path(os.path.realpath(expanded(path)))
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    draft = target.with_name(f".pycondext-{secrets.token_hex(6)}.part")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError
        cause = getattr(error, "strerror", None) or f"{error} (is the disk full?)"
        raise InputError(f"cannot write {path}: {cause}") from error
    finally:
        if draft.exists():
            draft.unlink()
