"""Noise whose correlation falls with the time between two readings, as exp(-gap / range), made independent.

Such noise is Markov: given the reading before, no earlier one matters. So one short recursion turns standardised
residuals into independent *innovations* (Jones and Boadi-Boateng, Biometrics 47, 1991). Its factors depend only on the
times and the range, so they are worked out once, and kept on the tape beside each reading.
"""

import math
from collections.abc import Callable

from .lanes import Cell, Frame, Point
from .maths import Number, at_most, exp, expm1, log, sqrt, where

FACTORS = 3  # the places that they take on the tape, after a reading's own
_FORGOTTEN = 50.0  # ranges, after which the correlation is under rounding


class IndependentNoise:
    """It needs no whitening."""

    spare = 0
    log_determinant: Number = 0.0

    def whitened(self, x: Number, point: Point, seen: Number, before: Cell) -> Number:
        return x


class SerialNoise:
    """Making one fills the tape's last places. `size` is what a point takes without them."""

    spare = FACTORS

    def __init__(self, frame: Frame, size: int, log_range: Number, is_seen: Callable[[Point], Number]) -> None:
        rate, last = exp(-log_range), frame.cell(-math.inf)
        log_determinant, with_sigma, own = frame.cells(3)
        with frame.points(size + FACTORS) as point:
            seen = is_seen(point)
            ranges = where(seen, at_most((point[0] - last.get()) * rate, _FORGOTTEN), _FORGOTTEN)
            last.set(point[0], only=seen)
            lost = -expm1(-ranges)  # one less the correlation, which stays accurate when that is near 1
            fresh = lost * (2.0 - lost)  # the share of the variance that the reading before leaves unexplained
            scale = 1.0 / sqrt(fresh)
            carry = (1.0 - lost) * scale
            point[-3], point[-2], point[-1] = scale, carry, ranges
            log_determinant.add(log(fresh))
            narrowing = ranges * carry * carry  # the slope of ln(scale) along ln(range)
            with_sigma.add(-2.0 * narrowing)
            own.add(narrowing * (2.0 * narrowing + ranges))
        self.log_determinant = log_determinant.get()  # of the readings' correlation matrix
        # Fisher's, about ln(range): with ln(sigma), and with itself.
        self.information = [with_sigma.get(), own.get()]

    def whitened(self, x: Number, point: Point, seen: Number, before: Cell) -> Number:
        """The innovation of `x`, which must be 0 where nothing is seen. `before` follows it along the series."""
        return point[-3] * x - point[-2] * _replace(before, x, seen)

    def change(self, x: Number, point: Point, seen: Number, before: Cell) -> Number:
        """For `x` a slope of ln(noise). Its square is the information that the correlation adds along that slope."""
        return point[-2] * (x - _replace(before, x, seen))

    def range_slope(self, innovation: Number, residual_before: Number, point: Point) -> Number:
        """One reading's share in the slope of minus the log-likelihood along ln(range)."""
        carry, ranges = point[-2], point[-1]
        return ranges * carry * (carry * (innovation * innovation - 1.0) - innovation * residual_before)


def _replace(cell: Cell, x: Number, only: Number) -> Number:
    old = cell.get()
    cell.set(x, only)
    return old
