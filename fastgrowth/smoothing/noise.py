"""The noise of a series, from its own residuals: a reading's variance is a² + b²x², times sigma² if that is given.

The even part a is what hides a small culture, and the proportional part b is what roughens a large one.
"""

import math
from typing import NamedTuple

from ..kernels.cost import Readings
from ..kernels.lanes import Frame, Point
from ..kernels.maths import Number, at_least, at_most, clip, sqrt, where
from ..survey.serial import variance_inflation
from .rows import Row, TapeField
from .tobit import is_measured

_FIRST_PROPORTIONAL = 0.03  # a guess at b
_LEAST_PROPORTIONAL = 2e-3  # no reader is truer, and exact data need some noise to weigh the penalty against
_LEAST_EVEN = 1e-15  # of the largest reading
_LEAST_BY_SIGMA = 1e-5  # likewise, where sigma leaves no proportional part to serve as a floor
_LEAST_RESIDUAL_DF = 2.0  # degrees of freedom, on which the noise is found
_WINSORIZED_AT = 3.0  # standard deviations: a residual counts towards the noise as no more
_MOST_LEVERAGE = 0.98
_MOST_CORRELATION = 0.7
_FASTEST_FALL = 0.1  # of a variance in one step, which could otherwise end under zero
_EVEN_MARGIN = 0.5  # standard errors added to a². Few readings show it, and too little makes rates of scatter.


class _Regression(NamedTuple):
    """Of the squared residuals on the shares of their variance that are even (e) and proportional (p)."""

    ee: Number
    ep: Number
    pp: Number
    e: Number
    p: Number

    def factors(self) -> tuple[Number, Number]:
        """By which to multiply a² and b²."""
        determinant = self.ee * self.pp * (1 + 1e-9) - self.ep * self.ep
        overall = at_most((self.e + self.p) / (self.ee + 2.0 * self.ep + self.pp), 1.0)
        margin = _EVEN_MARGIN * overall * sqrt(2 * self.pp / determinant)
        even = (self.e * self.pp - self.p * self.ep) / determinant + margin
        if_all_even = (self.e + _EVEN_MARGIN * sqrt(2.0 * self.ee)) / self.ee
        even = at_least(at_most(even, if_all_even), _FASTEST_FALL)
        return even, at_least((self.p - even * self.ep) / self.pp, _FASTEST_FALL)


class Noise:
    def __init__(self, frame: Frame, readings: Readings, first_even: Number) -> None:
        self._frame, self._weighted = frame, readings.weighted
        # Sigma gives the noise all its shape. A log scale says that it is proportional.
        self._has_even, self._has_proportional = not readings.log_scale, readings.log_scale or not readings.weighted
        least = _LEAST_EVEN if self._has_proportional else _LEAST_BY_SIGMA
        self._least_even = at_least(frame[Row.LAST_DIGIT] ** 2 / 12.0, least**2)  # rounding is noise too
        if not self._has_proportional:
            first_even = at_least(first_even, _FIRST_PROPORTIONAL)
        self.even = frame.cell(at_least(first_even**2, self._least_even) if self._has_even else 0.0)  # a²
        self.proportional = frame.cell(_FIRST_PROPORTIONAL**2 if self._has_proportional else 0.0)  # b²
        self._inflation = frame.cell(1.0)

    def variance(self, point: Point, x: Number) -> Number:
        return self._with_sigma(point, self.even.get() + self.proportional.get() * x * x)

    def weight(self, point: Point, x: Number) -> Number:
        """Readings whose errors drift together say less than independent ones would, so they weigh less."""
        inflated = self.even.get() + self._inflation.get() * self.proportional.get() * x * x
        return 1.0 / self._with_sigma(point, inflated)

    def weight_at_top(self) -> Number:
        """That of a reading of size 1 and of the usual sigma."""
        return 1.0 / (self.even.get() + self._inflation.get() * self.proportional.get())

    def _with_sigma(self, point: Point, variance: Number) -> Number:
        return variance / point[TapeField.PRECISION] if self._weighted else variance

    def unexplained(self, point: Point) -> Number:
        """The share of a reading's variance that is left in its residual: one less its leverage."""
        return 1.0 - at_most(point[TapeField.LEVERAGE] * self.weight(point, point[TapeField.FITTED]), _MOST_LEVERAGE)

    def update(self, serial: Number) -> None:
        """One step of Fisher scoring. Where `serial` holds, find too how the proportional errors drift together."""
        frame = self._frame
        sums, (products, squares, count, previous) = frame.cells(5), frame.cells(4)
        with frame.points(len(TapeField)) as point:
            x, used = point[TapeField.FITTED], is_measured(point)
            precision, left = 1.0 / self.variance(point, x), where(used, self.unexplained(point), 0.0)
            z = clip(where(used, (point[TapeField.SIZE] - x) * sqrt(precision), 0.0), -_WINSORIZED_AT, _WINSORIZED_AT)
            square = at_most(z * z, _WINSORIZED_AT**2 * left)
            e = where(used, self._with_sigma(point, self.even.get()) * precision, 0.0)
            p = where(used, 1.0 - e, 0.0)
            terms = _Regression(left * e * e, left * e * p, left * p * p, square * e, square * p)
            for cell, term in zip(sums, terms, strict=True):
                cell.add(term)
            products.add(p * z * previous.get())
            squares.add(p * z * z)
            count.add(p)
            previous.set(z, only=used)
        regression = _Regression._make(cell.get() for cell in sums)
        self._rescale(self._topped_up(regression))
        # Smoothing takes slow errors for signal, which lowers the residuals' correlation by about their leverage.
        correlation = products.get() / squares.get() + (count.get() / (regression.ep + regression.pp) - 1.0)
        correlation = where(serial & (correlation > 0.0), at_most(correlation, _MOST_CORRELATION), 0.0)
        self._inflation.set(variance_inflation(correlation))

    def _topped_up(self, regression: _Regression) -> _Regression:
        """A curve through a few readings leaves no residuals to show the noise. The guess at b makes up for them."""
        if not self._has_proportional:
            return regression
        lacking = at_least(_LEAST_RESIDUAL_DF - (regression.ee + 2.0 * regression.ep + regression.pp), 0.0)
        guess = _FIRST_PROPORTIONAL**2 / self.proportional.get()
        return regression._replace(pp=regression.pp + lacking, p=regression.p + lacking * guess)

    def _rescale(self, regression: _Regression) -> None:
        if self._has_even and self._has_proportional:
            even, proportional = regression.factors()
        else:
            even, proportional = regression.e / regression.ee, regression.p / regression.pp
        if self._has_even:
            self.even.set(at_least(self.even.get() * even, self._least_even), only=even < math.inf)
        if self._has_proportional:
            rescaled = at_least(self.proportional.get() * proportional, _LEAST_PROPORTIONAL**2)
            self.proportional.set(rescaled, only=proportional < math.inf)
