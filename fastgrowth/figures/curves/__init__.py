"""The one place that knows how a record's curves are made. Whatever needs a curve, a band, residuals or growth figures
asks `curves_of(solution)`."""

from __future__ import annotations

from ...fitting.solution import Solution
from ...smoothing.solution import SplineSolution
from .contract import Curves
from .law import LawCurves
from .spline import SplineCurves


def curves_of(solution: Solution) -> Curves:
    return SplineCurves(solution) if isinstance(solution, SplineSolution) else LawCurves(solution)
