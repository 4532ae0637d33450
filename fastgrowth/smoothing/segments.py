"""Whether each series can be smoothed, and on how many segments."""

import math

from ..kernels.cost import Readings
from ..kernels.lanes import Frame
from ..kernels.maths import Number, clip, floor, is_nan, where
from ..survey.glance import Needs, glance
from ..survey.growth import Given
from ..survey.noise import last_digit
from ..survey.scales import Traits
from .rows import MOST_SEGMENTS, Row

LEAST_TIMES = 6  # the penalty leaves a parabola free, and it takes as many again to tell noise from shape
LEAST_SEGMENTS = 32  # so that the knots are close enough to search for the figures on
_USUAL_SEGMENTS, _MOST_READINGS_A_SEGMENT = 48, 3  # longer series put more readings in a segment, and then get more
_LONG_GAP, _RARE = 2.0, 0.3  # gaps over twice the mean are breaks in the schedule, if under this share of all gaps


def lay_out(frame: Frame, readings: Readings) -> None:
    """The kernel that glances at each series, and chooses its segments."""
    seen = glance(frame, readings, Traits(), frame[Row.ORIGIN])
    (extent,), times, span = seen.extents, seen.times.distinct, seen.scales.span
    gap = _usual_gap(frame, readings, span / (times - 1.0))
    readings_a_segment = clip(times / _USUAL_SEGMENTS, 1.0, _MOST_READINGS_A_SEGMENT)
    segments = clip(floor(span / (gap * readings_a_segment) + 0.5), LEAST_SEGMENTS, MOST_SEGMENTS)

    given, unit = Given(frame[Row.SUBTRACTED], frame[Row.MIN_GROWTH]), extent.magnitude
    frame[Row.VERDICT] = seen.verdict(Traits(), Needs(LEAST_TIMES, LEAST_TIMES), [given])
    frame[Row.POINTS], frame[Row.FIRST], frame[Row.SPAN] = extent.count, seen.times.first, span
    frame[Row.ORIGIN] = where(extent.count > 0.0, seen.scales.origin, frame[Row.ORIGIN])
    frame[Row.SEGMENTS], frame[Row.SPACING] = segments, gap / span * segments
    frame[Row.UNIT], frame[Row.SIGMA_UNIT] = unit, extent.total_weight / extent.count
    frame[Row.LAST_DIGIT] = last_digit(frame, readings, unit + abs(given.subtracted)) / unit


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
