"""Refits of a long series on a few weighted readings, which kernels/panels.py describes.

The panels are cut for each series so that their cubics follow every small change of its fitted curve. A refit that
moves too far for that to hold shows it at the panels' ends, and is left to be made on all the readings.
"""

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from ...fitting.coarse import have_no_pause
from ...fitting.curves import draw
from ...fitting.engine import engine_for
from ...fitting.planning import Plan
from ...kernels import cost, panel_noise
from ...kernels.drivers import Block, Floats, Indices, Table, sweep
from ...kernels.lanes import Frame
from ...kernels.linalg import Matrix, inverse_root, symmetric, times, transposed
from ...kernels.maths import any_of, at_most, sqrt, where
from ...kernels.native import kernel
from ...kernels.panel_ends import ends_for
from ...kernels.panel_noise import Panels, Projected
from ...kernels.panel_search import solve_on_nodes
from ...kernels.panels import NODES, condensed
from ...kernels.rows import LAST_CONVERGED, Layout, Stop
from ...models.parameters import Axis

_FEWEST_READINGS = 80  # with fewer, making the panels costs what they save
_MOST_PANELS, _READINGS_PER_NODE = 12, 2  # at least, or the nodes would save little
# Of any small change of the curve, the share that a panel's cubics may miss. On real wells, ten times this moved
# some intervals' ends by 5% of their width.
_MISSED_BY_PANEL = 0.001
_MISSED_BY_REFIT = 0.01  # the same share of a refit's own change, as the panels' ends overstate it
# Where refits roam, the cost has several valleys, and which one a search ends in turns on its exact path. So every
# reading is kept for a series whose fit leaves this share of its variation, and for a refit that moves a coordinate
# so far or takes so long.
_ROAMING_MISFIT, _ROAMING_MOVE, _ROAMING_PASSES = 0.5, 2.0, 12
# One refit more or less on a bound can change how an interval is made. So near, in coordinates and in standard errors
# with the others held, only all the readings can tell.
_NEAR_BOUND, _NEAR_BOUND_IN_ERRORS = 3e-4, 0.03
# A search's last step is taken on trust, so its normal matrix is from the point before. That matters more where the
# curve is far from linear, which is beyond a short first step.
_SLACK, _FAR_SLACK, _SHORT_STEP = 1e4, 1e3, 0.1
_ERRORS_IN_AN_ARM = 2.0  # of an interval
_LINEAR_REACH = 1.0  # in coordinates. A longer first step is left to the solver, which can refuse it.


def suits(plan: Plan) -> bool:
    """A projection would hide a spike from a robust loss. An integrator's steps depend on the times."""
    return plan.is_least_squares and plan.readings.species == 1 and plan.model.flow is None


def kernels_for(plan: Plan) -> list[tuple[Any, ...]]:
    """Those that are needed here and not for a fit, as `native.kernel` is asked for them."""
    return [(panel_noise.project,), _weighted_trace(plan), (judge, plan.parameterization.rows)] if suits(plan) else []


def _weighted_trace(plan: Plan) -> tuple[Any, ...]:
    return cost.trace, plan.parameterization, replace(plan.readings, weighted=True), False


