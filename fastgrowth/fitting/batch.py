"""Fitting every series of a dataset: cut it into chunks, spread them over the workers, and gather the results."""

from functools import partial

import numpy as np

from ..kernels.cpu import WIDTH
from ..series.dataset import Dataset
from ..series.rows import Floats, Selection
from ..series.workers import ChunkSize, Parallelism, Workers
from .chunk import Chunk
from .estimates import Estimates
from .pipeline import fit_chunk
from .planning import Plan
from .solution import Solution

CHUNK_SERIES, CHUNK_POINTS = 4096, 1 << 20  # so that a chunk's table and readings stay in the cache
_LARGER_FOR_WORKERS = 4  # threads wait for the GIL some ten times a chunk, so theirs are larger

# Rough costs, which only decide whether and how finely to spread the work.
_SECONDS_A_READING = 2e-8
_RK4_COST, _OTHER_METHODS_COST, _STARTS_IF_ALWAYS_DOUBTFUL = 30, 1000, 100


def seconds_for(data: Dataset, plan: Plan, refit: bool = False) -> float:
    """About how long the fits take on one core. A refit starts next to its optimum, so is one short search."""
    seconds = _SECONDS_A_READING * data.y.values.size * (_RK4_COST if plan.model.flow else 1)
    if refit:
        return seconds
    starts = plan.starts or (_STARTS_IF_ALWAYS_DOUBTFUL if plan.model.always_doubtful else 1)
    return seconds * starts * (1 if plan.method == "lm" else _OTHER_METHODS_COST)


def fit_all(data: Dataset, plan: Plan, parallelism: Parallelism) -> Solution:
    """Each series fitted by itself."""
    rows, workers = plan.parameterization.rows, Workers(parallelism, seconds_for(data, plan))
    size = ChunkSize(CHUNK_SERIES * (_LARGER_FOR_WORKERS if workers.count > 1 else 1), CHUNK_POINTS, WIDTH)
    results = np.zeros((rows.result_height, len(data)))
    for which, found in workers.in_chunks(fit_chunk, partial(Chunk.of, data, plan), data.y, size, "fits"):
        _store(results, which, found)
    return Solution(data, plan, Estimates.from_rows(results, rows), parallelism)


def _store(results: Floats, which: Selection, found: Floats) -> None:
    if results.shape[1] <= CHUNK_SERIES:
        results[:, which] = found
        return
    # A row of zeros that is never written takes no memory, and most fits leave several unused.
    for row in np.flatnonzero(found.view(np.int64).any(axis=1)):
        results[row, which] = found[row]
