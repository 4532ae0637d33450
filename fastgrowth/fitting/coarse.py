"""Searching a long series by way of its bins, where a pass costs a fraction of one over every reading."""

import math

import numpy as np

from ..kernels.binning import BINS, binned
from ..kernels.drivers import Block, Table, solve
from ..kernels.rows import Stop
from .engine import engine_for
from .planning import Plan

# Readings enough for the bins to pay. Making them costs about three passes of a closed form, which one start of such
# a curve does not soon win back.
LONG, _LONG_FOR_ONE_CURVE = 2 * BINS, 32 * BINS
_SLACK = 3000.0  # the bins' optimum is not the readings', so three digits of it will do
_REFINE = 2.0  # RK4 steps for each base step, as the readings no longer shorten them


def are_long(plan: Plan, table: Table, least: int = LONG) -> np.ndarray:
    """Which problems are to go by way of bins. Under a robust loss none is, as a mean would hide a spike."""
    rows = table.rows
    suits = plan.method == "lm" and plan.loss == "squared" and rows.species == 1
    return (table[rows.points] >= least) & (table[rows.stop] != Stop.NOT_TRIED.value) & suits


def search_bins(plan: Plan, table: Table, bins: Block) -> None:
    """Move each problem to an optimum of its series in `bins`, and leave its settings for the readings as they were."""
    rows, engine = table.rows, engine_for(plan)
    settings = {rows.gap: math.nan, rows.slack: _SLACK, rows.refine: _REFINE}
    before = {row: table[row].copy() for row in settings}
    for row, value in settings.items():
        table[row] = value
    solve(engine.measure_bins, engine.step, table, bins)
    for row, values in before.items():
        table[row] = values


def approach(plan: Plan, table: Table, block: Block) -> None:
    """Move the start of each long series to the optimum of its bins."""
    rows, least = table.rows, LONG if plan.model.flow else _LONG_FOR_ONE_CURVE
    if block.t.shape[1] < least or not (long := are_long(plan, table, least)).any():
        return
    stop = table[rows.stop].copy()
    table[rows.stop] = np.where(long, stop, Stop.NOT_TRIED)
    search_bins(plan, table, binned(block, np.arange(len(block.y)), plan.readings.log_scale))
    table[rows.stop] = stop
