"""Resampled noise as the panels of panels.py see it, with a lane for each replicate of one series.

All is in the solver's units. A panel's `basis` is its four Lagrange cubics, made orthonormal over its readings. A
curve's change from the fitted one is taken to be a sum of these, so a few sums of the noise are all a refit needs.
"""

from typing import NamedTuple

import numpy as np
from llvmlite import ir

from .arguments import CUBE, CUBE_IN, FLOATS, INT, INTS, INTS_IN, MATRIX, MATRIX_IN, call, helper
from .cpu import WIDTH
from .drivers import Block, Floats, Indices, Table, aligned
from .lanes import Frame, Lanes, push
from .native import kernel, routine
from .panels import NODES
from .resample import BLOCK, RUN_IN, below, run_length, stream_of

# The numbers at each point of the tape. The last two are the same for every replicate, so `_BASIS` holds the four
# cubics side by side. They are those of the reading before, which only now has both its neighbours.
_POINT = 4
_NOISE, _BESIDE, _SIZE, _BASIS = range(_POINT)
# The rows of the tile: what is carried from one panel to the next, and then what each panel gives.
_KEPT, _LEVEL, _PREVIOUS, _CURRENT, _SQUARES, _LAGGED, _PROJECTED = range(7)
_NEIGHBOURS = _PROJECTED + NODES


class Panels(NamedTuple):
    """Of some series, each with its readings first and its gaps after them."""

    ends: Floats  # (series, panels): how many readings lie in each or before it. All 0 for a series with no panels.
    basis: Floats  # (series, readings, NODES)
    nodes: Block  # the fitted curve at the nodes, and then at each panel's first and last readings


class Projected(NamedTuple):
    """Of the noise of each series and replicate."""

    along: Floats  # (series, nodes, replicates): its sum along each cubic
    neighbours: Floats  # the same, of the sum of each reading's two neighbours
    sums: Floats  # (series, 2, replicates): of the squares that the cubics leave over, and of the lagged products


def _in_every_lane(x: Lanes, lane: int) -> Lanes:
    frame = x.frame
    places = ir.Constant(ir.VectorType(ir.IntType(32), frame.width), [lane] * frame.width)
    return Lanes(frame, frame.builder.shuffle_vector(x.vector, x.vector, places))


def project(frame: Frame) -> None:
    """Make serial noise of what was drawn for one panel, and add up its sums. Each loop's fit in the registers."""
    carried, kept = range(_LEVEL, _PROJECTED), frame[_KEPT]
    level, previous, current, squares, lagged = cells = [frame.cell(frame[row]) for row in carried]
    with frame.points(_POINT) as point:
        level.set(kept * level.get() + point[_NOISE])
        following = level.get() * _in_every_lane(point[_SIZE], 0)
        squares.add(following * following)
        lagged.add(following * current.get())
        point[_NOISE], point[_BESIDE] = current.get(), previous.get() + following
        push([current, previous], following)
    frame.write(carried, [cell.get() for cell in cells])

    for place, first_row in ((_NOISE, _PROJECTED), (_BESIDE, _NEIGHBOURS)):
        sums = frame.cells(NODES)
        with frame.points(_POINT) as point:
            for k, cell in enumerate(sums):
                cell.add(_in_every_lane(point[_BASIS], k) * point[place])
        frame.write(range(first_row, first_row + NODES), [cell.get() for cell in sums])


@helper
def _lay_out(size: Floats, basis: Floats, run_in: int, tape: Floats) -> None:
    for j in range(run_in + len(size) + 1):
        at = j - run_in
        tape[j, _SIZE, 0] = size[at] if 0 <= at < len(size) else 0.0
        for k in range(NODES):
            tape[j, _BASIS, k] = basis[at - 1, k] if at > 0 else 0.0


@helper
def _draw_runs(
    streams: Indices, pool: Floats, count: int, length: int, points: int, starts: Indices, tape: Floats
) -> None:
    """The draws of resample.py. The pool goes on round for a run beyond its `count`."""
    for begin in range(0, points, length):
        for lane in range(WIDTH):
            starts[lane] = below(np.uint64(streams[lane]), begin, count)
        for j in range(np.uint64(length)):
            for lane in range(WIDTH):
                tape[np.uint64(begin) + j, _NOISE, lane] = pool[np.uint64(starts[lane]) + j]


