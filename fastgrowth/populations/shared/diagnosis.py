"""From the optimum of shared parameters to the results of each group, and of each series."""

from dataclasses import dataclass

import numpy as np

from ...fitting.engine import engine_for
from ...fitting.verdict import Verdict
from ...kernels.drivers import Floats, sweep
from ...kernels.rows import LAST_CONVERGED, Stop
from ..membership import LEFT_OUT, MemberChunk
from ..results import JointResults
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


class SharedResults(JointResults):
    """`in_pool` says whether the pool counts these members. It does not count new series."""

    counts_own_readings = False

    def __init__(self, problem: Problem, inner: InnerFit, pool: Pooled, in_pool: np.ndarray | bool) -> None:
        super().__init__(problem, problem.plan.shared)
        self._problem, self._inner, self._pool = problem, inner, pool
        self._in_pool = np.broadcast_to(in_pool, len(problem.group))

    def place(self, chunk: MemberChunk) -> list[Floats]:
        return _place(self._problem, chunk, self._inner, self._pool.values)

    def information(self, chunk: MemberChunk) -> list[Floats]:
        """The curvature of the other members' cost."""
        curvature = self._pool.curvature[:, self.members.group[chunk.which]]
        curvature = curvature - np.where(self._in_pool[chunk.which], self._inner.curvature[:, chunk.which], 0.0)
        return list(curvature * chunk.table[self.rows.gain] ** 2)

    def set_outcome(self, chunk: MemberChunk) -> None:
        """A group that failed fails all its members."""
        rows, table, pool, group = self.rows, chunk.table, self._pool, self.members.group[chunk.which]
        self._release(chunk)
        is_member = group != LEFT_OUT
        stop = np.where(pool.stop[group] > LAST_CONVERGED, pool.stop[group], self._inner.stop[chunk.which])
        table[rows.stop], table[rows.noise] = np.where(is_member, stop, Stop.NOT_TRIED), pool.noise[group]
        table[rows.verdict][is_member & (stop == Stop.NOT_TRIED)] = Verdict.TOO_FEW_POINTS

    def _release(self, chunk: MemberChunk) -> None:
        """Make the shared parameters count as estimates again. Each is at an end only if the group's is."""
        rows, table, given = self.rows, chunk.table, self.plan.select(chunk.which).given
        for i, k in enumerate(self.plan.shared):
            for row in (rows.lower_bound[k], rows.upper_bound[k]):
                table[row] = given.get(row, np.nan)
            at_low, at_high = self._pool.at_ends[:, i, self.members.group[chunk.which]]
            table[rows.low[k]] = np.where(at_low, table[rows.low[k]], -np.inf)
            table[rows.high[k]] = np.where(at_high, table[rows.high[k]], np.inf)
