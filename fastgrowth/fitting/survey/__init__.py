"""The kernel that looks over each series before any fit: its scales, how it varies, an initial estimate of its
curve, and whether there is anything to fit at all."""

from __future__ import annotations

from ...kernels.cost import Readings
from ...kernels.lanes import Frame
from ...kernels.maths import Number, at_least, at_most, or_else, total, where
from ...kernels.rk4 import BASE_STEPS
from ...kernels.rows import Layout, Stop
from ..verdict import Verdict
from .estimate import estimate_logistic
from .extent import Extent, Times, even_gap, measure_extents
from .refusals import refusal
from .rise import readings_rise
from .scales import Scales, Traits, greatest
from .variation import Variation, measure_variation

__all__ = ["Traits", "survey"]

_NEGLIGIBLE_SPECIES = 1e-9  # of the tallest species' height. A lower one has no scale of its own.
_LEAST_UNIT = 1e-6  # of the readings' magnitude, so that rounding in a level series is not blown up into a signal


def survey(frame: Frame, rows: Layout, readings: Readings, traits: Traits) -> None:
    extents, times = measure_extents(frame, readings)
    scales = _scales(frame, rows, readings, traits, extents, times)
    only_rises = not (traits.can_fall or traits.signed)
    variations, plateaus, leaps = zip(
        *(measure_variation(frame, readings, k, each, scales, traits.can_fall) for k, each in enumerate(extents)),
        strict=True,
    )
    for k, (extent, plateau) in enumerate(zip(extents, plateaus, strict=True)):
        initial_estimate = estimate_logistic(frame, readings, k, extent, scales, plateau if only_rises else None)
        frame.write(rows.estimates[k], initial_estimate)
    variation = Variation(*(total(parts) for parts in zip(*variations, strict=True)))
    rises = readings_rise(frame, rows, readings, extents, scales, variation)
    verdict = refusal(frame, rows, traits, extents, times, scales, variation, rises)

    frame[rows.rises] = where(rises, 1.0, 0.0)
    frame[rows.plateau_squares] = total(plateau.squares for plateau in plateaus) if only_rises else 0.0
    frame.write((rows.greatest_leap, *rows.leap_times), leaps[0])
    _write_scales(frame, rows, times, scales)
    _write_variation(frame, rows, scales, variation)
    usable = verdict == float(Verdict.OK)
    frame[rows.verdict] = verdict
    frame[rows.stop] = where(usable, float(Stop.RUNNING), float(Stop.NOT_TRIED))
    frame[rows.refine] = where(usable, 1.0, 0.0)
    frame[rows.gap] = even_gap(frame, readings)
    frame[rows.attempt] = 0.0
    frame[rows.declines] = 0.0
    frame[rows.slack] = 1.0
    frame[rows.to_beat] = 0.0
    frame[rows.loss_scale] = 0.0


def _scales(
    frame: Frame, rows: Layout, readings: Readings, traits: Traits, extents: list[Extent], times: Times
) -> Scales:
    span = times.last - times.first
    if traits.shared:  # a member with a single time takes the span of its group
        span = where(times.distinct > 1.0, span, frame[rows.span])
    zeros = [_zero_level(extent, traits) for extent in extents]
    heights = [extent.high - zero for extent, zero in zip(extents, zeros, strict=True)]
    height = greatest(heights)
    fallback = where(height > 0.0, height, 1.0)
    magnitude = greatest([at_least(extent.high, -extent.low) for extent in extents])
    weight = greatest([extent.weight for extent in extents])
    unit = at_least(height, _LEAST_UNIT * magnitude)
    return Scales(
        points=total(extent.count for extent in extents),
        origin=or_else(frame[rows.t0], times.first),
        first=times.first,
        span=span,
        zeros=zeros,
        sizes=[where(each > _NEGLIGIBLE_SPECIES * height, each, fallback) for each in heights],
        height=height,
        magnitude=magnitude,
        gain=1.0 / weight if readings.log_scale else 1.0 / (unit * weight),
    )


def _zero_level(extent: Extent, traits: Traits) -> Number:
    """The reading from which a species' size is counted."""
    if traits.free_baseline:
        return where(extent.count > 0.0, extent.low, 0.0)
    if traits.signed:
        return where((extent.count > 0.0) & (extent.high <= 0.0), extent.low, 0.0)
    return 0.0


def _write_scales(frame: Frame, rows: Layout, times: Times, scales: Scales) -> None:
    reach = at_least(times.last, scales.origin) - at_most(times.first, scales.origin)
    frame.write(rows.sizes, scales.sizes)
    frame[rows.points] = scales.points
    frame[rows.origin] = where(scales.points > 0.0, scales.origin, frame[rows.t0])
    frame[rows.first] = scales.first
    frame[rows.span] = scales.span
    frame[rows.gain] = scales.gain
    frame[rows.density] = BASE_STEPS / at_least(reach, scales.span)


def _write_variation(frame: Frame, rows: Layout, scales: Scales, variation: Variation) -> None:
    frame[rows.tss] = variation.total / scales.gain / scales.gain
    frame[rows.variation] = variation.total
    frame[rows.step_squares] = variation.step
    frame[rows.line_squares] = variation.line
    frame[rows.first_squares] = variation.first_reading if rows.species == 1 else 0.0
    frame[rows.successive_variance] = variation.successive / scales.points
