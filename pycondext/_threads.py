"""How many cores there are, and how many BLAS may take."""

import os
from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """NumPy and SciPy each bring a pool of BLAS threads, which fight over matrices of this size."""
    return _controller().limit(limits=1, user_api="blas")


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
