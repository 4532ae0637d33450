"""The fitted curves at any times, which need the estimates and not the data."""

import numpy as np

from ..kernels.drivers import Table
from ..series.rows import Floats, Rows, Selection, as_floats, chunks
from .curves import BLOW_UP, draw, draw_as_fitted
from .solution import Solution

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory


def curve_table(solution: Solution, which: Selection) -> Table:
    """Enough of a table to draw these series' curves."""
    estimates, rows = solution.estimates.take(which), solution.plan.parameterization.rows
    table = Table(rows, np.arange(len(estimates.rss)))
    estimates.fill(table)
    table[rows.coordinates][:, np.isnan(estimates.rss)] = np.nan
    return table


def predict(solution: Solution, times: Rows, as_fitted: bool = False) -> tuple[Rows, np.ndarray]:
    """The curves, with any baseline, at a row of times for each series; and which could not be drawn.
    `as_fitted` is for times among the readings, and integrates only as accurately as the fit did."""
    drawing = draw_as_fitted if as_fitted and solution.plan.model.flow else draw
    count, species = len(solution), solution.species
    shape = (count, times.values.shape[1]) if times.edges is None else times.values.shape
    sizes, failed = np.empty((*shape, species)), np.zeros(count, bool)
    for which in chunks(times, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        t, unfitted = as_floats(times.block(which)), np.isnan(solution.rss[which])
        drawn = drawing(solution.plan.parameterization, curve_table(solution, which), t)
        drawn = drawn + solution.estimates.subtracted[:, which].T[:, None]
        drawn[unfitted] = np.nan
        failed[which] = ~unfitted & (np.isnan(drawn).any(axis=2) & np.isfinite(t)).any(axis=1)
        Rows(sizes, count, times.edges).place(which, drawn)
    return Rows(sizes[..., 0] if species == 1 else sizes, count, times.edges), failed


def why_not_drawn(solution: Solution) -> str:
    model = solution.plan.model
    if not model.is_time_course:
        return f"a {model.against} is negative"
    return f"a time is negative, or {BLOW_UP}" if model.from_time_zero else BLOW_UP


def log_x0(solution: Solution) -> Floats | None:
    """For a model that holds x0 as its logarithm. After a long lag x0 underflows, and only this redraws the curve."""
    parameterization = solution.plan.parameterization
    if parameterization.logged is None:
        return None
    table = curve_table(solution, slice(None))
    with np.errstate(all="ignore"):
        return parameterization.logs(table, list(table[table.rows.coordinates]))[parameterization.logged]
