"""The search for shared parameters: their bounds, their starts, and further descents where the first is in doubt."""

import numpy as np

from ...errors import InputError
from ...fitting.engine import engine_for
from ...fitting.solution import Solution
from ...fitting.verdict import POOR_SHAPE, Verdict
from ...kernels.drivers import Floats, Indices, sweep
from ...kernels.rows import LAST_CONVERGED
from ..membership import quantiles
from .descent import Box, Optimum, Problem

_FURTHER_STARTS = 6
_SMALL_GROUP = 300  # series. In a larger one the medians are a safe start, and a further descent is dear.
_ODD_COST = 4.0  # times the separate fits' cost: sharing seldom costs so much, and a false optimum often does
_BETTER_DESCENT = 1 - 1e-7  # of the cost: a smaller gain is the same optimum again
_BETTER_MEMBERS = 1 - 1e-6  # the same, for further starts of the members' own parameters


def box_of(problem: Problem, label: Indices) -> Box:
    """The tightest bounds that the caller gave any series with a group's `label`, or else the usual search."""
    rows = problem.rows
    low, high = _given_ends(problem, label, rows.lower_bound, 1.0), _given_ends(problem, label, rows.upper_bound, 0.0)
    if (low > high).any():
        raise InputError("the bounds of a shared parameter have no value in common. Widen them.")
    axes = [problem.plan.parameterization.axes[k] for k in problem.plan.shared]
    least, most = (np.array([[each.axis.coordinate(each.search[side])] for each in axes]) for side in (0, 1))
    return Box(np.where(np.isnan(low), np.fmin(least, high), low), np.where(np.isnan(high), np.fmax(most, low), high))


def _given_ends(problem: Problem, label: Indices, bound_rows: range, tightest: float) -> Floats:
    plan = problem.plan
    given = [np.broadcast_to(plan.given.get(row, np.nan), len(label)) for row in bound_rows]
    logs = plan.parameterization.to_logs(given)
    return problem.coordinates(np.array([quantiles(logs[k], label, problem.groups, tightest) for k in plan.shared]))


def solve(problem: Problem, box: Box, separate: Solution) -> Optimum:
    going, starts = problem.sizes > 0, problem.plan.starts
    best = _descent(problem, _first_start(problem, separate), box, going)
    if starts is None:
        going &= _is_in_doubt(problem, best, box, separate)
    if not going.any():
        return best
    for attempt in range(1, starts or 1 + _FURTHER_STARTS):
        other = _descent(problem, _guessed_start(problem, attempt), box, going)
        before, after = (np.nan_to_num(problem.total(each.members.cost), nan=np.inf) for each in (best, other))
        problem.adopt_optimum(best, other, going & (after < before * _BETTER_DESCENT))
    return best


def _is_in_doubt(problem: Problem, found: Optimum, box: Box, separate: Solution) -> np.ndarray:
    alone = ~np.isnan(separate.rss)
    joint, apart = (problem.total(np.where(alone, cost, 0.0)) for cost in (found.members.cost, separate.rss))
    at_end = box.at_ends(found.coordinates).any(axis=(0, 1))
    is_odd = ~(joint < _ODD_COST * apart) | at_end | problem.plan.model.always_doubtful
    return (found.stop > LAST_CONVERGED) | (is_odd & (problem.sizes <= _SMALL_GROUP))


def _descent(problem: Problem, start: Floats, box: Box, going: np.ndarray) -> Optimum:
    """A descent, and another wherever further starts then find better parameters for some member."""
    optimum = problem.descend(np.nan_to_num(start), box, problem.unfitted(), going)
    own = optimum.members
    again = problem.refit(problem.values(optimum.coordinates)[0], own.point, own.refine, going, thorough=True)
    gained = going & (problem.total(again.cost) < problem.total(own.cost) * _BETTER_MEMBERS)
    if gained.any():
        problem.adopt_optimum(optimum, problem.descend(optimum.coordinates, box, again, gained), gained)
    return optimum


def _first_start(problem: Problem, separate: Solution) -> Floats:
    """The caller's start, or the median of the separate fits, or that of the model's guesses."""
    plan, shared = problem.plan, list(problem.plan.shared)
    sound = np.isin(separate.codes % POOR_SHAPE, (Verdict.OK, Verdict.AT_LIMIT))
    found = np.array(plan.parameterization.to_logs(list(np.where(sound, separate.estimates.params, np.nan))))[shared]
    start = _median_coordinates(problem, np.where(np.isfinite(found), found, np.nan))
    is_given = np.array([[problem.rows.start[k] in plan.given] for k in shared])
    needs_guess = np.isnan(start) | is_given
    return np.where(needs_guess, _guessed_start(problem, 0), start) if needs_guess.any() else start


def _guessed_start(problem: Problem, attempt: int) -> Floats:
    """The median of the members' own starts on this attempt."""
    plan, rows = problem.plan, problem.rows
    values = np.empty((rows.count, len(problem.group)))
    for chunk in problem.chunks:
        table, given = chunk.table, plan.select(chunk.which).given
        for row in (*rows.lower_bound, *rows.upper_bound):  # a descent has held the shared parameters by these
            table[row] = given.get(row, np.nan)
        table[rows.attempt], table[rows.shift] = attempt, plan.shift
        sweep(engine_for(plan).start, table)
        values[:, chunk.which] = plan.parameterization.values(table, list(table[rows.coordinates]))
    return _median_coordinates(problem, values[list(plan.shared)])


def _median_coordinates(problem: Problem, values: Floats) -> Floats:
    return problem.coordinates(np.array([problem.quantile(each) for each in values]))
