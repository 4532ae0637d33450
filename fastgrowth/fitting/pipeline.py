"""Fitting one chunk: survey, start, optimise, diagnose, and try again where the result is doubtful."""

from __future__ import annotations

import math

import numpy as np

from ..kernels.drivers import Block, Floats, Indices, Table, sweep
from ..kernels.rows import LAST_CONVERGED, Stop
from . import robust
from .chunk import Chunk, Prepared
from .engine import engine_for
from .optimise import optimise
from .planning import Plan
from .resolution import rule_out_rounding
from .verdict import Verdict

_MOST_RIVALS = 8192  # problems in one table


def fit_chunk(part: Chunk) -> Floats:
    """The rows that a result keeps, for each series of the chunk."""
    with np.errstate(all="ignore"):
        table = fit_prepared(part.plan, part.prepare())
    return table[range(table.rows.result_height)]


def surveyed(plan: Plan, data: Prepared) -> Table:
    """A table with a problem for each series, surveyed and given a start and bounds."""
    rows, engine = plan.parameterization.rows, engine_for(plan)
    table = Table(rows, np.arange(len(data.block.y)))
    table[rows.given] = math.nan
    for row, values in plan.given.items():
        table[row] = values
    table[rows.subtracted], table[rows.set_aside] = data.subtracted, data.set_aside
    table[rows.max_steps] = plan.max_steps
    sweep(engine.survey, table, data.block)
    if plan.loss != "squared":
        robust.survey_without_spikes(plan, table, data.block)
    sweep(engine.start, table)
    return table


def fit_prepared(plan: Plan, data: Prepared) -> Table:
    rows, engine, block = plan.parameterization.rows, engine_for(plan), data.block
    table = surveyed(plan, data)
    rule_out_rounding(plan, table, block)
    constrained = plan.parameterization.kind == "public" and plan.method != "grid"
    if constrained:
        _start_from_free_fit(plan, data, table)
    optimise(plan, table, block)
    if plan.loss != "squared":
        robust.settle_scale(plan, table, block)
    sweep(engine.finish, table)

    if plan.starts != 1:
        everyone = plan.starts is not None or constrained
        doubted = (table[rows.stop] != Stop.NOT_TRIED if everyone else table[rows.doubtful]).nonzero()[0]
        if doubted.size:
            first = 1 if constrained or any(row in plan.given for row in rows.start) else 2
            _look_again(plan, table, block, doubted, first)
    return table


def _look_again(plan: Plan, table: Table, block: Block, doubted: Indices, attempt: int) -> None:
    """Rounds of further starts. A series that they improve has false optima, and so earns another round."""
    further, owed = plan.parameterization.model.further_starts, np.flatnonzero(table[table.rows.doubtful] > 1)
    for count in (further, 2 * further, 4 * further) if plan.starts is None else (plan.starts - 1,):
        if doubted.size:
            doubted = try_further_starts(plan, table, block, doubted, np.arange(attempt, attempt + count))
            attempt += count
        if doubted.size and plan.loss != "squared":  # their scale came from the residuals of a false optimum
            improved = table.take(doubted)
            robust.settle_scale(plan, improved, block)
            sweep(engine_for(plan).finish, improved)
            table.put(doubted, improved)
        doubted, owed = np.union1d(doubted, owed), owed[:0]


def _start_from_free_fit(plan: Plan, data: Prepared, table: Table) -> None:
    """Public coordinates are poorly conditioned, so get near first in working ones, without what they cannot bound."""
    rows, free = table.rows, plan.with_coordinates("working")
    direct = [name for k, name in enumerate(free.parameterization.names) if free.parameterization.is_direct(k)]
    constraints = {
        option: {name: x for name, x in (plan.options[option] or {}).items() if name in direct}
        for option in ("fixed", "bounds")
    }
    found = fit_prepared(free.but(**constraints, method="lm", starts=1), data)[rows.params]
    table[rows.start] = np.where(np.isnan(table[rows.start]) & (found != 0), found, table[rows.start])
    sweep(engine_for(plan).start, table)


def try_further_starts(plan: Plan, table: Table, block: Block, doubted: Indices, attempts: Indices) -> Indices:
    """Give each doubted problem the best result of these attempts. Return those that gained much by it."""
    rows, engine = table.rows, engine_for(plan)
    before = _score(plan, table)[doubted]
    for some in np.array_split(attempts, -(-len(attempts) // 256)):
        for group in np.array_split(doubted, -(-len(doubted) * len(some) // _MOST_RIVALS)):
            rivals = table.take(np.repeat(group, len(some)))
            to_beat = _score(plan, rivals)
            rivals[rows.attempt], rivals[rows.shift] = np.tile(some, len(group)), plan.shift
            rivals[rows.refine], rivals[rows.stop], rivals[rows.max_steps] = 1.0, Stop.RUNNING, plan.max_steps
            sweep(engine.start, rivals)
            optimise(plan, rivals, block, to_beat)
            sweep(engine.finish, rivals)
            scores = _score(plan, rivals)
            best = scores.reshape(len(group), -1).argmin(axis=1) + len(some) * np.arange(len(group))
            won = scores[best] < to_beat[best] * (1 - 1e-7)
            table.put(group[won], rivals, best[won])
    return doubted[~(_score(plan, table)[doubted] >= 0.999 * before) | np.isinf(before)]


def _score(plan: Plan, table: Table) -> Floats:
    """The cost, made a little worse where it is less sure, so that of two equal fits the converged one wins."""
    rows = table.rows
    cost = table[rows.cost]
    if plan.parameterization.model.flow is not None:
        cost = table[rows.plain] if plan.loss == "squared" else cost
        doubt = np.where(table[rows.stop] == Stop.UNSETTLED, table[rows.step_error] + 1e-4 * cost, 0.0)
        cost = (np.sqrt(cost) + np.sqrt(doubt)) ** 2
    cost = cost * np.where(table[rows.stop] <= LAST_CONVERGED, 1.0, 1.00001)
    void = np.isnan(cost) | (table[rows.stop] == Stop.NOT_FINITE) | (table[rows.verdict] == Verdict.FALLS)
    return np.where(void, np.inf, cost)
