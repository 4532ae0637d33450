"""How a series varies about its mean, without any model: the evidence for and against growth."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..kernels.cost import Readings
from ..kernels.lanes import Frame, Point
from ..kernels.maths import Number, at_least, at_most, is_nan, or_else, where
from .extent import Extent
from .scales import Scales

_ROUNDING = 1e-9  # of the weight of all the readings: what is left after the last one


class Step(NamedTuple):
    """The best single step in one direction."""

    squares: Number  # that it explains
    share_before: Number  # of the readings' weight
    before: Number  # the two levels, as readings
    after: Number


class Plateau(NamedTuple):
    """The last level of the best rising fit of any shape (the isotonic regression). In a culture that peaks and then
    declines, it begins well before the peak, and every growth law can do no better than to level off there."""

    after: Number  # the time of the last reading before it, or -inf
    level: Number  # as a reading
    squares: Number  # of its readings about that level


class Leap(NamedTuple):
    """The greatest rise from one reading to the next."""

    share: Number  # of the whole rise, or inf if the readings ever fall
    begin: Number  # the times of the two readings
    end: Number


class Variation(NamedTuple):
    """Sums of squares are in the units of the solver's cost. What a kernel does not use is never compiled."""

    total: Number  # about the mean
    successive: Number  # half that of the changes between neighbours (von Neumann, Ann. Math. Stat. 12, 1941)
    downward: Number  # the part of `successive` that comes of falls
    first_reading: Number  # the part that the first reading makes by itself
    line: Number  # the part that a straight line explains
    slope: Number  # has the sign of that line's
    up: Step
    down: Step
    plateau: Plateau
    leap: Leap
    trough: Number = 0.0  # about the first level of the best rising fit, which a misted lid makes long


class _Leaps:
    def __init__(self, frame: Frame) -> None:
        self._greatest, self._least = frame.cells(2)
        self._before, self._begin, self._end = frame.cells(3, math.nan)

    def add(self, t: Number, seen: Number, change: Number) -> None:
        greater = change > self._greatest.get()
        for cell, x in ((self._greatest, change), (self._begin, self._before.get()), (self._end, t)):
            cell.set(x, only=greater)
        self._least.set(at_most(self._least.get(), change))
        self._before.set(t, only=seen)

    def greatest(self, rise: Number) -> Leap:
        share = where(self._least.get() < 0.0, math.inf, self._greatest.get() / rise)
        return Leap(share, self._begin.get(), self._end.get())


class _HighestTail:
    """The readings from some place to the end that have the highest mean."""

    def __init__(self, frame: Frame, mass: Number) -> None:
        self._mass = mass
        self.mean, self._mass_before, self._squares_before = frame.cells(3)
        self.after = frame.cell(-math.inf)

    def split(self, t: Number, seen: Number, deviations: Number, mass: Number, squares: Number) -> None:
        """Try the tail after time `t`. The sums are of the readings up to there."""
        left = self._mass - mass
        mean = -deviations / left
        higher = seen & (mean > self.mean.get()) & (left > _ROUNDING * self._mass)
        for cell, x in ((self.mean, mean), (self.after, t), (self._mass_before, mass), (self._squares_before, squares)):
            cell.set(x, only=higher)

    def squares(self, total: Number) -> Number:
        between = self.mean.get() ** 2 * (self._mass - self._mass_before.get())
        return at_least(total - self._squares_before.get() - between, 0.0)


class _LowestHead:
    """The readings from the beginning to some place that have the lowest mean."""

    def __init__(self, frame: Frame, mass: Number) -> None:
        self._whole = (1.0 - _ROUNDING) * mass
        (self._deviations, self._squares), self._mass = frame.cells(2), frame.cell(1.0)

    def split(self, deviations: Number, mass: Number, squares: Number) -> None:
        """The sums are of the readings so far. Means are compared with no division, which is slow."""
        lower = (deviations * self._mass.get() < self._deviations.get() * mass) & (mass < self._whole)
        for cell, x in ((self._deviations, deviations), (self._mass, mass), (self._squares, squares)):
            cell.set(x, only=lower)

    def squares(self) -> Number:
        return at_least(self._squares.get() - self._deviations.get() ** 2 / self._mass.get(), 0.0)


