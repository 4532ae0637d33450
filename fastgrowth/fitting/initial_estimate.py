"""An initial estimate of a series' curve: a logistic, found by linear regression and so with no start of its own.

The work is on the unit square, with u the size as a share of the greatest, and time as a share of the span.
A logistic curve obeys u - u0 = r ∫u - (r/K) ∫u², which is linear in what is sought (Jacquelin, Régressions et
équations intégrales, 2009). A culture that lags follows a logistic that rises from a floor, which adds a term in time.
"""

import math
from typing import NamedTuple

from ..kernels.cost import Readings
from ..kernels.lanes import Frame
from ..kernels.linalg import Factors, lower_triangle, symmetric
from ..kernels.maths import Number, at_least, at_most, clip, exp, expm1, is_nan, log, or_else, sqrt, where
from ..survey.extent import Extent
from ..survey.scales import Scales, Traits
from ..survey.variation import Plateau

# Guesses take logarithms of sizes, so these keep them off zero. A log scale can see far smaller ones.
_LEAST_SIZE, _LEAST_SIZE_ON_LOG_SCALE, _LEAST_AREA = 1e-3, 1e-9, 0.002
_SLOWEST = 0.3  # a curve with a lower rate is a straight line
_FASTEST_PER_READING = 4.0  # a curve with a higher rate rises between two readings
_LEAST_K, _MOST_K = 0.5, 5.0  # the regression is not believed below the one, and is cut down to the other


class Estimate(NamedTuple):
    """The `estimates` rows of one species, in its own units, with time counted from t0."""

    K: Number
    r: Number
    mid: Number
    initial: Number
    final: Number
    mean: Number
    zero: Number


class _Logistic(NamedTuple):
    """On the unit square."""

    K: Number
    r: Number
    mid: Number
    initial: Number


class _Regression:
    """Of u on 1, ∫u, ∫u² and, if it is to find a floor, time. The integrals are by the trapezoid rule."""

    def __init__(self, frame: Frame, finds_floor: bool) -> None:
        self.area, self.square_area = frame.cells(2)
        self.initial, self.final, self._time = frame.cells(3, math.nan)
        self._terms = 4 if finds_floor else 3
        self._pairs = lower_triangle(self._terms)[1:]  # the first sum is the count, which is known
        self._moments, self._products = frame.cells(len(self._pairs)), frame.cells(self._terms)

    def add(self, time: Number, u: Number, seen: Number) -> None:
        before, half_gap = self.final.get(), 0.5 * (time - self._time.get())
        follows = seen & ~is_nan(before)
        self.area.add(where(follows, half_gap * (u + before), 0.0))
        self.square_area.add(where(follows, half_gap * (u * u + before**2), 0.0))
        self.initial.set(u, only=is_nan(self.initial.get()))
        self.final.set(u, only=seen)
        self._time.set(time, only=seen)
        u, *terms = (where(seen, x, 0.0) for x in (u, self.area.get(), self.square_area.get(), time))
        terms = [1.0, *terms]
        for cell, (i, j) in zip(self._moments, self._pairs, strict=True):
            cell.add(terms[i] * terms[j])
        for cell, term in zip(self._products, terms, strict=False):
            cell.add(u * term)

    def slopes(self, count: Number, terms: int) -> list[Number]:
        """Of a regression on the first few terms, without its intercept."""
        normal = symmetric([count, *(cell.get() for cell in self._moments)], terms)
        return Factors(normal, [False] * terms).solve([cell.get() for cell in self._products[:terms]])[1:]


def estimate_logistic(
    frame: Frame, readings: Readings, species: int, extent: Extent, scales: Scales, plateau: Plateau, traits: Traits
) -> Estimate:
    """A law that only rises is estimated from the readings as it will have to see them: level along the `plateau`."""
    zero, size, span = scales.zeros[species], scales.sizes[species], scales.span
    if traits.only_rises:
        levels_off = plateau.level - zero > _LEAST_SIZE * size
        size = where(levels_off, plateau.level - zero, size)
        level_after = where(levels_off, plateau.after, math.inf)
    finds_floor = traits.lags and not readings.log_scale  # a floor that matters there is too low for the regression
    regression, per_size, per_span = _Regression(frame, finds_floor), 1.0 / size, 1.0 / span
    with frame.points(readings.size) as point:
        u, time = (point[1 + species] - zero) * per_size, (point[0] - scales.first) * per_span
        if traits.only_rises:
            u = where(point[0] > level_after, 1.0, at_most(u, 1.0))
        regression.add(time, u, readings.seen(point)[species])

    area = clip(regression.area.get(), _LEAST_AREA, 1.0 - _LEAST_AREA)
    K, r = _capacity_and_rate(regression, area, extent.count)
    curve = _Logistic(K, r, _midpoint(K, r, area), or_else(regression.initial.get(), 0.0))
    if finds_floor:
        curve = _after_lag(regression, area, extent.count, curve)
    least = _LEAST_SIZE_ON_LOG_SCALE if readings.log_scale else _LEAST_SIZE
    return Estimate(
        K=curve.K * size,
        r=curve.r / span,
        mid=(scales.first - scales.origin) + curve.mid * span,
        initial=clip(curve.initial, least, 1.0) * size,
        final=or_else(clip(regression.final.get(), _LEAST_SIZE, 1.0), 1.0) * size,
        mean=area * size,
        zero=zero,
    )


def _after_lag(regression: _Regression, area: Number, count: Number, otherwise: _Logistic) -> _Logistic:
    """The logistic that a culture joins once its lag is over. Its growth is a quadratic in its size, whose roots are
    the floor and K."""
    linear, square, constant = regression.slopes(count, 4)
    r = sqrt(linear * linear - 4.0 * square * constant)
    floor, K = ((root - linear) / (2.0 * square) for root in (r, -r))
    halfway = _midpoint(K - floor, r, area - floor)
    initial = floor + (K - floor) / (1.0 + exp(r * halfway))
    found = _Logistic(K, r, halfway + log(1.0 - floor / K) / r, initial)
    sensible = _is_sensible_rate(r, count) & (K > _LEAST_K) & (K < _MOST_K) & (floor > _LEAST_SIZE) & (floor < area)
    return _Logistic(*(where(sensible, *pair) for pair in zip(found, otherwise, strict=True)))


def _is_sensible_rate(r: Number, count: Number) -> Number:
    return (r > _SLOWEST) & (r < _FASTEST_PER_READING * count)


def _capacity_and_rate(regression: _Regression, area: Number, count: Number) -> tuple[Number, Number]:
    """From the regression if it makes sense, or else from a whole curve's ∫u(1 - u) = 1/r."""
    r, square = regression.slopes(count, 3)
    crowding = -square  # r/K
    sensible = _is_sensible_rate(r, count) & (crowding < (1 / _LEAST_K) * r)
    K = r / at_least(crowding, (1 / _MOST_K) * r)
    rate_from_areas = 1.0 / at_least(area - regression.square_area.get(), 1e-3)
    return where(sensible, K, 1.0), where(sensible, r, clip(rate_from_areas, 1.0, 6.0 * sqrt(count)))


def _midpoint(K: Number, r: Number, area: Number) -> Number:
    """The midpoint that gives the curve the data's area."""
    filled = clip(area / K, 0.001, 0.97)  # an empty or a full square would put it at infinity
    return 1.0 - filled + log(expm1(-r * (1.0 - filled)) / expm1(-r * filled)) / r
