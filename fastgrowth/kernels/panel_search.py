"""Solving a series' refits on its nodes. It is `drivers.solve` for problems that share all but their start and their
noise, so a lane that takes the next problem loads only those. No search is long, so it needs no budget of work."""

import math

import numpy as np

from .arguments import CUBE, CUBE_IN, INT, INTS, INTS_IN, MATRIX, MATRIX_IN, call, helper
from .cpu import WIDTH
from .drivers import Floats, Indices, Table, aligned
from .native import routine
from .panel_noise import Panels, Projected
from .panels import NODES

_TIME, _READING, _ROOT_WEIGHT = range(3)  # on the tape


@helper
def _solve_replicates(
    measure: int,
    step: int,
    table: Floats,
    first: int,
    moving: Indices,
    outputs: Indices,
    stop: int,
    curve: Floats,
    along: Floats,
    log_scale: int,
    tile: Floats,
    tape: Floats,
    owners: Indices,
) -> None:
    """`curve` has, for each node, the fitted size and what a unit of `along` changes it by. `owners` has each lane's
    replicate, or -1."""
    owners[:], tile[stop] = -1, 1.0
    handed_out, busy = 0, 0
    while True:
        for lane in range(WIDTH):
            if owners[lane] >= 0 and tile[stop, lane] != 0:
                problem = np.uint64(first + owners[lane])
                for row in outputs:
                    table[np.uint64(row), problem] = tile[np.uint64(row), lane]
                owners[lane], busy = -1, busy - 1
            if owners[lane] < 0 and handed_out < along.shape[1]:
                replicate = np.uint64(handed_out)
                for row in moving:
                    tile[row, lane] = table[row, first + handed_out]
                for k in range(len(tape)):
                    change = curve[k, 1] * along[k, replicate]
                    tape[k, _READING, lane] = curve[k, 0] * math.exp(change) if log_scale else curve[k, 0] + change
                tile[stop, lane], owners[lane] = 1.0, handed_out
                handed_out, busy = handed_out + 1, busy + 1
        if not busy:
            return
        call(measure, tile, 0, tape, len(tape))
        call(step, tile, 0, tape, 0)


@routine(
    *(INT, INT, MATRIX, INTS_IN, INTS_IN, INT, INTS_IN),
    *(MATRIX_IN, CUBE_IN, CUBE_IN, CUBE_IN, INT, MATRIX, CUBE, INTS),
)
def _solve_on_nodes(
    measure: int,
    step: int,
    table: Floats,
    moving: Indices,
    outputs: Indices,
    stop: int,
    counts: Indices,
    t: Floats,
    y: Floats,
    curves: Floats,
    along: Floats,
    log_scale: int,
    tile: Floats,
    tape: Floats,
    owners: Indices,
) -> None:
    for i in range(len(counts)):
        if not counts[i]:
            continue
        first, own = i * along.shape[2], tape[: counts[i]]
        for row in range(len(table)):
            tile[row] = table[row, first]
        for k in range(len(own)):
            own[k, _TIME], own[k, _READING], own[k, _ROOT_WEIGHT] = t[i, k], y[i, k, 0], y[i, k, 1]
        _solve_replicates(
            measure, step, table, first, moving, outputs, stop, curves[i], along[i], log_scale, tile, own, owners
        )


def solve_on_nodes(measure: int, step: int, table: Table, panels: Panels, noise: Projected, log_scale: bool) -> None:
    """The table has a problem for each series and replicate. Those of a series with no panels are left as they are."""
    rows, (t, y, _) = table.rows, panels.nodes
    gain = table[rows.gain][:: noise.along.shape[2], None]
    counts = NODES * (np.diff(panels.ends, prepend=0) > 0).sum(axis=1)
    curves = np.stack([y[..., 0], 1 / (y[..., 1] * gain)], axis=2)
    places = np.array(rows.coordinates), rows.solver_outputs, rows.stop
    room = aligned(rows.working_height, WIDTH), aligned(t.shape[1], 3, WIDTH), np.empty(WIDTH, np.int64)
    _solve_on_nodes(measure, step, table.values, *places, counts, t, y, curves, noise.along, int(log_scale), *room)
