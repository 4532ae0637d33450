"""Running chunks: inline if the job is brief, and otherwise on whatever joblib is configured to use."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..kernels.drivers import this_thread

Task = TypeVar("Task")
Result = TypeVar("Result")

_BRIEF = 0.03  # seconds. joblib polls its workers every 10 ms, so less work than this is not worth spreading.


class Workers:
    """How a job of about so many seconds on one core is to be run."""

    def __init__(self, n_jobs: int | None, seconds: float) -> None:
        if n_jobs is not None and (isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            raise InputError(f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}.")
        self.count, self._threads, self._streams = 1, True, True
        if n_jobs == 1 or seconds < _BRIEF / 100:
            return
        import joblib

        chosen, configured = joblib.parallel.get_active_backend()
        backend, _ = joblib.parallel.get_active_backend(prefer="threads")
        self._threads = getattr(backend, "uses_threads", False)
        self._streams = getattr(backend, "supports_return_generator", False)
        if n_jobs is None:
            # Inside someone else's workers the cores are already taken.
            n_jobs = configured if configured is not None else 1 if chosen.nesting_level else -1
        self._n_jobs = n_jobs
        if seconds >= _BRIEF or not self._threads:
            self.count = backend.effective_n_jobs(n_jobs)

    def share(self, total: int, most: int, least: int) -> int:
        """How many of `total` things to put in a chunk, so that every worker gets several chunks."""
        return most if self.count == 1 and self._threads else max(least, min(most, -(-total // (4 * self.count))))

    def map(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """Results in the order of the tasks, of which only a few are in memory at a time."""
        if self.count == 1 and self._threads:
            yield from map(work, tasks)
            return
        import joblib

        cancelled = threading.Event() if self._threads else None
        parallel = joblib.Parallel(self._n_jobs, prefer="threads", return_as="generator" if self._streams else "list")
        try:
            yield from parallel(joblib.delayed(_run)(work, task, cancelled) for task in tasks)
        finally:
            if cancelled is not None:  # threads cannot be killed, so after Ctrl-C they are asked to stop
                cancelled.set()


def _run(work: Callable[[Any], Any], task: Any, cancelled: threading.Event | None) -> Any:
    this_thread.cancelled = cancelled
    try:
        return work(task)
    finally:
        with contextlib.suppress(AttributeError):
            del this_thread.cancelled
