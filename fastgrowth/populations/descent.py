"""The joint least-squares problem, by variable projection.

Levenberg-Marquardt moves only the shared parameters, with one group in each lane. At each of its steps every series
refits its own parameters, so bounds, robust losses and RK4 work as they do in a plain fit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..fitting.planning import Plan
from ..kernels import levenberg
from ..kernels.drivers import Block, Floats, Indices, Table, sweep
from ..kernels.jet import Jet, slope_of, value_of
from ..kernels.native import kernel
from ..kernels.rows import Stop, layout
from ..series.rows import Selection, sizes_of
from ..series.workers import Workers
from .members import Move, Standing, moved, pairs


@dataclass
class MemberChunk:
    which: Selection  # its members' places
    table: Table
    block: Block


class Problem:
    """Groups of member series. A member's `group` is -1 if it is left out."""

    def __init__(self, plan: Plan, chunks: list[MemberChunk], group: Indices, groups: int, workers: Workers) -> None:
        self.plan, self.chunks, self.group, self.groups, self._workers = plan, chunks, group, groups, workers
        self.rows, self.included = plan.parameterization.rows, group >= 0
        self.sizes = self.total(np.ones(len(group)))
        # The shared parameters' coordinates are those of a typical series of the group.
        self.typical = Table(self.rows, np.arange(groups))
        for row in (self.rows.span, self.rows.first, self.rows.origin, *self.rows.sizes):
            self.typical[row] = self.total(self.row(row)) / self.sizes
        self._gain = 1 / self.total(self.row(self.rows.gain) ** -2.0)

    def row(self, row: int) -> Floats:
        values = np.empty(len(self.group))
        for chunk in self.chunks:
            values[chunk.which] = chunk.table[row]
        return values

    def total(self, values: Floats) -> np.ndarray:
        """Summed over each group in the members' order, so that chunks change no bit."""
        return np.bincount(self.group + 1, values, self.groups + 1)[1:]

    def coordinates(self, values: Floats) -> Floats:
        return np.array(
            [
                self.plan.parameterization.coordinate(self.typical, k, x)
                for k, x in zip(self.plan.shared, values, strict=True)
            ]
        )

    def values(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The shared parameters, and their slopes along their coordinates."""
        given = {k: Jet(x, {0: 1.0}) for k, x in zip(self.plan.shared, coordinates, strict=True)}
        every = self.plan.parameterization.values(self.typical, [given.get(k, 0.0) for k in range(self.rows.count)])
        slopes = [np.broadcast_to(slope_of(every[k], 0), self.groups) for k in given]
        return np.array([value_of(every[k]) for k in given]), np.array(slopes)

    def unfitted(self) -> Standing:
        count, shared, members = self.rows.count, len(self.plan.shared), len(self.group)
        sums, drift = np.zeros((1 + shared + len(pairs(shared)), members)), np.zeros((shared, count, members))
        return Standing(np.full((count, members), np.nan), np.ones(members), np.zeros(members), sums, drift)

    def refit(self, values: Floats, point: Floats, refine: Floats, going: np.ndarray, thorough: bool) -> Standing:
        """Every member of the groups that are `going`, from `point`, with the shared parameters at these values."""
        active, result = self.included & going[self.group], self.unfitted()
        chunks = [chunk for chunk in self.chunks if active[chunk.which].any()]
        places = [chunk.which for chunk in chunks]
        moves = (
            Move(self.plan, c.table, c.block, values[:, self.group[k]], point[:, k], refine[k], active[k], thorough)
            for c, k in zip(chunks, places, strict=True)
        )
        for which, standing in zip(places, self._workers.map(moved, moves, sizes_of(places), "fits"), strict=True):
            for whole, part in zip(result, standing, strict=True):
                whole[..., which] = part
        return result

    def adopt(self, standing: Standing, other: Standing, groups: np.ndarray) -> None:
        for whole, part in zip(standing, other, strict=True):
            np.copyto(whole, part, where=self.included & groups[self.group])

    def descend(
        self, start: Floats, box: tuple[Floats, Floats], standing: Standing, going: np.ndarray, slack: float = 1.0
    ) -> Optimum:
        """From the shared coordinates `start`, and the members' points in `standing`, to the nearest optimum."""
        count = len(self.plan.shared)
        rows, going = layout(count, 1), going.copy()
        outer = Table(rows, np.arange(self.groups), rows.working_height)
        outer[range(rows.working_height)] = 0.0
        outer[rows.coordinates], (outer[rows.low], outer[rows.high]) = np.clip(start, *box), box
        outer[rows.stop], outer[rows.max_steps], outer[rows.slack] = Stop.NOT_TRIED, self.plan.max_steps, slack
        standing, anchor = Standing(*(x.copy() for x in standing)), self.values(outer[rows.coordinates])[0]
        finishing, first = np.zeros(self.groups, bool), True
        while (going | finishing).any():
            values, slopes = self.values(outer[rows.coordinates])
            ahead = np.clip((standing.drift * (values - anchor)[:, None, self.group]).sum(axis=0), -1, 1)
            trial = self.refit(values, standing.point + ahead, standing.refine, going | finishing, first and slack == 1)
            tried, state = outer[rows.coordinates].copy(), outer.take(np.flatnonzero(going))
            factors = [1.0, *slopes, *(slopes[i] * slopes[j] for i, j in pairs(count))]
            sums = np.array(
                [self.total(x) * factor * self._gain for x, factor in zip(trial.sums, factors, strict=True)]
            )
            state[rows.cost], state[range(rows.gradient.start, rows.normal.stop)] = sums[0, going], sums[1:, going]
            state[rows.serial] = 0.0
            sweep(kernel(levenberg.step, rows), state)
            outer.put(np.flatnonzero(going), state)
            accepted = finishing | (going & (outer[rows.best] == tried).all(axis=0))
            self.adopt(standing, trial, accepted)
            anchor = np.where(accepted, values, anchor)
            stopped = going & (outer[rows.stop] != Stop.RUNNING)
            # The last small step is taken on trust, so the members must follow it.
            finishing = stopped & (outer[rows.coordinates] != outer[rows.best]).any(axis=0)
            going, first = going & ~stopped, False
        return Optimum(outer[rows.coordinates].copy(), outer[rows.stop].copy(), standing)


@dataclass
class Optimum:
    coordinates: Floats  # (shared, groups)
    stop: Floats
    members: Standing
