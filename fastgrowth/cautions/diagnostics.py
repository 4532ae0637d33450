"""What a series' readings and residuals show, as a few numbers that the rules can weigh. It is a kernel, which adds to
the survey what needs a curve."""

import math
from typing import NamedTuple

from ..kernels.cost import LaggedProducts
from ..kernels.lanes import Frame, push
from ..kernels.maths import Number, at_least, at_most, clip, floor, is_nan, log, or_else, sqrt, where
from ..survey.glance import glance
from ..survey.noise import noise_of
from ..survey.scales import Traits
from ..survey.statistics import SeriesStatistics, SurveyTape, statistics_of

_FEWEST_FOR_NOISE = 8.0
_MARKS = 10  # the pace is taken over each fifth of the run that begins at a tenth
_SMALL = 0.01  # of the top: least squares on a linear scale hardly sees a reading under this
_UNDER_SCATTER = 0.1  # even noise seldom leaves two readings this close above zero, beside its own size
_PRECISE = 0.7  # small readings whose logarithms scatter by less than this are measured, not lost in the noise
_SURELY_DUE = 0.5  # of the step that the trend of the last two foretells
_FINEST_STEP = 1e-4  # of the top. No reader resolves less, though a computed curve does.


class Diagnostics(NamedTuple):
    """Levels are those of the running median, less any known baseline."""

    noise: Number  # the standard deviation of a reading, from changes that no smooth curve could make
    late_noise: Number  # the same over the later half, where noise that grows with the size is greatest
    start: Number
    top: Number
    top_time: Number
    fall: Number  # from the top to the level at the end
    climb: Number  # the greatest rise, from one level to any later one
    spikes: Number
    earliest: Number  # the first time, even if that has no reading
    curve_start: Number
    curve_fall: Number
    scatter: Number  # the root mean square of the readings about the curve
    residual_products: Number  # of each residual, as it was fitted, and the one before
    residual_squares: Number
    line_gain: Number  # the curve's sum of squares over that of a straight line
    last_pace: Number  # the rise in a unit of time over the last fifth of the run, as a share of the greatest
    last_pace_error: Number
    waiting_share: Number
    decades: Number  # how many powers of ten the readings span. NaN if some are under zero, which hides the small ones.
    miss_at_small_sizes: Number
    top_run: Number  # the most readings in a row that are all the greatest
    top_run_time: Number  # of the last reading before them
    top_run_step: Number  # how abruptly they are reached, in the least step between any two readings


def diagnose(frame: Frame, tape: SurveyTape) -> None:
    """The kernel. It fills a row for each of `Diagnostics`, and leaves the despiked readings on the tape."""
    seen = glance(frame, tape, Traits())
    (extent,), (variation,) = seen.extents, seen.variations
    stats = statistics_of(frame, tape, extent, 0.0)
    early = at_most(floor(0.5 * stats.count), at_least(stats.count - _FEWEST_FOR_NOISE, 0.0))
    late_noise = noise_of(frame, tape.size, tape.off_curve, tape.spare, skipped=early)
    curve = _along_curve(frame, tape, stats.count)
    left_by_line = at_least(variation.total - variation.line, 0.0) / seen.scales.gain**2
    last_rise, at_greatest_pace = _last_rise(frame, tape, stats.count)
    decades = where(extent.low >= 0.0, log(stats.top / curve.least_level) / math.log(10.0), math.nan)
    top_run, top_run_time, top_run_step = _run_at_top(frame, tape, extent.high)
    found = Diagnostics(
        noise=stats.noise,
        late_noise=late_noise,
        start=stats.start,
        top=stats.top,
        top_time=stats.top_time,
        fall=stats.top - stats.end,
        climb=stats.rise,
        spikes=stats.spikes,
        earliest=curve.earliest,
        curve_start=curve.start,
        curve_fall=curve.fall,
        scatter=curve.scatter,
        residual_products=curve.products,
        residual_squares=curve.squares,
        line_gain=curve.squares / left_by_line,
        last_pace=last_rise / at_greatest_pace,
        last_pace_error=_on_scale_at(tape, late_noise, stats.end) / at_greatest_pace,
        waiting_share=_waiting_share(frame, tape, stats, seen.times.first),
        decades=decades,
        miss_at_small_sizes=_miss_at_small_sizes(frame, tape, stats, decades, curve.scatter),
        top_run=top_run,
        top_run_time=top_run_time,
        top_run_step=top_run_step,
    )
    frame.write(range(len(found)), found)


def _on_scale_at(tape: SurveyTape, change: Number, size: Number) -> Number:
    """A small change in a reading of this size, on the scale of the fit."""
    if tape.counts:
        return change / sqrt(size)
    return change / size if tape.log_scale else change


class _AlongCurve(NamedTuple):
    earliest: Number
    start: Number
    fall: Number
    scatter: Number
    products: Number
    squares: Number
    least_level: Number  # of those above zero


def _along_curve(frame: Frame, tape: SurveyTape, count: Number) -> _AlongCurve:
    earliest, start, end = frame.cells(3, math.nan)
    top, least_level = frame.cell(-math.inf), frame.cell(math.inf)
    (off_squares, squares), lagged = frame.cells(2), LaggedProducts(frame, 1)
    with frame.points(tape.size) as point:
        seen, x, level = ~is_nan(point[1]), point[tape.curve], point[tape.median]
        earliest.set(or_else(earliest.get(), point[0]))
        start.set(or_else(start.get(), x), only=seen)
        end.set(x, only=seen)
        top.set(at_least(top.get(), x), only=seen)
        least_level.set(at_most(least_level.get(), level), only=level > 0.0)
        off_squares.add(where(seen, tape.off_curve(point) ** 2, 0.0))
        (residual,) = tape.misfits(point, [x], 1.0)
        squares.add(residual * residual)
        lagged.add(0, residual, seen)
    fall, scatter = top.get() - end.get(), sqrt(off_squares.get() / count)
    return _AlongCurve(earliest.get(), start.get(), fall, scatter, lagged.sum.get(), squares.get(), least_level.get())


