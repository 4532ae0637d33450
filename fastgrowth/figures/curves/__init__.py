"""The one place that knows how a record's curves are made. Whatever needs a curve, a band, residuals or growth figures
asks `curves_of(solution)`."""

import functools

import numpy as np

from ...fitting.solution import Solution
from ...series.rows import Floats
from ...smoothing.solution import SplineSolution
from .contract import Curves
from .law import LawCurves
from .spline import SplineCurves


@functools.singledispatch
def curves_of(solution: Solution) -> Curves:
    return LawCurves(solution)


curves_of.register(SplineSolution, SplineCurves)


def band_at(solution: Solution, times: Floats, level: float, prediction: bool = False) -> Floats:
    """The band's ends at one row of times, with any baseline: (2, series, times, species)."""
    rows = np.broadcast_to(times, (len(solution), times.size))
    ends = curves_of(solution).with_band(rows, level, prediction)[:, 1:].transpose(1, 0, 2)
    return ends.reshape(2, *rows.shape, solution.species) + solution.estimates.subtracted.T[:, None]
