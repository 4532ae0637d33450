"""The scalar loops that feed series to the spline's kernels, a tile at a time.

Series in one tile have the same number of segments. Each segment gets as many places on the tape as the lane with the
most readings there needs, so all lanes are in the same segment at once whatever their times. An empty place adds an
exact zero to every sum, so a series' result does not depend on its neighbours.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.arguments import CUBE, CUBE_IN, INT, INTS, INTS_IN, MATRIX, MATRIX_IN, call, helper
from ..kernels.cpu import WIDTH
from ..kernels.drivers import BUDGET, Block, aligned, until_done
from ..kernels.native import routine
from ..series.rows import Floats, Indices
from .basis import ORDER
from .rows import HEIGHT, MOST_SEGMENTS, TILE_HEIGHT, Knot, Row, TapeField

# Compiled code takes plain integers.
_FIRST, _SPAN, _SEGMENTS, _UNIT, _SIGMA_UNIT = map(int, (Row.FIRST, Row.SPAN, Row.SEGMENTS, Row.UNIT, Row.SIGMA_UNIT))
_ALONG, _SIZE, _PRECISION, _TRUST = map(int, (TapeField.ALONG, TapeField.SIZE, TapeField.PRECISION, TapeField.TRUST))
_SIDE, _BEGIN, _END, _KNOT_SIZE = int(TapeField.SIDE), int(Knot.BEGIN), int(Knot.END), len(Knot)
_SPARE_PLACES = 4096  # on the tape, for lanes whose times differ. A tile that would need more takes fewer series.


class Smoothed(NamedTuple):
    """What is kept of each series besides its rows of the table."""

    knots: Floats  # (the columns asked for, series, coefficients), with NaN beyond a series' own
    trust: Floats  # (series, readings), if it was asked for


def smooth(
    kernel: int, table: Floats, block: Block, sides: Floats, chosen: Indices, columns: Sequence[Knot], trust: bool
) -> Smoothed:
    """Run the fit's kernel on the chosen series, which the table has surveyed."""
    count, points = block.y.shape[:2]
    segments = table[Row.SEGMENTS, chosen]
    knots = np.full((len(columns), count, int(segments.max(initial=1)) + ORDER - 1), np.nan)
    found = Smoothed(knots, np.zeros((count, points if trust else 0)))
    if chosen.size:
        order, wanted = chosen[np.argsort(segments, kind="stable")], np.array(columns, np.int64)
        tile, tape = aligned(TILE_HEIGHT, WIDTH), aligned(points + _SPARE_PLACES, len(TapeField), WIDTH)
        scratch = np.zeros(MOST_SEGMENTS, np.int64), np.zeros(MOST_SEGMENTS, np.int64)
        done = np.zeros(1, np.int64)
        until_done(_smooth, kernel, table, order, *block, sides, tile, tape, wanted, *found, *scratch, done)
    return found


@helper
def _position(table: Floats, series: int, t: float) -> tuple[int, float]:
    segments = table[_SEGMENTS, series]
    position = (t - table[_FIRST, series]) * (segments / table[_SPAN, series])
    segment = max(min(int(position), int(segments) - 1), 0)
    return segment, position - segment


@helper
def _make_room(table: Floats, series: int, t: Floats, y: Floats, places: Indices, own: Indices, most: int) -> bool:
    """Raise each segment's number of places to what this series needs, unless the tape would then overflow."""
    own[:] = 0
    for i in range(len(t)):
        if not np.isnan(y[i, 0]):
            own[_position(table, series, t[i])[0]] += 1
    needed = 0
    for j in range(len(places)):
        needed += max(places[j], own[j])
    if needed > most:
        return False
    for j in range(len(places)):
        places[j] = max(places[j], own[j])
    return True


@helper
def _mark_segments(tile: Floats, tape: Floats, places: Indices, segments: int) -> int:
    """Tell the kernel where each segment's places are, and empty them. Return how many there are."""
    end = 0
    for j in range(segments + ORDER - 1):
        tile[HEIGHT + j * _KNOT_SIZE + _BEGIN] = end
        end += places[j] if j < segments else 0
        tile[HEIGHT + j * _KNOT_SIZE + _END] = end
    for place in range(end):
        for lane in range(WIDTH):
            tape[place, _ALONG, lane], tape[place, _SIZE, lane], tape[place, _PRECISION, lane] = 0.0, np.nan, 1.0
            tape[place, _SIDE, lane] = 0.0
    return end


