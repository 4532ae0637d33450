"""What a reading beyond a detection limit tells the spline. Its likelihood is the chance of lying there (Tobin,
Econometrica 26, 1958), so it draws a curve that contradicts it, and leaves alone one that is well beyond the limit."""

from ..kernels.lanes import Frame, Point
from ..kernels.maths import Number, at_least, clip, exp, log, sqrt
from .rows import TapeField

# The lanes have no error function. A softplus of this shape is within 0.05 of the inverse Mills ratio, for any margin
# from -1 upwards, and has the same slope far under that.
_STEEPNESS, _MIDDLE = 1.3, 0.45
_FURTHEST = 25.0  # of its exponent, beyond which it is straight or nothing


def is_measured(point: Point) -> Number:
    """Whether a reading is used, and is more than a limit."""
    return (point[TapeField.TRUST] > 0.0) & (point[TapeField.SIDE] == 0.0)


def as_if_measured(frame: Frame, point: Point, residual: Number, weight: Number) -> tuple[Number, Number]:
    """The residual and the weight that have the slope and the curvature of a reading's likelihood."""
    side, own_residual, own_weight = point[TapeField.SIDE], frame.cell(residual), frame.cell(weight)
    is_censored = abs(side) > 0.0
    with frame.if_any(is_censored):
        precision = sqrt(weight)
        shortfall = _STEEPNESS * (_MIDDLE - side * residual * precision)
        odds = exp(clip(shortfall, -_FURTHEST, _FURTHEST))
        mills, share = at_least(log(1.0 + odds), shortfall) * (1 / _STEEPNESS), odds / (1.0 + odds)
        own_residual.set(-side * mills / (share * precision), only=is_censored)
        own_weight.set(weight * share, only=is_censored)
    return own_residual.get(), own_weight.get()
