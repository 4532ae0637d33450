"""Whether a series grew. It is a fact about the readings, so no model, decline or spike changes the answer."""

import math
from typing import NamedTuple

from ..kernels.lanes import Frame, push
from ..kernels.maths import Number, at_least, at_most, first_that_holds, is_nan, log, or_else, where
from .extent import Extent
from .medians import REACH
from .noise import COARSEST_DIGIT
from .serial import SerialSums
from .statistics import FAR_BEYOND_NOISE, PLAIN_DIGITS, SeriesStatistics, SurveyTape
from .variation import Step, Variation
from .verdict import Verdict

# How much of a rise is growth. Each is a share of what was read, blank and all.
DRIFT = 0.05  # evaporation and settling change any sterile well by as much, so it is the default `min_growth`
_WORST_DRIFT = 0.3  # sterile wells on real plates rise by up to a quarter: growth, with a caution
_WORST_DRIFT_OVER_BLANKS = 0.1  # the blanks take most of the drift with them, as they are subtracted at each time
_BEYOND_DRIFT = 40.0  # times the noise. Drift on real plates does not stand out so far.

# A step, or a straight line.
_CLEAR_STEP = 20.0  # times the noise's variance: a step that explains this much is no accident
# Likelihood ratios against a level line, which chance reaches once in some two thousand. A step may pick its place.
_STEP_BEATS_CHANCE, _LINE_BEATS_CHANCE = 15.0, 11.0
_PLAIN_SHARE = 0.6  # of the variation. The step of any rising curve explains more, and one made by a bubble less.
# Times the squares of the changes between neighbours. The longest bubble that the median passes over adds so much to
# those that its step explains at most 2 REACH times as much.
_BEYOND_BUBBLE = 3.0 * REACH
_WELL_OVER = 1.25  # times `min_growth`. A step's levels are means, which a bubble can lift over it.
_IN_ORDER = 0.02  # of the variation. On very few readings no test has power, so this little against a trend must do.
_LEAST_SIDE, _LEAST_SIDE_SHARE = 1.5, 0.03  # in readings, and of all: fewer on one side of a step may be a bubble

_SWINGS = 3.5  # standard errors of the readings' autocorrelation, which chance reaches once in some four thousand
_BUMP = 0.2  # of the level reached: a smaller rise, in a series with no upward trend, is not growth
_DOUBT_OF_NOISE = 8.0  # readings: noise that is found from so few may well be half what it should be

# Few readings do not show their noise, as most of each change is growth. They must multiply instead.
_FEW, _VERY_FEW = 20.0, 8.0  # with very few, the first reading has to serve as a level by itself
_FOLD, _STEADY_FOLD = 5.0, 1.5  # the second is enough if every reading exceeds the last
_STEADY_POINTS = 5.0  # chance puts so many in order once in 120
_BELOW_ZERO = 0.05  # of the greatest reading. One that is further below zero shows that they are noise about zero.
_JUMP_FOLD = 2.0  # a first or last reading that is off by less is a bad one, and by more may be all that was seen


class Given(NamedTuple):
    """What the caller says of a series."""

    subtracted: Number  # the known baseline
    min_growth: Number  # or NaN

    def as_read(self, size: Number) -> Number:
        """Taking off the least reading would make any noise multiply, so a baseline is put back."""
        return size + at_least(or_else(self.subtracted, 0.0), 0.0)


def plainly_grows(variation: Variation, count: Number, given: Given) -> Number:
    """At a glance: there is a step up that no noise, bubble, drift or rounding could make."""
    step = variation.up
    least = at_least(PLAIN_DIGITS * COARSEST_DIGIT * abs(given.as_read(step.after)), _WELL_OVER * given.min_growth)
    no_bubble = step.squares > at_most(_PLAIN_SHARE * variation.total, _BEYOND_BUBBLE * variation.successive)
    is_sound = _is_held(step, count) & no_bubble
    return _is_clear(step, variation, count) & is_sound & (step.after - step.before > least)


def verdict_on_growth(
    frame: Frame, tape: SurveyTape, extent: Extent, stats: SeriesStatistics, despiked: Variation, given: Given
) -> Number:
    """`Verdict.OK` if it grew, and otherwise how it did not. `despiked` is the variation without the spikes."""
    jump_up, jump_down = _jumps_at_ends(stats, given)
    rise, fall = at_least(stats.rise, jump_up), at_least(stats.fall, jump_down)
    rises = _has_trend(despiked, stats.count, given, 1.0) | _is_sustained(stats) | (jump_up > 0.0)
    rises = rises | _multiplies(frame, tape, extent, given)
    falls = _has_trend(despiked, stats.count, given, -1.0) | (jump_down > 0.0) | _swings(despiked, stats.count)

    least = at_least(or_else(given.min_growth, _drift(stats, given)), stats.flicker)
    rules = [
        (rises & (rise >= least), Verdict.OK),
        (falls & (fall >= least), Verdict.FALLS),
        (at_least(rise, fall) < stats.flicker, Verdict.ROUNDING),
        (rises | falls | (rise < given.min_growth), Verdict.UNDER_MINIMUM),
    ]
    return first_that_holds(rules, Verdict.FLAT)


