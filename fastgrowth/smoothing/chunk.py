"""Smoothing one chunk of series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fitting.chunk import Chunk, Prepared
from ..fitting.verdict import POOR_SHAPE, Verdict
from ..kernels.drivers import Table, sweep
from ..kernels.native import kernel
from ..series.rows import Floats
from .kernel import fit_spline
from .rows import HEIGHT, Knot, Row
from .splines import Splines
from .survey import survey
from .tiles import smooth


class Smoothing(NamedTuple):
    splines: Splines
    knots: dict[Knot, Floats]  # the columns that were asked for: (series, coefficients)
    used: np.ndarray  # if it was asked for, whether each of the prepared readings was used
    data: Prepared


def splines_of(chunk: Chunk) -> Splines:
    return smooth_chunk(chunk).splines


@np.errstate(all="ignore")
def smooth_chunk(chunk: Chunk, columns: Sequence[Knot] = (), used: bool = False) -> Smoothing:
    plan, data = chunk.plan, chunk.prepare()
    table = Table(plan.parameterization.rows, np.arange(len(data.block.y)), HEIGHT)
    table[range(HEIGHT)] = np.nan
    options = plan.options
    given = {Row.ORIGIN: options.t0, Row.BASE_AGE: options.base_age, Row.SMOOTHNESS: options.smoothness}
    for row, values in (given | {Row.MIN_GROWTH: options.min_growth}).items():
        table[row] = np.nan if values is None else values
    table[Row.SUBTRACTED], table[Row.SET_ASIDE] = np.ravel(data.subtracted), data.set_aside
    sweep(kernel(survey, plan.readings), table, data.block)

    chosen, columns = np.flatnonzero(table[Row.VERDICT] == Verdict.OK), (Knot.COEFFICIENT, *columns)
    found = smooth(kernel(fit_spline, plan.readings), table.values, data.block, chosen, columns, used)
    no_curve = table[Row.VERDICT] % POOR_SHAPE != Verdict.OK
    found.knots[:, no_curve] = table[Row.RSS][no_curve] = np.nan
    splines = Splines(table[range(HEIGHT)], found.knots[0])
    return Smoothing(splines, dict(zip(columns, found.knots, strict=True)), found.trust > 0, data)
