"""The kernel that looks over each series: whether there is anything to fit, its scales, and its rough shape."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..kernels.cost import Readings
from ..kernels.lanes import Frame
from ..kernels.linalg import Factors, symmetric
from ..kernels.maths import Number, any_of, at_least, at_most, clip, expm1, is_nan, log, or_else, sqrt, total, where
from ..kernels.rk4 import BASE_STEPS
from ..kernels.rows import Layout, Stop
from .verdict import Verdict

LARGEST, SMALLEST = 1e150, 1e-150  # beyond these, a float cannot hold a sum of squares


@dataclass(frozen=True)
class Traits:
    """What the survey needs to know of a model."""

    can_fall: bool
    from_time_zero: bool
    free_baseline: bool
    signed: bool  # the model can be negative, as a logarithm is
    shared: tuple[int, ...]  # a member of a joint fit may be short and level, and may have a single time


@dataclass
class _Extent:
    """One species' readings, after a first pass."""

    count: Number
    low: Number
    high: Number
    weight: Number  # the greatest
    mean: Number


def survey(frame: Frame, rows: Layout, readings: Readings, traits: Traits) -> None:
    extents, first, last, times = _first_pass(frame, readings)
    frame[rows.gap] = _even_gap(frame, readings)
    span = where(times > 1.0, last - first, frame[rows.span]) if traits.shared else last - first
    origin = or_else(frame[rows.t0], first)
    count = total(extent.count for extent in extents)
    floors = [where(extent.count > 0.0, extent.low, 0.0) if traits.free_baseline else 0.0 for extent in extents]
    if traits.signed and not traits.free_baseline:
        floors = [where((extent.count > 0.0) & (extent.high <= 0.0), extent.low, 0.0) for extent in extents]
    magnitudes = [at_least(extent.high, -extent.low) for extent in extents]
    magnitude, weight = _greatest(magnitudes), _greatest([extent.weight for extent in extents])
    heights = [extent.high - floor for extent, floor in zip(extents, floors, strict=True)]
    height = _greatest(heights)
    sizes = [where(each > 1e-9 * height, each, where(height > 0.0, height, 1.0)) for each in heights]
    unit = at_least(height, 1e-6 * magnitude)
    gain = 1.0 / weight if readings.log_scale else 1.0 / (unit * weight)

    looks = [
        _second_pass(frame, rows, readings, traits, k, extents[k], floors[k], sizes[k], first, span, origin, gain)
        for k in range(rows.species)
    ]
    tss, rise, jitter, opening = (total(parts) for parts in zip(*looks, strict=True))
    change = _greatest([extent.high - extent.low for extent in extents])

    own, alone = [k for k in range(rows.count) if k not in traits.shared], not traits.shared
    free = total(where(frame[rows.lower_bound[k]] == frame[rows.upper_bound[k]], 0.0, 1.0) for k in own)
    verdict: Number = float(Verdict.OK)
    for condition, reason in (  # the last that holds is the one reported
        (~(rise * count > jitter) & alone, Verdict.FLAT),
        (~(height > 0.0), Verdict.NOT_POSITIVE),
        (~(change > 1e-13 * magnitude) & alone, Verdict.CONSTANT),
        ((change < frame[rows.min_growth]) & alone, Verdict.UNDER_MINIMUM),
        ((at_most(first, origin) < 0.0) & traits.from_time_zero, Verdict.NEGATIVE_TIME),
        ((times * rows.species < free) | ((times < 2.0) & alone), Verdict.TOO_FEW_TIMES),
        (count <= free if alone else count < free, Verdict.TOO_FEW_POINTS),
        ((times > 1.0) & ~((span > SMALLEST) & (abs(first) + span < LARGEST)), Verdict.EXTREME),
        ((magnitude > 0.0) & ~(_holdable(magnitude) & _holdable(1.0 / gain)), Verdict.EXTREME),
        (~(magnitude < math.inf) | ~(at_least(last, -first) < math.inf), Verdict.INFINITE),
        (count == 0.0, Verdict.EMPTY),
    ):
        verdict = where(condition, float(reason), verdict)

    usable = verdict == float(Verdict.OK)
    frame.write(rows.sizes, sizes)
    for row, value in {
        rows.verdict: verdict,
        rows.stop: where(usable, float(Stop.RUNNING), float(Stop.NOT_TRIED)),
        rows.points: count,
        rows.origin: where(count > 0.0, origin, frame[rows.t0]),
        rows.first: first,
        rows.span: span,
        rows.gain: gain,
        rows.density: BASE_STEPS / at_least(at_least(last, origin) - at_most(first, origin), span),
        rows.refine: where(usable, 1.0, 0.0),
        rows.tss: tss / gain / gain,
        rows.variation: tss,
        rows.rise: rise,
        rows.opening: opening if rows.species == 1 else 0.0,
        rows.jitter: jitter / count,
        rows.attempt: 0.0,
        rows.slack: 1.0,
        rows.loss_scale: 0.0,
    }.items():
        frame[row] = value


