"""Whether the readings show growth by themselves. If they do, no model, decline or spike can make it `no_growth`."""

from __future__ import annotations

import math

from ...kernels.cost import Readings
from ...kernels.lanes import Frame
from ...kernels.maths import Number, any_of, at_least, at_most, is_nan, or_else, where
from ...kernels.rows import Layout
from .extent import Extent
from .scales import Scales
from .variation import Variation

CLEAR_STEP = 20.0  # times the noise's variance: a step that explains this much is no accident
_FIRST_READING_SHARE = 0.25  # of that step. If the first reading makes more by itself, it may just be a bad one.

# A rise between two levels, each held for three readings so that a bubble makes neither.
_BEYOND_NOISE = 6.0  # standard deviations. Among a thousand readings, noise makes rises of about 3.5.
_LEAST_SHARE = 0.2  # of the level reached: a smaller bump on a series that otherwise falls is not growth
_LEAST_DIGITS = 2.5  # of the least change between readings, which is the last digit if they are rounded
_SD_PER_LESSER_CHANGE = 1.51  # for normal noise, the lesser of two changes between readings averages 0.66 σ

# Few readings do not show their noise, as most of each change is growth. They must multiply instead.
_FEW, _VERY_FEW = 20.0, 8.0  # with very few, the first reading has to serve as a level by itself
_FOLD, _STEADY_FOLD = 5.0, 1.5  # the second is enough if every reading exceeds the last
_STEADY_POINTS = 5.0  # chance puts so many in order once in 120
_BELOW_ZERO = 0.05  # of the greatest reading. One that is further below zero shows that they are noise about zero.


def readings_rise(
    frame: Frame, rows: Layout, readings: Readings, extents: list[Extent], scales: Scales, variation: Variation
) -> Number:
    clear_step = variation.step * scales.points > CLEAR_STEP * variation.successive
    plain = clear_step & (variation.first_reading < _FIRST_READING_SHARE * variation.step)
    found = frame.cell()
    with frame.if_any(~plain):  # most series are spared this look
        each = [_species_rises(frame, rows, readings, k, extent) for k, extent in enumerate(extents)]
        found.set(where(any_of(each), 1.0, 0.0))
    return plain | (found.get() > 0.0)


def _species_rises(frame: Frame, rows: Layout, readings: Readings, species: int, extent: Extent) -> Number:
    # Taking off the least reading would make any noise multiply, so a baseline is put back.
    level = at_least(or_else(frame[rows.subtracted[species]], 0.0), 0.0)
    sustained, multiplied = _SustainedRise(frame), _Multiplication(frame, extent.count)
    recent = frame.cells(3, math.nan)
    with frame.points(readings.size) as point:
        y, seen = point[1 + species], readings.seen(point)[species]
        window = [y, *(cell.get() for cell in recent)]
        sustained.add(window)
        multiplied.add(y + level, window[1] + level)
        for cell, x in zip(recent, window, strict=False):
            cell.set(x, only=seen)
    about_zero = extent.low + level < -_BELOW_ZERO * (extent.high + level)
    return sustained.holds(extent.count) | (multiplied.holds() & ~about_zero)


class _SustainedRise:
    def __init__(self, frame: Frame) -> None:
        self._lowest, self._least_change = frame.cells(2, math.inf)
        self._rise, self._reached, self._changes = frame.cells(3)

    def add(self, window: list[Number]) -> None:
        """`window` has a reading and the three before it, or NaN for any that there is not."""
        y, before, earlier, earliest = window
        whole = ~is_nan(y + earlier)
        floor, ceiling = at_most(at_most(y, before), earlier), at_least(at_least(y, before), earlier)
        self._lowest.set(at_most(self._lowest.get(), ceiling), only=whole)
        higher = whole & (floor - self._lowest.get() > self._rise.get())
        self._rise.set(floor - self._lowest.get(), only=higher)
        self._reached.set(floor, only=higher)
        change = abs(y - before)
        self._least_change.set(at_most(self._least_change.get(), change), only=change > 0.0)
        # A spike is in only one of these two changes.
        self._changes.add(where(is_nan(y + earliest), 0.0, at_most(change, abs(earlier - earliest))))

    def holds(self, count: Number) -> Number:
        rise, noise = self._rise.get(), _SD_PER_LESSER_CHANGE * self._changes.get() / (count - 3.0)
        stands_out = (rise > _BEYOND_NOISE * noise) & (rise > _LEAST_DIGITS * self._least_change.get())
        return stands_out & (rise > _LEAST_SHARE * abs(self._reached.get())) & (count >= _VERY_FEW)


class _Multiplication:
    def __init__(self, frame: Frame, count: Number) -> None:
        self._count, self._lowest = count, frame.cell(math.inf)
        self._first, self._last = frame.cells(2, math.nan)
        self._multiplied, self._rises = frame.cells(2)

    def add(self, y: Number, before: Number) -> None:
        seen, is_first = ~is_nan(y), is_nan(before)
        floor, ceiling = at_most(y, before), at_least(abs(y), abs(before))
        self._multiplied.set(1.0, only=floor > _FOLD * self._lowest.get())
        self._lowest.set(at_most(self._lowest.get(), ceiling), only=seen & (~is_first | (self._count < _VERY_FEW)))
        self._rises.add(where(y > before, 1.0, 0.0))
        self._first.set(y, only=is_first)
        self._last.set(y, only=seen)

    def holds(self) -> Number:
        in_order = (self._rises.get() == self._count - 1.0) & (self._count >= _STEADY_POINTS)
        steady = in_order & (self._last.get() > _STEADY_FOLD * abs(self._first.get()))
        return steady | ((self._multiplied.get() > 0.0) & (self._count < _FEW))
