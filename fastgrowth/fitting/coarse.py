"""Searching a long series by way of its nodes (kernels/panels.py), where a pass costs a fraction of one over every
reading. The search then goes on over the readings themselves, with what it has learnt."""

import math

import numpy as np

from ..kernels.drivers import Block, Floats, Table, solve
from ..kernels.panels import NODES, condensed, even_ends
from ..kernels.progress import ends_by_progress
from ..kernels.rows import LAST_CONVERGED, Stop
from .engine import engine_for
from .initial_estimate import Estimate
from .planning import Plan

# Most series have the same panels, and so the same nodes, which are dear to find. Growth comes early in a run, so the
# first panels are the shortest: from 3% of the readings to 20%.
_PANELS = 8
_USUAL_ENDS = even_ends(_PANELS) ** 1.7
_USUAL_WIDTHS = np.diff(_USUAL_ENDS[0], prepend=0.0)
# A wider panel could hide the rise between two nodes. It is in units of 1/r, of which a logistic takes 4.4 to rise from
# a tenth to nine tenths.
_WIDEST = 10.0
# Panels are cut by counting readings. Where the times are more uneven than this, one panel can last most of the run.
_MOST_UNEVEN = 1.5

# Readings enough for the nodes to pay: for many passes or dear ones, and for one start of a closed form.
LONG, _LONG_FOR_ONE_CURVE = 2 * NODES * _PANELS, 6 * NODES * _PANELS
_SLACK = 3000.0  # the nodes' optimum is not the readings', so three digits of it will do
_REFINE = 1.0  # RK4 steps for each base step: the nodes only lead towards an optimum, so the coarsest will do


def are_long(plan: Plan, table: Table, least: int = LONG) -> np.ndarray:
    """Which problems are to go by way of nodes. Under a robust loss none is, as a node would hide a spike."""
    rows = table.rows
    suits = plan.method == "lm" and plan.is_least_squares and rows.species == 1
    is_dense = (table[rows.points] >= least) & have_no_pause(table)
    return is_dense & (table[rows.stop] != Stop.NOT_TRIED.value) & suits


def have_no_pause(table: Table) -> np.ndarray:
    """Whether the times are even enough for nodes. One that falls in a pause stands for a curve that was not read."""
    return table[table.rows.unevenness] < _MOST_UNEVEN


def own_nodes(plan: Plan, table: Table, block: Block) -> Block:
    """A block with a row for each problem, in panels that follow its series' rise wherever that is."""
    ends = ends_by_progress(block, table.series, _PANELS, plan.readings.log_scale)
    return condensed(block, table.series, ends, plan.readings.log_scale)


def _usual_nodes(plan: Plan, table: Table, block: Block) -> Block:
    """The same in the usual panels, unless those are too wide for the rise that the initial estimate expects."""
    rows, ends = table.rows, _USUAL_ENDS
    estimate, span = Estimate(*table[rows.estimates[0]]), table[rows.span]
    panel = ends[0, :-1].searchsorted((table[rows.origin] + estimate.mid - table[rows.first]) / span)
    (steep,) = (estimate.r * span * _USUAL_WIDTHS[panel] > _WIDEST).nonzero()
    if steep.size:
        ends = ends.repeat(table.count, axis=0)
        ends[steep] = ends_by_progress(block, table.series[steep], _PANELS, plan.readings.log_scale)
    return condensed(block, table.series, ends, plan.readings.log_scale)


def search_nodes(plan: Plan, table: Table, nodes: Block) -> None:
    """Move each problem to an optimum of its series in `nodes`, and leave its settings as they were."""
    rows, engine = table.rows, engine_for(plan)
    settings = [rows.gap, rows.slack, rows.refine]
    before = table.values.take(settings, axis=0)
    table[rows.gap], table[rows.slack], table[rows.refine] = math.nan, _SLACK, _REFINE
    solve(engine.measure_nodes, engine.step, table, nodes, keep_memory=True)
    table.values[settings] = before


def stops_to_resume(table: Table) -> Floats:
    """For the search of the readings. One that came to no optimum of the nodes has learnt nothing to go on with."""
    return np.where(table[table.rows.stop] <= LAST_CONVERGED.value, Stop.PAUSED.value, Stop.RUNNING.value)


def approach(plan: Plan, table: Table, block: Block) -> None:
    """Move the start of each long series to the optimum of its nodes. Problem `k` must be about series `k`."""
    rows, least = table.rows, LONG if plan.model.flow else _LONG_FOR_ONE_CURVE
    if block.t.shape[1] < least or not (long := are_long(plan, table, least)).any():
        return
    stop = table[rows.stop].copy()
    table[rows.stop] = np.where(long, stop, Stop.NOT_TRIED.value)
    search_nodes(plan, table, _usual_nodes(plan, table, block))
    table[rows.stop] = np.where(long, stops_to_resume(table), stop)
