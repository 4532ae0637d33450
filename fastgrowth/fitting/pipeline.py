"""Fitting one chunk: survey, start, optimise, diagnose, and try again where the result is doubtful."""

import math

import numpy as np

from ..kernels.drivers import Floats, Table, sweep
from ..kernels.rows import Stop
from ..survey.full import settle_growth
from ..survey.verdict import Verdict
from . import robust
from .chunk import Chunk, Prepared
from .coarse import approach
from .engine import engine_for
from .optimise import optimise
from .planning import Plan
from .restarts import restart


def fit_chunk(part: Chunk) -> Floats:
    """The rows that a result keeps, for each series of the chunk."""
    with np.errstate(all="ignore"):
        table = fit_prepared(part.plan, part.prepare())
    return table[range(table.rows.result_height)]


def surveyed(plan: Plan, data: Prepared) -> Table:
    """A table with a problem for each series, with a start and bounds. Only those worth fitting are running."""
    table, rows = started(plan, data), plan.parameterization.rows
    verdicts = table[rows.verdict]
    if verdicts.any():
        subtracted, min_growth = table[rows.subtracted], table[rows.min_growth]
        settle_growth(verdicts, data.block, plan.readings, subtracted, min_growth, plan.model.can_fall)
        grows = verdicts == Verdict.OK.value
        table[rows.stop][grows], table[rows.refine][grows] = Stop.RUNNING.value, 1.0
    return table


def started(plan: Plan, data: Prepared) -> Table:
    """The same after a glance alone, for series whose growth has been judged before."""
    rows, engine = plan.parameterization.rows, engine_for(plan)
    table = Table(rows, np.arange(len(data.block.y)))
    table[rows.given] = math.nan
    for row, values in plan.given.items():
        table[row] = values
    table[rows.subtracted], table[rows.set_aside] = data.subtracted, data.set_aside
    table[rows.max_steps] = plan.max_steps
    sweep(engine.first_look, table, data.block)
    if plan.loss != "squared":
        robust.look_without_spikes(plan, table, data.block)
    sweep(engine.start, table)
    return table


def fit_prepared(plan: Plan, data: Prepared) -> Table:
    engine, block = engine_for(plan), data.block
    table = surveyed(plan, data)
    constrained = plan.parameterization.kind == "public" and plan.method != "grid"
    if constrained:
        _start_from_free_fit(plan, data, table)
    approach(plan, table, block)
    optimise(plan, table, block)
    if plan.loss != "squared":
        robust.settle_scale(plan, table, block)
    sweep(engine.finish, table)

    if plan.starts != 1:
        restart(plan, table, block, constrained)
    return table


def _start_from_free_fit(plan: Plan, data: Prepared, table: Table) -> None:
    """Public coordinates are poorly conditioned, so get near first in working ones, without what they cannot bound."""
    rows, free = table.rows, plan.with_coordinates("working")
    direct = [name for k, name in enumerate(free.parameterization.names) if free.parameterization.is_direct(k)]
    constraints = {
        option: {name: x for name, x in (given or {}).items() if name in direct}
        for option, given in (("fixed", plan.options.fixed), ("bounds", plan.options.bounds))
    }
    found = fit_prepared(free.but(**constraints, method="lm", starts=1), data)[rows.params]
    table[rows.start] = np.where(np.isnan(table[rows.start]) & (found != 0), found, table[rows.start])
    sweep(engine_for(plan).start, table)
