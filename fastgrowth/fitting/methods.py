"""The two methods beside Levenberg-Marquardt: the 3ⁿ grid search, and SciPy's least_squares."""

from functools import cached_property
from typing import Any

import numpy as np
lazy from scipy.optimize import least_squares

from ..kernels import cost, grid
from ..kernels.drivers import Block, Floats, Table, give_way, sweep
from ..kernels.linalg import Factors, symmetric
from ..kernels.native import kernel
from ..kernels.points import AtPoints
from ..kernels.rows import LAST_CONVERGED, Stop
from .engine import engine_for
from .planning import Plan

# How near each method comes to a bound that it is pressed against: the grid within rounding, SciPy strictly inside.
_GRID_NEAR, _SCIPY_NEAR = 1e-12, 1e-7
# An answer is short of the optimum if a Newton step would gain this share of the cost, plus so much a reading for
# data that have no noise.
_SHORT, _SHORT_PER_POINT = 1e-3, 1e-9


def by_grid(plan: Plan, table: Table, block: Block) -> None:
    rows, parameterization, engine = table.rows, plan.parameterization, engine_for(plan)
    tried = table[rows.stop] != Stop.NOT_TRIED
    bare = table.take(np.flatnonzero(tried))
    bare[rows.stop] = Stop.RUNNING
    for each in (rows.coordinates, rows.low, rows.high):
        values = np.array(parameterization.public(bare, list(bare[each])))
        if parameterization.logged is not None:  # a zero could never move
            values[parameterization.logged] = np.maximum(values[parameterization.logged], 1e-300)
        bare[each] = values
    grid.search(engine.bare_cost, bare, block, plan.always_fixed)

    logs = parameterization.to_logs(list(bare[rows.coordinates]))
    found = np.array([parameterization.coordinate(bare, k, x) for k, x in enumerate(logs)])
    table[rows.coordinates][:, tried] = found
    table[rows.stop][tried], table[rows.passes][tried] = bare[rows.stop], bare[rows.passes]
    _close(plan, table, block, _GRID_NEAR)


def by_scipy(plan: Plan, table: Table, block: Block) -> None:
    rows = table.rows
    for k in np.flatnonzero(table[rows.stop] != Stop.NOT_TRIED):
        give_way()
        residuals = Residuals(plan, table.take(np.array([k])), block)
        if not np.isfinite(residuals.values(residuals.start)).all():
            table[rows.stop][k] = Stop.NOT_FINITE
        elif not residuals.free.any():
            table[rows.stop][k] = Stop.NO_GAIN
        else:
            found = _least_squares(plan, residuals, table[rows.loss_scale][k])
            table[rows.coordinates][residuals.free, k] = residuals.start + found.x
            table[rows.stop][k] = Stop.NO_GAIN if found.success else Stop.OUT_OF_STEPS
            table[rows.passes][k] = found.nfev
    _close(plan, table, block, _SCIPY_NEAR)


def _least_squares(plan: Plan, residuals: Residuals, loss_scale: float) -> Any:
    """SciPy measures its first trust region from zero, so it is asked for the move from the start."""
    start = residuals.start
    return least_squares(
        lambda move: residuals.values(start + move),
        np.zeros(len(start)),
        lambda move: np.nan_to_num(residuals.slopes(start + move)),
        (residuals.low - start, residuals.high - start),
        ftol=1e-14,
        xtol=1e-12,
        gtol=1e-15,
        loss="linear" if plan.loss == "squared" else plan.loss,
        f_scale=1.0 if plan.loss == "squared" else loss_scale,
        max_nfev=plan.max_steps,
    )


def _close(plan: Plan, table: Table, block: Block, near: float) -> None:
    """Put what is `near` a bound on it, measure the answer, and doubt any that a Newton step would much improve."""
    rows = table.rows
    point, low, high = table[rows.coordinates], table[rows.low], table[rows.high]
    point[:] = np.where(point < low + near, low, np.where(point > high - near, high, point))
    sweep(engine_for(plan).measure, table, block)
    gradient, normal = table[rows.gradient], symmetric(list(table[rows.normal]), rows.count)
    for k in range(rows.count):  # keeps out the gain from moves far beyond where the model is linear
        normal[k][k] = normal[k][k] + 1e-3 * table[rows.cost]
    held = ((point <= low) & (gradient >= 0)) | ((point >= high) & (gradient <= 0))
    gain = Factors(normal, list(held)).inverse_form(list(gradient))
    short = gain > _SHORT * table[rows.cost] + _SHORT_PER_POINT * table[rows.points]
    table[rows.stop][short & (table[rows.stop] <= LAST_CONVERGED)] = Stop.STALLED


class Residuals:
    """One problem's residuals and their sums, as functions of its free coordinates, for outside optimizers. Each
    `AtPoints` is compiled on first use."""

    def __init__(self, plan: Plan, problem: Table, block: Block) -> None:
        rows = problem.rows
        self._plan, self._table, self._block = plan, problem, block
        point, low, high = (problem[each][:, 0] for each in (rows.coordinates, rows.low, rows.high))
        self.free = low < high
        self.start, self.low, self.high = point[self.free], low[self.free], high[self.free]
        self.seen = ~np.isnan(block.y[problem.series[0], :, : rows.species])

    def _at_points(self, address: int, outputs: Any, traced: int = 0) -> AtPoints:
        inputs = np.array(self._table.rows.coordinates)[self.free]
        return AtPoints(address, self._table, self._block, inputs, outputs, traced)

    def _traced(self, with_slopes: bool) -> AtPoints:
        plan, rows = self._plan, self._table.rows
        each = 1 + rows.count * with_slopes
        places = np.arange(self.seen.size * each).reshape(*self.seen.shape, each)[self.seen]
        wanted = places[:, 1:][:, self.free] if with_slopes else places
        address = kernel(cost.trace, plan.parameterization, plan.readings, with_slopes)
        return self._at_points(address, wanted.ravel(), rows.species * each)

    @cached_property
    def costs(self) -> AtPoints:
        plan = self._plan
        address = kernel(cost.cost_only, plan.parameterization, plan.readings, plan.loss)
        return self._at_points(address, [self._table.rows.cost])

    @cached_property
    def sums(self) -> AtPoints:
        """The cost, and then half its gradient."""
        rows = self._table.rows
        return self._at_points(engine_for(self._plan).measure, [rows.cost, *np.array(rows.gradient)[self.free]])

    @cached_property
    def residuals(self) -> AtPoints:
        return self._traced(False)

    @cached_property
    def jacobians(self) -> AtPoints:
        """Each is flat, reading by reading."""
        return self._traced(True)

    def values(self, point: Floats) -> Floats:
        return self.residuals(np.array([point]))[0]

    def slopes(self, point: Floats) -> Floats:
        return self.jacobians(np.array([point])).reshape(-1, len(point))
