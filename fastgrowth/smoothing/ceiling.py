"""Keeping the curve from overshooting. Where growth stops short between two readings, a cubic swings on past the
plateau, and so would invent a greatest size and a decline."""

from ..kernels.maths import Number, where
from ..kernels.strip import Record
from . import basis
from .banded import Front
from .rows import Knot

_FIRMNESS = 4.0  # a place that is held down weighs as much as so many readings
_PLACES = (0.0, 0.5)  # along each segment


def hold_down(front: Front, knot: Record, weight: Number) -> None:
    """Where the last pass left a segment above the greatest reading, whose ln x is 0, draw it down towards that.
    `weight` is that reading's."""
    for shares in map(basis.weights, _PLACES):
        is_above = basis.dot(shares, knot.run(Knot.COEFFICIENT)) > 0.0
        front.add(shares, where(is_above, _FIRMNESS * weight, 0.0))
