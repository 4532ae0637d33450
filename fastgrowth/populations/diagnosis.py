"""From a joint optimum to each series' row of results.

A series' covariance in the joint problem is that of its own normal equations, once what all the other series know of
the shared parameters is added to them. That addition is its `prior`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..fitting.engine import engine_for
from ..fitting.estimates import Estimates
from ..fitting.verdict import Verdict
from ..kernels.drivers import Floats, sweep
from ..kernels.rows import LAST_CONVERGED, Stop
from .descent import MemberChunk, Optimum, Problem
from .members import Standing, hold, pairs


@dataclass
class Pooled:
    """Each group as a whole."""

    values: Floats  # of the shared parameters
    at_ends: Floats  # (2, shared, groups): whether each is at its lower, or its upper, bound
    stop: Floats
    curvature: Floats
    noise: Floats
    rss: Floats
    points: Floats
    free: Floats


def pooled(problem: Problem, optimum: Optimum, box: tuple[Floats, Floats]) -> Pooled:
    plan, rows, count = problem.plan, problem.rows, len(problem.plan.shared)
    values, engine = problem.values(optimum.coordinates)[0], engine_for(plan)
    own, rss, scatter = (np.zeros(len(problem.group)) for _ in range(3))
    for chunk in problem.chunks:
        table, which = chunk.table, chunk.which
        _place(problem, chunk, optimum.members, values)
        if plan.loss != "squared":
            sweep(engine.measure, table, chunk.block)
            rss[which], scatter[which] = (
                table[rows.plain] / table[rows.gain] ** 2,
                table[rows.scatter] / table[rows.gain] ** 2,
            )
        own[which] = table.free
    if plan.loss == "squared":
        rss = scatter = optimum.members.sums[0]
    points, free = problem.total(problem.row(rows.points)), problem.total(own) + count
    return Pooled(
        values,
        np.array([optimum.coordinates <= box[0], optimum.coordinates >= box[1]]),
        np.where(points > free, optimum.stop, Stop.NOT_TRIED),
        np.array([problem.total(x) for x in optimum.members.sums[1 + count :]]),
        np.sqrt(problem.total(scatter) / (points - free)),
        problem.total(rss),
        points,
        free,
    )


def _place(problem: Problem, chunk: MemberChunk, members: Standing, values: Floats) -> list[Floats]:
    table, which, rows = chunk.table, chunk.which, problem.rows
    table[rows.coordinates] = members.point[:, which]
    table[rows.refine] = np.where(problem.included[which], members.refine[which], 0.0)
    return hold(problem.plan, table, values[:, problem.group[which]])


def finished(problem: Problem, members: Standing, pool: Pooled, inside: bool) -> tuple[Estimates, Floats]:
    """The estimates, and a row of priors for each series. `inside` says whether the pool counts the members."""
    plan, rows, shared, engine = problem.plan, problem.rows, problem.plan.shared, engine_for(problem.plan)
    results, priors = (
        np.zeros((rows.result_height, len(problem.group))),
        np.zeros((len(rows.prior), len(problem.group))),
    )
    for chunk in problem.chunks:
        table, which, group = chunk.table, chunk.which, problem.group[chunk.which]
        slopes = _place(problem, chunk, members, pool.values)
        sweep(engine.measure, table, chunk.block)
        if plan.parameterization.model.flow and plan.loss == "squared":
            sweep(engine.check_step, table, chunk.block)
        others = pool.curvature[:, group] - members.sums[1 + len(shared) :, which] * inside
        for (i, j), x in zip(pairs(len(shared)), others, strict=True):
            place = pairs(rows.count).index((shared[i], shared[j]))
            priors[place, which] = x * table[rows.gain] ** 2 / (slopes[i] * slopes[j])
        table[rows.normal] += priors[:, which]

        given = plan.select(which).given
        for i, k in enumerate(shared):
            for row in (rows.lower_bound[k], rows.upper_bound[k]):
                table[row] = given.get(row, np.nan)
            for row, at_end, beyond in zip(
                (rows.low[k], rows.high[k]), pool.at_ends[:, i, group], (-np.inf, np.inf), strict=True
            ):
                table[row] = np.where(at_end, table[row], beyond)
        stop = np.where(pool.stop[group] > LAST_CONVERGED, pool.stop[group], members.stop[which])
        table[rows.stop], table[rows.noise] = np.where(group >= 0, stop, Stop.NOT_TRIED), pool.noise[group]
        table[rows.verdict][(group >= 0) & (stop == Stop.NOT_TRIED)] = Verdict.TOO_FEW_POINTS
        sweep(engine.finish_jointly, table)
        results[:, which] = table[range(rows.result_height)]

    # Rounding on the way through each series' own scale must not make one estimate look like several.
    fitted = np.flatnonzero(~np.isnan(results[rows.rss]))
    leader = np.zeros(problem.groups, np.int64)
    leader[problem.group[fitted[::-1]]] = fitted[::-1]
    for row in (each[k] for each in (rows.params, rows.stderr) for k in shared):
        results[row, fitted] = results[row, leader[problem.group[fitted]]]
    return Estimates.from_rows(results, rows), priors.T
