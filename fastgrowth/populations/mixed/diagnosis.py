"""From a population and its members' modes to each series' row of results.

As with shared parameters, a series' `prior` is what must be added to its own normal matrix to give its covariance. So
errors, growth figures and bands need no code of their own for a mixed fit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...fitting.engine import engine_for
from ...fitting.estimates import Estimates
from ...fitting.planning import Plan
from ...fitting.verdict import ENDS, POOR_SHAPE, Verdict
from ...kernels.drivers import Floats, Table, sweep
from ...kernels.jet import slope_of, value_of, variables
from ...kernels.linalg import Factors, Matrix, lower_triangle
from ...kernels.rows import Stop
from ..membership import MemberChunk, Members
from .conditional import Conditional, Modes
from .design import Design
from .links import LinkedLaw
from .population import PopulationModel

# A population that is in doubt puts all its members in doubt.
_VERDICTS = {
    "at_limit": Verdict.AT_LIMIT,
    "not_identified": Verdict.NOT_IDENTIFIED,
    "not_converged": Verdict.STALLED,
}


class Finished(NamedTuple):
    estimates: Estimates
    priors: Floats  # (series, entries)
    serial_correlation: float  # between neighbouring residuals, over all series


def coordinates_of(plan: Plan, table: Table, point: Floats) -> tuple[Floats, list[Floats]]:
    """A table's coordinates for parameters on their links, and the slope of each of the free ones."""
    law, coordinates, slopes = LinkedLaw.of(plan), table[table.rows.coordinates].copy(), []
    logs = law.logs(table, variables(list(point)))
    for place, k in enumerate(law.free):
        coordinate = plan.parameterization.coordinate(table, k, logs[k])
        coordinates[k] = value_of(coordinate)
        slopes.append(slope_of(coordinate, place))
    return coordinates, slopes


def place(members: Members, chunk: MemberChunk, point: Floats) -> list[Floats]:
    """Put a chunk's members at their modes, and return the slopes of their coordinates."""
    table, rows = chunk.table, members.rows
    table[rows.coordinates], slopes = coordinates_of(members.plan, table, point[:, chunk.which])
    table[rows.refine] = np.where(members.included[chunk.which], table[rows.refine], 0.0)
    return slopes


def finished(members: Members, population: PopulationModel, modes: Modes, design: Design) -> Finished:
    plan, rows, engine = members.plan, members.rows, engine_for(members.plan)
    results = np.zeros((rows.result_height, len(members.group)))
    priors = np.zeros((len(rows.prior), len(members.group)))
    for chunk in members.chunks:
        table, which = chunk.table, chunk.which
        slopes = place(members, chunk, modes.point)
        sweep(engine.measure, table, chunk.block)
        if plan.model.flow:
            sweep(engine.check_step, table, chunk.block)
        table[rows.noise] = np.exp(population.estimates[len(population.terms)])
        conditional = Conditional(population, modes.take(which), design.take(which))
        priors[:, which] = _prior(plan, table, conditional.covariance, slopes)
        table[rows.normal] += priors[:, which]
        for k in plan.joint:  # only the population can be at an end
            table[rows.low[k]], table[rows.high[k]] = -np.inf, np.inf
        table[rows.stop] = np.where(members.included[which], Stop.SMALL_STEP, Stop.NOT_TRIED)
        sweep(engine.finish_jointly, table)
        results[:, which] = table[range(rows.result_height)]
    _make_common_equal(members, population, results)
    return Finished(Estimates.from_rows(results, rows), priors.T, _serial_correlation(members))


def _prior(plan: Plan, table: Table, covariance: Matrix, slopes: list[Floats]) -> Floats:
    rows, count = table.rows, len(slopes)
    factors = Factors(covariance, [False] * count)
    precision = [factors.solve(list(column)) for column in np.eye(count)]
    variance, prior = (table[rows.noise] * table[rows.gain]) ** 2, np.zeros((len(rows.prior), table.count))
    for i, j in lower_triangle(count):
        entry = lower_triangle(rows.count).index((plan.joint[i], plan.joint[j]))
        prior[entry] = precision[i][j] * variance / (slopes[i] * slopes[j]) - table[rows.normal[entry]]
    return prior


def _make_common_equal(members: Members, population: PopulationModel, results: Floats) -> None:
    """Rounding on the way through each series' own scale must not make one estimate look like several."""
    rows, names = members.rows, members.plan.parameterization.names
    fitted = np.flatnonzero(~np.isnan(results[rows.rss]))
    for k in map(names.index, population.common):
        for row in (rows.params[k], rows.stderr[k]):
            results[row, fitted] = results[row, fitted[:1]]


def _serial_correlation(members: Members) -> float:
    rows, included = members.rows, members.included
    square_gain, points = members.row(rows.gain)[included] ** 2, members.row(rows.points)[included]
    serial, squares = ((members.row(row)[included] / square_gain).sum() for row in (rows.serial, rows.cost))
    return float(serial / (points - 1).sum() / (squares / points.sum()))


def with_status(estimates: Estimates, status: str) -> Estimates:
    """The estimates, with no fitted series in less doubt than its population."""
    if status == "ok":
        return estimates
    own = estimates.verdict % POOR_SHAPE
    raised = np.where(own < _VERDICTS[status], estimates.verdict % ENDS - own + _VERDICTS[status], estimates.verdict)
    return Estimates.from_columns(vars(estimates) | {"verdict": raised})
