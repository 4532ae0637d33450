"""The one place that knows how a record's curves are made. Whatever needs a curve, a band, residuals or growth figures
asks `curves_of(solution)`."""

import functools

from ...fitting.solution import Solution
from ...smoothing.solution import SplineSolution
from .contract import Curves
from .law import LawCurves
from .spline import SplineCurves


@functools.singledispatch
def curves_of(solution: Solution) -> Curves:
    return LawCurves(solution)


curves_of.register(SplineSolution, SplineCurves)
