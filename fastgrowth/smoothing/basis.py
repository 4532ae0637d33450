"""Cubic B-splines on even knots. These are plain arithmetic, so they serve in the lanes and on NumPy arrays alike.

A position counts segments from the first reading. On segment j the curve depends on coefficients j to j + 3.
"""

from collections.abc import Sequence

from ..kernels.maths import Number, clip, floor, total

ORDER = 4  # coefficients to a segment
THIRD_DIFFERENCE = (-1.0, 3.0, -3.0, 1.0)  # gives the third derivative, which is constant along a segment
MIDDLE_BEND = (0.5, -0.5, -0.5, 0.5)  # gives the second derivative in the middle of a segment

Band = Sequence[Sequence[Number]]  # of a symmetric matrix: band[i][k] is the entry (i, i + k)


def locate(position: Number, segments: Number) -> tuple[Number, Number]:
    """The segment in which a position lies, and how far along it."""
    segment = clip(floor(position), 0.0, segments - 1.0)
    return segment, position - segment


def weights(u: Number, derivative: int = 0) -> Sequence[Number]:
    """What each of a segment's coefficients adds to the curve, or to a derivative, at the share `u` along it."""
    v = 1.0 - u
    if derivative == 0:
        uu, vv = u * u, v * v
        return vv * v * (1 / 6), 2 / 3 + uu * (0.5 * u - 1.0), 2 / 3 + vv * (0.5 * v - 1.0), uu * u * (1 / 6)
    if derivative == 1:
        return -0.5 * v * v, u * (1.5 * u - 2.0), v * (2.0 - 1.5 * v), 0.5 * u * u
    if derivative == 2:
        return v, 3.0 * u - 2.0, 3.0 * v - 2.0, u
    return THIRD_DIFFERENCE


def dot(a: Sequence[Number], b: Sequence[Number]) -> Number:
    return total(x * y for x, y in zip(a, b, strict=True))


def variance_of(shares: Sequence[Number], covariance: Band) -> Number:
    """That of a weighted sum of neighbouring coefficients."""
    count = len(shares)
    rows = [
        covariance[i][0] * (0.5 * shares[i]) + total(covariance[i][k] * shares[i + k] for k in range(1, count - i))
        for i in range(count)
    ]
    return 2.0 * dot(shares, rows)
