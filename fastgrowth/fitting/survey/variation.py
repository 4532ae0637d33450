"""How a series varies about its mean, without any model: the evidence for and against growth."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...kernels.cost import Readings
from ...kernels.lanes import Frame
from ...kernels.maths import Number, at_least, at_most, is_nan, or_else, where
from .extent import Extent


class Variation(NamedTuple):
    """Sums of squares, in the units of the solver's cost."""

    total: Number  # about the mean
    step: Number  # the part that the best single step up explains: or down, if the model can fall
    successive: Number  # half that of the changes from one reading to the next, which is mostly noise (von Neumann)
    first_reading: Number  # the part that the first reading makes by itself


class _BestStep:
    """The best change point, which lies where the cumulative sum of deviations is furthest from zero (CUSUM)."""

    def __init__(self, frame: Frame, can_fall: bool) -> None:
        self._can_fall = can_fall
        self._sum, self._furthest, self._mass_before, self.mass = frame.cells(4)

    def add(self, deviation: Number, mass: Number) -> None:
        self._sum.add(deviation)
        self.mass.add(mass)
        distance = abs(self._sum.get()) if self._can_fall else -self._sum.get()
        self._mass_before.set(self.mass.get(), only=distance > self._furthest.get())
        self._furthest.set(at_least(self._furthest.get(), distance))

    def explained(self) -> Number:
        before, mass = self._mass_before.get(), self.mass.get()
        return self._furthest.get() ** 2 * mass / (before * (mass - before))


def measure_variation(
    frame: Frame, readings: Readings, species: int, extent: Extent, gain: Number, can_fall: bool
) -> Variation:
    squares, successive = frame.cells(2)
    previous, first, first_weight = frame.cells(3, math.nan)
    step = _BestStep(frame, can_fall)
    with frame.points(readings.size) as point:
        y, seen = point[1 + species], readings.seen(point)[species]
        weight = where(seen, readings.weight(point, species) / extent.weight, 0.0) if readings.weighted else 1.0
        deviation = (readings.on_scale(y) - extent.mean) * (gain * extent.weight)
        weighted = where(seen, weight * deviation, 0.0)
        squares.add(weighted * weighted)
        successive.add(0.5 * or_else((weight * (deviation - previous.get())) ** 2, 0.0))
        previous.set(deviation, only=seen)
        step.add(weight * weighted, where(seen, weight * weight, 0.0))
        if readings.weighted:
            first_weight.set(weight, only=is_nan(first.get()))
        first.set(deviation, only=is_nan(first.get()))

    explained, mass = step.explained(), step.mass.get()
    first_mass = first_weight.get() ** 2 if readings.weighted else 1.0
    return Variation(
        total=squares.get(),
        step=where(explained < math.inf, at_most(explained, squares.get()), 0.0),
        successive=successive.get(),
        first_reading=or_else(first.get() ** 2 * first_mass * mass / (mass - first_mass), 0.0),
    )
