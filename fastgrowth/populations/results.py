"""From a joint optimum to each series' row of results.

What the other series know of a series' parameters is its *added information*. With that added to its own normal
matrix, it is finished as any fit is. So errors, growth figures and bands need no code of their own for a joint fit.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..fitting.engine import engine_for
from ..fitting.estimates import Estimates
from ..fitting.planning import Plan
from ..kernels.drivers import Floats, sweep
from ..kernels.linalg import lower_triangle
from .membership import MemberChunk, Members


class JointResults(ABC):
    """Each kind of joint fit fills in the three steps in which they differ."""

    counts_own_readings: ClassVar[bool]  # whether `information` includes what is in a member's own normal matrix

    def __init__(self, members: Members, common: Sequence[int]) -> None:
        """`common` has the places of the parameters that are the same throughout a group."""
        self.members, self.plan, self.rows, self._common = members, members.plan, members.rows, common

    @abstractmethod
    def place(self, chunk: MemberChunk) -> list[Floats]:
        """Put the members at the optimum. Return the slope of each joint parameter's coordinate along its value."""

    @abstractmethod
    def information(self, chunk: MemberChunk) -> Sequence[Floats]:
        """On the joint parameters' values: a lower triangle, on the scale of each member's cost."""

    @abstractmethod
    def set_outcome(self, chunk: MemberChunk) -> None:
        """Give the members the noise, the ends and the `Stop` that hold for their group."""

    def finish(self) -> tuple[Plan, Estimates]:
        """The plan keeps the added information, for whatever is later worked out from the fits."""
        plan, rows, engine, count = self.plan, self.rows, engine_for(self.plan), len(self.members.group)
        results, added = np.zeros((rows.result_height, count)), np.zeros((len(rows.normal), count))
        for chunk in self.members.chunks:
            table, slopes = chunk.table, self.place(chunk)
            sweep(engine.measure, table, chunk.block)
            if plan.model.flow and plan.loss == "squared":
                sweep(engine.check_step, table, chunk.block)
            added[:, chunk.which] = self._added_information(chunk, slopes)
            table[rows.normal] += added[:, chunk.which]
            self.set_outcome(chunk)
            sweep(engine.finish_jointly, table)
            results[:, chunk.which] = table[range(rows.result_height)]
        self._make_common_equal(results)
        estimates = Estimates.from_rows(results, rows)
        return replace(plan, added_information=added.T, span=estimates.span), estimates

    def _added_information(self, chunk: MemberChunk, slopes: list[Floats]) -> Floats:
        """In each member's own coordinates, as an addition to its normal matrix."""
        rows, joint, table = self.rows, self.plan.joint, chunk.table
        added = np.zeros((len(rows.normal), table.count))
        for (i, j), x in zip(lower_triangle(len(joint)), self.information(chunk), strict=True):
            entry = lower_triangle(rows.count).index((joint[i], joint[j]))
            added[entry] = x / (slopes[i] * slopes[j])
            if self.counts_own_readings:
                added[entry] -= table[rows.normal[entry]]
        return added

    def _make_common_equal(self, results: Floats) -> None:
        """Rounding on the way through each series' own scale must not make one estimate look like several."""
        rows = self.rows
        fitted = np.flatnonzero(~np.isnan(results[rows.rss]))
        _, firsts, group = np.unique(self.members.group[fitted], return_index=True, return_inverse=True)
        for k in self._common:
            for row in (rows.params[k], rows.stderr[k]):
                results[row, fitted] = results[row, fitted[firsts[group]]]
