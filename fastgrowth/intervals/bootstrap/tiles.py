"""Running kernels on refits, of which only the `essentials` are at hand.

A refit shares every other row with its fit. So one tile is filled from the fit, and its refits pass through that a few
lanes at a time, without leaving the fastest cache.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...kernels.arguments import CUBE, CUBE_IN, INTS, INTS_IN, MATRIX, MATRIX_IN, call, helper
from ...kernels.cpu import WIDTH
from ...kernels.drivers import BUDGET, Floats, Indices, Table, aligned, until_done
from ...kernels.native import routine
from .resampling import essentials

REFITS_AT_ONCE = 4096  # so that their table stays in the CPU's cache


def tables_of(fits: Table, refits: Floats) -> Iterator[Table]:
    """For work that needs whole tables: each has some of the replicates of every series."""
    step = max(REFITS_AT_ONCE // len(refits), 1)
    for some in np.split(refits, range(step, refits.shape[2], step), axis=2):
        table = fits.repeat(some.shape[2])
        for k, row in enumerate(essentials(fits.rows)):
            table[row].reshape(len(some), -1)[:] = some[:, k]
        yield table


def sweep_refits(kernels: Sequence[int], fits: Table, refits: Floats, wanted: Sequence[int]) -> Floats:
    """The `wanted` rows of each refit, after the kernels have run in turn: (series, rows, replicates)."""
    out, tile = np.empty((len(refits), len(wanted), refits.shape[2])), aligned(len(fits.values), WIDTH)
    addresses, given, taken = (np.array(each, np.int64) for each in (kernels, essentials(fits.rows), wanted))
    state = tile, np.empty((0, 0, 0)), np.zeros(2, np.int64)
    until_done(_sweep_refits, addresses, fits.values, np.ascontiguousarray(refits), given, taken, out, *state)
    return out


@routine(INTS_IN, MATRIX_IN, CUBE_IN, INTS_IN, INTS_IN, CUBE, MATRIX, CUBE, INTS)
def _sweep_refits(
    kernels: Indices,
    fits: Floats,
    refits: Floats,
    given: Indices,
    taken: Indices,
    out: Floats,
    tile: Floats,
    no_tape: Floats,
    done: Indices,
) -> bool:
    """`done` has the series and the replicate to go on from."""
    if len(refits) > fits.shape[1] or refits.shape[1] != len(given):
        raise IndexError  # the refits are not of these fits
    work, replicates = 0, refits.shape[2]
    while done[0] < len(refits) and work < BUDGET:
        series, first = done[0], done[1]
        if first == 0:
            for row in range(len(tile)):
                for lane in range(WIDTH):
                    tile[row, lane] = fits[row, series]
        lanes = min(WIDTH, replicates - first)
        for k in range(len(given)):
            _copy(refits[series, k, first:], tile[given[k]], lanes)
        for kernel in kernels:
            work += call(kernel, tile, 0, no_tape, 0)
        for k in range(len(taken)):
            _copy(tile[taken[k]], out[series, k, first:], lanes)
        done[0], done[1] = (series, first + WIDTH) if first + WIDTH < replicates else (series + 1, 0)
    return done[0] == len(refits)


@helper
def _copy(source: Floats, target: Floats, lanes: int) -> None:
    if lanes == WIDTH:  # with a length known beforehand, it is a vector or two and no loop
        for lane in range(WIDTH):
            target[lane] = source[lane]
    else:
        for lane in range(lanes):
            target[lane] = source[lane]
