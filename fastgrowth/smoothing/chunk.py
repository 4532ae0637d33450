"""Smoothing one chunk of series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fitting.chunk import Chunk, Prepared
from ..fitting.verdict import POOR_SHAPE, Verdict
from ..kernels.drivers import Table, sweep
from ..kernels.native import kernel
from ..series.rows import Floats
from ..survey.full import settle_growth
from .censored import at_limits, sides_of
from .kernel import fit_spline
from .rows import ARGUMENTS, HEIGHT, UNDER, Knot, Row
from .segments import LEAST_TIMES, lay_out
from .splines import Splines
from .stragglers import without_stragglers
from .tiles import smooth


class Smoothing(NamedTuple):
    splines: Splines
    knots: dict[Knot, Floats]  # the columns that were asked for: (series, coefficients)
    used: np.ndarray  # if it was asked for, whether each of the prepared readings was measured and used
    data: Prepared


def splines_of(chunk: Chunk) -> Splines:
    return smooth_chunk(chunk).splines


@np.errstate(all="ignore")
def smooth_chunk(
    chunk: Chunk, columns: Sequence[Knot] = (), used: bool = False, again: np.ndarray | None = None
) -> Smoothing:
    """With `again`, just those series are smoothed, whatever the survey now makes of them."""
    plan, (data, stragglers) = chunk.plan, without_stragglers(at_limits(chunk).prepare())
    sides = sides_of(chunk, data)
    table = Table(plan.parameterization.rows, np.arange(len(data.block.y)), HEIGHT)
    table[range(HEIGHT)] = np.nan
    options = plan.options
    given = {Row.ORIGIN: options.t0, Row.SMOOTHNESS: options.smoothness}
    for row, values in (given | {Row.MIN_GROWTH: options.min_growth}).items():
        table[row] = np.nan if values is None else values
    for name, values in plan.arguments.items():
        table[ARGUMENTS[name]] = values
    table[Row.SUBTRACTED], table[Row.SET_ASIDE] = np.ravel(data.subtracted), data.set_aside
    table[Row.STRAGGLERS] = stragglers
    sweep(kernel(lay_out, plan.readings), table, data.block)
    verdicts = table[Row.VERDICT]
    settle_growth(verdicts, data.block, plan.readings, table[Row.SUBTRACTED][None], table[Row.MIN_GROWTH], False)
    if sides.size:
        _heed_limits(table, data.block.y[..., 0], sides)

    chosen = np.flatnonzero(verdicts == Verdict.OK if again is None else again)
    columns = (Knot.COEFFICIENT, *columns)
    found = smooth(kernel(fit_spline, plan.readings), table.values, data.block, sides, chosen, columns, used)
    no_curve = verdicts % POOR_SHAPE > Verdict.NOT_IDENTIFIED
    found.knots[:, no_curve] = table[Row.RSS][no_curve] = np.nan
    splines = Splines(table[range(HEIGHT)], found.knots[0])
    is_used = found.trust > 0
    if used and sides.size:
        is_used &= sides == 0
    return Smoothing(splines, dict(zip(columns, found.knots, strict=True)), is_used, data)


def _heed_limits(table: Table, sizes: Floats, sides: Floats) -> None:
    """Limits may show that a series grew, but only measured readings can give its curve a shape."""
    measured, verdicts = table[Row.POINTS] - np.count_nonzero(sides, axis=1), table[Row.VERDICT]
    verdicts[(verdicts == Verdict.OK) & (measured < LEAST_TIMES)] = Verdict.TOO_FEW_POINTS
    table[Row.LOWER_LIMIT] = np.fmin.reduce(np.where(sides == UNDER, sizes, np.nan), axis=1) / table[Row.UNIT]
