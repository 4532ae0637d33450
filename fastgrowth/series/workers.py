"""Running chunks: inline if the job is brief, and otherwise on whatever joblib is configured to use."""

import itertools
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
lazy import joblib

from ..errors import InputError
from ..kernels.drivers import this_thread
from .rows import Indices, Rows, Selection, chunks, chunks_among, sizes_of

_BRIEF = 0.03  # seconds. joblib polls its workers every 10 ms, so less work than this is not worth spreading.
_CHUNK_SECONDS = 0.5  # at most, so that progress shows and a lost worker loses little
_QUIET_SECONDS = 1.5
_SPARE_THREADS = 64  # beyond one a core. More gain nothing, and the system refuses some thousands.


class Parallelism(NamedTuple):
    """The caller's `n_jobs` and `progress`, which a result keeps for what it works out later."""

    n_jobs: int | None = None
    progress: bool | None = None


class ChunkSize(NamedTuple):
    """How much goes in one task."""

    most_series: int
    most_points: int
    least_series: int = 1  # and a multiple of this, such as the number of lanes


class Workers:
    """How a job of about so many seconds on one core is to be run."""

    def __init__(self, running: Parallelism, seconds: float) -> None:
        n_jobs, self._progress = running
        if n_jobs is not None and (isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            raise InputError(f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}.")
        self.count, self._threads, self._streams, self._seconds = 1, True, True, seconds
        # Nobody can have configured joblib without importing it.
        if n_jobs == 1 or seconds < (_BRIEF / 100 if "joblib" in sys.modules else _BRIEF):
            return
        chosen, configured = joblib.parallel.get_active_backend()
        self._prefer = _preference()
        backend, _ = joblib.parallel.get_active_backend(prefer=self._prefer)
        self._threads = getattr(backend, "uses_threads", False)
        self._streams = getattr(backend, "supports_return_generator", False)
        if n_jobs is None:
            # Inside someone else's workers the cores are already taken.
            n_jobs = configured if configured is not None else 1 if chosen.nesting_level else -1
        if self._threads and n_jobs > _SPARE_THREADS:
            n_jobs = min(n_jobs, joblib.cpu_count() + _SPARE_THREADS)
        self._n_jobs = n_jobs
        if seconds >= _BRIEF or not self._threads:
            self.count = max(backend.effective_n_jobs(n_jobs), 1)

    @property
    def _inline(self) -> bool:
        return self.count == 1 and self._threads

    def share(self, total: int, most: int, least: int) -> int:
        """How many of `total` things to put in a chunk, so that chunks are short and every worker gets several."""
        chunks = max(1 if self._inline else 4 * self.count, self._seconds / _CHUNK_SECONDS)
        return min(most, least * max(1, int(-(-total // (least * chunks)))))

    def in_chunks[Task, Result](
        self,
        work: Callable[[Task], Result],
        task_for: Callable[[Any], Task],
        rows: Rows,
        size: ChunkSize,
        unit: str,
        among: Indices | None = None,
    ) -> Iterator[tuple[Selection, Result]]:
        """Cut the series, or some `among` them, into chunks of like lengths. Give each chunk with its result."""
        together = self.share(len(rows if among is None else among), size.most_series, size.least_series)
        if among is None:
            selections = list(chunks(rows, together, size.most_points))
        else:
            selections = list(chunks_among(rows, among, together, size.most_points))
        return zip(selections, self.map(work, map(task_for, selections), sizes_of(selections), unit), strict=True)

    def map[Task, Result](
        self, work: Callable[[Task], Result], tasks: Iterable[Task], sizes: Sequence[int], unit: str
    ) -> Iterator[Result]:
        """Results in the order of the tasks, of which only a few are in memory at a time. Each does `sizes` units."""
        if len(sizes) == 1 and self._inline and not self._progress:
            yield from map(work, tasks)
            return
        results = self._results(work, iter(tasks))
        try:
            if self._progress is False or not (self._progress or _someone_is_watching()):
                yield from results
                return
            from tqdm import tqdm

            delay = 0 if self._progress else _QUIET_SECONDS
            with tqdm(
                total=sum(sizes), unit=f" {unit}", unit_scale=True, delay=delay, leave=bool(self._progress)
            ) as bar:
                for result, size in zip(results, sizes, strict=True):
                    bar.update(size)
                    yield result
        finally:
            results.close()

    def _results[Task, Result](self, work: Callable[[Task], Result], tasks: Iterator[Task]) -> Generator[Result]:
        if self._inline:
            yield from map(work, tasks)
            return
        cancelled = threading.Event() if self._threads else None
        calls = (joblib.delayed(_run)(work, task, cancelled) for task in tasks)
        try:
            if self._streams:
                parallel = joblib.Parallel(self._n_jobs, prefer=self._prefer, return_as="generator", max_nbytes=None)
                yield from parallel(calls)
            while wave := list(itertools.islice(calls, 16 * self.count)):
                yield from joblib.Parallel(self._n_jobs, max_nbytes=None)(wave)
        finally:
            if cancelled is not None:  # threads cannot be killed, so after Ctrl-C they are asked to stop
                cancelled.set()


def _preference() -> str:
    """Threads, unless the caller has told joblib to prefer processes: a hint of ours would override theirs."""
    with joblib.parallel_config() as configured:  # changes nothing, and shows what is in force
        return "processes" if configured["prefer"] == "processes" else "threads"


def _someone_is_watching() -> bool:
    if threading.current_thread() is not threading.main_thread() or sys.stderr is None:
        return False
    return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")


def _run(work: Callable[[Any], Any], task: Any, cancelled: threading.Event | None) -> Any:
    this_thread.cancelled = cancelled
    try:
        return work(task)
    finally:
        this_thread.cancelled = None
