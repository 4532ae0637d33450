"""The spline's normal equations, whose matrix has three diagonals on each side of the main one.

A segment's readings touch four coefficients, and no later segment touches the first of them. So that one is
eliminated as soon as the segment has been added (the frontal method: Irons, Int. J. Numer. Methods Eng. 2,
1970), and the matrix is never stored.
"""

from collections.abc import Sequence

from ..kernels.lanes import Frame, push
from ..kernels.maths import Number, at_least, sqrt, total
from ..kernels.strip import Record, Strip
from .basis import ORDER, THIRD_DIFFERENCE, Band, dot
from .rows import COVARIANCES, FACTORS, Knot

_LEAST_PIVOT = 1e-6  # a coefficient is ln x, and one that nothing holds is unknown to within a thousand
_PENALISED = [share / THIRD_DIFFERENCE[0] for share in THIRD_DIFFERENCE]  # scaled to begin with 1


class Front:
    """The equations of the four coefficients of the segment in hand."""

    def __init__(self, frame: Frame) -> None:
        self._matrix = [frame.cells(ORDER - i) for i in range(ORDER)]
        self._right = frame.cells(ORDER)
        self._penalty = frame.cell()

    def add(self, shares: Sequence[Number], weight: Number, moment: Number | None = None) -> None:
        """Add the term weight × (shares · coefficients - target)². `moment` is weight × target, if that is not 0."""
        for i, row in enumerate(self._matrix):
            weighted = weight * shares[i]
            for k, cell in enumerate(row):
                cell.add(weighted * shares[i + k])
            if moment is not None:
                self._right[i].add(moment * shares[i])

    def penalise(self, weight: Number) -> None:
        """Give the segment the term weight × (third difference)². It is kept apart from the matrix, since it can
        outweigh the readings by 1e10, and their sum would keep only five digits of the readings."""
        self._penalty.set(weight)

    def eliminate(self, knot: Record) -> None:
        """Keep the first coefficient's equation in its record, and move on by one.

        This is Gauss's elimination on the matrix plus the penalty, with the terms that cancel taken out beforehand. So
        nothing as large as the penalty is handed on.
        """
        matrix, right = [[cell.get() for cell in row] for row in self._matrix], [cell.get() for cell in self._right]
        first, penalty = matrix[0], self._penalty.get()
        inverse = 1.0 / at_least(first[0] + penalty, _LEAST_PIVOT)
        knot[Knot.INVERSE_PIVOT], knot[Knot.REDUCED] = inverse, right[0] * inverse
        for i, column in enumerate(FACTORS, 1):
            knot[column] = factor = (first[i] + penalty * _PENALISED[i]) * inverse
            left_of_penalty = penalty * inverse * (first[0] * _PENALISED[i] - first[i])
            self._right[i - 1].set(right[i] - factor * right[0])
            for k, entry in enumerate(matrix[i]):
                self._matrix[i - 1][k].set(entry - factor * first[i + k] + left_of_penalty * _PENALISED[i + k])
        for cell in (self._penalty, self._right[-1], *(row[-1] for row in self._matrix)):
            cell.set(0.0)


def substitute(knots: Strip, count: Number) -> None:
    """Solve for the coefficients, and for the band of their covariance by the recurrence of Takahashi, Fagan and Chen
    (see Erisman and Tinney, Commun. ACM 18, 1975)."""
    later = knots.frame.cells(ORDER - 1)
    band = [knots.frame.cells(ORDER - 1 - i) for i in range(ORDER - 1)]
    with knots.each(count, backwards=True) as knot:
        factors, known = [knot[column] for column in FACTORS], [[cell.get() for cell in row] for row in band]
        knot[Knot.COEFFICIENT] = coefficient = knot[Knot.REDUCED] - dot(factors, [cell.get() for cell in later])
        push(later, coefficient)
        beside = [-total(f * known[min(i, k)][abs(i - k)] for i, f in enumerate(factors)) for k in range(ORDER - 1)]
        own = [knot[Knot.INVERSE_PIVOT] - dot(factors, beside), *beside]
        for column, entry in zip(COVARIANCES, own, strict=True):
            knot[column] = entry
        for cells, entries in zip(band, [own, *known], strict=False):
            for cell, entry in zip(cells, entries, strict=False):
                cell.set(entry)


def covariance_from(knot: Record, count: int = ORDER) -> Band:
    """Of so many coefficients, from this one on."""
    diagonals = [knot.run(column, count - k) for k, column in enumerate(COVARIANCES[:count])]
    return [[diagonals[k][i] for k in range(count - i)] for i in range(count)]


class Variance:
    """That of any weighted sum of the coefficients, by forward substitution. Give it the weights in order."""

    def __init__(self, frame: Frame) -> None:
        self._owed, self._sum = frame.cells(ORDER - 1), frame.cell()

    def add(self, knot: Record, weight: Number) -> None:
        owed = [*(cell.get() for cell in self._owed), 0.0]
        solved = weight - owed[0]
        self._sum.add(solved * solved * knot[Knot.INVERSE_PIVOT])
        for cell, earlier, column in zip(self._owed, owed[1:], FACTORS, strict=True):
            cell.set(earlier + knot[column] * solved)

    def get(self) -> Number:
        return self._sum.get()


def draw_coefficients(knots: Strip, count: Number) -> None:
    """Turn independent normal numbers into coefficients with the estimates' mean and covariance (Rue, J. R. Stat.
    Soc. B 63, 2001)."""
    later = knots.frame.cells(ORDER - 1)
    with knots.each(count, backwards=True) as knot:
        carried = dot([knot[column] for column in FACTORS], [cell.get() for cell in later])
        deviation = knot[Knot.NORMAL] * sqrt(knot[Knot.INVERSE_PIVOT]) - carried
        knot[Knot.COEFFICIENT] = knot[Knot.ESTIMATE] + deviation
        push(later, deviation)
