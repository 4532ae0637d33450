"""Drawing curves at any times, with the RK4 step halved until it no longer shows."""

import numpy as np

from ..kernels import cost
from ..kernels.drivers import Floats, Table, tabulate
from ..kernels.native import kernel
from ..kernels.rk4 import BASE_STEPS, MOST_STEPS
from .parameterization import Parameterization

_TOLERANCE = 3e-8  # of a curve's greatest size
_EVEN_UP_TO = 128  # a curve that needs a finer step than this gets extra knots, closer together near t0
_KNOTS = 2.0 ** -np.arange(1, 41)

BLOW_UP = (
    "the solution blows up, or changes too fast to integrate accurately. "
    "Check the parameters, or ask for times nearer t0."
)


def draw(parameterization: Parameterization, table: Table, t: Floats, slopes: bool = False) -> Floats:
    """Sizes of shape (problems, times, species), at the times in `t`'s one row or in a row for each problem.
    With `slopes`, a last axis has the size and then its slope along each coordinate. NaN where it cannot be known."""
    address, rows = kernel(cost.draw, parameterization, slopes), parameterization.rows
    shape = (rows.species, 1 + rows.count * slopes)
    t = np.ascontiguousarray(np.where(np.isinf(t), np.nan, t))
    with np.errstate(all="ignore"):
        if parameterization.model.flow is None:
            sizes = tabulate(address, table, t, shape[0] * shape[1]).reshape(table.count, t.shape[1], *shape)
        else:
            sizes = _integrate(address, table, t, shape, 2, _EVEN_UP_TO)
            known = np.isfinite(table[rows.coordinates]).all(axis=0)
            hard = np.flatnonzero(known & (np.isnan(sizes[..., 0]).any(axis=2) & ~np.isnan(t)).any(axis=1))
            if hard.size:
                times = np.broadcast_to(t, sizes.shape[:2])[hard]
                sizes[hard] = _integrate_with_knots(address, table.take(hard), times, shape)
    return sizes if slopes else sizes[..., 0]


def draw_as_fitted(parameterization: Parameterization, table: Table, t: Floats) -> Floats:
    """A fitted flow's sizes among its readings, at half the step of its fit. That is accurate beside the residuals,
    and costs about a pass, where `draw` can spend seconds on a stiff curve."""
    rows, order = table.rows, np.argsort(t, axis=1, kind="stable")
    known = np.isfinite(table[rows.coordinates]).all(axis=0)
    with np.errstate(all="ignore"):
        first = table[rows.first] - table[rows.origin]
        reach = np.maximum(first + table[rows.span], 0.0) - np.minimum(first, 0.0)
        table[rows.density] = np.maximum(BASE_STEPS, table[rows.points] - 1) / reach  # readings shorten a fit's steps
    table[rows.refine] = np.where(known, 2 * table[rows.refine], 0.0)
    rising = np.take_along_axis(np.where(np.isinf(t), np.nan, t), order, 1)
    sizes = tabulate(kernel(cost.draw, parameterization, False), table, np.ascontiguousarray(rising), rows.species)
    return np.take_along_axis(sizes, np.argsort(order, axis=1)[..., None], 1)


def redraw(parameterization: Parameterization, table: Table, t: Floats, slopes: bool = False) -> Floats:
    """One species, at rising times within those that `draw` last covered, at the step that it settled on."""
    each = 1 + parameterization.rows.count * slopes
    sizes = tabulate(kernel(cost.draw, parameterization, slopes), table, np.ascontiguousarray(t), each)
    return sizes if slopes else sizes[..., 0]


def _integrate_with_knots(address: int, table: Table, t: Floats, shape: tuple[int, int]) -> Floats:
    origin = table[table.rows.origin][:, None]
    ends = [extreme.reduce(t - origin, axis=1, keepdims=True, initial=0.0) for extreme in (np.fmin, np.fmax)]
    times = np.concatenate([t, *(origin + end * _KNOTS for end in ends)], axis=1)
    return _integrate(address, table, times, shape, 8, 2 * MOST_STEPS / (t.shape[1] + 64))[:, : t.shape[1]]


def _integrate(address: int, table: Table, t: Floats, shape: tuple[int, int], refine: float, finest: float) -> Floats:
    rows, order = table.rows, np.argsort(t, axis=1, kind="stable")
    t = np.take_along_axis(t, order, 1)
    after = t - table[rows.origin][:, None]
    reach = np.fmax.reduce(after, axis=1, initial=0.0) - np.fmin.reduce(after, axis=1, initial=0.0)
    table[rows.density] = BASE_STEPS / np.maximum(reach, 1e-300)
    result = np.full((table.count, t.shape[1], *shape), np.nan)
    known = np.isfinite(table[rows.coordinates]).all(axis=0)
    pending, table[rows.refine] = np.flatnonzero(known), np.where(known, 16 * _EVEN_UP_TO, 0.0)
    previous, change_before = None, np.array(np.inf)
    while pending.size and refine <= finest:
        part, times = table.take(pending), t[pending] if len(t) > 1 else t
        part[rows.refine] = refine
        now = tabulate(address, part, times, shape[0] * shape[1]).reshape(len(pending), -1, *shape)
        size = np.fmax.reduce(np.where(np.isinf(now[..., 0]), 0, abs(now[..., 0])), axis=(1, 2), initial=1e-300)
        change = np.full(now.shape[:2], np.inf)
        if previous is not None:
            change = abs(now[..., 0] - previous).max(axis=2) / size[:, None]
            # One agreement can be luck at a corner of the curve, so the halving before must have come close too.
            agreed = (change <= _TOLERANCE) & (change_before <= 100 * _TOLERANCE) & (part[rows.finer] <= 1)[:, None]
            done = (agreed | np.isnan(times)).all(axis=1)
            result[pending[done]], table[rows.refine][pending[done]] = now[done], refine
            pending, now, change = pending[~done], now[~done], change[~done]
        previous, change_before, refine = now[..., 0], change, 2 * refine
    return np.take_along_axis(result, np.argsort(order, axis=1)[..., None, None], 1)
