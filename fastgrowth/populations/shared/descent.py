"""The joint least-squares problem, by variable projection (Golub and Pereyra, SIAM J. Numer. Anal. 10, 1973).

Levenberg-Marquardt moves only the shared parameters, with one group in each lane. At each of its steps every series
refits its own parameters, so bounds, robust losses and RK4 work as they do in a plain fit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...fitting.planning import Plan
from ...kernels import levenberg
from ...kernels.drivers import Floats, Indices, Table, sweep
from ...kernels.jet import Jet, slope_of, value_of
from ...kernels.linalg import lower_triangle
from ...kernels.native import kernel
from ...kernels.rows import Stop, layout
from ...series.rows import sizes_of
from ...series.workers import Workers
from ..membership import MemberChunk, Members
from .members import InnerFit, RefitTask, refit_chunk

_LONGEST_PREDICTION = 1.0  # of a member's coordinates: a straight line is no guide beyond this


class Box(NamedTuple):
    """The bounds of the shared coordinates: (shared, groups)."""

    low: Floats
    high: Floats

    def at_ends(self, coordinates: Floats) -> np.ndarray:
        return np.array([coordinates <= self.low, coordinates >= self.high])


@dataclass
class Optimum:
    coordinates: Floats  # (shared, groups)
    stop: Floats
    members: InnerFit


class Problem(Members):
    """Groups whose members share some parameters."""

    def __init__(self, plan: Plan, chunks: list[MemberChunk], group: Indices, groups: int, workers: Workers) -> None:
        super().__init__(plan, chunks, group, groups, workers)
        # The shared parameters' coordinates are those of a typical series of the group.
        self._typical = Table(self.rows, np.arange(groups))
        for row in (self.rows.span, self.rows.first, self.rows.origin, *self.rows.sizes):
            self._typical[row] = self.total(self.row(row)) / self.sizes
        self._gain = 1 / self.total(self.row(self.rows.gain) ** -2.0)

    def coordinates(self, values: Floats) -> Floats:
        coordinate = self.plan.parameterization.coordinate
        return np.array([coordinate(self._typical, k, x) for k, x in zip(self.plan.shared, values, strict=True)])

    def values(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The shared parameters, and their slopes along their coordinates."""
        given = {k: Jet(x, {0: 1.0}) for k, x in zip(self.plan.shared, coordinates, strict=True)}
        every = self.plan.parameterization.values(self._typical, [given.get(k, 0.0) for k in range(self.rows.count)])
        slopes = [np.broadcast_to(slope_of(every[k], 0), self.groups) for k in given]
        return np.array([value_of(every[k]) for k in given]), np.array(slopes)

    def unfitted(self) -> InnerFit:
        count, shared, members = self.rows.count, len(self.plan.shared), len(self.group)
        return InnerFit(
            point=np.full((count, members), np.nan),
            refine=np.ones(members),
            stop=np.zeros(members),
            cost=np.zeros(members),
            gradient=np.zeros((shared, members)),
            curvature=np.zeros((len(lower_triangle(shared)), members)),
            sensitivity=np.zeros((shared, count, members)),
        )

    def refit(self, values: Floats, point: Floats, refine: Floats, going: np.ndarray, thorough: bool) -> InnerFit:
        """Every member of the groups that are `going`, from `point`, with the shared parameters at these values."""
        active, result = self.included & going[self.group], self.unfitted()
        chunks = [chunk for chunk in self.chunks if active[chunk.which].any()]
        places = [chunk.which for chunk in chunks]

        def task_for(chunk: MemberChunk) -> RefitTask:
            own = chunk.which
            shared = values[:, self.group[own]]
            return RefitTask(
                self.plan, chunk.table, chunk.block, shared, point[:, own], refine[own], active[own], thorough
            )

        found = self.workers.map(refit_chunk, map(task_for, chunks), sizes_of(places), "fits")
        for which, inner in zip(places, found, strict=True):
            for whole, part in zip(result, inner, strict=True):
                whole[..., which] = part
        return result

    def fit_afresh(self, values: Floats, going: np.ndarray) -> InnerFit:
        """`refit`, from each member's own guess."""
        fresh = self.unfitted()
        return self.refit(values, fresh.point, fresh.refine, going, thorough=True)

    def adopt(self, inner: InnerFit, other: InnerFit, groups: np.ndarray) -> None:
        for whole, part in zip(inner, other, strict=True):
            np.copyto(whole, part, where=self.included & groups[self.group])

    def adopt_optimum(self, optimum: Optimum, other: Optimum, groups: np.ndarray) -> None:
        optimum.coordinates[:, groups], optimum.stop[groups] = other.coordinates[:, groups], other.stop[groups]
        self.adopt(optimum.members, other.members, groups)

    def descend(self, start: Floats, box: Box, inner: InnerFit, going: np.ndarray, slack: float = 1.0) -> Optimum:
        """From the shared coordinates `start`, and the members' points in `inner`, to the nearest optimum."""
        outer = self._outer_table(start, box, slack)
        rows, inner = outer.rows, InnerFit(*(x.copy() for x in inner))
        anchor = self.values(outer[rows.coordinates])[0]  # the values at which the members stand
        finishing, thorough = np.zeros(self.groups, bool), slack == 1
        while (going | finishing).any():
            tried = outer[rows.coordinates].copy()
            values, slopes = self.values(tried)
            predicted_move = (inner.sensitivity * (values - anchor)[:, None, self.group]).sum(axis=0)
            point = inner.point + np.clip(predicted_move, -_LONGEST_PREDICTION, _LONGEST_PREDICTION)
            trial = self.refit(values, point, inner.refine, going | finishing, thorough)
            self._step(outer, trial, slopes, going)

            accepted = finishing | (going & (outer[rows.best] == tried).all(axis=0))
            self.adopt(inner, trial, accepted)
            anchor = np.where(accepted, values, anchor)
            stopped = going & (outer[rows.stop] != Stop.RUNNING)
            # The last small step is taken on trust, so the members must follow it.
            finishing = stopped & (outer[rows.coordinates] != outer[rows.best]).any(axis=0)
            going, thorough = going & ~stopped, False
        return Optimum(outer[rows.coordinates].copy(), outer[rows.stop].copy(), inner)

    def _outer_table(self, start: Floats, box: Box, slack: float) -> Table:
        """A problem for each group, whose parameters are the shared ones."""
        rows = layout(len(self.plan.shared), 1)
        outer = Table(rows, np.arange(self.groups), rows.working_height)
        outer[range(rows.working_height)] = 0.0
        outer[rows.coordinates], outer[rows.low], outer[rows.high] = np.clip(start, *box), box.low, box.high
        outer[rows.stop], outer[rows.max_steps], outer[rows.slack] = Stop.NOT_TRIED, self.plan.max_steps, slack
        return outer

    def _step(self, outer: Table, trial: InnerFit, slopes: Floats, going: np.ndarray) -> None:
        """Add up what the members found, and let the groups that are `going` take one step."""
        rows, state = outer.rows, outer.take(np.flatnonzero(going))

        def total(values: Floats, slope: Floats | float) -> Floats:
            return (self.total(values) * slope * self._gain)[going]

        pairs = zip(trial.curvature, lower_triangle(len(slopes)), strict=True)
        state[rows.cost], state[rows.serial] = total(trial.cost, 1.0), 0.0
        state[rows.gradient] = [total(x, slope) for x, slope in zip(trial.gradient, slopes, strict=True)]
        state[rows.normal] = [total(x, slopes[i] * slopes[j]) for x, (i, j) in pairs]
        sweep(kernel(levenberg.step, rows), state)
        outer.put(np.flatnonzero(going), state)