def _holdable(x: Number) -> Number:
    return (x > SMALLEST) & (x < LARGEST)


def _greatest(values: list[Number]) -> Number:
    return values[0] if len(values) == 1 else at_least(values[0], _greatest(values[1:]))


def _even_gap(frame: Frame, readings: Readings) -> Number:
    """The gap between the times if it is even, to within rounding, and otherwise NaN. Padding does not count."""
    before, least, most, span, gaps = (frame.cell(x) for x in (math.nan, math.inf, -math.inf, 0.0, 0.0))
    with frame.points(readings.size) as point:
        gap = point[0] - before.get()
        before.set(point[0])
        least.set(at_most(least.get(), gap))
        most.set(at_least(most.get(), gap))
        span.add(or_else(gap, 0.0))
        gaps.add(where(is_nan(gap), 0.0, 1.0))
    return where(most.get() - least.get() <= 2e-13 * least.get(), span.get() / gaps.get(), math.nan)


def _first_pass(frame: Frame, readings: Readings) -> tuple[list[_Extent], Number, Number, Number]:
    """Each species' extent, the first and last times with a reading, and the number of distinct ones."""
    first, last, times = frame.cell(math.inf), frame.cell(-math.inf), frame.cell()
    cells = [[frame.cell(x) for x in (0.0, math.inf, -math.inf, 0.0, 0.0, 0.0)] for _ in range(readings.species)]
    with frame.points(readings.size) as point:
        t, seen = point[0], readings.seen(point)
        later = any_of(seen) & (t > last.get())
        first.set(t, only=any_of(seen) & (t < first.get()))
        last.set(t, only=later)
        times.add(where(later, 1.0, 0.0))
        for k, (count, low, high, heaviest, mass, moment) in enumerate(cells):
            y, weight = point[1 + k], where(seen[k], readings.weight(point, k), 0.0)
            count.add(where(seen[k], 1.0, 0.0))
            low.set(at_most(low.get(), y))
            high.set(at_least(high.get(), y))
            heaviest.set(at_least(heaviest.get(), weight))
            mass.add(weight * weight)
            moment.add(where(seen[k], weight * weight * (log(y) if readings.log_scale else y), 0.0))
    values = [[cell.get() for cell in each] for each in cells]
    extents = [_Extent(*each[:4], each[5] / each[4]) for each in values]  # type: ignore[call-arg]
    return extents, first.get(), last.get(), times.get()


