"""The spline's start: a running median, which leaves a steady rise as it is and passes over a run of bubbles."""

from __future__ import annotations

import itertools
import math

from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, at_most, is_nan, or_else, sqrt, where
from .banded import push
from .rows import Reading, Row

# The fewest times at which a series' median takes in the nearest neighbour on each side, the second, and so on.
_TIMES_FOR_NEIGHBOUR = (0.0, 0.0, 48.0, 96.0)
_DENSE = _TIMES_FOR_NEIGHBOUR[2]  # from here on, a few readings are too brief to be a part of the culture's course
_NOTES = (Reading.FITTED, Reading.LOG_FITTED, Reading.LEVERAGE, Reading.TRUST)  # free until the first fit
_NOISE_OF_LEAST = 0.3  # a guess at the even noise, as a share of the least median


def running_medians(frame: Frame) -> Number:
    """Put them on the tape. Return a first guess at the noise near zero."""
    times = frame[Row.SEGMENTS] / frame[Row.SPACING]
    before, after = frame.cells(len(_NOTES), math.nan), frame.cells(len(_NOTES), math.nan)
    with frame.points(len(Reading)) as point:
        y = point[Reading.SIZE]
        for note, cell in zip(_NOTES, before, strict=True):
            point[note] = cell.get()
        push(before, y, only=~is_nan(y))

    least, (negatives, squares) = frame.cell(math.inf), frame.cells(2)
    with frame.points_backwards(len(Reading)) as point:
        y = point[Reading.SIZE]
        seen, sides = ~is_nan(y), ([point[note] for note in _NOTES], [cell.get() for cell in after])
        median = where(times >= _DENSE, _dense_median(y, *sides, times), _sparse_median(y, *sides))
        point[Reading.MEDIAN] = median
        push(after, y, only=seen)
        least.set(at_most(least.get(), median), only=seen & (median > 0.0))
        negatives.add(where(y < 0.0, 1.0, 0.0))
        squares.add(where(y < 0.0, y * y, 0.0))
    return at_least(_NOISE_OF_LEAST * at_most(least.get(), 1.0), sqrt(squares.get() / negatives.get()))


def _dense_median(y: Number, before: list[Number], after: list[Number], times: Number) -> Number:
    """Each list has the nearest reading first, and NaN where the series has ended. Bubbles and condensation read high,
    so what lies beyond an end counts as low."""
    values = [y]
    for earlier, later, needed in zip(before, after, _TIMES_FOR_NEIGHBOUR, strict=True):
        values.append(where(times >= needed, or_else(earlier, -math.inf), -math.inf))
        values.append(where(times >= needed, or_else(later, -math.inf), math.inf))
    return _median(*values)


def _sparse_median(y: Number, before: list[Number], after: list[Number]) -> Number:
    a, c = or_else(before[0], y), or_else(after[0], y)
    inside = _median(or_else(before[1], a), a, y, c, or_else(after[1], c))
    # Tukey's rule for an end: it may carry on its neighbours' trend at up to twice their pace.
    near, far = or_else(before[0], after[0]), or_else(before[1], after[1])
    return where(is_nan(before[0]) | is_nan(after[0]), _median(y, near, 3.0 * near - 2.0 * far), inside)


def _median(*values: Number) -> Number:
    """Of an odd number. A selection sort, which stops halfway and has no branches."""
    ordered, middle = list(values), len(values) // 2
    for i, j in itertools.combinations(range(len(values)), 2):
        if i <= middle:
            ordered[i], ordered[j] = at_most(ordered[i], ordered[j]), at_least(ordered[i], ordered[j])
    return ordered[middle]
