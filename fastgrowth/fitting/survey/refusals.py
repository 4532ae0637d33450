"""The reasons not to fit a series at all."""

from __future__ import annotations

import math

from ...kernels.lanes import Frame
from ...kernels.maths import Number, at_least, at_most, first_that_holds, total, where
from ...kernels.rows import Layout
from ..verdict import Verdict
from .extent import Extent, Times
from .scales import Scales, Traits, greatest
from .variation import Variation

_LARGEST, _SMALLEST = 1e150, 1e-150  # beyond these, a float cannot hold a sum of squares
_ROUNDING = 1e-13  # readings that differ by no more than this share are the same

Rules = list[tuple[Number, Verdict]]


def refusal(
    frame: Frame,
    rows: Layout,
    traits: Traits,
    extents: list[Extent],
    times: Times,
    scales: Scales,
    variation: Variation,
    rises: Number,
) -> Number:
    """The gravest reason that holds, or else `Verdict.OK`."""
    before_time_zero = (at_most(times.first, scales.origin) < 0.0) & traits.from_time_zero
    step_exceeds_noise = variation.step * scales.points > variation.successive
    rules = [
        *_unusable_numbers(times, scales),
        *_too_few(frame, rows, traits, times, scales),
        (before_time_zero, Verdict.NEGATIVE_TIME),
        *_no_growth(frame, rows, traits, extents, scales, rises | step_exceeds_noise),
    ]
    return first_that_holds(rules, Verdict.OK)


def _unusable_numbers(times: Times, scales: Scales) -> Rules:
    infinite = ~(scales.magnitude < math.inf) | ~(at_least(times.last, -times.first) < math.inf)
    sizes_fit = _holdable(scales.magnitude) & _holdable(1.0 / scales.gain)
    times_fit = (scales.span > _SMALLEST) & (abs(times.first) + scales.span < _LARGEST)
    return [
        (scales.points == 0.0, Verdict.EMPTY),
        (infinite, Verdict.INFINITE),
        ((scales.magnitude > 0.0) & ~sizes_fit, Verdict.EXTREME),
        ((times.distinct > 1.0) & ~times_fit, Verdict.EXTREME),
    ]


def _holdable(x: Number) -> Number:
    return (x > _SMALLEST) & (x < _LARGEST)


def _too_few(frame: Frame, rows: Layout, traits: Traits, times: Times, scales: Scales) -> Rules:
    """A series on its own needs a reading to spare, to show its noise. A member of a joint fit does not."""
    alone = not traits.shared
    own = [k for k in range(rows.count) if k not in traits.shared]
    free = total(where(frame[rows.lower_bound[k]] == frame[rows.upper_bound[k]], 0.0, 1.0) for k in own)
    return [
        (scales.points <= free if alone else scales.points < free, Verdict.TOO_FEW_POINTS),
        (times.distinct * rows.species < free, Verdict.TOO_FEW_TIMES),
        ((times.distinct < 2.0) & alone, Verdict.TOO_FEW_TIMES),
    ]


def _no_growth(
    frame: Frame, rows: Layout, traits: Traits, extents: list[Extent], scales: Scales, may_grow: Number
) -> Rules:
    not_positive = (~(scales.height > 0.0), Verdict.NOT_POSITIVE)
    if traits.shared:  # its group may grow though it is level itself
        return [not_positive]
    change = greatest([extent.high - extent.low for extent in extents])
    return [
        (change < frame[rows.min_growth], Verdict.UNDER_MINIMUM),
        (~(change > _ROUNDING * scales.magnitude), Verdict.CONSTANT),
        not_positive,
        (~may_grow, Verdict.FLAT),
    ]
