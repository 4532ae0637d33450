"""The scalar loops that feed problems to the lanes. They are compiled once, and call any kernel by address.

Compiled code cannot hear Ctrl-C, so each loop returns after a budget of work and is called again to go on.
"""

import ctypes
import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arguments import CUBE, CUBE_IN, INT, INTS, INTS_IN, MATRIX, MATRIX_IN, call, helper
from .cpu import WIDTH
from .native import routine
from .rows import Layout, Stop

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

BUDGET = 100_000  # turns of the kernels' loops: from a few hundredths of a second to a few tenths


class _ThisThread(threading.local):
    cancelled: threading.Event | None = None  # tells the thread to give up


this_thread = _ThisThread()


class Block(NamedTuple):
    """Series of one length, with NaN for no reading. Series `i` is `y[i]`, at the rising times `t[i // every]`."""

    t: Floats  # (m / every, n)
    y: Floats  # (m, n, readings at each time)
    every: int

    @classmethod
    def of(cls, t: Floats, y: Floats) -> Block:
        """`t` has one row for all series, or one for each."""
        return cls(np.ascontiguousarray(t), np.ascontiguousarray(y), 1 if len(t) > 1 else max(len(y), 1))


class Table:
    """Problems as columns of named rows. Problem `k` is about series `series[k]` of a block."""

    __slots__ = ("count", "rows", "series", "values")

    def __init__(self, rows: Layout, series: Indices, height: int | None = None) -> None:
        self.rows, self.series, self.count = rows, series, len(series)
        self.values = np.empty((height or rows.height, _padded(self.count)))
        self.values[:, self.count :] = 0.0  # the spare lanes then take no RK4 steps

    def __getitem__(self, row: int | range) -> Floats:
        return self.values[slice(row.start, row.stop) if isinstance(row, range) else row, : self.count]

    def __setitem__(self, row: int | range, values: Any) -> None:
        self.values[slice(row.start, row.stop) if isinstance(row, range) else row, : self.count] = values

    def take(self, problems: Indices) -> Table:
        subset = Table(self.rows, self.series[problems], len(self.values))
        subset.values[:, : subset.count] = self.values.take(problems, axis=1)
        return subset

    @property
    def free(self) -> Indices:
        """How many of each problem's parameters are not fixed."""
        return (self[self.rows.lower_bound] != self[self.rows.upper_bound]).sum(axis=0)

    def repeat(self, times: int) -> Table:
        """Each problem so many times over, each copy about a series of its own."""
        copies = Table(self.rows, np.arange(self.count * times))
        copies.values[:, : copies.count].reshape(-1, self.count, times)[:] = self.values[:, : self.count, None]
        return copies

    def put(self, problems: Indices, source: Table, chosen: Indices | None = None) -> None:
        self.values[:, problems] = source.values[:, slice(source.count) if chosen is None else chosen]


