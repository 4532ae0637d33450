"""The kernel that looks over each series before a law is fitted: the survey's glance, and an initial estimate."""

from ..kernels import poisson
from ..kernels.cost import Readings
from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, at_most, total, where
from ..kernels.rk4 import BASE_STEPS
from ..kernels.rows import Layout, Stop
from ..survey.extent import even_gap, usual_gap
from ..survey.glance import Glance, Needs, glance
from ..survey.growth import Given
from ..survey.scales import Traits
from ..survey.verdict import Verdict
from .initial_estimate import estimate_logistic


def first_look(frame: Frame, rows: Layout, readings: Readings, traits: Traits) -> None:
    seen = glance(frame, readings, traits, frame[rows.t0], frame[rows.span])
    for k, (extent, variation) in enumerate(zip(seen.extents, seen.variations, strict=True)):
        frame.write(
            rows.estimates[k], estimate_logistic(frame, readings, k, extent, seen.scales, variation.plateau, traits)
        )
    given = [Given(frame[row], frame[rows.min_growth]) for row in rows.subtracted]
    verdict = seen.verdict(traits, _needs(frame, rows, traits), given)

    _write_scales(frame, rows, seen)
    _write_variation(frame, rows, seen, traits.only_rises)
    if readings.counts:
        frame[rows.tss] = _null_deviance(frame, readings, seen)
    usable = verdict == float(Verdict.OK)
    frame[rows.verdict] = verdict
    frame[rows.stop] = where(usable, float(Stop.RUNNING), float(Stop.NOT_TRIED))
    frame[rows.refine] = where(usable, 1.0, 0.0)
    frame[rows.gap] = even_gap(frame, readings)
    frame[rows.unevenness] = usual_gap(frame, readings, seen.scales.span) * seen.scales.points / seen.scales.span
    frame[rows.attempt] = 0.0
    frame[rows.declines] = 0.0
    frame[rows.slack] = 1.0
    frame[rows.to_beat] = 0.0
    frame[rows.loss_scale] = 0.0


def _null_deviance(frame: Frame, readings: Readings, seen: Glance) -> Number:
    """That of a level line for each species, which is to counts what the total sum of squares is to other readings."""
    sums, deviance = frame.cells(readings.species), frame.cell()
    with frame.points(readings.size) as point:
        for k, is_read in enumerate(readings.seen(point)):
            sums[k].add(where(is_read, point[1 + k], 0.0))
    means = [cell.get() / extent.count for cell, extent in zip(sums, seen.extents, strict=True)]
    with frame.points(readings.size) as point:
        for k, is_read in enumerate(readings.seen(point)):
            deviance.add(where(is_read, poisson.deviance(point[1 + k], means[k]), 0.0))
    return deviance.get()


def _needs(frame: Frame, rows: Layout, traits: Traits) -> Needs:
    """A series on its own needs a reading to spare, to show its noise. A member of a joint fit does not."""
    own = [k for k in range(rows.count) if k not in traits.shared]
    free = total(where(frame[rows.lower_bound[k]] == frame[rows.upper_bound[k]], 0.0, 1.0) for k in own)
    if traits.shared:
        return Needs(free, free / rows.species)
    return Needs(free + 1.0, at_least(free / rows.species, 2.0))


def _write_scales(frame: Frame, rows: Layout, seen: Glance) -> None:
    times, scales = seen.times, seen.scales
    reach = at_least(times.last, scales.origin) - at_most(times.first, scales.origin)
    frame.write(rows.sizes, scales.sizes)
    frame[rows.points] = scales.points
    frame[rows.origin] = where(scales.points > 0.0, scales.origin, frame[rows.t0])
    frame[rows.first] = scales.first
    frame[rows.span] = scales.span
    frame[rows.gain] = scales.gain
    frame[rows.density] = BASE_STEPS / at_least(reach, scales.span)


def _write_variation(frame: Frame, rows: Layout, seen: Glance, only_rises: bool) -> None:
    variations, gain = seen.variations, seen.scales.gain
    frame[rows.variation] = squares = total(each.total for each in variations)
    frame[rows.tss] = squares / gain / gain
    frame[rows.line_squares] = total(each.line for each in variations)
    frame[rows.first_squares] = variations[0].first_reading if rows.species == 1 else 0.0
    at_ends = total(each.trough + each.plateau.squares for each in variations)
    frame[rows.plateau_squares] = at_ends if only_rises else 0.0
    frame.write((rows.greatest_leap, *rows.leap_times), variations[0].leap)