@helper
def _move(
    table: Floats,
    series: int,
    t: Floats,
    y: Floats,
    sides: Floats,
    tile: Floats,
    tape: Floats,
    lane: int,
    trust: Floats,
) -> None:
    """Put a series' readings in their places or, if there is room in `trust`, fetch what became of them."""
    current, place, per_unit = -1, 0, 1 / table[_UNIT, series]
    for i in range(len(t)):
        if np.isnan(y[i, 0]):
            continue
        segment, along = _position(table, series, t[i])
        if segment > current:
            current, place = segment, int(tile[HEIGHT + segment * _KNOT_SIZE + _BEGIN, 0])
        if len(trust):
            trust[i] = tape[place, _TRUST, lane]
        else:
            tape[place, _ALONG, lane], tape[place, _SIZE, lane] = along, y[i, 0] * per_unit
            if len(sides):
                tape[place, _SIDE, lane] = sides[i]
            if y.shape[1] > 1:
                tape[place, _PRECISION, lane] = (y[i, 1] / table[_SIGMA_UNIT, series]) ** 2
        place += 1


@routine(
    INT, MATRIX, INTS_IN, MATRIX_IN, CUBE_IN, INT, MATRIX_IN, MATRIX, CUBE, INTS_IN, CUBE, MATRIX, INTS, INTS, INTS
)
def _smooth(
    kernel: int,
    table: Floats,
    order: Indices,
    t: Floats,
    y: Floats,
    every: int,
    sides: Floats,
    tile: Floats,
    tape: Floats,
    wanted: Indices,
    knots: Floats,
    trust: Floats,
    places: Indices,
    own: Indices,
    done: Indices,
) -> bool:
    work = 0
    while done[0] < len(order) and work < BUDGET:
        waiting, lanes = order[done[0] : done[0] + WIDTH], 0
        segments = int(table[_SEGMENTS, waiting[0]])
        places[:] = 0
        for series in waiting:
            alike = table[_SEGMENTS, series] == segments
            if not (alike and _make_room(table, series, t[series // every], y[series], places, own, len(tape))):
                break
            lanes += 1

        points = _mark_segments(tile, tape, places, segments)
        for lane in range(lanes):
            series = waiting[lane]
            for row in range(HEIGHT):
                tile[row, lane] = table[row, series]
            _move(table, series, t[series // every], y[series], sides[series], tile, tape, lane, trust[series, :0])
        work += call(kernel, tile, 0, tape, points)

        for lane in range(lanes):
            series = waiting[lane]
            for row in range(HEIGHT):
                table[row, series] = tile[row, lane]
            for k in range(len(wanted)):
                for j in range(segments + ORDER - 1):
                    knots[k, series, j] = tile[HEIGHT + j * _KNOT_SIZE + wanted[k], lane]
            if trust.shape[1]:
                _move(table, series, t[series // every], y[series], sides[series], tile, tape, lane, trust[series])
        done[0] += lanes
    return done[0] == len(order)


def redraw(kernel: int, rows: Floats, knots: dict[Knot, Floats], normals: Floats, wanted: range) -> Floats:
    """Run a kernel on draws of one series, with a row of `normals` each. Return the `wanted` rows: (rows, draws)."""
    tile = aligned(TILE_HEIGHT, WIDTH)
    tile[:HEIGHT] = rows[:, None]
    records = tile[HEIGHT:].reshape(-1, _KNOT_SIZE, WIDTH)[: normals.shape[1]]
    for column, values in knots.items():
        records[:, column] = values[: len(records), None]
    found, first_row = np.empty((len(wanted), len(normals))), HEIGHT + int(Knot.NORMAL)
    _redraw(kernel, tile, np.empty((0, 0, 0)), normals, first_row, wanted.start, found)
    return found


@routine(INT, MATRIX, CUBE, MATRIX_IN, INT, INT, MATRIX)
def _redraw(kernel: int, tile: Floats, tape: Floats, normals: Floats, given: int, wanted: int, found: Floats) -> None:
    for first in range(0, len(normals), WIDTH):
        lanes = min(WIDTH, len(normals) - first)
        for lane in range(lanes):
            for j in range(normals.shape[1]):
                tile[given + j * _KNOT_SIZE, lane] = normals[first + lane, j]
        call(kernel, tile, 0, tape, 0)
        for k in range(len(found)):
            for lane in range(lanes):
                found[k, first + lane] = tile[wanted + k, lane]
