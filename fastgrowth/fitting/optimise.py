"""From a start to an optimum, with the RK4 step refined until it no longer matters."""

import numpy as np

from ..kernels.drivers import Block, Floats, Indices, Table, solve, sweep
from ..kernels.rk4 import BASE_STEPS, MOST_STEPS
from ..kernels.rows import Stop
from .engine import engine_for
from .methods import by_grid, by_scipy
from .planning import USUAL_MAX_STEPS, Plan

_FINEST = 2048.0  # RK4 steps for each base step
_ROUGH_SLACK = 3000.0  # the first search, at the coarsest step, has only to get near
# A search can stall on the wrinkles of too coarse a step, so up to this refinement it is tried at a finer one.
_WRINKLED_BELOW, _WRINKLE_REFINEMENT = 64, 4
# A fine step is dear, and the coarser searches have come most of the way. So beyond these refinements, for a first
# start and for a further one, a search's allowance of steps shrinks in proportion, down to the least share.
_FULL_ALLOWANCE, _FULL_ALLOWANCE_OF_RESTART, _LEAST_ALLOWANCE = 64.0, 8.0, 0.1

# A law that does not suit a series often imitates a jump or a corner in it, with rates that grow as fast as the step
# is refined. So each of its searches has a budget of RK4 steps, which `max_steps` scales.
_BUDGET = 2.0**16  # some hundredths of a second
_LONGEST_PASS = 256.0  # base steps. A longer series is charged no more, so that it too can afford a few halvings.
_FEWEST_PASSES = 6.0  # that a search must be able to afford
# Shares of the variation. A law suits if it leaves under the first, or under the second and with no pattern.
_CLOSE_FIT, _LOOSE_FIT = 1e-3, 0.05
_PATTERN = 3.0  # standard errors of the residuals' serial correlation


def optimise(plan: Plan, table: Table, block: Block, to_beat: Floats | None = None) -> None:
    """Solve every problem. One that plainly cannot get under its cost `to_beat` is not worth refining."""
    if plan.parameterization.model.flow is None:
        _search(plan, table, block)
        return
    rows = table.rows
    _search_roughly(plan, table, block)
    pending = np.flatnonzero(table[rows.stop] != Stop.NOT_TRIED)
    while pending.size:
        budget = _budget(plan, table)
        pending = _choose_finer_steps(table, pending, budget[pending], to_beat)
        refined = table.take(pending)
        if plan.method == "lm":
            refined[rows.max_steps] = _allowance(plan, refined[rows.refine], budget[pending], to_beat is not None)
        _search_again(plan, refined, block)
        refined[rows.passes] += table[rows.passes][pending]
        table.put(pending, refined)
        pending = pending[refined[rows.finer] > 1]


def _search_roughly(plan: Plan, table: Table, block: Block) -> None:
    slack = table[table.rows.slack].copy()
    table[table.rows.slack] = _ROUGH_SLACK
    _search(plan, table, block)
    sweep(engine_for(plan).check_step, table, block)
    table[table.rows.slack] = slack


def _budget(plan: Plan, table: Table) -> Floats:
    """The passes at the base step that each problem's next search may cost. A user's law has no limit: it may be
    stiff by nature, and then nothing shows whether it suits until the step is fine."""
    rows = table.rows
    if plan.method != "lm" or plan.model.fingerprint:
        return np.full(table.count, np.inf)
    steps = np.minimum(table[rows.points] / rows.species + BASE_STEPS, _LONGEST_PASS)
    return np.where(_suits(table), np.inf, _BUDGET / steps * max(plan.max_steps / USUAL_MAX_STEPS["lm"], 1.0))


@np.errstate(all="ignore")
def _suits(table: Table) -> np.ndarray:
    rows = table.rows
    cost = table[rows.cost]
    left = (cost + table[rows.step_error]) / table[rows.variation]  # a close fit may be an artefact of the step
    is_patterned = table[rows.serial] * np.sqrt(table[rows.points]) > _PATTERN * cost
    return left < np.where(is_patterned, _CLOSE_FIT, _LOOSE_FIT)


def _allowance(plan: Plan, refine: Floats, budget: Floats, is_restart: bool) -> Floats:
    """The passes that a search at this refinement may take."""
    share = np.clip((_FULL_ALLOWANCE_OF_RESTART if is_restart else _FULL_ALLOWANCE) / refine, _LEAST_ALLOWANCE, 1.0)
    return np.ceil(np.minimum(plan.max_steps * share, np.maximum(budget / refine, _FEWEST_PASSES)))


def _choose_finer_steps(table: Table, pending: Indices, budget: Floats, to_beat: Floats | None) -> Indices:
    """Refine the RK4 step of the pending problems, or give them up. Return those that go on."""
    rows = table.rows
    refine, finer = table[rows.refine][pending], table[rows.finer][pending]
    affordable = np.minimum(MOST_STEPS / (table[rows.points][pending] + BASE_STEPS), budget / _FEWEST_PASSES)
    finest = np.clip(2.0 ** np.floor(np.log2(affordable)), 1, _FINEST)
    wanted = np.minimum(refine * finer, np.maximum(finest, refine))
    given_up = (wanted == refine) & (finer > 1)
    if to_beat is not None:
        given_up |= _cannot_win(table, pending, to_beat[pending])
    table[rows.stop][pending[given_up]] = Stop.UNSETTLED
    table[rows.refine][pending] = np.where(given_up, refine, wanted)
    pending = pending[~given_up]
    return pending[np.argsort(table[rows.refine][pending], kind="stable")]  # lanes wait for their slowest


def _cannot_win(table: Table, pending: Indices, to_beat: Floats) -> np.ndarray:
    rows = table.rows
    cost, refine = table[rows.cost][pending], table[rows.refine][pending]
    least_norm = np.sqrt(cost) - 3 * np.sqrt(table[rows.step_error][pending])
    margin = np.where(refine > 1, 1.0, 1.001)  # a rough search stops a little short of its optimum
    out_of_reach = least_norm > margin * np.sqrt(to_beat)
    # The dearer the step has become, the better a start must already be.
    too_dear = (refine > 8) & ~(cost < np.where(refine > 32, 1.0, 1.2) * to_beat)
    return out_of_reach | too_dear


def _search_again(plan: Plan, table: Table, block: Block) -> None:
    """Search at the refined step, and find out whether that step will do."""
    rows = table.rows
    _search(plan, table, block)
    sweep(engine_for(plan).check_step, table, block)
    stalled = (table[rows.stop] == Stop.STALLED) & (table[rows.finer] == 1)
    table[rows.finer][stalled & (table[rows.refine] < _WRINKLED_BELOW)] = _WRINKLE_REFINEMENT


def _search(plan: Plan, table: Table, block: Block) -> None:
    engine = engine_for(plan)
    if plan.method == "lm":
        solve(engine.measure, engine.step, table, block)
        if not plan.is_least_squares:  # the solver hands back its own sums alone
            sweep(engine.measure, table, block)
    elif plan.method == "grid":
        by_grid(plan, table, block)
    else:
        by_scipy(plan, table, block)
