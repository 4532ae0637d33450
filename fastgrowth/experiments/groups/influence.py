"""What sharing adds to the error of a mean over series: each series moves the shared parameters, and they move all.

This is the jackknife over series, made linear so that it needs no refit (Efron, The Jackknife, the Bootstrap and
Other Resampling Plans, 1982).
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...figures.landmarks import landmarks, noise_floor
from ...figures.selection import figure_names
from ...fitting.planning import Plan
from ...fitting.revisit import FittedChunk, slopes_of
from ...fitting.solution import Solution
from ...kernels.drivers import Indices, Table
from ...kernels.jet import variables
from ...kernels.linalg import Factors, dot, product, symmetric
from ...populations.mixed.conditional import Conditional
from ...populations.mixed.diagnosis import coordinates_of
from ...populations.mixed.record import MixedSolution
from ...populations.shared.record import JointSolution
from ...series.rows import Floats, chunks

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 2048, 1 << 20  # to bound the memory


@dataclass
class Influence:
    group: Indices  # each series' joint problem
    absent: Floats  # the share of each series' joint problem that is not among these fits
    slopes: Floats  # (series, shared): how its value follows the shared parameters
    shifts: Floats  # (series, shared): how they would move if it were left out
    covariance: Floats  # (series, shared, shared): theirs, as the other series determine them

    @cached_property
    def _one_of_each_group(self) -> Indices:
        return np.unique(self.group, return_index=True)[1]

    def on_sum(self, sides: Sequence[tuple[Indices, Floats]]) -> tuple[Floats, float]:
        """For a weighted sum of series' values, given as (members, weights): how it would move through the shared
        parameters without each series, and its variance from series that are not at hand."""
        by_group = np.zeros((self.group.max() + 2, self.slopes.shape[1]))  # the last is for series in no group
        for members, weights in sides:
            np.add.at(by_group, self.group[members], self.slopes[members] * weights[:, None])
        gradient, examples = by_group[self.group], self._one_of_each_group
        variances = np.einsum("ij,ijk,ik->i", gradient[examples], self.covariance[examples], gradient[examples])
        return (gradient * self.shifts).sum(axis=1), float(variances @ self.absent[examples])


@functools.singledispatch
def influence(fits: Solution, name: str) -> Influence | None:
    """None for series that were fitted alone."""
    return None


@influence.register(MixedSolution)
@np.errstate(all="ignore")
def _through_population(fits: MixedSolution, name: str) -> Influence:
    """The fixed effects take the place of shared parameters. A series is drawn towards them, which hides part of its
    spread, and what it does to them puts that part back."""
    population = fits.population
    slopes, shifts = np.zeros((2, len(fits), len(population.terms)))
    for which in chunks(fits.data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        table, modes = FittedChunk.of(fits, which).restore()[0], fits.modes.take(which)
        conditional = Conditional(population, modes, fits.design.take(which))
        own = _slopes_of_value(fits.plan.select(which), table, name)
        _, units = coordinates_of(fits.plan, table, modes.point)
        along_links = [own[:, k] * unit for k, unit in zip(fits.plan.joint, units, strict=True)]
        slopes[which] = conditional.by_term(product([along_links], conditional.shrinkage))[:, 0]
        shifts[which] = 0.0 if fits.is_new else conditional.shifts()
    present = 0 if fits.is_new else fits.included.sum()
    absent = np.where(fits.included, max(1 - present / population.n_series, 0), 0.0)
    covariance = np.broadcast_to(population.fixed_covariance, (len(fits), *population.fixed_covariance.shape))
    return Influence(np.where(fits.included, 0, -1), absent, np.nan_to_num(slopes), np.nan_to_num(shifts), covariance)


def _public_slopes(plan: Plan, table: Table) -> Floats:
    return slopes_of(plan.parameterization.public(table, variables(list(table[table.rows.coordinates]))), table)


def _slopes_of_value(plan: Plan, table: Table, name: str) -> Floats:
    """Of a parameter or a growth figure, along each coordinate."""
    parameterization = plan.parameterization
    if name in parameterization.names:
        return _public_slopes(plan, table)[:, parameterization.names.index(name)]
    found = landmarks(plan, table, noise_floor(plan, table))
    return found.slopes[:, figure_names(plan).index(name)]


@influence.register(JointSolution)
@np.errstate(all="ignore")
def _through_shared(fits: JointSolution, name: str) -> Influence:
    joint, group, plan, count = fits.joint, fits.group, fits.plan, len(fits.plan.shared)
    slopes, shifts = np.zeros((2, len(fits), count))
    covariance = np.zeros((len(fits), count, count))
    held = (joint.pool.at_ends.sum(axis=0) > 0) | (joint.sizes < 2)  # a lone series has nothing to be left out of
    for which in chunks(fits.data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        table = FittedChunk.of(fits, which).restore()[0]
        public, own = _public_slopes(plan, table), _slopes_of_value(plan.select(which), table, name)
        # Each series has coordinates of its own, so all is put in the shared parameters' public units.
        units = np.stack([public[:, k, k] for k in plan.shared], axis=1)
        along, shift, inverse = _in_coordinates(table, plan.shared, own, held[:, group[which]])
        slopes[which], shifts[which] = along / units, shift * units
        covariance[which] = inverse * units[:, :, None] * units[:, None]
    present = np.bincount(group + 1)[group + 1]
    absent = np.where(group >= 0, np.maximum(1 - present / joint.sizes[group], 0), 0)
    return Influence(group, absent, *(np.where(np.isfinite(x), x, 0.0) for x in (slopes, shifts, covariance)))


def _in_coordinates(table: Table, shared: tuple[int, ...], slopes: Floats, at_end: np.ndarray) -> tuple[Floats, ...]:
    rows, point = table.rows, table[table.rows.coordinates]
    normal, added = (symmetric(list(table[each]), rows.count) for each in (rows.normal, rows.added_information))
    held = (point <= table[rows.low]) | (point >= table[rows.high]) | np.isin(range(rows.count), shared)[:, None]
    own, others = Factors(normal, list(held)), Factors([[added[i][j] for j in shared] for i in shared], list(at_end))
    along = [slopes[:, k] - dot(list(slopes.T), own.solve(normal[k])) for k in shared]
    shift = others.solve([table[rows.gradient[k]] for k in shared])
    inverse = np.array([others.solve(list(column)) for column in np.eye(len(shared))])
    return np.array(along).T, np.array(shift).T, (inverse * (table[rows.noise] * table[rows.gain]) ** 2).T
