"""Running many jobs on the same data, in a plain loop or on Dask, with the same results."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

from pycondext._arguments import count
from pycondext._threads import cores
from pycondext.errors import InputError, log, warn
from pycondext.studies.running.attempt import Failure, Key, attempt
from pycondext.studies.running.progress import Progress, reporter

_INSTALL = "pip install 'pycondext[parallel]'"


class Runner:
    """Where the jobs run: here, on `workers` local processes, or on the cluster behind `scheduler`."""

    def __init__(self, workers: int | None, scheduler: Any, progress: Progress | None) -> None:
        reporter(progress)
        if workers is not None and scheduler is not None:
            raise InputError("give workers= (--workers) or scheduler= (--scheduler), not both")
        self._workers = 1 if workers is None else count("workers", workers)
        self._scheduler, self._progress = scheduler, progress
        if scheduler is not None and not find_spec("distributed"):
            raise InputError(f"scheduler= (--scheduler) needs Dask: {_INSTALL}")
        if self._workers > 1 and not find_spec("distributed"):
            warn(f"Dask is not installed, so the fits run one at a time. For workers, {_INSTALL}")
            self._workers = 1
        if self._workers > cores():
            log.info("Using %d workers, one for each core, in place of %d.", cores(), self._workers)
            self._workers = cores()
        self.is_remote = scheduler is not None
        self.is_parallel = self.is_remote or self._workers > 1

    def run(
        self,
        job: Callable[[Any, Key], Any],
        data: Any,
        keys: Sequence[Key],
        known: dict[Key, Any] | None = None,
        keep: Callable[[Key, Any], None] | None = None,
        what: str = "fits",
    ) -> list[Any]:
        """`job(data, key)` or a `Failure` for each key. It is an error if all fail.

        Results in `known` are not made again. `keep` gets each new success as it arrives. `what` names
        the jobs where progress is shown.
        """
        results, report = dict(known or {}), reporter(self._progress, what)
        pending = [key for key in keys if key not in results]

        def finished(key: Key, result: Any) -> None:
            results[key] = result
            if keep and not isinstance(result, Failure):
                keep(key, result)
            report(len(results), len(keys))

        report(len(results), len(keys))
        workers = min(self._workers, len(pending))
        if pending and (self.is_remote or workers > 1):
            from pycondext.studies.running import cluster  # Dask is optional, and slow to import

            with cluster.connect(workers, self._scheduler) as client:
                cluster.run(client, job, data, pending, finished)
        else:
            for key in pending:
                finished(key, attempt(job, data, key))
        if all(isinstance(result, Failure) for result in results.values()):
            raise results[keys[0]].error("no fit could be made")
        return [results[key] for key in keys]
