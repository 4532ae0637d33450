"""Small symmetric systems, unrolled so that every lane solves its own."""

from collections.abc import Sequence

from .maths import Number, at_least, sqrt, total, where

Matrix = list[list[Number]]


def symmetric(triangle: Sequence[Number], count: int) -> Matrix:
    """The full matrix from its lower triangle, given row by row."""
    return [[triangle[max(i, j) * (max(i, j) + 1) // 2 + min(i, j)] for j in range(count)] for i in range(count)]


def lower_triangle(count: int) -> list[tuple[int, int]]:
    """The row and column of each entry, in the order that `symmetric` takes them."""
    return [(i, j) for i in range(count) for j in range(i + 1)]


def times(matrix: Matrix, vector: Sequence[Number]) -> list[Number]:
    return [dot(row, vector) for row in matrix]


def dot(a: Sequence[Number], b: Sequence[Number]) -> Number:
    return total(x * y for x, y in zip(a, b, strict=True))


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def product(left: Matrix, right: Matrix) -> Matrix:
    return [times(transposed(right), row) for row in left]


def inverse_root(matrix: Matrix) -> tuple[Matrix, list[Number]]:
    """R, where R R' is the matrix's inverse, by Gram-Schmidt; and the pivots, whose product is its determinant.
    A pivot that is not positive shows that there is no such R."""
    columns: Matrix = []
    pivots = []
    for k, row in enumerate(matrix):
        shares = [dot(row, column) for column in columns]
        pivots.append(row[k] - dot(shares, shares))
        scale = 1.0 / sqrt(pivots[k])
        earlier = [-dot(shares, [column[i] for column in columns]) * scale for i in range(k)]
        columns.append([*earlier, scale] + [0.0] * (len(matrix) - k - 1))
    return transposed(columns), pivots


class Factors:
    """L D L' of a positive semi-definite matrix, with the rows and columns that are `held` left out.

    A pivot lost to rounding is raised to a tiny positive one, so a singular matrix gives huge answers and not NaN.
    """

    def __init__(self, matrix: Matrix, held: Sequence[Number]) -> None:
        self._lower: Matrix = []
        self._inverse_pivots: list[Number] = []
        self.pivots: list[Number] = []
        for i, row in enumerate(matrix):
            scaled: list[Number] = []  # row i of L D
            for j in range(i):
                scaled.append(row[j] - dot(scaled, self._lower[j]))
            self._lower.append([entry * inverse for entry, inverse in zip(scaled, self._inverse_pivots, strict=True)])
            self.pivots.append(at_least(row[i] - dot(scaled, self._lower[i]), 1e-15 * row[i] + 1e-100))
            self._inverse_pivots.append(where(held[i], 0.0, 1.0 / self.pivots[i]))

    def _forward(self, vector: Sequence[Number]) -> list[Number]:
        result: list[Number] = []
        for entry, row in zip(vector, self._lower, strict=True):
            result.append(entry - dot(row, result))
        return result

    def solve(self, vector: Sequence[Number]) -> list[Number]:
        """The solution, which is 0 in the places that are held."""
        result = [x * inverse for x, inverse in zip(self._forward(vector), self._inverse_pivots, strict=True)]
        for i in reversed(range(len(result))):
            result[i] = result[i] - total(self._lower[j][i] * result[j] for j in range(i + 1, len(result)))
        return result

    def whitened(self, vector: Sequence[Number]) -> list[Number]:
        """The terms whose squares add up to `inverse_form`."""
        return [x * sqrt(inverse) for x, inverse in zip(self._forward(vector), self._inverse_pivots, strict=True)]

    def inverse_form(self, vector: Sequence[Number]) -> Number:
        """v' A⁻¹ v, as a sum of squares, so never negative."""
        return dot([x * x for x in self._forward(vector)], self._inverse_pivots)
