"""A kernel at many points of one problem, a point in each lane. The series goes on the tape once, and stays there."""

import threading
from collections.abc import Sequence

import numpy as np

from .arguments import CUBE, INT, INTS_IN, MATRIX, MATRIX_IN, call
from .cpu import WIDTH
from .drivers import Block, Floats, Indices, Table, aligned, give_way, new_tape
from .native import routine

_POINTS_AT_ONCE = 4096  # compiled code cannot hear Ctrl-C


@routine(INT, MATRIX, CUBE, MATRIX_IN, INTS_IN, MATRIX_IN, MATRIX)
def _evaluate(
    kernel: int, tile: Floats, tape: Floats, source: Floats, places: Indices, points: Floats, out: Floats
) -> None:
    """`places` has the tile's row for each column of `points`, then the source's row for each column of `out`."""
    count = points.shape[1]
    for first in range(0, len(points), WIDTH):
        lanes = min(WIDTH, len(points) - first)
        for k in range(count):
            row = tile[places[k]]
            for lane in range(lanes):
                row[lane] = points[np.uint64(first + lane), k]
        call(kernel, tile, 0, tape, len(tape))
        for k in range(out.shape[1]):
            found = source[places[count + k]]
            for lane in range(lanes):
                out[np.uint64(first + lane), k] = found[lane]


class AtPoints:
    """Takes a row of values for the `inputs` rows for each point, and gives a row of outputs. Threads may share it.

    The outputs are rows of the table or, if the kernel writes so many `traced` numbers at each time, places among all
    the numbers that it writes."""

    def __init__(
        self, kernel: int, problem: Table, block: Block, inputs: Indices, outputs: Sequence[int], traced: int = 0
    ) -> None:
        tile, tape, series = aligned(len(problem.values), WIDTH), new_tape(block, traced), problem.series[0]
        tile[:], given = problem.values[:, :1], 1 + block.y.shape[2]
        tape[:, 0], tape[:, 1:given] = block.t[series // block.every, :, None], block.y[series, :, :, None]
        source, wanted = tile, np.asarray(outputs)
        if traced:
            source, wanted = tape.reshape(-1, WIDTH), wanted + given * (wanted // traced + 1)
        self._arguments = kernel, tile, tape, source, np.concatenate([inputs, wanted]).astype(np.int64)
        self._inputs, self._outputs, self._lock = len(inputs), len(wanted), threading.Lock()

    def __call__(self, points: Floats) -> Floats:
        count, inputs = points.shape
        if inputs != self._inputs:
            raise IndexError("the points have the wrong number of coordinates")
        out = np.empty((count, self._outputs))
        with self._lock:
            if count <= _POINTS_AT_ONCE:
                _evaluate(*self._arguments, points, out)
                return out
            for first in range(0, count, _POINTS_AT_ONCE):
                give_way()
                some = slice(first, first + _POINTS_AT_ONCE)
                _evaluate(*self._arguments, points[some], out[some])
        return out