@helper
def _copy_lanes(source: Floats, target: Floats) -> None:
    """Into the start of `target`, which may be too short for them all."""
    if len(target) >= WIDTH:
        for lane in range(WIDTH):
            target[lane] = source[lane]
    else:
        for lane in range(len(target)):
            target[lane] = source[lane]


@helper
def _project_tile(
    address: int, ends: Floats, run_in: int, tile: Floats, tape: Floats, along: Floats, neighbours: Floats, at: int
) -> None:
    begin = 0
    tile[_LEVEL:_PROJECTED] = 0.0
    for panel in range(len(ends)):
        end = run_in + int(ends[panel]) + 1
        call(address, tile, 0, tape[begin:end], end - begin)
        begin = end
        for k in range(NODES):
            _copy_lanes(tile[_PROJECTED + k], along[NODES * panel + k, at:])
            _copy_lanes(tile[_NEIGHBOURS + k], neighbours[NODES * panel + k, at:])


@routine(
    *(INT, INT, INT, INTS_IN, INT, MATRIX_IN, MATRIX_IN, MATRIX_IN, MATRIX_IN, MATRIX_IN, CUBE_IN),
    *(CUBE, CUBE, CUBE, MATRIX, CUBE, FLOATS, INTS),
)
def _project_noise(
    address: int,
    kind: int,
    seed: int,
    series: Indices,
    first: int,
    size: Floats,
    pool: Floats,
    counts: Floats,
    autocorrelation: Floats,
    ends: Floats,
    basis: Floats,
    along: Floats,
    neighbours: Floats,
    sums: Floats,
    tile: Floats,
    tape: Floats,
    ring: Floats,
    room: Indices,
) -> None:
    streams, starts = room[:WIDTH], room[WIDTH:]
    for i in range(len(series)):
        readings, count = int(ends[i, -1]), int(counts[i, 0])
        if not readings:
            along[i] = neighbours[i] = sums[i] = 0.0
            continue
        run_in, length = (RUN_IN, run_length(count)) if kind == BLOCK else (0, 1)
        for j in range(count + length):
            ring[j] = pool[i, j if j < count else j - count]
        _lay_out(size[i, :readings], basis[i], run_in, tape)
        tile[_KEPT] = autocorrelation[i, 0]
        for at in range(0, along.shape[2], WIDTH):
            for lane in range(WIDTH):
                streams[lane] = stream_of(seed, series[i], first + at + lane)
            _draw_runs(streams, ring, count, length, run_in + readings + 1, starts, tape)
            _project_tile(address, ends[i], run_in, tile, tape, along[i], neighbours[i], at)
            _copy_lanes(tile[_SQUARES], sums[i, 0, at:])
            _copy_lanes(tile[_LAGGED], sums[i, 1, at:])
        for k in range(along.shape[1]):
            _add_product(-1.0, along[i, k], along[i, k], sums[i, 0])


def projected_noise(
    kind: int,
    seed: int,
    series: Indices,
    replicates: range,
    size: Floats,
    pool: Floats,
    counts: Floats,
    autocorrelation: Floats,
    panels: Panels,
) -> Projected:
    """The RESIDUAL or BLOCK noise of `resample.add_noise`, times its `size` at each reading, for one species."""
    shape = len(series), NODES * panels.ends.shape[1], len(replicates)
    found = Projected(np.empty(shape), np.empty(shape), np.empty((len(series), 2, len(replicates))))
    reach = RUN_IN + size.shape[1] + 1 + run_length(size.shape[1])
    room = (
        aligned(_NEIGHBOURS + NODES, WIDTH),
        aligned(reach, _POINT, WIDTH),
        np.empty(reach),
        np.empty(2 * WIDTH, np.int64),
    )
    drawing = kind, seed, series, replicates.start, size, pool, counts, autocorrelation
    _project_noise(kernel(project), *drawing, panels.ends, panels.basis, *found, *room)
    return found


@helper
def _add_product(factor: float, a: Floats, b: Floats, total: Floats) -> None:
    for r in range(len(total)):
        total[r] += factor * a[r] * b[r]


@helper
def _combine(factors: Floats, rows: Floats, out: Floats) -> None:
    """A row of a matrix product, added up in order. The factors are taken a panel at a time, and most are zero."""
    out[:] = 0.0
    for k in range(0, len(factors), NODES):
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        if a or b or c or d:
            for r in range(len(out)):
                out[r] += a * rows[k, r] + b * rows[k + 1, r] + c * rows[k + 2, r] + d * rows[k + 3, r]


