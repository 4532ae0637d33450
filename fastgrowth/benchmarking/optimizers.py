"""The optimizers that the runner knows by name. Each takes a Problem and returns its answer, as a user's must."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from ..fitting.engine import engine_for
from ..fitting.planning import MOST_GRID_PARAMETERS
from ..kernels import grid
from ..kernels.drivers import Floats, Table, sweep
from ..kernels.rows import Stop
from .coordinates import Coordinates
from .evaluating import OutOfBudget, Problem, credit, spent, terms_of

Optimizer = Callable[[Problem], Any]

_MOST_PASSES = 10**6  # whatever the budget, since each has a row in the search's trail


def by_levenberg(problem: Problem) -> Floats:
    """The engine's own two kernels, a pass at a time so that each point is seen."""
    began, definition = time.perf_counter(), terms_of(problem)[0]
    own = definition.working if definition.coordinates is None else definition.offered
    table, engine = _started(problem, own, len(problem.names) + 1), engine_for(own.plan)
    rows, trail = table.rows, list[Floats]()
    table[rows.stop] = 1.0  # as for a lane that has just taken a new problem
    while not trail or table[rows.stop][0] == Stop.RUNNING:
        trail.append(table[rows.coordinates][:, 0].copy())
        sweep(engine.measure, table, definition.data.block)
        sweep(engine.step, table)
    credit(problem, _as_offered(problem, own, np.array(trail)), 1, 1, began)
    return _answer(problem, own, table)


def by_grid(problem: Problem) -> Floats:
    """Its moves are shares of the parameters themselves, whatever the problem's coordinates."""
    began, definition = time.perf_counter(), terms_of(problem)[0]
    if len(problem.names) > MOST_GRID_PARAMETERS:
        raise OutOfBudget
    own, neighbours = definition.bare, 3 ** len(problem.names) - 1
    table = _started(problem, own, neighbours)
    rows = table.rows
    table[rows.stop], trail = Stop.RUNNING, np.empty((int(table[rows.max_steps][0]) + grid.ROUNDS, rows.count))
    grid.search(engine_for(own.plan).bare_cost, table, definition.data.block, list(~own.residuals.free), trail)
    credit(problem, _as_offered(problem, own, trail[: int(table[rows.passes][0])]), neighbours, 0, began)
    return _answer(problem, own, table)


def _started(problem: Problem, own: Coordinates, price: int) -> Table:
    """A table for a search from the problem's start, with the passes that the budget affords at this price."""
    (definition, budget), rows = terms_of(problem), own.table.rows
    table = Table(rows, own.table.series, rows.working_height)
    table.values[:] = 0.0
    table.values[: rows.height, 0] = own.table.values[:, 0]
    start = problem.start if own is definition.offered else own.point(definition.offered.parameters(problem.start))
    table[rows.coordinates][own.residuals.free, 0] = np.clip(start, own.residuals.low, own.residuals.high)
    table[rows.gain], table[rows.max_steps] = definition.gain, max(min(budget / price, _MOST_PASSES) // 1, 1)
    return table


def _as_offered(problem: Problem, own: Coordinates, coordinates: Floats) -> Floats:
    offered, points = terms_of(problem)[0].offered, coordinates[..., own.residuals.free]
    return points if own is offered else offered.point(own.parameters(points))


def _answer(problem: Problem, own: Coordinates, table: Table) -> Floats:
    if table[table.rows.stop][0] == Stop.OUT_OF_STEPS or spent(problem) > terms_of(problem)[1]:
        raise OutOfBudget
    return _as_offered(problem, own, table[table.rows.coordinates][:, 0])


def _trf(problem: Problem) -> Any:
    return optimize.least_squares(
        problem.residuals,
        problem.start,
        problem.jacobian,
        problem.bounds,
        x_scale="jac",
        gtol=None,
        max_nfev=500 * len(problem.names),
    )


def _nelder_mead(problem: Problem) -> Floats:
    """SciPy's tolerances are absolute, so parameters are measured in their starts. Other coordinates have no unit."""
    definition = terms_of(problem)[0]
    unit = np.where((problem.start != 0) & (definition.offered is definition.bare), abs(problem.start), 1.0)
    bounds = optimize.Bounds(*(end / unit for end in problem.bounds))
    options = {"xatol": 1e-6, "fatol": np.inf, "maxfev": 2000 * len(unit)}
    return (
        unit
        * optimize.minimize(
            lambda x: problem.cost(unit * x), problem.start / unit, method="Nelder-Mead", bounds=bounds, options=options
        ).x
    )


def _differential_evolution(problem: Problem) -> Any:
    low, high = problem.bounds
    start = np.clip(problem.start, low + 1e-9 * (high - low), high - 1e-9 * (high - low))
    return optimize.differential_evolution(
        problem.cost, optimize.Bounds(low, high), x0=start, seed=problem.seed, tol=1e-5, polish=False
    )


BUILT_IN: dict[str, Optimizer] = {
    "lm": by_levenberg,
    "grid": by_grid,
    "trf": _trf,
    "nelder-mead": _nelder_mead,
    "differential-evolution": _differential_evolution,
}
