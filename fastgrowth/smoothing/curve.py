"""The fitted curve inside a kernel: its value anywhere, and the errors of whatever is worked out from it."""

from collections.abc import Callable

from ..kernels.jet import Jet, slope_of, varies_with
from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, clip, exp, sqrt, total, where
from ..kernels.strip import Record
from . import basis
from .banded import Variance, covariance_from
from .rows import COVARIANCES, Knot, Row, knots_of

_AT_KNOT, _SLOPE_AT_KNOT = (1 / 6, 2 / 3, 1 / 6), (-0.5, 0.0, 0.5)
_ZOOMS = 4  # each looks a third as far


class Curve:
    """ln x, by position."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.knots, self.end = frame, knots_of(frame), frame[Row.SEGMENTS]
        self._probes: list[tuple[Number, int]] = []

    def at(self, position: Number, derivative: int = 0) -> Number:
        segment, along = basis.locate(position, self.end)
        return basis.dot(basis.weights(along, derivative), self.knots.gather(segment, Knot.COEFFICIENT))

    def variance_at(self, position: Number) -> Number:
        segment, along = basis.locate(position, self.end)
        diagonals = [self.knots.gather(segment, column, basis.ORDER - k) for k, column in enumerate(COVARIANCES)]
        band = [[diagonals[k][i] for k in range(basis.ORDER - i)] for i in range(basis.ORDER)]
        return basis.variance_of(basis.weights(along), band)

    def probe(self, position: Number, derivative: int = 0) -> Jet:
        """`at`, as a jet: `error_of` can then give the error of anything that is made of such values."""
        self._probes.append((position, derivative))
        return Jet(self.at(position, derivative), {len(self._probes) - 1: 1.0})

    def error_of(self, figure: Number) -> Number:
        """By the delta method, from the coefficients' posterior covariance (Wahba, J. R. Stat. Soc. B 45, 1983)."""
        terms = []
        for key in sorted(varies_with(figure)):
            position, derivative = self._probes[key]
            segment, along = basis.locate(position, self.end)
            terms += [(segment + i, slope_of(figure, key) * w) for i, w in enumerate(basis.weights(along, derivative))]
        return self.error_along(lambda knot: total(where(knot.index == j, weight, 0.0) for j, weight in terms))

    def error_along(self, weight_of: Callable[[Record], Number]) -> Number:
        """That of a weighted sum of all the coefficients."""
        variance = Variance(self.frame)
        with self.knots.each(self.end + (basis.ORDER - 1)) as knot:
            variance.add(knot, weight_of(knot))
        return sqrt(variance.get())

    def tabulate(self) -> None:
        """Fill in the size and its speed at each knot."""
        with self.knots.each(self.end + 1.0) as knot:
            coefficients = knot.run(Knot.COEFFICIENT, 3)
            knot[Knot.SIZE] = size = exp(basis.dot(_AT_KNOT, coefficients))
            knot[Knot.SPEED] = size * basis.dot(_SLOPE_AT_KNOT, coefficients)

    def tabulate_errors(self) -> None:
        with self.knots.each(self.end + 1.0) as knot:
            covariance = covariance_from(knot, 3)
            knot[Knot.LOG_ERROR] = sqrt(at_least(basis.variance_of(_AT_KNOT, covariance), 0.0))
            knot[Knot.SLOPE_ERROR] = sqrt(at_least(basis.variance_of(_SLOPE_AT_KNOT, covariance), 0.0))

    def best_knot(self, score_of: Callable[[Record], Number]) -> Number:
        """The first knot at which a score is greatest. NaN never wins."""
        best, place = self.frame.cell(-float("inf")), self.frame.cell()
        with self.knots.each(self.end + 1.0) as knot:
            score = score_of(knot)
            place.set(knot.index, only=score > best.get())
            best.set(at_least(best.get(), score))
        return place.get()

    def maximise(self, score_at: Callable[[Number], Number], near: Number) -> Number:
        """Where a score is greatest, within about a segment of a knot: the vertex of ever narrower parabolas."""
        place, step = self.frame.cell(near), self.frame.cell(0.5)
        with self.frame.while_any(lambda: step.get() > 0.6 / 3**_ZOOMS):
            before, middle, after = (score_at(place.get() + side * step.get()) for side in (-1.0, 0.0, 1.0))
            slope, bend = 0.5 * (after - before), after - 2.0 * middle + before
            move = clip(where(bend < 0.0, -slope / bend, where(slope > 0.0, 1.0, -1.0)), -1.0, 1.0)
            place.set(clip(place.get() + move * step.get(), 0.0, self.end), only=abs(slope) > 0.0)
            step.set(step.get() * (1 / 3))
        return place.get()
