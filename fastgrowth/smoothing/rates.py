"""The greatest specific rates of growth and of death.

Each is the mean slope of ln x over a stretch in which it changes by half a unit, so that no wrinkle can set it. The
stretch is the one that is most surely steep all along, among those where the culture stands clear of the noise.
"""

import math

from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, at_most, clip, or_else, sqrt, where
from ..kernels.strip import Record
from .curve import Curve
from .rows import Knot, Row

_CHANGE = 0.5  # in ln x
_MOST_OF_WHOLE = 1 / 3  # of the whole change in ln x, for a culture that changes little
_LEAST_READINGS = 2.0  # usual spacings: a stretch has three readings at least,
_AMPLE_CHANGE = 1.5  # unless ln x changes by so much between two
_FLANKS = (1 / 6, 5 / 6)  # shares along a stretch. A jump in the readings is steep at one of them at most.
_ERRORS_TAKEN_OFF = 2.0  # a slope's score. With fewer, the greatest of many noisy slopes is too high.
CLEAR_OF_NOISE = 3.0  # times the even noise

Stretch = tuple[Number, Number]


def least_seen(frame: Frame) -> Number:
    """The size under which a culture is hidden, by the noise or by a detection limit."""
    return at_least(CLEAR_OF_NOISE * frame[Row.EVEN_NOISE], or_else(frame[Row.LOWER_LIMIT], 0.0))


def steepest(curve: Curve, within: Stretch, whole_change: Number, sign: float) -> Stretch:
    """The stretch of the fastest rise or, if the sign is -1, the fastest fall. It leaves each knot's rate behind."""
    frame, (begin, end) = curve.frame, within
    change = at_most(_MOST_OF_WHOLE * whole_change, _CHANGE)
    spacing, floor = frame[Row.SPACING], least_seen(frame)

    def around(position: Number, slope: Number) -> Stretch:
        least_width = clip(_AMPLE_CHANGE / abs(slope), spacing, _LEAST_READINGS * spacing)
        width = at_most(at_least(change / abs(slope), least_width), end - begin)
        start = clip(position - 0.5 * width, begin, end - width)
        return start, start + width

    def rate_near(position: Number) -> Number:
        return sign * mean_slope(curve, around(position, curve.at(position, 1)))

    def score(knot: Record) -> Number:
        start, stop = around(knot.index, knot[Knot.SPEED] / knot[Knot.SIZE])
        knot[Knot.RATE] = steady = sign * mean_slope(curve, (start, stop))
        for share in _FLANKS:
            steady = at_most(steady, sign * curve.at(start + share * (stop - start), 1))
        # The curve's errors at the two ends are nearly independent if those are far apart, and cancel if not.
        if_apart = sqrt(curve.variance_at(start) + curve.variance_at(stop)) / (stop - start)
        error = at_most(if_apart, knot[Knot.SLOPE_ERROR])
        counts = (knot.index >= begin - 0.5) & (knot.index <= end + 0.5) & (knot[Knot.SIZE] > floor)
        knot[Knot.RATE_SCORE] = result = where(counts, steady - _ERRORS_TAKEN_OFF * error, -math.inf)
        return result

    knot = curve.best_knot(score)
    position = clip(curve.maximise(rate_near, knot), knot - 0.5, knot + 0.5)
    return around(position, curve.at(position, 1))


def mean_slope(curve: Curve, stretch: Stretch) -> Number:
    return (curve.at(stretch[1]) - curve.at(stretch[0])) / (stretch[1] - stretch[0])