@routine(CUBE_IN, CUBE_IN, CUBE)
def multiply(matrices: Floats, along: Floats, out: Floats) -> None:
    """Fill `out`, (rows, series, replicates), with each series' matrix times its `along`. Unlike BLAS, this gives a
    replicate the same bits wherever it stands."""
    for i in range(len(matrices)):
        for row in range(len(out)):
            _combine(matrices[i, row], along[i], out[row, i])


@routine(MATRIX_IN, CUBE_IN, CUBE)
def add_lagged_products(ends: Floats, basis: Floats, out: Floats) -> None:
    """For each two cubics, add up one at each reading times the other at the next: (series, nodes, nodes)."""
    for i in range(len(ends)):
        panel = 0
        for j in range(int(ends[i, -1]) - 1):
            following = panel + (j + 1 >= ends[i, panel])
            for k in range(NODES):
                for m in range(NODES):
                    out[i, NODES * panel + k, NODES * following + m] += basis[i, j, k] * basis[i, j + 1, m]
            panel = following


@helper
def _add_misses(ends: Floats, basis: Floats, change: Floats, room: Floats, total: Floats) -> None:
    """The squares by which the cubics miss the change at each panel's ends, as if they did so at all its readings."""
    begin, edges = 0, change[NODES * len(ends) :]
    for panel in range(len(ends)):
        end = int(ends[panel])
        for side in range(2 if end > begin else 0):
            _combine(basis[end - 1 if side else begin], change[NODES * panel :], room)
            edge, readings = edges[2 * panel + side], 0.5 * (end - begin)
            for r in range(len(total)):
                total[r] += readings * (edge[r] - room[r]) ** 2
        begin = end


@routine(
    *(INT, MATRIX_IN, INT, INT, MATRIX_IN, CUBE_IN, MATRIX_IN, CUBE_IN, CUBE_IN, CUBE_IN),
    *(CUBE, MATRIX, CUBE, MATRIX, FLOATS),
)
def _compare(
    trace: int,
    table: Floats,
    first_row: int,
    last_row: int,
    t: Floats,
    y: Floats,
    ends: Floats,
    basis: Floats,
    lagged: Floats,
    neighbours: Floats,
    out: Floats,
    tile: Floats,
    tape: Floats,
    change: Floats,
    room: Floats,
) -> None:
    replicates = len(room)
    for i in range(len(ends)):
        if not ends[i, -1]:
            continue
        for j in range(len(tape)):
            tape[j, 0], tape[j, 1], tape[j, 2] = t[i, j], y[i, j, 0], y[i, j, 1]
        for row in range(len(tile)):
            tile[row] = table[row, i * replicates]
        for at in range(0, replicates, WIDTH):
            for row in range(first_row, last_row):
                _copy_lanes(table[row, i * replicates + at :], tile[row, : replicates - at])
            call(trace, tile, 0, tape, len(tape))
            for j in range(len(tape)):
                _copy_lanes(tape[j, 3], change[j, at:])
        for k in range(lagged.shape[1]):
            _combine(lagged[i, k], change, room)
            for r in range(replicates):
                out[0, i, r] += change[k, r] * (room[r] - neighbours[i, k, r])
            _add_product(1.0, change[k], change[k], out[1, i])
        _add_misses(ends[i], basis[i], change, room, out[2, i])


class Changes(NamedTuple):
    """Of each refit's curve from the fitted one."""

    lagged: Floats  # what it adds to the noise's lagged products, to make those of the residuals
    squares: Floats  # of the change, over the readings
    missed: Floats  # the part of those that the cubics cannot follow, overstated about tenfold


def changes(trace: int, table: Table, panels: Panels, lagged: Floats, noise: Projected) -> Changes:
    """`trace` is the kernel that gives weighted residuals, and `lagged` is from `add_lagged_products`."""
    (series, _, replicates), (t, y, _), moving = noise.along.shape, panels.nodes, table.rows.coordinates
    out, points = np.zeros((3, series, replicates)), t.shape[1]
    room = aligned(len(table.values), WIDTH), aligned(points, 4, WIDTH), np.empty((points, replicates))
    known = t, y, panels.ends, panels.basis, lagged, noise.neighbours
    _compare(trace, table.values, moving.start, moving.stop, *known, out, *room, np.empty(replicates))
    return Changes(*out.reshape(3, -1))
