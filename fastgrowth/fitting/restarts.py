"""Further starts, for the fits that may have found a false optimum. diagnosis/restarts.py says which those are."""

import numpy as np

from ..kernels.binning import binned
from ..kernels.drivers import Block, Floats, Indices, Table, sweep
from ..kernels.rows import LAST_CONVERGED, Stop
from . import coarse, robust
from .engine import engine_for
from .optimise import optimise
from .planning import Plan
from .starts import FIRST_PERTURBED

_MOST_ATTEMPTS, _MOST_RIVALS = 256, 8192  # for one series, and for all, in one table
_ROUNDS = (1, 2, 4)  # how many starts each round has, in multiples of the model's `further_starts`

# Shares of the cost.
_TIE = 1e-7  # a rival that is no better than this has found the same optimum
_UNCONVERGED = 1e-5  # is added to a search that did not converge, so that of two equal fits the converged one wins
_UNSETTLED = 1e-4  # is added to the doubt of an integration that did not settle
_GAIN = 1e-3  # a series that gains this much had a false optimum
_NEARLY_AS_GOOD, _SAME_OPTIMUM = 0.05, 1e-4  # on the bins, which blur the cost by about the first of these

_MOST_PROMOTED = 2  # from the bins to the readings, for one series in one round


def restart(plan: Plan, table: Table, block: Block, constrained: bool) -> None:
    """Rounds of further starts. A series that they improve has false optima, and so earns another round."""
    rows = table.rows
    everyone = constrained or plan.starts is not None
    (doubted,) = (table[rows.stop] != Stop.NOT_TRIED.value if everyone else table[rows.doubtful]).nonzero()
    if not doubted.size:
        return
    guess_is_untried = constrained or any(row in plan.given for row in rows.start)
    attempt = 1 if guess_is_untried else FIRST_PERTURBED
    counts = [plan.starts - 1] if plan.starts else [k * plan.model.further_starts for k in _ROUNDS]
    rounds_due = table[rows.doubtful].copy()
    for done, count in enumerate(counts, 1):
        improved = try_further_starts(plan, table, block, doubted, np.arange(attempt, attempt + count))
        if improved.size and plan.loss != "squared":
            _settle_scale_again(plan, table, block, improved)
        attempt, doubted = attempt + count, np.union1d(improved, np.flatnonzero(rounds_due > done))
        if not doubted.size:
            break


def _settle_scale_again(plan: Plan, table: Table, block: Block, improved: Indices) -> None:
    """Their robust loss had its scale from the residuals of a false optimum."""
    part = table.take(improved)
    robust.settle_scale(plan, part, block)
    sweep(engine_for(plan).finish, part)
    table.put(improved, part)


def try_further_starts(plan: Plan, table: Table, block: Block, doubted: Indices, attempts: Indices) -> Indices:
    """Give each doubted problem the best result of these attempts. Return those that gained much by it, or that
    have yet to find a start at which the model is finite."""
    before = _score(plan, table)[doubted]
    for first in range(0, len(attempts), _MOST_ATTEMPTS):
        some = attempts[first : first + _MOST_ATTEMPTS]
        together = _MOST_RIVALS // len(some)
        for at in range(0, len(doubted), together):
            _keep_best(plan, table, block, doubted[at : at + together], some)
    gained = _score(plan, table)[doubted] < (1 - _GAIN) * before
    return doubted[gained | (table[table.rows.stop][doubted] == Stop.NOT_FINITE.value)]


