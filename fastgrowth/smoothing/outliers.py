"""Setting aside a bubble, and not the sharp corner that a stiff curve misses on the way to its fit."""

from ..kernels.lanes import Frame, Point
from ..kernels.maths import Number, at_most, is_nan, sqrt, where
from .noise import Noise
from .rows import TapeField

_FAR = 5.0  # standard deviations from the curve that the other readings give
_MOST_SLACK = 1.0  # variances. The curve is vague where a run was set aside, which must not let the run back in.
_HARMLESS = 0.003  # of the size, added to the noise: on a very true reader, five deviations still move nothing


def set_suspects_aside(frame: Frame, noise: Noise) -> None:
    """Before there is a curve, leave out what stands far above its median, so that the first fit can judge it."""
    with frame.points(len(TapeField)) as point:
        y, median = point[TapeField.SIZE], point[TapeField.MEDIAN]
        is_suspect = y - median > _FAR * sqrt(noise.variance(point, median))
        point[TapeField.TRUST] = where(is_nan(y) | is_suspect, 0.0, 1.0)


def set_outliers_aside(frame: Frame, noise: Noise) -> None:
    """Judge every reading afresh. An outlier is far from the curve, and is either further than both its neighbours
    or stands out from the running median, as two bubbles in a row do."""
    later, earlier = frame.cells(2)
    with frame.points_backwards(len(TapeField)) as point:
        surprise = _surprise(point, noise)
        point[TapeField.TRUST] = where(surprise > later.get(), surprise, -surprise)  # a note for the next loop
        later.set(surprise, only=~is_nan(point[TapeField.SIZE]))
    with frame.points(len(TapeField)) as point:
        y, noted = point[TapeField.SIZE], point[TapeField.TRUST]
        lone = noted > earlier.get()
        point[TapeField.TRUST] = where(is_nan(y) | ((abs(noted) > _FAR**2) & (lone | _is_spike(point))), 0.0, 1.0)
        earlier.set(abs(noted), only=~is_nan(y))


def _is_spike(point: Point) -> Number:
    """Whether it is above the curve, as a bubble is, and its median is nearer to the curve than to it."""
    y = point[TapeField.SIZE]
    residual = y - point[TapeField.FITTED]
    return (residual > 0.0) & (y - point[TapeField.MEDIAN] > 0.5 * residual)


def _surprise(point: Point, noise: Noise) -> Number:
    """The squared residual over its variance, which is less for a reading that pulled the curve towards itself."""
    x = point[TapeField.FITTED]
    variance = noise.variance(point, x) + (_HARMLESS * x) ** 2
    was_used = point[TapeField.TRUST] > 0.0
    slack = where(
        _is_spike(point), at_most(point[TapeField.LEVERAGE], _MOST_SLACK * variance), point[TapeField.LEVERAGE]
    )
    expected = where(was_used, variance * noise.unexplained(point), variance + slack)
    residual = point[TapeField.SIZE] - x
    is_beyond_limit = point[TapeField.SIDE] * residual > 0.0  # as the reading says that it is
    return where(is_beyond_limit, 0.0, residual**2 / expected)
