"""From a joint optimum to each series' row of results.

A series' covariance in the joint problem is that of its own normal equations, once what all the other series know of
the shared parameters is added to them. That addition is its `prior`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...fitting.engine import engine_for
from ...fitting.estimates import Estimates
from ...fitting.verdict import Verdict
from ...kernels.drivers import Floats, Indices, Table, sweep
from ...kernels.linalg import lower_triangle
from ...kernels.rows import LAST_CONVERGED, Stop
from ..membership import LEFT_OUT, MemberChunk
from .descent import Box, Optimum, Problem
from .members import InnerFit, hold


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


def pooled(problem: Problem, optimum: Optimum, box: Box) -> Pooled:
    rows, values = problem.rows, problem.values(optimum.coordinates)[0]
    own = np.zeros(len(problem.group))
    for chunk in problem.chunks:
        _place(problem, chunk, optimum.members, values)
        own[chunk.which] = chunk.table.free
    rss, scatter = _squares(problem, optimum.members)
    points, free = problem.total(problem.row(rows.points)), problem.total(own) + len(problem.plan.shared)
    return Pooled(
        values=values,
        at_ends=box.at_ends(optimum.coordinates),
        stop=np.where(points > free, optimum.stop, Stop.NOT_TRIED),
        curvature=np.array([problem.total(x) for x in optimum.members.curvature]),
        noise=np.sqrt(problem.total(scatter) / (points - free)),
        rss=problem.total(rss),
        points=points,
        free=free,
    )


def _squares(problem: Problem, members: InnerFit) -> tuple[Floats, Floats]:
    """Each placed member's sum of squares, and the noise's share of it. They differ under a robust loss."""
    if problem.plan.loss == "squared":
        return members.cost, members.cost
    for chunk in problem.chunks:
        sweep(engine_for(problem.plan).measure, chunk.table, chunk.block)
    square_gain = problem.row(problem.rows.gain) ** 2
    return problem.row(problem.rows.plain) / square_gain, problem.row(problem.rows.scatter) / square_gain


def _place(problem: Problem, chunk: MemberChunk, members: InnerFit, values: Floats) -> list[Floats]:
    """Put a chunk's members where they stand, and return the slopes of the shared parameters' coordinates."""
    table, which, rows = chunk.table, chunk.which, problem.rows
    table[rows.coordinates] = members.point[:, which]
    table[rows.refine] = np.where(problem.included[which], members.refine[which], 0.0)
    return hold(problem.plan, table, values[:, problem.group[which]])


def finished(problem: Problem, members: InnerFit, pool: Pooled, inside: bool) -> tuple[Estimates, Floats]:
    """The estimates, and a row of priors for each series. `inside` says whether the pool counts the members."""
    plan, rows, engine = problem.plan, problem.rows, engine_for(problem.plan)
    results = np.zeros((rows.result_height, len(problem.group)))
    priors = np.zeros((len(rows.prior), len(problem.group)))
    for chunk in problem.chunks:
        table, which, group = chunk.table, chunk.which, problem.group[chunk.which]
        slopes = _place(problem, chunk, members, pool.values)
        sweep(engine.measure, table, chunk.block)
        if plan.model.flow and plan.loss == "squared":
            sweep(engine.check_step, table, chunk.block)
        of_others = pool.curvature[:, group]
        if inside:
            of_others = of_others - members.curvature[:, which]
        priors[:, which] = _prior(plan.shared, table, of_others, slopes)
        table[rows.normal] += priors[:, which]
        _release(problem, chunk, pool)
        _set_outcome(table, group, members.stop[which], pool)
        sweep(engine.finish_jointly, table)
        results[:, which] = table[range(rows.result_height)]
    _make_shared_equal(problem, results)
    return Estimates.from_rows(results, rows), priors.T


def _prior(shared: tuple[int, ...], table: Table, curvature: Floats, slopes: list[Floats]) -> Floats:
    """A curvature along the shared parameters' values, as an addition to each member's normal matrix."""
    rows = table.rows
    prior = np.zeros((len(rows.prior), table.count))
    for (i, j), x in zip(lower_triangle(len(shared)), curvature, strict=True):
        place = lower_triangle(rows.count).index((shared[i], shared[j]))
        prior[place] = x * table[rows.gain] ** 2 / (slopes[i] * slopes[j])
    return prior


def _release(problem: Problem, chunk: MemberChunk, pool: Pooled) -> None:
    """Make the shared parameters count as estimates again. Each is at an end only if the group's is."""
    rows, table, given = problem.rows, chunk.table, problem.plan.select(chunk.which).given
    for i, k in enumerate(problem.plan.shared):
        for row in (rows.lower_bound[k], rows.upper_bound[k]):
            table[row] = given.get(row, np.nan)
        at_low, at_high = pool.at_ends[:, i, problem.group[chunk.which]]
        table[rows.low[k]] = np.where(at_low, table[rows.low[k]], -np.inf)
        table[rows.high[k]] = np.where(at_high, table[rows.high[k]], np.inf)


def _set_outcome(table: Table, group: Indices, own_stop: Floats, pool: Pooled) -> None:
    """A group that failed fails all its members."""
    rows, is_member = table.rows, group != LEFT_OUT
    stop = np.where(pool.stop[group] > LAST_CONVERGED, pool.stop[group], own_stop)
    table[rows.stop], table[rows.noise] = np.where(is_member, stop, Stop.NOT_TRIED), pool.noise[group]
    table[rows.verdict][is_member & (stop == Stop.NOT_TRIED)] = Verdict.TOO_FEW_POINTS


def _make_shared_equal(problem: Problem, results: Floats) -> None:
    """Rounding on the way through each series' own scale must not make one estimate look like several."""
    rows = problem.rows
    fitted = np.flatnonzero(~np.isnan(results[rows.rss]))
    groups, firsts = np.unique(problem.group[fitted], return_index=True)
    leader = np.zeros(problem.groups, np.int64)
    leader[groups] = fitted[firsts]
    for k in problem.plan.shared:
        for row in (rows.params[k], rows.stderr[k]):
            results[row, fitted] = results[row, leader[problem.group[fitted]]]
