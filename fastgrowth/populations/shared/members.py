"""Each series' part in a joint fit: its own parameters at their best for given shared ones, and what it says of those.

The series' normal equations come from the lanes. Its own parameters are eliminated from them by a Schur complement,
which leaves a few numbers a series for the joint problem to add up.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...fitting.engine import engine_for
from ...fitting.optimise import optimise
from ...fitting.planning import Plan
from ...fitting.restarts import try_further_starts
from ...kernels.drivers import Block, Floats, Table, sweep
from ...kernels.jet import Jet, slope_of, value_of
from ...kernels.linalg import Factors, dot, lower_triangle, symmetric
from ...kernels.rows import LAST_CONVERGED, Stop

_POOR_FIT = 0.1  # of a series' variation: a fit that leaves more unexplained may be a false optimum


class InnerFit(NamedTuple):
    """Each series' own parameters at their best. The last axis is the series. Slopes are along the shared parameters'
    values, and costs in the data's units."""

    point: Floats  # its coordinates
    refine: Floats
    stop: Floats
    cost: Floats
    gradient: Floats
    curvature: Floats  # its lower triangle
    sensitivity: Floats  # (shared, coordinates, series): how its own best coordinates move


@dataclass
class RefitTask:
    """What a worker needs to refit a chunk with the shared parameters at `values`."""

    plan: Plan
    table: Table
    block: Block
    values: Floats
    point: Floats  # where to start, or NaN to guess afresh
    refine: Floats
    active: np.ndarray
    thorough: bool = False  # whether a doubtful series gets further starts


def hold(plan: Plan, table: Table, values: Floats) -> list[Floats]:
    """Fix the shared parameters, with x0 as its logarithm if it is `logged`. Return each one's slope."""
    parameterization, rows, slopes = plan.parameterization, table.rows, []
    for k, x in zip(plan.shared, values, strict=True):
        coordinate = parameterization.coordinate(table, k, Jet(x, {0: 1.0}))
        table[rows.coordinates[k]] = table[rows.low[k]] = table[rows.high[k]] = value_of(coordinate)
        table[rows.lower_bound[k]] = table[rows.upper_bound[k]] = np.exp(x) if k == parameterization.logged else x
        slopes.append(slope_of(coordinate, 0))
    return slopes


@np.errstate(all="ignore")
def refit_chunk(task: RefitTask) -> InnerFit:
    plan, table, rows = task.plan, task.table, task.table.rows
    start = _start(task)
    table[rows.coordinates] = np.clip(start, table[rows.low], table[rows.high])
    slopes = hold(plan, table, task.values)
    table[rows.refine], table[rows.max_steps] = np.where(task.active, task.refine, 0.0), plan.max_steps
    table[rows.stop] = np.where(task.active, Stop.RUNNING, Stop.NOT_TRIED)
    optimise(plan, table, task.block)
    if task.thorough:
        _try_further_starts(task)
    return _eliminated(plan, table, slopes)


def _start(task: RefitTask) -> Floats:
    """The given point, with the model's guess where there is none."""
    table, rows = task.table, task.table.rows
    hold(task.plan, table, task.values)
    if not np.isnan(task.point[:, task.active]).any():
        return task.point
    table[rows.attempt] = 0.0
    sweep(engine_for(task.plan).start, table)
    return np.where(np.isnan(task.point), table[rows.coordinates], task.point)


def _try_further_starts(task: RefitTask) -> None:
    plan, table, rows, model = task.plan, task.table, task.table.rows, task.plan.model
    poor = ~(table[rows.cost] < _POOR_FIT * table[rows.variation]) & (table[rows.points] > table.free)
    suspect = poor | (table[rows.stop] > LAST_CONVERGED) | model.always_doubtful | (plan.starts is not None)
    doubted = np.flatnonzero(suspect & task.active & (table.free > 0))
    if doubted.size and plan.starts != 1:
        attempts = np.arange(2, 1 + (plan.starts or 1 + model.further_starts))
        try_further_starts(plan, table, task.block, doubted, attempts)
        hold(plan, table, task.values)


def _eliminated(plan: Plan, table: Table, slopes: list[Floats]) -> InnerFit:
    rows, shared = table.rows, plan.shared
    point, gradient = table[rows.coordinates], list(table[rows.gradient])
    normal = symmetric(list(table[rows.normal]), rows.count)
    own = Factors(normal, held=list((point <= table[rows.low]) | (point >= table[rows.high])))
    sensitivity = [[-x * slope for x in own.solve(normal[k])] for k, slope in zip(shared, slopes, strict=True)]

    reduced_gradient = [gradient[k] * slopes[i] + dot(sensitivity[i], gradient) for i, k in enumerate(shared)]
    curvature = []
    for i, j in lower_triangle(len(shared)):
        entry = slopes[i] * (normal[shared[i]][shared[j]] * slopes[j] + dot(normal[shared[i]], sensitivity[j]))
        curvature.append(np.maximum(entry, 0.0) if i == j else entry)
    informative = table[rows.points] > table.free  # or else all that is left is rounding
    square_gain = table[rows.gain] ** 2
    return InnerFit(
        point=point.copy(),
        refine=table[rows.refine].copy(),
        stop=table[rows.stop].copy(),
        cost=table[rows.cost] / square_gain,
        gradient=np.where(informative, reduced_gradient, 0.0) / square_gain,
        curvature=np.where(informative, curvature, 0.0) / square_gain,
        sensitivity=np.nan_to_num(np.array(sensitivity)),
    )
