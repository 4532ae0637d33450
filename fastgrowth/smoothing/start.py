"""A first curve that no bubble can reach: the running median of five readings, which leaves a steady rise as it is."""

from __future__ import annotations

import math

from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, at_most, is_nan, or_else, sqrt, where
from .banded import push
from .rows import Reading


def running_medians(frame: Frame) -> Number:
    """Put them on the tape as the fitted sizes. Return a first guess at the noise near zero."""
    before, after = frame.cells(2, math.nan), frame.cells(2, math.nan)
    with frame.points(len(Reading)) as point:
        y = point[Reading.SIZE]
        point[Reading.FITTED], point[Reading.LEVERAGE] = (cell.get() for cell in before)
        push(before, y, only=~is_nan(y))

    least, (negatives, squares) = frame.cell(math.inf), frame.cells(2)
    with frame.points_backwards(len(Reading)) as point:
        y = point[Reading.SIZE]
        seen = ~is_nan(y)
        median = _median_around(y, [point[Reading.FITTED], point[Reading.LEVERAGE]], [cell.get() for cell in after])
        point[Reading.MEDIAN], point[Reading.TRUST] = median, where(seen, 1.0, 0.0)
        push(after, y, only=seen)
        least.set(at_most(least.get(), median), only=seen & (median > 0.0))
        negatives.add(where(y < 0.0, 1.0, 0.0))
        squares.add(where(y < 0.0, y * y, 0.0))
    return at_least(0.3 * at_most(least.get(), 1.0), sqrt(squares.get() / negatives.get()))


def _median_around(y: Number, before: list[Number], after: list[Number]) -> Number:
    """Each list has the nearest reading first, and NaN where the series has ended."""
    a, c = or_else(before[0], y), or_else(after[0], y)
    b, d = or_else(before[1], a), or_else(after[1], c)
    inside = _median(y, at_least(at_most(a, b), at_most(c, d)), at_most(at_least(a, b), at_least(c, d)))
    # Tukey's rule for an end: it may carry on its neighbours' trend at up to twice their pace.
    near, far = (or_else(earlier, later) for earlier, later in zip(before, after, strict=True))
    return where(is_nan(before[0]) | is_nan(after[0]), _median(y, near, 3.0 * near - 2.0 * far), inside)


def _median(a: Number, b: Number, c: Number) -> Number:
    return at_least(at_most(a, b), at_most(at_least(a, b), c))
