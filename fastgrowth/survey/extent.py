"""How far its times and its readings reach."""

import math
from dataclasses import dataclass

from ..kernels.cost import Readings
from ..kernels.lanes import Frame, Point
from ..kernels.maths import Number, any_of, at_least, at_most, is_nan, or_else, where

_EVEN = 2e-13  # gaps that differ by no more than this share differ by rounding alone


@dataclass
class Extent:
    """One species' readings."""

    count: Number
    low: Number
    high: Number
    weight: Number  # the greatest
    total_weight: Number
    mass: Number  # the sum of the squares of the weights
    mean: Number  # weighted, and on the scale of the fit

    @property
    def magnitude(self) -> Number:
        return at_least(self.high, -self.low)


@dataclass
class Times:
    """The times that have a reading."""

    first: Number
    last: Number
    distinct: Number


class _RunningExtent:
    def __init__(self, frame: Frame, readings: Readings, species: int) -> None:
        self._readings, self._species = readings, species
        self._low, self._high = frame.cell(math.inf), frame.cell(-math.inf)
        self._count, self._heaviest, self._total_weight, self._mass, self._moment = frame.cells(5)

    def add(self, point: Point) -> None:
        readings, k = self._readings, self._species
        y, seen = point[1 + k], readings.seen(point)[k]
        weight = where(seen, readings.weight(point, k), 0.0)
        self._count.add(where(seen, 1.0, 0.0))
        self._low.set(at_most(self._low.get(), y))
        self._high.set(at_least(self._high.get(), y))
        self._heaviest.set(at_least(self._heaviest.get(), weight))
        self._total_weight.add(weight)
        self._mass.add(weight * weight)
        self._moment.add(where(seen, weight * weight * readings.on_scale(y), 0.0))

    def result(self) -> Extent:
        mass = self._mass.get()
        mean = self._moment.get() / mass
        cells = (self._count, self._low, self._high, self._heaviest, self._total_weight)
        count, low, high, heaviest, total_weight = (cell.get() for cell in cells)
        return Extent(count, low, high, heaviest, total_weight, mass, mean)


def measure_extents(frame: Frame, readings: Readings) -> tuple[list[Extent], Times]:
    first, last, distinct = frame.cell(math.inf), frame.cell(-math.inf), frame.cell()
    extents = [_RunningExtent(frame, readings, k) for k in range(readings.species)]
    with frame.points(readings.size) as point:
        t, seen = point[0], any_of(readings.seen(point))
        later = seen & (t > last.get())
        first.set(t, only=seen & (t < first.get()))
        last.set(t, only=later)
        distinct.add(where(later, 1.0, 0.0))
        for extent in extents:
            extent.add(point)
    return [extent.result() for extent in extents], Times(first.get(), last.get(), distinct.get())


def even_gap(frame: Frame, readings: Readings) -> Number:
    """The gap between the times if it is even, and otherwise NaN. Padding does not count."""
    before, least, most = frame.cell(math.nan), frame.cell(math.inf), frame.cell(-math.inf)
    span, gaps = frame.cells(2)
    with frame.points(readings.size) as point:
        gap = point[0] - before.get()
        before.set(point[0])
        least.set(at_most(least.get(), gap))
        most.set(at_least(most.get(), gap))
        span.add(or_else(gap, 0.0))
        gaps.add(where(is_nan(gap), 0.0, 1.0))
    return where(most.get() - least.get() <= _EVEN * least.get(), span.get() / gaps.get(), math.nan)


def usual_gap(frame: Frame, readings: Readings, span: Number) -> Number:
    """The mean, over the span, of the gap between the first species' readings in which a moment falls."""
    before, squares = frame.cell(math.nan), frame.cell(0.0)
    with frame.points(readings.size) as point:
        seen = readings.seen(point)[0]
        squares.add(where(seen, or_else((point[0] - before.get()) ** 2, 0.0), 0.0))
        before.set(point[0], only=seen)
    return squares.get() / span
