"""The likelihood of a mixed model: each series' share comes from the lanes, and is added up here.

The *estimates* are the fixed effects, then the noise's parameters, then the root of the deviations' covariance. What
these come to for one series, with its covariates put in, is what the kernel is *given*. Several groups of series, such
as a bootstrap's resamples, can be worked on at once, each with its own estimates.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...fitting.planning import Plan
from ...kernels.cost import Readings
from ...kernels.drivers import Block, Floats, Indices, Table, sweep
from ...kernels.laplace import laplace
from ...kernels.linalg import lower_triangle
from ...kernels.native import kernel
from ...kernels.population_rows import PopulationRows, population_rows
from ...kernels.rows import Layout
from ...kernels.whitening import FACTORS
from ...series.rows import Selection, sizes_of
from ..membership import MemberChunk, Members
from .design import Design, Term
from .links import LinkedLaw

# Added to the information, as from a prior ten reaches wide, so that an effect that fades takes no endless step.
_DAMPING = 0.01
_DIFFERENCE = 3e-3  # the Hessian's step, in standard errors of what one series would show

Curvatures = Mapping[tuple[int, int], Floats]  # for pairs of what is given, with the later one first: (groups, cells)


def rows_for(plan: Plan) -> PopulationRows:
    law = LinkedLaw.of(plan)
    random = tuple(map(law.names.index, plan.random))
    return population_rows(law.rows, len(law.free), random, plan.options.noise == "power", plan.options.serial)


@dataclass
class LaplaceTask:
    """What a worker needs of some members of one chunk."""

    law: LinkedLaw
    readings: Readings
    rows: PopulationRows
    block: Block
    series: Indices
    settings: Floats  # the rows of `_setting_rows`
    reference: float
    given: Floats
    warm_start: Floats
    shifts: Floats | None  # of the means, for work that tries several: (tries, some of the means, members)

    def table(self) -> Table:
        own, rows = self.law.rows, self.rows
        table = Table(own, self.series, rows.height)
        for row, values in zip(_setting_rows(own), self.settings, strict=True):
            table[row] = values
        table[rows.reference] = self.reference
        table[rows.birth] = 0.0 if self.law.unscaled.model.from_time_zero else math.nan
        return table

    def run(self, table: Table, given: Floats, warm_start: Floats) -> None:
        rows = self.rows
        table[rows.given], table[rows.warm_start] = given, warm_start
        table[self.law.rows.gain] = np.exp(-table[rows.noise[0]])
        compiled = kernel(laplace, self.law, self.readings, rows)
        sweep(compiled, table, self.block, spare=FACTORS if rows.has_serial else 0)


def _setting_rows(own: Layout) -> list[int]:
    """What a model reads of a series' own table."""
    return [own.origin, own.first, own.span, own.gap, own.density, own.refine, *own.lower_bound]


@np.errstate(all="ignore")
def integrate(task: LaplaceTask) -> tuple[Floats, Floats]:
    """The members' `warm_start` and `sums` rows."""
    table = task.table()
    task.run(table, task.given, task.warm_start)
    return table[task.rows.warm_start], table[task.rows.sums]


class Evaluation(NamedTuple):
    """The cost is minus the log-likelihood. All but the warm start have the groups as their first axis."""

    estimates: Floats
    cost: Floats
    gradient: Floats
    information: Floats
    by_cell: Floats  # the kernel's sums: (groups, rows, cells)
    warm_start: Floats  # (rows, members)

    def checked(self) -> Evaluation:
        """With an endless cost wherever anything is not finite."""
        is_finite = np.isfinite(self.cost + self.gradient.sum(axis=1) + self.information.sum(axis=(1, 2)))
        return self._replace(cost=np.where(is_finite, self.cost, np.inf))


