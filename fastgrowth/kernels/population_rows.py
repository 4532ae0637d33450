"""The further rows of a table that a series has as a member of a mixed model. They follow those of rows.py."""

import functools
from collections.abc import Sequence

from .linalg import Matrix, lower_triangle
from .maths import Number
from .rows import Layout


class PopulationRows:
    """For `count` parameters that are not held, of which those in the places `random` differ between series."""

    def __init__(self, own: Layout, count: int, random: tuple[int, ...], has_power: bool, has_serial: bool) -> None:
        self._key, self._next = (own, count, random, has_power, has_serial), own.height
        self.random, self.has_power, self.has_serial = random, has_power, has_serial
        # The root L of the deviations' covariance L L', as (parameter, column) for each entry of its lower triangle.
        self.root_places = [(random[i], j) for i, j in lower_triangle(len(random))]

        # What the population is to this series. The noise is ln(sigma), any power, and any ln(range) of whitening.py.
        self.means, self.noise = self._rows(count), self._rows(1 + has_power + has_serial)
        self.root = self._rows(len(self.root_places))
        self.given = range(self.means.start, self._next)
        self.reference, self.birth = self._rows(2)  # the size at which the noise is sigma; a time at which size is 0

        # The mode, and there the slopes and Gauss-Newton's curvature of minus the readings' log-likelihood.
        self.point, self.slopes = self._rows(count), self._rows(count)
        self.curvature = self._rows(len(lower_triangle(count)))
        # At the mode: the value that it makes least, and the squares of its residuals and deviation, standardised.
        self.penalised_cost, self.chi_square = self._rows(2)
        self.warm_start = range(self.point.start, self._next)  # all that a call hands on to the next

        # What the population adds up. `informed` has the pair of places in `given` that each information is of.
        first_of_root = count + len(self.noise)
        self.informed = [
            *lower_triangle(count),
            *((k, k) for k in range(count, count + 1 + has_power)),
            *((first_of_root - 1, k) for k in (count, first_of_root - 1) if has_serial),
            *((first_of_root + a, first_of_root + b) for a, b in lower_triangle(len(self.root))),
        ]
        (self.cost,), self.gradient = self._rows(1), self._rows(len(self.given))
        self.information = self._rows(len(self.informed))
        self.sums = range(self.cost, self._next)
        self.height = self._next

    def _rows(self, count: int) -> range:
        self._next += count
        return range(self._next - count, self._next)

    def root_matrix(self, entries: Sequence[Number]) -> Matrix:
        """With a row for each parameter, which is zeros for one that is common to all series."""
        matrix: Matrix = [[0.0] * len(self.random) for _ in self.means]
        for (k, j), x in zip(self.root_places, entries, strict=True):
            matrix[k][j] = x
        return matrix

    def __repr__(self) -> str:
        return f"PopulationRows{self._key}"

    def __reduce__(self) -> tuple:
        return population_rows, self._key


@functools.cache
def population_rows(
    own: Layout, count: int, random: tuple[int, ...], has_power: bool, has_serial: bool = False
) -> PopulationRows:
    return PopulationRows(own, count, random, has_power, has_serial)