class Condensed:
    """Of a chunk of fitted series. Arrays are (series, readings, ...), with each series' gaps after its readings."""

    def __init__(self, plan: Plan, fits: Table, t: Floats, weights: Floats, slopes: Floats, widening: Floats) -> None:
        """The normal matrix of the `fits` is J'J, where J is `slopes`. Their errors are too small by `widening`."""
        self._plan, self._fits = plan, fits
        self._root, counts = _inverse_root(fits), (~np.isnan(t)).sum(axis=1)
        unit_changes = np.stack(times(transposed(self._root), list(slopes.transpose(2, 0, 1))), axis=1)
        most = np.minimum(counts // (_READINGS_PER_NODE * NODES), _MOST_PANELS)
        most[(counts < _FEWEST_READINGS) | ~have_no_pause(fits) | ~_stays_near(fits)] = 0
        magnification = _magnification(plan, fits, widening)
        allowed, self._slack = (_MISSED_BY_PANEL / magnification) ** 2, _SLACK / magnification**2
        ends = ends_for(t, weights, unit_changes / weights[:, None], counts, most, allowed)
        self.has_panels = ends.any(axis=1)
        if self.has_panels.any():
            self._prepare(t, weights, ends, counts)

    def _prepare(self, t: Floats, weights: Floats, ends: Floats, counts: Indices) -> None:
        ones = np.stack([np.where(np.isnan(t), np.nan, 1.0), weights], axis=2)
        nodes = condensed(Block(t, ones, 1), np.arange(len(t)), ends / counts[:, None])
        node_weights, count = nodes.y[..., 1], nodes.t.shape[1]
        basis = _basis(t, weights, ends, nodes.t, node_weights)
        at = np.concatenate([nodes.t, _at_edges(t, ends)], axis=1)
        drawn = draw(self._plan.parameterization, self._fits, at, slopes=True).reshape(*at.shape, -1)
        curve = np.stack([drawn[..., 0], np.concatenate([node_weights, _at_edges(weights, ends)], axis=1)], axis=2)
        self.panels = Panels(ends, basis, Block(at, curve, 1))
        self._lagged = np.zeros((len(t), count, count))
        panel_noise.add_lagged_products(ends, basis, self._lagged)

        scale = node_weights * self._fits[self._fits.rows.gain][:, None]
        if self._plan.readings.log_scale:
            scale = scale / drawn[:, :count, 0]
        slopes = list(drawn[:, :count, 1:].transpose(2, 0, 1) * scale)
        self._linear = np.nan_to_num(np.stack(times(self._root, times(transposed(self._root), slopes)), axis=1))

    def refit(self, table: Table, noise: Projected) -> np.ndarray:
        """Solve a problem for each series and replicate, with the `cost` and `serial` that all its readings would give.
        Return which problems that did not serve for."""
        plan, rows, engine = self._plan, table.rows, engine_for(self._plan)
        table[rows.params] = table[rows.coordinates]
        self._start_at_linear_solution(table, noise)
        table[rows.gap] = np.nan
        table[rows.max_steps] = min(plan.max_steps, _ROAMING_PASSES)
        table[rows.stop].reshape(len(self.has_panels), -1)[~self.has_panels] = Stop.NOT_TRIED
        solve_on_nodes(engine.measure_nodes, engine.step, table, self.panels, noise, plan.readings.log_scale)

        change = panel_noise.changes(kernel(*_weighted_trace(plan)), table, self.panels, self._lagged, noise)
        table[rows.cost] += noise.sums[:, 0].ravel()
        table[rows.serial] = noise.sums[:, 1].ravel() + change.lagged
        is_followed = change.missed <= _MISSED_BY_REFIT**2 * change.squares
        sweep(kernel(judge, rows), table)
        return ~is_followed | (table[rows.doubtful] > 0)

    def _start_at_linear_solution(self, table: Table, noise: Projected) -> None:
        rows = table.rows
        step = np.empty((rows.count, len(noise.along), noise.along.shape[2]))
        panel_noise.multiply(self._linear, noise.along, step)
        point, low, high = (self._fits[each][..., None] for each in (rows.coordinates, rows.low, rows.high))
        least, most = np.fmax(low - point, -_LINEAR_REACH), np.fmin(high - point, _LINEAR_REACH)
        is_short = (abs(step) <= _SHORT_STEP).all(axis=0)
        table[rows.slack] = np.where(
            is_short, self._slack[:, None], np.minimum(self._slack, _FAR_SLACK)[:, None]
        ).ravel()
        step *= ((step >= least) & (step <= most)).all(axis=0)
        table[rows.coordinates] += step.reshape(rows.count, -1)


def judge(frame: Frame, rows: Layout) -> None:
    """The kernel that marks a refit as `doubtful` if it roamed from the fit's coordinates, which are in the `params`
    rows, or if it only just meets or misses a bound."""
    doubts = [frame[rows.stop] > float(LAST_CONVERGED)]
    normal = symmetric(frame.read(rows.normal), rows.count)
    for k in range(rows.count):
        point, low, high = (frame[each[k]] for each in (rows.coordinates, rows.low, rows.high))
        push = frame[rows.gradient[k]] / normal[k][k]
        margin = at_most(
            _NEAR_BOUND_IN_ERRORS * sqrt(frame[rows.cost] / frame[rows.points] / normal[k][k]), _NEAR_BOUND
        )
        doubts.append(abs(point - frame[rows.params[k]]) > _ROAMING_MOVE)
        for bound in (low, high):
            doubts.append((low < high) & (abs(where(point == bound, push, point - bound)) < margin))
    frame[rows.doubtful] = where(any_of(doubts), 1.0, 0.0)


def _stays_near(fits: Table) -> np.ndarray:
    """Whether most refits are likely to."""
    rows = fits.rows
    return (fits[rows.cost] <= _ROAMING_MISFIT * fits[rows.variation]) & (fits[rows.undetermined] == 0)


def _magnification(plan: Plan, fits: Table, widening: Floats) -> Floats:
    """An error in the logarithm moves an interval that spans many powers of e by more of its width."""
    logged = [parameter.axis is Axis.LOG for parameter in plan.parameterization.parameters]
    relative_errors = (fits[fits.rows.stderr] / fits[fits.rows.params])[logged] * widening
    return np.fmax.reduce(_ERRORS_IN_AN_ARM * relative_errors, axis=0, initial=1.0)


def _inverse_root(fits: Table) -> Matrix:
    """R, where R R' is the inverse of J'J for the free coordinates. Each entry is a column, with a row for a series."""
    rows = fits.rows
    free, normal = fits[rows.lower_bound] != fits[rows.upper_bound], symmetric(list(fits[rows.normal]), rows.count)
    places = range(rows.count)
    root, _ = inverse_root([[np.where(free[i] & free[j], normal[i][j], float(i == j)) for j in places] for i in places])
    return [[(root[i][j] * free[i])[:, None] for j in places] for i in places]


def _at_edges(x: Floats, ends: Floats) -> Floats:
    """At the first and last reading of each panel, or NaN if it is empty."""
    lengths = np.diff(ends, prepend=0)
    places = np.stack([ends - lengths, ends - 1], axis=2).reshape(len(x), -1).astype(np.int64)
    found = np.take_along_axis(x, np.clip(places, 0, x.shape[1] - 1), 1)
    return np.where(np.repeat(lengths > 0, 2, axis=1), found, np.nan)


def _basis(t: Floats, weights: Floats, ends: Floats, nodes: Floats, node_weights: Floats) -> Floats:
    """At each reading, the Lagrange polynomials of its panel's nodes, scaled so that they are orthonormal."""
    panel = (np.arange(t.shape[1]) >= ends.T[:-1, :, None]).sum(axis=0)
    places = np.arange(len(t))[:, None] * nodes.shape[1] + NODES * panel + np.arange(NODES)[:, None, None]
    own, basis = nodes.take(places), weights / node_weights.take(places)
    for k, other in permutations(range(NODES), 2):
        basis[k] *= np.where(np.isnan(own[other]), 1.0, (t - own[other]) / (own[k] - own[other]))
    return np.where(np.isnan(basis), 0.0, basis).transpose(1, 2, 0).copy()
