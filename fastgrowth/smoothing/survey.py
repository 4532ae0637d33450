"""One look at each series before it is smoothed: whether it can be, and on how many segments."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..fitting.verdict import Verdict
from ..kernels.cost import Readings
from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, at_most, clip, first_that_holds, floor, is_nan, or_else, where
from .rows import MOST_SEGMENTS, Row

LEAST_TIMES = 6  # the penalty leaves a parabola free, and it takes as many again to tell noise from shape
_LEAST_SEGMENTS = 32  # so that the knots are close enough to search for the figures on
_USUAL_SEGMENTS, _MOST_READINGS_A_SEGMENT = 48, 3  # longer series put more readings in a segment, and then get more
_LONG_GAP, _RARE = 2.0, 0.3  # gaps over twice the mean are breaks in the schedule, if under this share of all gaps
_LARGEST, _SMALLEST = 1e150, 1e-150  # beyond these, a float cannot hold a sum of squares
_SAME = 1e-13  # readings that differ by no more than this share are the same
_TIES = 0.1  # if this share of readings repeat the one before, the least step between readings is their last digit
_COARSEST_DIGIT = 0.05  # of the largest reading. A greater least step is a jump, and no rounding.


class _Extent(NamedTuple):
    points: Number
    times: Number  # how many are distinct
    first: Number
    last: Number
    low: Number
    high: Number
    least_step: Number
    ties: Number
    weight: Number  # the mean of 1 / sigma


def survey(frame: Frame, readings: Readings) -> None:
    """The kernel that fills the survey's rows."""
    extent = _measure(frame, readings)
    span, unit = extent.last - extent.first, at_least(extent.high, -extent.low)
    gap = _usual_gap(frame, readings, span / (extent.times - 1.0))
    readings_a_segment = clip(extent.times / _USUAL_SEGMENTS, 1.0, _MOST_READINGS_A_SEGMENT)
    segments = clip(floor(span / (gap * readings_a_segment) + 0.5), _LEAST_SEGMENTS, MOST_SEGMENTS)
    digit = at_most(extent.least_step, _COARSEST_DIGIT * (unit + abs(frame[Row.SUBTRACTED])))

    frame[Row.VERDICT] = _refusal(extent, unit, frame[Row.MIN_GROWTH])
    frame[Row.POINTS], frame[Row.FIRST], frame[Row.SPAN] = extent.points, extent.first, span
    frame[Row.ORIGIN] = or_else(frame[Row.ORIGIN], extent.first)
    frame[Row.SEGMENTS], frame[Row.SPACING] = segments, gap / span * segments
    frame[Row.UNIT], frame[Row.SIGMA_UNIT] = unit, extent.weight
    frame[Row.LAST_DIGIT] = where(extent.ties > _TIES * extent.points, digit / unit, 0.0)


def _measure(frame: Frame, readings: Readings) -> _Extent:
    points, times, ties, weight = frame.cells(4)
    first, last, previous = frame.cells(3, math.nan)
    low, high, least_step = frame.cell(math.inf), frame.cell(-math.inf), frame.cell(math.inf)
    with frame.points(readings.size) as point:
        t, y = point[0], point[1]
        seen, step = ~is_nan(y), abs(y - previous.get())
        points.add(where(seen, 1.0, 0.0))
        times.add(where(seen & (t != last.get()), 1.0, 0.0))
        first.set(t, only=seen & is_nan(first.get()))
        last.set(t, only=seen)
        low.set(at_most(low.get(), y))
        high.set(at_least(high.get(), y))
        ties.add(where(step == 0.0, 1.0, 0.0))
        least_step.set(at_most(least_step.get(), step), only=step > 0.0)
        previous.set(y, only=seen)
        weight.add(where(seen, point[2] if readings.weighted else 1.0, 0.0))
    found = (cell.get() for cell in (points, times, first, last, low, high, least_step, ties))
    return _Extent._make([*found, weight.get() / points.get()])


def _usual_gap(frame: Frame, readings: Readings, mean: Number) -> Number:
    """The mean time between readings, less a few long breaks, such as the nights of a culture sampled by hand."""
    gaps, short_gaps, short_time = frame.cells(3)
    previous = frame.cell(math.nan)
    with frame.points(readings.size) as point:
        seen, gap = ~is_nan(point[1]), point[0] - previous.get()
        counts = seen & (gap > 0.0)
        short = counts & (gap < _LONG_GAP * mean)
        gaps.add(where(counts, 1.0, 0.0))
        short_gaps.add(where(short, 1.0, 0.0))
        short_time.add(where(short, gap, 0.0))
        previous.set(point[0], only=seen)
    return where(short_gaps.get() > (1 - _RARE) * gaps.get(), short_time.get() / short_gaps.get(), mean)


def _refusal(extent: _Extent, unit: Number, min_growth: Number) -> Number:
    """The gravest reason not to smooth the series, or else `Verdict.OK`."""
    span, change = extent.last - extent.first, extent.high - extent.low
    latest = at_least(extent.last, -extent.first)
    holdable = (unit > _SMALLEST) & (unit < _LARGEST) & (extent.weight < _LARGEST) & (extent.weight > _SMALLEST)
    rules = [
        (extent.points == 0.0, Verdict.EMPTY),
        (~(unit < math.inf) | ~(latest < math.inf), Verdict.INFINITE),
        ((unit > 0.0) & ~holdable, Verdict.EXTREME),
        (extent.points < LEAST_TIMES, Verdict.TOO_FEW_POINTS),
        (extent.times < LEAST_TIMES, Verdict.TOO_FEW_TIMES),
        ((span < _SMALLEST) | (latest > _LARGEST), Verdict.EXTREME),
        (change < min_growth, Verdict.UNDER_MINIMUM),
        (~(change > _SAME * unit), Verdict.CONSTANT),
        (~(extent.high > 0.0), Verdict.NOT_POSITIVE),
    ]
    return first_that_holds(rules, Verdict.OK)
