"""The landmarks of a curve, and the rows that the two kernels add to a table of fits."""

from typing import NamedTuple

from ...kernels.maths import Number
from ...kernels.rows import Layout
from ...models.catalogue import ARGUMENTS, SIZES


class LandmarkTimes(NamedTuple):
    """The landmarks, as times from t0. One is inf if it never comes, -inf if it is past when the curve begins, and
    NaN if the curve cannot be worked out."""

    fastest: Number  # the greatest dx/dt
    steepest: Number  # the greatest specific rate above the noise floor
    t10: Number
    t50: Number
    t90: Number
    plateau: Number  # where the curve shows its plateau, if that is no parameter
    top: Number  # the greatest size within the readings
    death: Number  # the fastest decline within the readings


class FigureRows:
    def __init__(self, fit: Layout, figures: int = 0) -> None:
        self.inputs = [fit.coordinates, fit.sizes, fit.normal, fit.lower_bound, fit.upper_bound]
        self.inputs += [
            range(row, row + 1) for row in (fit.origin, fit.first, fit.span, fit.points, fit.noise, fit.gain)
        ]
        self.height = fit.height
        (self.floor,) = self._rows(1)
        self.arguments = {each.name: row for each, row in zip(ARGUMENTS, self._rows(len(ARGUMENTS)), strict=True)}
        # For each size: when it is first reached, as a landmark's time, and whether it may yet be if that is inf.
        self.reached = {name: self._rows(2) for name in SIZES}
        self.times = self._rows(len(LandmarkTimes._fields))
        self.horizon, self.phases = self._rows(2)  # how far the curve was searched, and its phases of growth
        self.values, self.errors, self.missing = self._rows(figures), self._rows(figures), self._rows(figures)
        self.slopes = self._rows(figures * fit.count)

    def _rows(self, count: int) -> range:
        self.height += count
        return range(self.height - count, self.height)