def _second_pass(
    frame: Frame,
    rows: Layout,
    readings: Readings,
    traits: Traits,
    k: int,
    extent: _Extent,
    floor: Number,
    size: Number,
    first: Number,
    span: Number,
    origin: Number,
    gain: Number,
) -> tuple[Number, ...]:
    """Write one species' sketch. Return its total sum of squares, the part of that which the best single step up (or
    down, if the model can fall) explains, half the sum of squares of its changes from one reading to the next, and
    the part that is due to the first reading."""
    tss, jitter, drift, mass, lowest, mass_at_lowest, area, square_area = (frame.cell() for _ in range(8))
    last_u, last_time, last_deviation, initial, first_weight = (frame.cell(math.nan) for _ in range(5))
    moments = [frame.cell() for _ in range(8)]
    per_size, per_span = 1.0 / size, 1.0 / span
    with frame.points(readings.size) as point:
        y, seen = point[1 + k], readings.seen(point)[k]
        weight = where(seen, readings.weight(point, k) / extent.weight, 0.0) if readings.weighted else 1.0
        deviation = ((log(y) if readings.log_scale else y) - extent.mean) * (gain * extent.weight)
        weighted = where(seen, weight * deviation, 0.0)
        tss.add(weighted * weighted)
        jitter.add(0.5 * or_else((weight * (deviation - last_deviation.get())) ** 2, 0.0))
        last_deviation.set(deviation, only=seen)
        drift.add(weight * weighted)
        mass.add(where(seen, weight * weight, 0.0))
        depth = abs(drift.get()) if traits.can_fall else -drift.get()
        mass_at_lowest.set(mass.get(), only=depth > lowest.get())
        lowest.set(at_least(lowest.get(), depth))

        # A logistic curve obeys u - u0 = r ∫u - (r/K) ∫u², which is linear in what is sought.
        u, time = (y - floor) * per_size, (point[0] - first) * per_span
        half_gap = 0.5 * (time - last_time.get())
        follows = seen & ~is_nan(last_u.get())
        area.add(where(follows, half_gap * (u + last_u.get()), 0.0))
        square_area.add(where(follows, half_gap * (u * u + last_u.get() ** 2), 0.0))
        if readings.weighted:
            first_weight.set(weight, only=is_nan(initial.get()))
        initial.set(u, only=is_nan(initial.get()))
        last_u.set(u, only=seen)
        last_time.set(time, only=seen)
        a, b, u = (where(seen, x, 0.0) for x in (area.get(), square_area.get(), u))
        for cell, term in zip(moments, (a, a * a, b, a * b, b * b, u, u * a, u * b), strict=True):
            cell.add(term)

    sums = [extent.count, *(cell.get() for cell in moments)]
    _, r, crowding = Factors(symmetric(sums[:6], 3), [False] * 3).solve(sums[6:])
    mean, final = clip(area.get(), 0.002, 0.998), clip(last_u.get(), 1e-3, 1.0)
    K, r, mid = _logistic_through(r, -crowding, mean, square_area.get(), extent.count)
    start = clip(or_else(initial.get(), 0.0), 1e-9 if readings.log_scale else 1e-3, 1.0)
    sketch = (K * size, r / span, (first - origin) + mid * span, start * size, or_else(final, 1.0) * size, mean * size)
    frame.write(rows.sketches[k], (*sketch, floor))

    before = mass_at_lowest.get()
    rise = lowest.get() ** 2 * mass.get() / (before * (mass.get() - before))
    y0, share = floor + initial.get() * size, first_weight.get() ** 2 if readings.weighted else 1.0
    opening = (((log(y0) if readings.log_scale else y0) - extent.mean) * (gain * extent.weight)) ** 2
    opening = or_else(opening * share * mass.get() / (mass.get() - share), 0.0)
    return tss.get(), where(rise < math.inf, at_most(rise, tss.get()), 0.0), jitter.get(), opening


def _logistic_through(r: Number, crowding: Number, area: Number, square_area: Number, count: Number) -> tuple:
    """K, r and the midpoint on the unit square: from the regression if it makes sense, or else from the areas alone."""
    sensible = (r > 0.3) & (r < 4.0 * count) & (crowding < 2.0 * r)
    K = where(sensible, r / at_least(crowding, 0.2 * r), 1.0)
    r = where(sensible, r, clip(1.0 / at_least(area - square_area, 1e-3), 1.0, 6.0 * sqrt(count)))
    # The midpoint that gives the curve the data's area.
    filled = clip(area / K, 0.001, 0.97)
    return K, r, 1.0 - filled + log(expm1(-r * (1.0 - filled)) / expm1(-r * filled)) / r
