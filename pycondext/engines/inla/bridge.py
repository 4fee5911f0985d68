"""Calls of the R templates through rpy2.

Only rpy2's low-level interface is used. It has no conversion rules, which are lost in a new thread and
which a user's own rpy2 code may have changed.
"""

import atexit
import logging
import os
import signal
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from pycondext.engines.inla.templates import template
from pycondext.errors import EngineError, InputError

#: R's integer NA.
NA = np.iinfo(np.int32).min
#: R's real NA is the NaN whose low word is 1954.
_NA_REAL = np.array(0x7FF80000000007A2, np.uint64).view(float)
_FILES = ("hyperparameters.R", "rgeneric_field.R", "rgeneric_alpha.R", "spde.R", "fit.R")
_lock = threading.RLock()


def start() -> Any:
    """rpy2's interface, with R running."""
    with _lock:
        return _started()[0]


@cache
def _started() -> tuple[Any, Any]:
    interrupt, libraries = signal.getsignal(signal.SIGINT), os.environ.get("LD_LIBRARY_PATH")
    with warnings.catch_warnings():
        # rpy2 warns of starting outside the main thread, and of each variable that R sets again.
        warnings.simplefilter("ignore")
        from rpy2 import rinterface

        rinterface.initr()
    # rpy2 puts the system's libraries on the path, where a child Python can find another Python's.
    os.environ.pop("LD_LIBRARY_PATH", None)
    if libraries is not None:
        os.environ["LD_LIBRARY_PATH"] = libraries
    if interrupt is not None:
        with suppress(ValueError):  # outside the main thread, where rpy2 could not replace it either
            signal.signal(signal.SIGINT, interrupt)
    base = rinterface.baseenv
    atexit.register(_remove_if_empty, Path(base["tempdir"]()[0]))
    functions = base["new.env"](parent=rinterface.globalenv)
    for name in _FILES:
        base["sys.source"](rinterface.StrSexpVector([str(template(name))]), functions)
    return rinterface, functions


def temporary_folder() -> Path:
    """R's own."""
    return Path(numbers("tempdir")[0])


def _remove_if_empty(folder: Path) -> None:
    """R clears its temporary folder when it quits, but an embedded R never does quit."""
    with suppress(OSError):
        folder.rmdir()


def to_r(value: Any) -> Any:
    """Mappings and lists become R lists, and flat sequences of numbers or of text become vectors."""
    r = start()
    if value is None:
        return r.NULL
    if isinstance(value, r.Sexp):
        return value
    if isinstance(value, Mapping):
        result = r.ListSexpVector([to_r(item) for item in value.values()])
        result.names = r.StrSexpVector([str(name) for name in value])
        return result
    if sparse.issparse(value):
        matrix = sparse.csc_array(value)
        matrix.sum_duplicates()
        return call("sparse_matrix", matrix.indices, matrix.indptr, matrix.data.astype(float), matrix.shape)
    if isinstance(value, list | tuple) and not (value and all(np.isscalar(item) for item in value)):
        return r.ListSexpVector([to_r(item) for item in value])
    array = np.asarray(value)
    flat = array.ravel(order="F")
    if array.dtype.kind == "U":
        result = r.StrSexpVector(flat.tolist())
    elif array.dtype.kind == "b":
        result = r.BoolSexpVector(flat.tolist())
    elif array.dtype.kind in "iu" and np.array_equal(flat, small := flat.astype(np.int32)):
        result = r.IntSexpVector.from_memoryview(small.data)
    elif array.dtype.kind in "iuf":
        result = r.FloatSexpVector.from_memoryview(np.where(np.isnan(flat), _NA_REAL, flat).data)
    else:
        raise InputError(f"a {type(value).__name__} cannot be passed to R")
    if array.ndim > 1:
        result.do_slot_assign("dim", to_r(array.shape))
    return result


def from_r(value: Any) -> Any:
    """Numbers come back as flat float arrays with NaN for NA, text as a list, lists as dicts or lists."""
    r = start()
    if isinstance(value, r.ListSexpVector):
        items = [from_r(item) for item in value]
        return items if value.names is r.NULL or not items else dict(zip(value.names, items, strict=True))
    if isinstance(value, r.StrSexpVector):
        return list(value)
    if value is r.NULL:
        return None
    numbers = r.baseenv["as.double"](value)
    return np.array(numbers.memoryview()) if len(numbers) else np.empty(0)


def call(function: str, *arguments: Any) -> Any:
    """The R object that a function of the templates, or of base R, returns."""
    start()
    from rpy2.rinterface_lib import embedded, openrlib

    console = logging.getLogger("rpy2.rinterface_lib.callbacks")
    with _lock, openrlib.rlock:
        # rpy2 logs what R writes to its console, which would give an error twice.
        level = console.level
        console.setLevel(logging.ERROR)
        try:
            return _started()[1].find(function)(*map(to_r, arguments))
        except embedded.RRuntimeError as error:
            raise EngineError(f"R stopped: {str(error).strip()}") from None
        finally:
            console.setLevel(level)


def numbers(function: str, *arguments: Any) -> Any:
    """As `call`, with the result converted."""
    with _lock:
        return from_r(call(function, *arguments))


def for_user(value: Any) -> Any:
    """An R list in rpy2's high-level interface."""
    from rpy2.robjects.vectors import ListVector

    return ListVector(value)