class _BestStep:
    """The best change point lies where the cumulative sum of deviations is furthest from zero (Page, Biometrika 42,
    1955). `sign` is 1 for a step up, and -1 for one down."""

    def __init__(self, frame: Frame, sign: float) -> None:
        self._sign = sign
        self._furthest, self._mass_before = frame.cells(2)

    def split(self, deviations: Number, mass: Number) -> None:
        """The sums are of the readings so far."""
        distance = -self._sign * deviations
        self._mass_before.set(mass, only=distance > self._furthest.get())
        self._furthest.set(at_least(self._furthest.get(), distance))

    def best(self, mass: Number, total: Number, as_reading: Callable[[Number], Number]) -> Step:
        before, furthest = self._mass_before.get(), self._sign * self._furthest.get()
        under, over = furthest / before, furthest / (mass - before)
        squares = furthest * (under + over)
        squares = where(squares < math.inf, at_most(squares, total), 0.0)
        return Step(squares, before / mass, as_reading(-under), as_reading(over))


class _Line:
    """The regression of the readings on time."""

    def __init__(self, frame: Frame) -> None:
        self._times, self._squares, self.products = frame.cells(3)

    def add(self, t: Number, weight: Number, deviation: Number) -> None:
        """`t` and `deviation` are already weighted."""
        self._times.add(weight * t)
        self._squares.add(t * t)
        self.products.add(t * deviation)

    def explained(self, mass: Number) -> Number:
        return or_else(self.products.get() ** 2 / (self._squares.get() - self._times.get() ** 2 / mass), 0.0)


def measure_variation(frame: Frame, readings: Readings, species: int, extent: Extent, scales: Scales) -> Variation:
    gain, per_span, line, leaps = scales.gain, 1.0 / scales.span, _Line(frame), _Leaps(frame)
    squares, successive, downward, deviations, mass = frame.cells(5)
    previous, first, first_weight = frame.cells(3, math.nan)
    steps, tail = [_BestStep(frame, sign) for sign in (1.0, -1.0)], _HighestTail(frame, extent.mass / extent.weight**2)
    head = _LowestHead(frame, extent.mass / extent.weight**2)

    def reading_at(point: Point) -> tuple[Number, Number, Number, Number]:
        """Whether there is one, its weight, its deviation from the mean, and that times the weight."""
        y, seen = point[1 + species], readings.seen(point)[species]
        weight = where(seen, readings.weight(point, species) / extent.weight, 0.0) if readings.weighted else 1.0
        deviation = (readings.on_scale(y) - extent.mean) * (gain * extent.weight)
        return seen, weight, deviation, where(seen, weight * deviation, 0.0)

    # Two loops, as the sums of one would not fit in the registers.
    with frame.points(readings.size) as point:
        seen, weight, deviation, weighted = reading_at(point)
        squares.add(weighted * weighted)
        deviations.add(weight * weighted)
        mass.add(where(seen, weight * weight, 0.0))
        for step in steps:
            step.split(deviations.get(), mass.get())
        tail.split(point[0], seen, deviations.get(), mass.get(), squares.get())
        head.split(deviations.get(), mass.get(), squares.get())
    with frame.points(readings.size) as point:
        seen, weight, deviation, weighted = reading_at(point)
        change = or_else(deviation - previous.get(), 0.0)
        successive.add(0.5 * (weight * change) ** 2)
        downward.add(0.5 * (weight * at_most(change, 0.0)) ** 2)
        leaps.add(point[0], seen, change)
        previous.set(deviation, only=seen)
        line.add(where(seen, weight * (point[0] - scales.first) * per_span, 0.0), weight, weighted)
        if readings.weighted:
            first_weight.set(weight, only=is_nan(first.get()))
        first.set(deviation, only=is_nan(first.get()))

    def as_reading(deviation: Number) -> Number:
        return readings.from_scale(extent.mean + deviation / (gain * extent.weight))

    first_mass = first_weight.get() ** 2 if readings.weighted else 1.0
    up, down = (step.best(mass.get(), squares.get(), as_reading) for step in steps)
    return Variation(
        total=squares.get(),
        successive=successive.get(),
        downward=downward.get(),
        first_reading=or_else(first.get() ** 2 * first_mass * mass.get() / (mass.get() - first_mass), 0.0),
        line=line.explained(mass.get()),
        slope=line.products.get(),
        up=up,
        down=down,
        plateau=Plateau(tail.after.get(), as_reading(tail.mean.get()), tail.squares(squares.get())),
        leap=leaps.greatest(previous.get() - first.get()),
        trough=head.squares(),
    )
