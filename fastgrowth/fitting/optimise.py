"""From a start to an optimum, with the RK4 step refined until it no longer matters."""

from __future__ import annotations

import numpy as np

from ..kernels.drivers import Block, Floats, Table, solve, sweep
from ..kernels.rk4 import BASE_STEPS, MOST_STEPS
from ..kernels.rows import Stop
from .engine import engine_for
from .methods import by_grid, by_scipy
from .planning import Plan

_FINEST = 2048.0
_ROUGH_SLACK = 3000.0


def optimise(plan: Plan, table: Table, block: Block, to_beat: Floats | None = None) -> None:
    """Solve every problem. One that plainly cannot get under its cost `to_beat` is not worth refining."""
    if plan.parameterization.model.flow is None:
        _search(plan, table, block)
        return
    rows, check = table.rows, engine_for(plan).check_step
    # The first search, at the coarsest step, has only to get near.
    slack = table[rows.slack].copy()
    table[rows.slack] = _ROUGH_SLACK
    _search(plan, table, block)
    sweep(check, table, block)
    table[rows.slack] = slack

    pending = (table[rows.stop] != Stop.NOT_TRIED).nonzero()[0]
    while pending.size:
        refine = table[rows.refine][pending]
        finest = np.clip(2.0 ** np.floor(np.log2(MOST_STEPS / (table[rows.points][pending] + BASE_STEPS))), 1, _FINEST)
        wanted = np.minimum(refine * table[rows.finer][pending], finest)
        hopeless = (wanted == refine) & (table[rows.finer][pending] > 1)
        if to_beat is not None:
            least = np.sqrt(table[rows.cost][pending]) - 3 * np.sqrt(table[rows.step_error][pending])
            hopeless |= least > np.where(refine > 1, 1.0, 1.001) * np.sqrt(to_beat[pending])
            hopeless |= (refine > 8) & ~(table[rows.cost][pending] < np.where(refine > 32, 1.0, 1.2) * to_beat[pending])
        table[rows.stop][pending[hopeless]] = Stop.UNSETTLED
        table[rows.refine][pending] = np.where(hopeless, refine, wanted)
        pending = pending[~hopeless]
        pending = pending[np.argsort(table[rows.refine][pending], kind="stable")]  # lanes wait for their slowest

        part = table.take(pending)
        if plan.method == "lm":  # a fine step is dear, and the coarser searches have already come most of the way
            share = np.clip((64.0 if to_beat is None else 8.0) / part[rows.refine], 0.1, 1.0)
            part[rows.max_steps] = np.ceil(plan.max_steps * share)
        _search(plan, part, block)
        sweep(check, part, block)
        # A search can stall on the wrinkles of too coarse a step.
        part[rows.finer][(part[rows.stop] == Stop.STALLED) & (part[rows.finer] == 1) & (part[rows.refine] < 64)] = 4
        part[rows.passes] += table[rows.passes][pending]
        table.put(pending, part)
        pending = pending[part[rows.finer] > 1]


def _search(plan: Plan, table: Table, block: Block) -> None:
    engine = engine_for(plan)
    if plan.method == "lm":
        solve(engine.measure, engine.step, table, block)
    else:
        (by_grid if plan.method == "grid" else by_scipy)(plan, table, block)
    if plan.loss != "squared" and plan.method == "lm":
        sweep(engine.measure, table, block)