def _keep_best(plan: Plan, table: Table, block: Block, group: Indices, attempts: Indices) -> None:
    rows, engine, owners = table.rows, engine_for(plan), np.repeat(group, len(attempts))
    rivals = table.take(owners)
    to_beat = _score(plan, rivals)
    rivals[rows.attempt], rivals[rows.shift] = np.tile(attempts, len(group)), plan.shift
    rivals[rows.refine], rivals[rows.stop], rivals[rows.max_steps] = 1.0, Stop.RUNNING, plan.max_steps
    sweep(engine.start, rivals)
    if plan.starts is None:  # starts that the caller asked for are all searched in full
        worthy = _screened(plan, table.take(group), rivals, block)
        rivals, owners, to_beat = rivals.take(worthy), owners[worthy], to_beat[worthy]
    if not rivals.count:
        return

    rivals[rows.to_beat] = to_beat * (1 - _TIE)
    optimise(plan, rivals, block, to_beat)
    sweep(engine.finish, rivals)
    rivals[rows.to_beat] = 0.0

    scores = _score(plan, rivals)
    better = np.flatnonzero(scores < to_beat * (1 - _TIE))
    better = better[np.argsort(scores[better], kind="stable")]
    winners, first = np.unique(owners[better], return_index=True)
    table.put(winners, rivals, better[first])


def _screened(plan: Plan, fits: Table, rivals: Table, block: Block) -> Indices:
    """Which rivals to search in full. Those of a long series are first moved to an optimum of its bins, and only the
    best of them go on."""
    rows, each = fits.rows, rivals.count // fits.count
    worthy = np.ones((fits.count, each), bool)
    long = np.flatnonzero(coarse.are_long(plan, fits))
    if long.size:
        theirs = (long[:, None] * each + np.arange(each)).ravel()
        trying = rivals.take(theirs)
        promise = _promise(plan, fits.take(long), trying, block)
        rivals[rows.coordinates][:, theirs] = trying[rows.coordinates]
        rank = np.argsort(np.argsort(promise, axis=1, kind="stable"), axis=1)
        worthy[long] = np.isfinite(promise) & (rank < _MOST_PROMOTED)
    return np.flatnonzero(worthy)


def _promise(plan: Plan, fits: Table, rivals: Table, block: Block) -> Floats:
    """Search the bins, and give each rival's cost there, as (fits, rivals of each). It is infinite unless the rival
    has found another optimum than the fit's own, and one about as good."""
    rows, each = fits.rows, rivals.count // fits.count
    score, bins = _score(plan, fits)[:, None], binned(block, fits.series, plan.readings.log_scale)
    fits.series = np.arange(fits.count)
    rivals.series = np.repeat(fits.series, each)
    coarse.search_bins(plan, fits, bins)
    own = np.where(np.isinf(score), np.inf, fits[rows.cost][:, None])
    rivals[rows.to_beat] = np.repeat(own + _NEARLY_AS_GOOD * score, each)
    coarse.search_bins(plan, rivals, bins)
    sweep(engine_for(plan).finish, rivals)

    cost = np.where(_is_void(rivals), np.inf, rivals[rows.cost]).reshape(-1, each)
    same = abs(cost - own) < _SAME_OPTIMUM * score
    return np.where((cost < own + _NEARLY_AS_GOOD * score) & ~same, cost, np.inf)


def _score(plan: Plan, table: Table) -> Floats:
    """The cost, made a little worse where it is less sure, and infinite where there is no fit worth keeping."""
    rows = table.rows
    cost, stop = table[rows.cost], table[rows.stop]
    if plan.model.flow is not None:
        cost = table[rows.plain] if plan.loss == "squared" else cost
        doubt = np.where(stop == Stop.UNSETTLED.value, table[rows.step_error] + _UNSETTLED * cost, 0.0)
        cost = (np.sqrt(cost) + np.sqrt(doubt)) ** 2
    cost = np.where(stop <= LAST_CONVERGED.value, cost, cost * (1 + _UNCONVERGED))
    return np.where(np.isnan(cost) | _is_void(table), np.inf, cost)


def _is_void(table: Table) -> np.ndarray:
    stop = table[table.rows.stop]
    return (stop == Stop.NOT_FINITE.value) | (stop == Stop.BEATEN.value) | (table[table.rows.declines] > 0)