def _padded(count: int) -> int:
    """An odd number of tiles: rows a large power of two apart would fight for the same cache lines."""
    return (-(-count // WIDTH) | 1) * WIDTH


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    raw = np.zeros(size + 7)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64 // 8  # several times quicker than NumPy's ways
    return raw[skip : skip + size].reshape(shape)


def give_way() -> None:
    if this_thread.cancelled is not None and this_thread.cancelled.is_set():
        raise CancelledError


def until_done(advance: Callable[..., bool], *arguments: Any) -> None:
    give_way()
    while not advance(*arguments):
        give_way()


@helper
def load(t: Floats, y: Floats, every: int, series: int, tape: Floats, lane: int) -> None:
    """Copy one series onto one lane of the tape. Times that all series share are there already."""
    if not 0 <= series < len(y) or series // every >= len(t):
        raise IndexError  # the block has no such series
    if len(t) > 1:
        times = t[series // every]
        for i in range(len(tape)):
            tape[i, 0, lane] = times[i]
    for k in range(y.shape[2]):
        for i in range(len(tape)):
            tape[i, 1 + k, lane] = y[series, i, k]


def new_tape(block: Block, outputs: int = 0) -> Floats:
    points = block.t.shape[1]
    if block.y.shape[1] != points:
        raise IndexError("a block's times and readings differ in length")
    tape = aligned(points, 1 + block.y.shape[2] + outputs, WIDTH)
    tape[:, 0] = block.t[0, :, None]
    return tape


@routine(INT, MATRIX, INTS_IN, MATRIX_IN, CUBE_IN, INT, CUBE, CUBE, INTS)
def _sweep(
    kernel: int,
    table: Floats,
    series: Indices,
    t: Floats,
    y: Floats,
    every: int,
    tape: Floats,
    out: Floats,
    done: Indices,
) -> bool:
    work = 0
    while done[0] < len(series) and work < BUDGET:
        column = done[0]
        lanes = min(WIDTH, len(series) - column)
        if len(tape):
            for lane in range(lanes):
                load(t, y, every, series[column + lane], tape, lane)
        work += call(kernel, table, column, tape, len(tape))
        for k in range(out.shape[2]):
            for lane in range(lanes):
                for i in range(len(tape)):
                    out[column + lane, i, k] = tape[i, 1 + y.shape[2] + k, lane]
        done[0] += lanes
    return done[0] == len(series)


_NOTHING = np.empty((0, 0, 0))
_NO_DATA = Block(np.empty((0, 0)), _NOTHING, 1)


def sweep(kernel: int, table: Table, block: Block | None = None, spare: int = 0) -> None:
    """Run a kernel once on every problem, with its series on the tape if a block is given. The kernel may use `spare`
    numbers more at each point."""
    tape = _NOTHING if block is None else new_tape(block, spare)
    until_done(_sweep, kernel, table.values, table.series, *(block or _NO_DATA), tape, _NOTHING, np.zeros(1, np.int64))


def tabulate(kernel: int, table: Table, where: Block | Floats, outputs: int, spare: int = 0) -> Floats:
    """Run a kernel that writes `outputs` numbers at each point: of the problems' series in a block, or of a matrix of
    times that has one row, or a row for each problem. The kernel may use `spare` numbers more at each point."""
    if isinstance(where, Block):
        block, series = where, table.series
    else:
        block = Block(where, np.empty((table.count, where.shape[1], 0)), 1 if len(where) > 1 else max(table.count, 1))
        series = np.arange(table.count)
    out = np.empty((table.count, block.t.shape[1], outputs))
    if out.size or spare:
        tape = new_tape(block, outputs + spare)
        until_done(_sweep, kernel, table.values, series, *block, tape, out, np.zeros(1, np.int64))
    return out


@routine(INT, INT, MATRIX, INTS_IN, MATRIX_IN, CUBE_IN, INT, CUBE, MATRIX, INTS_IN, INTS_IN, INTS_IN, INT, INTS)
def _solve(
    measure: int,
    step: int,
    table: Floats,
    series: Indices,
    t: Floats,
    y: Floats,
    every: int,
    tape: Floats,
    tile: Floats,
    inputs: Indices,
    outputs: Indices,
    memory: Indices,
    stop: int,
    owners: Indices,
) -> bool:
    """`owners` has each lane's problem plus one, or 0 for none, and last the number of problems handed out."""
    work = 0
    while work < BUDGET:
        busy = False
        for lane in range(WIDTH):
            if owners[lane] and tile[stop, lane] == 0:
                busy = True
                continue
            finished, problem = owners[lane] - 1, owners[WIDTH]
            if finished >= 0:
                for row in outputs:
                    table[row, finished] = tile[row, lane]
            while problem < len(series) and table[stop, problem] == Stop.NOT_TRIED.value:
                problem += 1
            if problem < len(series):
                for row in inputs:
                    tile[row, lane] = table[row, problem]
                load(t, y, every, series[problem], tape, lane)
                tile[stop, lane], owners[lane], owners[WIDTH], busy = 1.0, problem + 1, problem + 1, True
                if table[stop, problem] == Stop.PAUSED.value:
                    tile[stop, lane] = Stop.PAUSED.value
                    for row in memory:
                        tile[row, lane] = table[row, problem]
            elif finished >= 0:
                for row in inputs:  # an idle lane must not keep the others waiting for its RK4 steps
                    tile[row, lane] = 0.0
                owners[lane], owners[WIDTH] = 0, problem
        if not busy:
            return True
        work += call(measure, tile, 0, tape, len(tape)) + call(step, tile, 0, tape, 0)
    return False


def solve(measure: int, step: int, table: Table, block: Block, keep_memory: bool = False) -> None:
    """Alternate two kernels until every problem stops. A lane that has finished takes the next problem. A search whose
    memory is kept can be marked as PAUSED, and taken up again."""
    rows = table.rows
    state = new_tape(block), aligned(rows.working_height, WIDTH)
    outputs = np.concatenate([rows.solver_outputs, rows.memory]) if keep_memory else rows.solver_outputs
    plan = rows.solver_inputs, outputs, rows.memory, rows.stop, np.zeros(WIDTH + 1, np.int64)
    until_done(_solve, measure, step, table.values, table.series, *block, *state, *plan)