def _drift(stats: SeriesStatistics, given: Given) -> Number:
    """The change that a reader's long run shows by itself. A few measurements, as of an old tree, show none."""
    drift = at_most(DRIFT * abs(given.as_read(stats.top)), _BEYOND_DRIFT * stats.noise)
    return where(stats.count >= _FEW, drift, 0.0)


def worst_drift(first_reading: Number, blanks_subtracted: bool) -> Number:
    """A rise under this counts as growth, but may be none. `first_reading` is as read, blank and all."""
    return (_WORST_DRIFT_OVER_BLANKS if blanks_subtracted else _WORST_DRIFT) * first_reading


def _is_clear(step: Step, variation: Variation, count: Number) -> Number:
    return step.squares * count > _CLEAR_STEP * variation.successive


def _is_held(step: Step, count: Number) -> Number:
    """Whether both its levels last too long to be a bubble."""
    least_side = at_least(_LEAST_SIDE / count, _LEAST_SIDE_SHARE)
    return (step.share_before > least_side) & (step.share_before < 1.0 - least_side)


def _is_manifold(low: Number, high: Number, given: Given) -> Number:
    return given.as_read(high) > _JUMP_FOLD * abs(given.as_read(low))


def _has_trend(variation: Variation, count: Number, given: Given, sign: float) -> Number:
    """Whether a step or a straight line, in the direction of `sign`, beats a level line."""
    step = variation.up if sign > 0 else variation.down
    levels = (step.before, step.after) if sign > 0 else (step.after, step.before)
    step = step._replace(squares=where(_is_held(step, count) | _is_manifold(*levels, given), step.squares, 0.0))
    line = where(sign * variation.slope > 0.0, variation.line, 0.0)
    beats_chance = _likelihood_ratio(step.squares, variation, count) > _STEP_BEATS_CHANCE
    beats_chance = beats_chance | (_likelihood_ratio(line, variation, count) > _LINE_BEATS_CHANCE)
    against = variation.downward if sign > 0 else variation.successive - variation.downward
    in_order = (count < _VERY_FEW) & (against < _IN_ORDER * variation.total)
    return _is_clear(step, variation, count) | beats_chance | in_order


def _swings(variation: Variation, count: Number) -> Number:
    """Whether neighbours are alike far beyond chance, as in a cycle that ends where it began."""
    return SerialSums(variation.total - variation.successive, variation.total, count).score() > _SWINGS


def _likelihood_ratio(explained: Number, variation: Variation, count: Number) -> Number:
    """Twice its logarithm, with the residual degrees of freedom for the count, which suits few readings better."""
    return -(count - 2.0) * log(at_least(1.0 - explained / variation.total, 0.0))


def _stands_out(change: Number, stats: SeriesStatistics) -> Number:
    return change > FAR_BEYOND_NOISE * (1.0 + _DOUBT_OF_NOISE / stats.count) * stats.noise


def _is_sustained(stats: SeriesStatistics) -> Number:
    """A rise between two levels, whatever comes before or after."""
    stands_out = _stands_out(stats.rise, stats)
    return stands_out & (stats.rise > _BUMP * abs(stats.reached)) & (stats.count >= _VERY_FEW)


def _jumps_at_ends(stats: SeriesStatistics, given: Given) -> tuple[Number, Number]:
    """The rise and the fall that only the first reading shows or, among few, the last. The median takes those out."""

    def jump(low: Number, high: Number) -> Number:
        return where(_stands_out(high - low, stats) & _is_manifold(low, high, given), high - low, 0.0)

    at_last = where(stats.count < _FEW, jump(stats.end, stats.last_reading), 0.0)
    return at_least(jump(stats.first_reading, stats.start), at_last), jump(stats.start, stats.first_reading)


def _multiplies(frame: Frame, tape: SurveyTape, extent: Extent, given: Given) -> Number:
    """Whether two readings in a row are many times an earlier level, or every reading exceeds the last."""
    lowest, (first, *recent), (multiplied, rises) = frame.cell(math.inf), frame.cells(3, math.nan), frame.cells(2)
    with frame.points(tape.size) as point:
        y, (before, earlier) = given.as_read(point[1]), (cell.get() for cell in recent)
        # A reading is a level if its neighbour bears it out: by being as low, or by lying on the way up from it.
        on_the_way = (earlier < before) & (_JUMP_FOLD * before < y)
        lowest.set(at_most(lowest.get(), abs(earlier)), only=on_the_way & (earlier == first.get()))
        multiplied.set(1.0, only=~is_nan(y) & (at_most(before, y) > _FOLD * lowest.get()))
        is_level = ~is_nan(y) & (~is_nan(before) | (extent.count < _VERY_FEW))
        lowest.set(at_most(lowest.get(), at_least(abs(y), abs(before))), only=is_level)
        rises.add(where(y > before, 1.0, 0.0))
        first.set(or_else(first.get(), y))
        push(recent, y, only=~is_nan(y))
    in_order = (rises.get() == extent.count - 1.0) & (extent.count >= _STEADY_POINTS)
    steady = in_order & (recent[0].get() > _STEADY_FOLD * abs(first.get()))
    about_zero = given.as_read(extent.low) < -_BELOW_ZERO * given.as_read(extent.high)
    return (steady | ((multiplied.get() > 0.0) & (extent.count < _FEW))) & ~about_zero
