"""The glance that every series gets: its extent and variation, and whether it is unusable or plainly grows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..kernels.cost import Readings
from ..kernels.lanes import Frame
from ..kernels.maths import Number, any_of, at_least, at_most, first_that_holds, where
from .extent import Extent, Times, measure_extents
from .growth import Given, plainly_grows
from .scales import Scales, Traits, greatest, scales_of
from .variation import Variation, measure_variation
from .verdict import Verdict

_LARGEST, _SMALLEST = 1e150, 1e-150  # beyond these, a float cannot hold a sum of squares
_ROUNDING = 1e-13  # readings that differ by no more than this share are the same

UNDECIDED = Verdict.FLAT  # until the full survey has judged its growth

Rules = list[tuple[Number, Verdict]]


class Needs(NamedTuple):
    """The least that a model can be fitted to."""

    points: Number
    times: Number  # distinct ones


class Glance(NamedTuple):
    extents: list[Extent]  # of each species
    times: Times
    scales: Scales
    variations: list[Variation]

    def verdict(self, traits: Traits, needs: Needs, given: Sequence[Given]) -> Number:
        """The gravest reason not to fit the series, or UNDECIDED, or else `Verdict.OK`."""
        scales, no_growth = self.scales, self._no_growth(traits, given)
        rules = [
            *self._unusable_numbers(),
            (scales.points < needs.points, Verdict.TOO_FEW_POINTS),
            (self.times.distinct < needs.times, Verdict.TOO_FEW_TIMES),
            ((at_most(self.times.first, scales.origin) < 0.0) & traits.from_time_zero, Verdict.NEGATIVE_TIME),
            *((holds, why if traits.is_time_course else Verdict.NO_HEIGHTS) for holds, why in no_growth),
        ]
        return first_that_holds(rules, Verdict.OK)

    def _unusable_numbers(self) -> Rules:
        times, scales = self.times, self.scales
        infinite = ~(scales.magnitude < math.inf) | ~(at_least(times.last, -times.first) < math.inf)
        sizes_fit = _holdable(scales.magnitude) & _holdable(1.0 / scales.gain)
        times_fit = (scales.span > _SMALLEST) & (abs(times.first) + scales.span < _LARGEST)
        return [
            (scales.points == 0.0, Verdict.EMPTY),
            (infinite, Verdict.INFINITE),
            ((scales.magnitude > 0.0) & ~sizes_fit, Verdict.EXTREME),
            ((times.distinct > 1.0) & ~times_fit, Verdict.EXTREME),
        ]

    def _no_growth(self, traits: Traits, given: Sequence[Given]) -> Rules:
        not_positive = (~(self.scales.height > 0.0), Verdict.NOT_POSITIVE)
        if traits.shared:  # its group may grow though it is level itself
            return [not_positive]
        change = greatest([extent.high - extent.low for extent in self.extents])
        rules = [(~(change > _ROUNDING * self.scales.magnitude), Verdict.CONSTANT), not_positive]
        if not traits.is_growth:
            return rules
        each_species = zip(self.variations, self.extents, given, strict=True)
        grows = any_of(plainly_grows(variation, extent.count, own) for variation, extent, own in each_species)
        return [*rules, (~grows, UNDECIDED)]


def glance(frame: Frame, readings: Readings, traits: Traits, t0: Number = math.nan, span: Number = None) -> Glance:
    """A member of a joint fit that has a single time takes the `span` of its group."""
    extents, times = measure_extents(frame, readings)
    own_span = times.last - times.first
    span = where(times.distinct > 1.0, own_span, span) if traits.shared else own_span
    scales = scales_of(readings, traits, extents, times.first, span, t0)
    variations = [measure_variation(frame, readings, k, extent, scales) for k, extent in enumerate(extents)]
    return Glance(extents, times, scales, variations)


def _holdable(x: Number) -> Number:
    return (x > _SMALLEST) & (x < _LARGEST)
