"""From the stretch in which a landmark lies to its exact time.

Newton's method does the work. Where its step leaves the bracket, the bracket is halved instead. That needs no
smoothness, so it also finds the corner of a curve that stops dead.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...kernels.lanes import Cell, Frame
from ...kernels.maths import Number, at_least, at_most, clip, is_finite, is_nan, log, or_else, where
from ...kernels.taylor import derivative, term
from .path import Path
from .scan import FirstToReach, Stretch

_MOST_TURNS = 60.0  # enough halvings to use up the digits of a float
# Newton's method squares its error, and each search ends with one more step. So these leave about 1e-10.
_NEAR_LEVEL = 1e-6  # of the level
_SHORT_STEP = 1e-4  # of the stretch: under a peak or a plateau, a size near the level may be far from it in time
_NEAR_SUMMIT = 1e-10  # of the score: what is left to gain
_AS_HIGH = 1e-8  # scores closer than this, which is above an integrator's error, count as equal
_CURVED = 1e-6  # of the score: a maximum that stands out less within its bracket may be rounding
_RESOLVED = 0.5  # a stretch is short enough once the rate in its middle is this share of its mean rate
NO_CHANGE = 1e-7  # a relative change of size under this may be an integrator's error
_UNDER_FLOOR = 1 - 1e-6  # leaves the floor itself in, whatever the rounding of the time at which it is reached


class Rate(NamedTuple):
    """The rate of change of some function of the size."""

    of: Callable[[Number], Number]
    floor: Number = -math.inf  # smaller sizes do not count

    @classmethod
    def absolute(cls) -> Rate:
        return cls(lambda x: x)

    @classmethod
    def specific(cls, floor: Number, sign: float = 1.0) -> Rate:
        return cls(lambda x: sign * log(x), floor)

    def change(self, x_start: Number, x_end: Number) -> Number:
        return self.of(at_least(x_end, self.floor)) - self.of(at_least(x_start, self.floor))

    def at(self, size: Number) -> Number:
        """From the Taylor series of the size to that of the rate."""
        return where(term(size, 0) >= _UNDER_FLOOR * self.floor, derivative(self.of(size)), math.nan)


@contextlib.contextmanager
def _until_done(frame: Frame, wanted: Number) -> Iterator[tuple[Number, Cell]]:
    """Repeat the block, which gets the lanes still at work, and a cell to set to zero in those that are done."""
    turns_left = frame.cell(where(wanted, _MOST_TURNS, 0.0))
    with frame.while_any(lambda: turns_left.get() > 0.0):
        working = turns_left.get() > 0.0
        turns_left.add(-1.0)
        yield working, turns_left


def crossing(path: Path, found: FirstToReach, x_begin: Number) -> Number:
    """When the curve first rises to a level: -inf if it begins there or above, and inf if it never does."""
    frame, stretch, level = path.frame, found.stretch, found.level
    low, high = frame.cell(stretch.start.t), frame.cell(stretch.end)
    t = frame.cell(stretch.start.t + stretch.duration * (level - stretch.x_start) / (stretch.x_end - stretch.x_start))
    with _until_done(frame, (x_begin < level) & ~found.is_empty) as (working, turns_left):
        size = path.series(path.go(stretch.start, where(working, t.get(), math.nan)), 1)
        miss = term(size, 0) - level
        low.set(t.get(), only=miss < 0.0)
        high.set(t.get(), only=miss >= 0.0)
        newton = t.get() - miss / term(size, 1)
        bracketed = (newton >= low.get()) & (newton <= high.get())
        near = (abs(miss) <= _NEAR_LEVEL * abs(level)) & (abs(newton - t.get()) <= _SHORT_STEP * stretch.duration)
        t.set(where(bracketed, newton, (low.get() + high.get()) / 2), only=working)
        turns_left.set(0.0, only=bracketed & near)
    return where(x_begin >= level, -math.inf, where(found.is_empty, math.inf, t.get()))


def greatest_size(path: Path, stretch: Stretch, earliest: Number, latest: Number) -> Number:
    """When the size is greatest, in or beside a stretch and between two times."""
    higher_end = where(stretch.x_end >= stretch.x_start, stretch.end, stretch.start.t)
    return _maximise(path, stretch, lambda size: size, 2, higher_end, (earliest, latest))


def greatest_rate(path: Path, rate: Rate, stretch: Stretch, earliest: Number, latest: Number) -> Number:
    """When a rate is greatest, in or beside a stretch and between two times."""
    return _maximise(path, stretch, rate.at, 3, _on_the_slope(path, rate, stretch), (earliest, latest))


def _on_the_slope(path: Path, rate: Rate, stretch: Stretch) -> Number:
    """A time at which the rate is not far under its mean over the stretch. A sudden rise can hide in a stretch whose
    middle is quite flat, so the half with more of the change is kept until it shows. A jump never does: NaN."""
    frame = path.frame
    start, x_start, end, x_end = map(frame.cell, (stretch.start.t, stretch.x_start, stretch.end, stretch.x_end))
    changes = abs(stretch.x_end - stretch.x_start) > NO_CHANGE * abs(stretch.x_end)
    hidden = changes & (rate.change(stretch.x_start, stretch.x_end) > 0.0)
    found = frame.cell(where(hidden, math.nan, (stretch.start.t + stretch.end) / 2))
    with _until_done(frame, hidden) as (working, turns_left):
        middle = (start.get() + end.get()) / 2
        size = path.series(path.go(stretch.start, where(working, middle, math.nan)), 1)
        x = term(size, 0)
        early, late = rate.change(x_start.get(), x), rate.change(x, x_end.get())
        resolved = term(rate.at(size), 0) * (end.get() - start.get()) >= _RESOLVED * (early + late)
        found.set(middle, only=working & resolved)
        turns_left.set(0.0, only=resolved)
        keeps_early, keeps_late = working & ~resolved & (early >= late), working & ~resolved & (early < late)
        end.set(middle, only=keeps_early)
        x_end.set(x, only=keeps_early)
        start.set(middle, only=keeps_late)
        x_start.set(x, only=keeps_late)
    return found.get()


def _maximise(
    path: Path,
    stretch: Stretch,
    score_of: Callable[[Number], Number],
    order: int,
    guess: Number,
    limits: tuple[Number, Number],
) -> Number:
    """When a score is greatest. `score_of` takes the size's series to `order`, and gives its own to the second."""
    frame = path.frame
    earliest, latest = at_least(stretch.earlier.t, limits[0]), at_most(stretch.later, limits[1])
    bracket = _Bracket(frame, earliest, latest)
    t = frame.cell(clip(guess, earliest, latest))
    with _until_done(frame, is_finite(t.get())) as (working, turns_left):
        place = path.go(stretch.earlier, where(working, t.get(), math.nan))
        bracket.learn(t.get(), score_of(path.series(place, order)))
        following, done = bracket.next_time()
        t.set(following, only=working)
        turns_left.set(0.0, only=done)
    return t.get()