def _run_at_top(frame: Frame, tape: SurveyTape, high: Number) -> tuple[Number, Number, Number]:
    """The longest run of the greatest reading, the time before it, and the step into it. A ceiling cuts that step
    short, so the step that was due stands for it."""
    (run, longest), least_step = frame.cells(2), frame.cell(math.inf)
    steps, (previous, last_time, approach, time, step_in) = frame.cells(2, math.nan), frame.cells(5, math.nan)
    with frame.points(tape.size) as point:
        y = point[1]
        seen, step = ~is_nan(y), abs(y - previous.get())
        least_step.set(at_most(least_step.get(), step), only=step > 0.0)
        due = steps[0].get() * at_most(steps[0].get() / steps[1].get(), 1.0)
        approach.set(at_least(step, _SURELY_DUE * due), only=step > 0.0)
        run.set(where(y == high, run.get() + 1.0, 0.0), only=seen)
        is_longest = run.get() > longest.get()
        for cell, x in ((time, last_time.get()), (step_in, approach.get()), (longest, run.get())):
            cell.set(x, only=is_longest)
        last_time.set(point[0], only=y < high)
        push(steps, step, only=seen)
        previous.set(y, only=seen)
    return longest.get(), time.get(), step_in.get() / at_least(least_step.get(), _FINEST_STEP * abs(high))


def _last_rise(frame: Frame, tape: SurveyTape, count: Number) -> tuple[Number, Number]:
    """The rise over the last fifth of the run, and what it would have been at the greatest pace of any fifth."""
    marks = [floor((count - 1.0) * (k / _MARKS) + 0.45) for k in range(_MARKS + 1)]
    times, levels, passed = frame.cells(len(marks)), frame.cells(len(marks)), frame.cell()
    with frame.points(tape.size) as point:
        seen = ~is_nan(point[1])
        for mark, time, level in zip(marks, times, levels, strict=True):
            is_there = seen & (passed.get() == mark)
            time.set(point[0], only=is_there)
            level.set(point[tape.median], only=is_there)
        passed.add(where(seen, 1.0, 0.0))
    t, sizes = [cell.get() for cell in times], [tape.on_scale(cell.get()) for cell in levels]
    greatest_pace = 0.0
    for k in range(_MARKS - 1):
        rise, duration = sizes[k + 2] - sizes[k], t[k + 2] - t[k]
        greatest_pace = at_least(greatest_pace, where(duration > 0.0, rise / duration, 0.0))
    return rise, duration * greatest_pace


def _waiting_share(frame: Frame, tape: SurveyTape, stats: SeriesStatistics, first_time: Number) -> Number:
    """Of the time that the size takes to get halfway up, the share that the first quarter of that rise takes, on a log
    scale. It is a quarter in exponential growth, less if growth slows, and more after a level start."""
    halfway = 0.5 * (stats.start + stats.top)
    quarter = stats.start * sqrt(sqrt(halfway / stats.start))
    return (_time_at(frame, tape, quarter) - first_time) / (_time_at(frame, tape, halfway) - first_time)


def _time_at(frame: Frame, tape: SurveyTape, size: Number) -> Number:
    """When the series first reaches a size, as if it grew exponentially between readings."""
    times, levels = frame.cells(2, math.nan), frame.cells(2, math.nan)
    with frame.points(tape.size) as point:
        goes_on = ~is_nan(point[1]) & (~(levels[0].get() >= size) | is_nan(levels[1].get()))
        push(times, point[0], only=goes_on)
        push(levels, point[tape.median], only=goes_on)
    (late, early), (high, low) = ([cell.get() for cell in cells] for cells in (times, levels))
    return early + (late - early) * clip(log(size / low) / log(high / low), 0.0, 1.0)


def _miss_at_small_sizes(
    frame: Frame, tape: SurveyTape, stats: SeriesStatistics, decades: Number, scatter: Number
) -> Number:
    """By what factor the curve misses the small readings, as a logarithm. NaN unless they are well measured."""
    misses, count, climb, bends, bend_count, unseen = frame.cells(6)
    recent, is_wide = frame.cells(2, math.nan), decades > -math.log10(_SMALL)
    with frame.if_any(is_wide), frame.points(tape.size) as point:
        y = point[1]
        is_small = (y > 0.0) & (point[tape.median] < _SMALL * stats.top)
        log_y = where(is_small, log(y), math.nan)
        misses.add(or_else((log_y - log(at_least(point[tape.curve], 1e-300))) ** 2, 0.0))
        count.add(where(is_small, 1.0, 0.0))
        climb.add(or_else(log_y - recent[0].get(), 0.0))
        bend = log_y - 2.0 * recent[0].get() + recent[1].get()
        bends.add(or_else(bend * bend, 0.0))
        bend_count.add(where(is_nan(bend), 0.0, 1.0))
        unseen.add(where(y < _UNDER_SCATTER * scatter, 1.0, 0.0))
        push(recent, log_y, only=~is_nan(y))
    is_precise = bends.get() <= 6 * _PRECISE**2 * bend_count.get()  # a second difference has six times the variance
    is_measured = is_precise & (climb.get() > 2 * _PRECISE) & (unseen.get() >= 2.0)
    return where(is_wide & is_measured, sqrt(misses.get() / count.get()), math.nan)
