"""The running median, which leaves a steady rise as it is and passes over a run of bubbles (Tukey, Exploratory Data
Analysis, 1977, chapter 7)."""

import itertools
import math
from collections.abc import Sequence

from ..kernels.lanes import Frame, push
from ..kernels.maths import Number, at_least, at_most, is_nan, or_else, where

FEWEST_FOR_SPIKE = 7.0  # among fewer readings none can be called bad, so each is its own median
_DENSE = 48.0  # from so many on, a few readings are too brief to be a part of the culture's course
# The fewest readings at which the median takes in the nearest neighbour on each side, the second, and so on.
_READINGS_FOR_NEIGHBOUR = (FEWEST_FOR_SPIKE, 12.0, _DENSE, 96.0)
REACH = len(_READINGS_FOR_NEIGHBOUR)


def running_medians(frame: Frame, size: int, reading: int, median: int, notes: Sequence[int]) -> None:
    """On a tape of `size` fields, put the median of the field `reading` in the field `median`. It takes REACH fields
    for `notes`, of which `median` may be one."""
    later, count = frame.cells(REACH, math.nan), frame.cell()
    with frame.points_backwards(size) as point:
        seen = ~is_nan(point[reading])
        for note, cell in zip(notes, later, strict=True):
            point[note] = cell.get()
        push(later, point[reading], only=seen)
        count.add(where(seen, 1.0, 0.0))

    earlier, medians = frame.cells(REACH, math.nan), frame.cells(2, math.nan)
    with frame.points(size) as point:
        y, before, after = point[reading], [cell.get() for cell in earlier], [point[note] for note in notes]
        before_start = _before_start(y, before, after, count.get())
        after_end = _carried_on(medians[0].get(), medians[1].get())
        window = [y]
        for first, last, needed in zip(before, after, _READINGS_FOR_NEIGHBOUR, strict=True):
            reaches = count.get() >= needed
            window.append(where(reaches, or_else(first, before_start), -math.inf))
            window.append(where(reaches, or_else(last, after_end), math.inf))
        point[median] = middle = where(is_nan(y), y, _median(window))
        push(earlier, y, only=~is_nan(y))
        push(medians, middle, only=~is_nan(y))


def _before_start(y: Number, before: list[Number], after: list[Number], count: Number) -> Number:
    """What stands for the readings before the first. Condensation on a lid reads high for the first few of a dense
    run, so there they count as low."""
    # The first reading stands unless both of two trends speak against it, as a spike may be in either.
    first = _median([y, _carried_on(after[0], after[1]), _carried_on(after[1], after[2], steps=2.0)])
    return where(count >= _DENSE, -math.inf, or_else(before[0], first))


def _carried_on(near: Number, far: Number, steps: float = 1.0) -> Number:
    """Tukey's rule for an end: it may carry on its neighbours' trend at up to twice their pace."""
    return near + 2.0 * steps * (near - far)


def _median(values: list[Number]) -> Number:
    """Of an odd number. A selection sort, which stops halfway and has no branches."""
    ordered, middle = list(values), len(values) // 2
    for i, j in itertools.combinations(range(len(values)), 2):
        if i <= middle:
            ordered[i], ordered[j] = at_most(ordered[i], ordered[j]), at_least(ordered[i], ordered[j])
    return ordered[middle]