class Likelihood:
    """`reach` is a large step of each thing that is given, and `reference` the size at which the noise is sigma."""

    def __init__(
        self, members: Members, terms: Sequence[Term], design: Design, reference: float, reach: Floats
    ) -> None:
        self.members, self.terms, self.design, self.reference, self.reach = members, terms, design, reference, reach
        self.law, self.rows = LinkedLaw.of(members.plan), rows_for(members.plan)
        others = range(len(self.law.free), len(self.rows.given))
        owners = np.array([*(self.law.names.index(term.parameter) for term in terms), *others])
        matrix = np.hstack([design.matrix, np.ones((len(design.matrix), len(others)))])
        # For each thing that is given: the places of its estimates, and their factors in each cell.
        self._places = [np.flatnonzero(owners == k) for k in range(len(self.rows.given))]
        self._factors = [matrix[:, places] for places in self._places]
        self.size, self._cells = len(owners), len(matrix)
        self._slot = np.where(members.included, members.group * self._cells + design.cell, -1)
        self._shares = self._by_cell(np.ones((1, len(self._slot))))[:, 0] / np.maximum(members.sizes, 1)[:, None]

    def of_copies(self, members: Members, drawn: Indices, plot: Indices | None = None) -> Likelihood:
        """The same model, for `members` that are copies of those `drawn`. nesting.py reads `plot`."""
        return Likelihood(members, self.terms, self.design.take(drawn), self.reference, self.reach)

    def cold_start(self) -> Floats:
        return np.zeros((len(self.rows.warm_start), len(self._slot)))

    def estimates_from(self, given: Floats) -> Floats:
        """With no effect of any covariate."""
        estimates = np.zeros(self.size)
        estimates[[places[0] for places in self._places]] = given
        return estimates

    def given(self, estimates: Floats) -> Floats:
        """Of shape (given, groups, cells). No sum here uses BLAS, whose bits depend on its threads."""
        parts = zip(self._places, self._factors, strict=True)
        return np.array([np.einsum("gj,cj->gc", estimates[:, places], factors) for places, factors in parts])

    def length(self, step: Floats) -> Floats:
        """The most that a step of the estimates moves anything for any series, in reaches."""
        return (abs(self.given(step)) / self.reach[:, None, None]).max(axis=(0, 2))

    def at(self, estimates: Floats, warm_start: Floats, going: np.ndarray | None = None) -> Evaluation:
        """For the groups that are `going`, or all. The `warm_start` from a call nearby saves most of the work."""
        warm_start, sums = self.of_members(self.given(estimates), warm_start, going)
        by_cell = self._by_cell(sums)
        cost, information = by_cell[:, 0].sum(axis=1), self._along_estimates(self._information(by_cell))
        return Evaluation(estimates, cost, self._gradient(by_cell), information, by_cell, warm_start).checked()

    def _gradient(self, by_cell: Floats) -> Floats:
        gradient = np.zeros((len(by_cell), self.size))
        for k, (places, factors) in enumerate(zip(self._places, self._factors, strict=True)):
            gradient[:, places] = np.einsum("gc,cj->gj", by_cell[:, 1 + k], factors)
        return gradient

    def _by_member(self, given: Floats) -> Floats:
        flat = given.reshape(len(given), -1)
        return (
            np.broadcast_to(flat, (len(flat), len(self._slot))) if flat.shape[1] == 1 else flat.take(self._slot, axis=1)
        )

    def _each_given(self, estimates: Floats) -> Floats:
        return self._by_member(self.given(estimates))

    def at_modes(self, at: Evaluation) -> tuple[Floats, Floats]:
        """What each member is most probably given, and the kernel's warm start there."""
        return self._each_given(at.estimates), at.warm_start

    def of_members(self, given: Floats, warm_start: Floats, going: np.ndarray | None = None) -> tuple[Floats, Floats]:
        """Each member's new warm start, and its sums."""
        members = self.members
        active = members.included if going is None else members.included & going[members.group]
        return self.of_active(self._by_member(given), warm_start, active)

    def of_active(self, given: Floats, warm_start: Floats, active: np.ndarray) -> tuple[Floats, Floats]:
        """The same, from what each member is given. Those that are not `active` get zeros."""
        renewed, sums = self._on_lanes(integrate, given, warm_start, active)
        return renewed, sums

    def _on_lanes(
        self,
        work: Callable[[LaplaceTask], Sequence[Floats]],
        given: Floats,
        warm_start: Floats,
        active: np.ndarray,
        shifts: Floats | None = None,
    ) -> list[Floats]:
        """The arrays that `work` gives for each chunk, joined along their last axis, which is the member."""
        members, warm_start = self.members, warm_start[: len(self.rows.warm_start)]
        # With none active, an empty part still gives the arrays their shapes.
        parts = list(_active_parts(members.chunks, active)) or [(members.chunks[0], slice(0, 0), slice(0, 0))]

        def task_for(chunk: MemberChunk, which: Selection, lanes: Selection) -> LaplaceTask:
            settings = np.array([chunk.table[row][lanes] for row in _setting_rows(members.rows)])
            data = members.plan.readings, self.rows, chunk.block, chunk.table.series[lanes]
            own = given[:, which], warm_start[:, which], None if shifts is None else shifts[..., which]
            return LaplaceTask(self.law, *data, settings, self.reference, *own)

        places, new = [which for _, which, _ in parts], np.empty if active.all() else np.zeros
        results = members.workers.map(work, (task_for(*part) for part in parts), sizes_of(places), "fits")
        joined: list[Floats] = []
        for which, result in zip(places, results, strict=True):
            joined = joined or [new((*each.shape[:-1], len(active))) for each in result]
            for whole, each in zip(joined, result, strict=True):
                whole[..., which] = each
        return joined

    def _by_cell(self, sums: Floats) -> Floats:
        """Added up in an order that does not depend on the chunks."""
        groups = self.members.groups
        if groups * self._cells == 1 and self.members.included.all():
            return sums.sum(axis=1)[None, :, None]
        totals = np.array([np.bincount(self._slot + 1, row, groups * self._cells + 1)[1:] for row in sums], float)
        return totals.reshape(len(sums), groups, self._cells).transpose(1, 0, 2)

    def _information(self, by_cell: Floats) -> Curvatures:
        first = self.rows.information.start - self.rows.sums.start
        found = {pair: by_cell[:, first + k] for k, pair in enumerate(self.rows.informed)}
        for k, reach in enumerate(self.reach):
            found[k, k] = found[k, k] + self._shares * (_DAMPING / reach**2)
        return found

    def whole_information(self, at: Evaluation) -> Floats:
        """Of the first group, about what is given, as if that were the same for all its series."""
        matrix = np.zeros((len(self.reach), len(self.reach)))
        for (a, b), values in self._information(at.by_cell).items():
            matrix[a, b] = matrix[b, a] = values[0].sum()
        return matrix

    def _along_estimates(self, curvatures: Curvatures) -> Floats:
        matrix = np.zeros((self.members.groups, self.size, self.size))
        for (a, b), values in curvatures.items():
            block = np.einsum("gci,cj->gij", values[:, :, None] * self._factors[a], self._factors[b])
            matrix[:, self._places[a][:, None], self._places[b]] = block
            matrix[:, self._places[b][:, None], self._places[a]] = block.transpose(0, 2, 1)
        return matrix

    def hessian(self, at: Evaluation) -> Floats:
        """Of a lone group, by differences of the gradient. It is what is given that is moved, so many levels cost no
        more than none."""
        count, given, steps = len(self.reach), self.given(at.estimates), self._steps(at)
        changes = np.empty((count, count, self._cells))
        for j in range(count):
            sums = self.of_members(given + steps[:, j, None, None], at.warm_start)[1]
            changes[:, j] = self._by_cell(sums[1 : 1 + count])[0] - at.by_cell[0, 1 : 1 + count]
        return self._hessian_from(curvatures_from(steps, changes))

    def _steps(self, at: Evaluation) -> Floats:
        """A column for each. They are along the information's own axes, which keeps a narrow valley accurate."""
        scaled = self.whole_information(at) * np.outer(self.reach, self.reach) / self.members.sizes[0]
        values, vectors = np.linalg.eigh(scaled)
        return _DIFFERENCE * self.reach[:, None] * vectors / np.sqrt(np.maximum(values, 1.0))

    def _hessian_from(self, by_cell: Floats) -> Floats:
        return self._along_estimates({(a, b): by_cell[None, a, b] for a, b in lower_triangle(len(by_cell))})[0]


def curvatures_from(steps: Floats, changes: Floats) -> Floats:
    """From the changes in the gradient, (given, steps, cells), to the Hessians: (given, given, cells)."""
    # Along the steps the two triangles are equally accurate, so that is where they are averaged.
    inverse, along_steps = np.linalg.inv(steps), np.einsum("ai,ajc->ijc", steps, changes)
    along_steps = 0.5 * (along_steps + along_steps.transpose(1, 0, 2))
    return np.einsum("ia,ibc->abc", inverse, np.einsum("ijc,jb->ibc", along_steps, inverse))


def _active_parts(chunks: list[MemberChunk], active: np.ndarray) -> Iterator[tuple[MemberChunk, Selection, Selection]]:
    """Each chunk that has active members, with their places among all members and within it."""
    for chunk in chunks:
        own = active[chunk.which]
        if own.all():
            yield chunk, chunk.which, slice(None)
        elif own.any():
            lanes = np.flatnonzero(own)
            yield chunk, chunk.which.start + lanes if isinstance(chunk.which, slice) else chunk.which[lanes], lanes
