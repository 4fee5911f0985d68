"""The Dask side of `jobs.py`. Nothing else imports Dask."""

import logging
import multiprocessing
import pkgutil
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, LocalCluster, WorkerPlugin, as_completed, get_worker

from pycondext import __version__
from pycondext.errors import EngineError, InputError, log
from pycondext.studies.running.attempt import Failure, Key, attempt

_LOOPBACK = "127.0.0.1"
# Ctrl-C reaches the workers too, and each would print a traceback. Closing the cluster ends them instead.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, lambda *_: None)"


class _Parcel(WorkerPlugin):
    """A job with its data. The scheduler gives a plugin to each worker once, and to any that joins later.

    Scattered data would be lost with the last worker that held them.
    """

    def __init__(self, job: Callable[[Any, Any], Any], data: Any) -> None:
        self.job, self.data = job, data


def _work(name: str, key: Any) -> Any:
    parcel = get_worker().plugins[name]
    assert isinstance(parcel, _Parcel)
    return attempt(parcel.job, parcel.data, key)


def _local(workers: int) -> LocalCluster:
    # Each worker imports the user's script, which is how an unguarded one gets here again.
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise SystemExit(1)
    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            # The scheduler answers HTTP even without a dashboard, by default on a fixed port.
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,  # a fit's arrays cannot be spilled, so a limit could only stall it
            silence_logs=logging.CRITICAL,
            preload=[_IGNORE_CTRL_C],
        )
    except RuntimeError as error:
        raise EngineError(
            "the workers did not start. A script that uses workers= must be a file with its work under "
            '`if __name__ == "__main__":`, because each worker imports it'
        ) from error


@contextmanager
def connect(workers: int, scheduler: Any) -> Iterator[Client]:
    """A client, which is closed afterwards unless it is the user's own."""
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError(f"the Client given as scheduler= is {scheduler.status}")
        yield scheduler
    elif scheduler is None:
        with _local(workers) as cluster, Client(cluster, set_as_default=False) as client:
            yield client
    elif isinstance(scheduler, str) and scheduler:
        try:
            client = Client(scheduler, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from error
        with client:
            yield client
    else:
        raise InputError(f"scheduler must be a Dask scheduler's address or a Client, not {scheduler!r}")


def run(
    client: Client,
    job: Callable[[Any, Key], Any],
    data: Any,
    keys: Sequence[Key],
    finished: Callable[[Key, Any], None],
) -> None:
    name, futures = f"pycondext-{secrets.token_hex(6)}", {}
    _check_workers(client)
    try:
        with _blaming_the_cluster():
            client.register_plugin(_Parcel(job, data), name=name)
            for i, key in enumerate(keys):
                futures[client.submit(_work, name, key, key=f"{name}-{i}")] = key
        for future in as_completed(futures, loop=client.loop):
            finished(futures[future], _outcome(future))
    finally:
        # The cluster may be gone, and that must not hide the error that ended the run.
        with suppress(Exception):
            if client.status == "running":  # or each call would wait for the scheduler to come back
                client.cancel(list(futures))
                client.unregister_worker_plugin(name)


def _check_workers(client: Client) -> None:
    """Dask compares its own version with the workers', but not ours. Another would give other numbers."""
    with _blaming_the_cluster():
        if not client.nthreads():
            log.info("The scheduler has no workers yet. Waiting for one.")
            client.wait_for_workers(1)
        versions = client.run(pkgutil.resolve_name, "pycondext:__version__", on_error="return")
    for worker, version in versions.items():
        # A worker that is just leaving gives an OSError, and will run nothing.
        if version != __version__ and not isinstance(version, OSError):
            has = f"has pycondext {version}" if isinstance(version, str) else f"cannot import it ({version})"
            raise InputError(f"the Dask workers need pycondext {__version__}, but the one at {worker} {has}")


def _outcome(future: Any) -> Any:
    with _blaming_the_cluster():
        try:
            return future.result()
        except KilledWorker:
            return Failure("every worker that tried this fit died, perhaps for lack of memory")


@contextmanager
def _blaming_the_cluster() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a job's own errors come back as results, so this is the cluster's
        raise EngineError(f"the Dask cluster failed ({type(error).__name__}: {error})") from error