class _Bracket:
    """The best time so far, and the times between which the maximum lies. Each is infinite until it has been tried."""

    def __init__(self, frame: Frame, earliest: Number, latest: Number) -> None:
        self._earliest, self._latest = earliest, latest
        self._low, self._high = frame.cell(-math.inf), frame.cell(math.inf)
        self._best, self._score, self._slope, self._bend = frame.cells(4, math.nan)

    def learn(self, t: Number, score: Number) -> None:
        value, best = term(score, 0), self._score.get()
        better = (value >= best - _AS_HIGH * abs(best)) | is_nan(best)
        summit_is_later = where(better, term(score, 1), self._best.get() - t) > 0.0
        self._low.set(t, only=summit_is_later)
        self._high.set(t, only=~summit_is_later)
        for cell, x in ((self._best, t), (self._score, value), (self._slope, term(score, 1))):
            cell.set(x, only=better)
        self._bend.set(2 * term(score, 2), only=better)

    def next_time(self) -> tuple[Number, Number]:
        """The time to try next, and whether it is the answer."""
        best, slope, bend = self._best.get(), self._slope.get(), self._bend.get()
        uphill = where(slope > 0.0, math.inf, -math.inf)
        newton = best + where(bend < 0.0, -slope / bend, uphill)
        wanted = clip(newton, self._earliest, self._latest)
        far_end = where(slope > 0.0, self._high.get(), self._low.get())
        bracketed = abs(wanted - best) < abs(far_end - best)
        following = or_else(where(bracketed, wanted, (best + far_end) / 2), best)
        done = ~(abs(slope * (following - best)) > _NEAR_SUMMIT * abs(self._score.get()))
        # Any other last step could fall off a corner, or off the end of a stretch on which the score is level.
        curved = -bend * (self._latest - self._earliest) ** 2 > _CURVED * abs(self._score.get())
        smooth = bracketed & curved & (wanted == newton)
        return where(done & ~smooth, best, following), done
