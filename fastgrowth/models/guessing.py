"""Two points of a series' sketch, through which a law of size against age draws its first guess."""

from typing import NamedTuple

from ..kernels.maths import Number, at_least, at_most, capped_exp, clip, log
from .definition import Sketch

_EARLY, _LATE = 0.3, 0.85  # how much of the rise that the readings show is done at each point
_LEAST_GAP = 1e-3  # of the span, and of the size: closer points would give no slope


class Point(NamedTuple):
    age: Number
    size: Number


class TwoPoints(NamedTuple):
    early: Point
    late: Point
    final_size: Number  # at the last reading


def two_points(sketch: Sketch) -> TwoPoints:
    """Both lie on the rise and among the readings, where the sketch can be trusted though its K is far off."""
    first, last = sketch.first, sketch.first + sketch.span

    def size_at(t: Number) -> Number:
        return sketch.K / (1 + capped_exp(sketch.r * (sketch.mid - t)))

    def point(share: float) -> Point:
        size = size_at(first) + share * (size_at(last) - size_at(first))
        t = clip(sketch.mid - log(sketch.K / size - 1) / sketch.r, first, last)
        return Point(sketch.clock.t0 + t, size)

    early, late = point(_EARLY), point(_LATE)
    return TwoPoints(
        Point(early.age, at_most(early.size, (1 - _LEAST_GAP) * late.size)),
        Point(at_least(late.age, early.age + _LEAST_GAP * sketch.span), late.size),
        size_at(last),
    )
