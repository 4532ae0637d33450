"""How true the readings are: their noise, and the last digit to which they were rounded."""

import math
from collections.abc import Callable

from ..kernels.cost import Readings
from ..kernels.lanes import Frame, Point, push
from ..kernels.maths import Number, at_least, at_most, floor, is_nan, sqrt, where

SD_PER_MEDIAN = 1.4826  # of normal noise, from its median absolute value
_SECOND_DIFFERENCE_SD = math.sqrt(6)  # of y[k-1] - 2 y[k] + y[k+1], for noise of size one
_TIES = 0.1  # if this share of readings repeat the one before, the least step between readings is their last digit
COARSEST_DIGIT = 0.05  # of the largest reading. A greater least step is a jump, and no rounding.


def last_digit(frame: Frame, readings: Readings, largest: Number) -> Number:
    """The step to which the readings are rounded, or 0 if that does not show."""
    count, ties = frame.cells(2)
    previous, least_step = frame.cell(math.nan), frame.cell(math.inf)
    with frame.points(readings.size) as point:
        y = point[1]
        step = abs(y - previous.get())
        count.add(where(is_nan(y), 0.0, 1.0))
        ties.add(where(step == 0.0, 1.0, 0.0))
        least_step.set(at_most(least_step.get(), step), only=step > 0.0)
        previous.set(y, only=~is_nan(y))
    return where(ties.get() > _TIES * count.get(), at_most(least_step.get(), COARSEST_DIGIT * largest), 0.0)


def noise_of(frame: Frame, size: int, value_at: Callable[[Point], Number], note: int, skipped: Number = 0.0) -> Number:
    """The standard deviation about a smooth curve, from second differences (Gasser, Sroka and Jennen-Steinmetz,
    Biometrika 73, 1986). It takes their median, so that no spike counts, and leaves out the first `skipped` values."""
    recent, count = frame.cells(2, math.nan), frame.cell()
    with frame.points(size) as point:
        x = value_at(point)
        bend = abs(x - 2.0 * recent[0].get() + recent[1].get())
        point[note] = where(bend < math.inf, bend, math.nan)
        count.add(where(is_nan(x), 0.0, 1.0))
        push(recent, x, only=~is_nan(x) & (count.get() > skipped))
    return SD_PER_MEDIAN / _SECOND_DIFFERENCE_SD * _median_on_tape(frame, size, note)


def _median_on_tape(frame: Frame, size: int, field: int) -> Number:
    """The upper median of a field that is never negative, without its NaNs. Lanes cannot sort, so it is found by
    bisection, with each end of the bracket moved on to a number that is there."""
    low, high, count = frame.cell(math.inf), frame.cell(-math.inf), frame.cell()
    with frame.points(size) as point:
        low.set(at_most(low.get(), point[field]))
        high.set(at_least(high.get(), point[field]))
        count.add(where(is_nan(point[field]), 0.0, 1.0))

    with frame.while_any(lambda: low.get() < high.get()):
        is_open, pivot = low.get() < high.get(), _between(low.get(), high.get())
        under, nearest_under, nearest_over = frame.cell(), frame.cell(low.get()), frame.cell(high.get())
        with frame.points(size) as point:
            x = point[field]
            under.add(where(x <= pivot, 1.0, 0.0))
            nearest_under.set(at_least(nearest_under.get(), x), only=x <= pivot)
            nearest_over.set(at_most(nearest_over.get(), x), only=x > pivot)
        is_under = under.get() > floor(0.5 * count.get())
        high.set(nearest_under.get(), only=is_open & is_under)
        low.set(nearest_over.get(), only=is_open & ~is_under)
    return where(count.get() > 0.0, low.get(), math.nan)


def _between(low: Number, high: Number) -> Number:
    """From `low` up to, but never at, `high`. It is their geometric mean, as a spike may be many powers of ten out."""
    mean = sqrt(low) * sqrt(high)
    return where((mean > low) & (mean < high), mean, low)
