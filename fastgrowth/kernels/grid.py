"""The 3ⁿ direct search of Li et al. (1997), with one series' candidates in the lanes.

Multiply each parameter by 1 - p, 1 or 1 + p, and move to the best combination. When none is better, divide p by 10.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from .arguments import CUBE, CUBE_IN, FLOATS, INT, INTS, INTS_IN, MATRIX, MATRIX_IN, call, helper
from .cpu import WIDTH
from .drivers import BUDGET, Block, Floats, Indices, Table, aligned, load, new_tape, until_done
from .native import routine
from .rows import Stop

FIRST_P, ROUNDS = 0.1, 6  # so the last p is 1e-6


@helper
def _candidate(x: float, sign: float, p: float, low: float, high: float) -> float:
    return min(max(x * (1.0 + sign * p), low), high)


@helper
def _cheapest(costs: Floats, own: int) -> tuple[int, float]:
    """The best candidate and its cost. The point itself, at `own`, wins a tie."""
    best, lowest = own, costs[own] if costs[own] < np.inf else np.inf
    for candidate in range(own):
        if costs[candidate] < lowest:
            best, lowest = candidate, costs[candidate]
    return best, lowest


@routine(INT, MATRIX, INTS_IN, MATRIX_IN, CUBE_IN, INT, CUBE, MATRIX, INTS_IN, INTS_IN, MATRIX_IN, FLOATS, INTS, MATRIX)
def _search(
    kernel: int,
    table: Floats,
    series: Indices,
    t: Floats,
    y: Floats,
    every: int,
    tape: Floats,
    tile: Floats,
    inputs: Indices,
    named: Indices,
    signs: Floats,
    costs: Floats,
    place: Indices,
    trail: Floats,
) -> bool:
    """`place` is the problem, how often p has been divided, the steps taken, and the next candidate to cost."""
    point, low, high = named[0], named[1], named[2]
    cost, stop, passes, max_steps = named[3], named[4], named[5], named[6]
    work = 0
    while place[0] < len(series):
        problem = place[0]
        for lane in range(WIDTH):
            load(t, y, every, series[problem], tape, lane)
            for row in inputs:
                tile[row, lane] = table[row, problem]
        while table[stop, problem] == 0:
            p = FIRST_P / 10.0 ** place[1]
            own = len(costs) - WIDTH  # the last tile is the point itself, whose cost is known after the first step
            while place[3] < (own if place[1] + place[2] else len(costs)):
                if work > BUDGET:
                    return False
                for k in range(len(signs)):
                    x, least, most = table[point + k, problem], table[low + k, problem], table[high + k, problem]
                    some, lanes = signs[k, place[3] :], tile[point + k]
                    for lane in range(WIDTH):
                        lanes[lane] = _candidate(x, some[lane], p, least, most)
                work += call(kernel, tile, 0, tape, len(tape))
                for lane in range(WIDTH):
                    costs[place[3] + lane] = tile[cost, lane]
                place[3] += WIDTH

            best, lowest = _cheapest(costs, own)
            for k in range(len(signs)):
                x, least, most = table[point + k, problem], table[low + k, problem], table[high + k, problem]
                table[point + k, problem] = _candidate(x, signs[k, best], p, least, most)
                if place[1] + place[2] < len(trail):
                    trail[place[1] + place[2], k] = table[point + k, problem]
            place[1 if best == own else 2] += 1
            costs[own] = lowest
            place[3], table[passes, problem] = 0, place[1] + place[2]
            if lowest == np.inf:
                table[stop, problem] = Stop.NOT_FINITE.value
            elif place[1] == ROUNDS:
                table[stop, problem] = Stop.NO_GAIN.value
            elif place[2] >= table[max_steps, problem]:
                table[stop, problem] = Stop.OUT_OF_STEPS.value
        place[0], place[1], place[2] = problem + 1, 0, 0
    return True


def search(cost_kernel: int, table: Table, block: Block, fixed: Sequence[bool], trail: Floats | None = None) -> None:
    """Move each running problem's coordinates, which are the parameters themselves, until no neighbour is better.
    The rows of a `trail` are filled with where each pass ends."""
    rows = table.rows
    combinations = np.array(list(itertools.product(*([0] if is_fixed else [0, -1, 1] for is_fixed in fixed))))[1:]
    signs = np.zeros((rows.count, -(-len(combinations) // WIDTH) * WIDTH + WIDTH))
    signs[:, : len(combinations)] = combinations.T
    named = np.array(
        [rows.coordinates[0], rows.low[0], rows.high[0], rows.cost, rows.stop, rows.passes, rows.max_steps]
    )
    state = new_tape(block), aligned(rows.height, WIDTH), rows.solver_inputs, named, signs, np.empty(signs.shape[1])
    trail = np.empty((0, rows.count)) if trail is None else trail
    until_done(_search, cost_kernel, table.values, table.series, *block, *state, np.zeros(4, np.int64), trail)
