"""Further starts, for the fits that may have found a false optimum. diagnosis/restarts.py says which those are."""

from typing import NamedTuple

import numpy as np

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
_NEARLY_AS_GOOD, _SAME_OPTIMUM = 0.05, 1e-4  # on the nodes, which may blur the cost by the first of these

_LOST = 0.8  # of the variation: a curve that leaves more is little better than a level line
_MOST_PROMOTED = 2  # from the nodes to the readings, for one series in one round


class _Doubted(NamedTuple):
    problems: Indices
    scores: Floats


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
        attempt, doubted = attempt + count, _with_another_round(improved, rounds_due > done)
        if not doubted.size:
            break


def _with_another_round(improved: Indices, due: np.ndarray) -> Indices:
    due[improved] = True
    return due.nonzero()[0]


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
    scores = before.copy()
    screened = _may_be_screened(plan, table)[doubted]
    for first in range(0, len(attempts), _MOST_ATTEMPTS):
        some = attempts[first : first + _MOST_ATTEMPTS]
        together = _MOST_RIVALS // len(some)
        for by_nodes in (False, True):
            (alike,) = (screened == by_nodes).nonzero()
            for at in range(0, len(alike), together):
                group = alike[at : at + together]
                scores[group] = _keep_best(plan, table, block, _Doubted(doubted[group], scores[group]), some, by_nodes)
    gained = scores < (1 - _GAIN) * before
    return doubted[gained | (table[table.rows.stop][doubted] == Stop.NOT_FINITE.value)]


def _may_be_screened(plan: Plan, table: Table) -> np.ndarray:
    """Starts that the caller asked for are all searched in full. So are those of an integrated law that has yet to
    follow the readings at all: its optimum may lie at rates that the nodes' coarse step cannot follow."""
    rows = table.rows
    is_lost = (table[rows.cost] > _LOST * table[rows.variation]) & (plan.model.flow is not None)
    return coarse.are_long(plan, table) & ~is_lost & (plan.starts is None)


def _keep_best(plan: Plan, table: Table, block: Block, doubted: _Doubted, attempts: Indices, by_nodes: bool) -> Floats:
    """Return each doubted problem's score afterwards."""
    rows, engine = table.rows, engine_for(plan)
    owners = np.arange(len(doubted.problems)).repeat(len(attempts))
    rivals = table.take(doubted.problems[owners])
    rivals[rows.attempt].reshape(-1, len(attempts))[:] = attempts
    rivals[rows.shift], rivals[rows.refine] = plan.shift, 1.0
    rivals[rows.stop], rivals[rows.max_steps] = Stop.RUNNING.value, plan.max_steps
    sweep(engine.start, rivals)
    if by_nodes:
        worthy = _screened(plan, table.take(doubted.problems), doubted.scores, rivals, block)
        if not worthy.size:
            return doubted.scores
        rivals, owners = rivals.take(worthy), owners[worthy]
        rivals[rows.stop] = coarse.stops_to_resume(rivals)

    to_beat = doubted.scores[owners]
    rivals[rows.to_beat] = to_beat * (1 - _TIE)
    optimise(plan, rivals, block, to_beat)
    sweep(engine.finish, rivals)
    rivals[rows.to_beat] = 0.0

    scores, best = _score(plan, rivals), doubted.scores.copy()
    (better,) = (scores < to_beat * (1 - _TIE)).nonzero()
    if better.size:
        better = better[scores[better].argsort(kind="stable")]
        winners, first = np.unique(owners[better], return_index=True)
        table.put(doubted.problems[winners], rivals, better[first])
        best[winners] = scores[better[first]]
    return best


def _screened(plan: Plan, fits: Table, scores: Floats, rivals: Table, block: Block) -> Indices:
    """Move the rivals to an optimum of their series' nodes. Return the best few of each fit's, among those that have
    found another optimum than its own, and one about as good."""
    rows, each, series = fits.rows, rivals.count // fits.count, rivals.series
    nodes = coarse.own_nodes(plan, fits, block)
    fits.series = np.arange(fits.count)
    coarse.search_nodes(plan, fits, nodes)
    own = np.where(np.isinf(scores), np.inf, fits[rows.cost]).repeat(each)
    scores = scores.repeat(each)
    rivals[rows.to_beat] = nearly_as_good = own + _NEARLY_AS_GOOD * scores
    rivals.series = fits.series.repeat(each)
    coarse.search_nodes(plan, rivals, nodes)
    rivals.series = series

    cost = rivals[rows.cost]
    worthy = (cost < nearly_as_good) & ~(abs(cost - own) < _SAME_OPTIMUM * scores)
    if worthy.any():  # most often every rival has come back to the fit's own optimum
        sweep(engine_for(plan).finish, rivals)
        worthy &= ~_is_void(rivals)
        order = np.where(worthy, cost, np.inf).reshape(-1, each).argsort(kind="stable")
        worthy &= order.argsort().ravel() < _MOST_PROMOTED
    return worthy.nonzero()[0]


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
