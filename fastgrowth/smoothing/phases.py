"""Phases of growth. One ends when dx/dt falls under a quarter of its peak, and the next begins when it climbs again."""

import math

from ..kernels.maths import Number, at_least, clip, where
from .curve import Curve
from .rows import Knot, Row

ENDING = 0.25  # of the phase's greatest dx/dt
LEAST_GAIN = 0.1  # of the whole growth
_RECOVERY = 2.0  # a new phase is at least twice as fast as the lull before it. Otherwise it is the last one's tail.
_BEYOND_NOISE = 2.0  # errors, by which it must be faster too


def count_phases(curve: Curve) -> tuple[Number, Number]:
    """How many there are, and whether one is under way at the last reading. Each is noted at its last knot.

    Growth that is too slow to stand out at any one knot is one phase, over the whole run.
    """
    frame = curve.frame
    count, start, fastest, highest, last_speed, last_size, growing, unfinished = frame.cells(8)
    lull, start_size, first_size = frame.cells(3, math.inf)
    with curve.knots.each(curve.end + 1.0) as knot:
        size, speed, is_last = knot[Knot.SIZE], knot[Knot.SPEED], knot.index == curve.end
        error = size * knot[Knot.SLOPE_ERROR]
        resting = growing.get() == 0.0
        first_size.set(size, only=knot.index == 0.0)

        # A phase dates from the slowest moment before it, and gains only what the culture had not reached already.
        slower = resting & (speed <= at_least(lull.get(), 0.0))
        lull.set(at_least(speed, 0.0), only=slower)
        start.set(knot.index, only=slower)
        start_size.set(size, only=slower)
        recovers = (speed > _RECOVERY * lull.get()) & (speed - lull.get() > _BEYOND_NOISE * error)
        begins = resting & (recovers | ((count.get() == 0.0) & (speed > _BEYOND_NOISE * error)))
        fastest.set(where(begins, speed, at_least(fastest.get(), speed)))

        threshold = ENDING * fastest.get()
        slows = ~resting & (speed < threshold)
        ends = slows | (is_last & (begins | ~resting))
        back = where(slows, clip((threshold - speed) / (last_speed.get() - speed), 0.0, 1.0), 0.0)
        end_size = size - back * (size - last_size.get())
        counts = ends & (end_size - at_least(start_size.get(), highest.get()) >= frame[Row.LEAST_PHASE])
        knot[Knot.PHASE_GAIN] = where(counts, end_size - start_size.get(), math.nan)
        knot[Knot.PHASE_START], knot[Knot.PHASE_END] = start.get(), knot.index - back
        count.add(where(counts, 1.0, 0.0))
        unfinished.set(where(counts & ~slows, 1.0, 0.0))
        highest.set(size, only=counts)

        gradual = is_last & (count.get() == 0.0)
        whole_run = {Knot.PHASE_GAIN: size - first_size.get(), Knot.PHASE_START: 0.0, Knot.PHASE_END: knot.index}
        for column, value in whole_run.items():
            knot[column] = where(gradual, value, knot[column])
        count.set(1.0, only=gradual)

        growing.set(where(begins, 1.0, where(ends, 0.0, growing.get())))
        lull.set(at_least(speed, 0.0), only=ends)
        start.set(knot.index, only=ends)
        start_size.set(size, only=ends)
        last_speed.set(speed)
        last_size.set(size)
    return count.get(), unfinished.get() > 0.0
