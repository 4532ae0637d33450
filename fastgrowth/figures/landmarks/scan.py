"""A coarse walk along a curve, and the watchers that note in which of its stretches each landmark lies."""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

from ...kernels.maths import Number, at_least, at_most, exp, expm1, is_nan, log, where
from .loops import repeated
from .path import Bookmark, Path, Place

_PHASE_ENDS = 0.25  # a phase of growth ends when dx/dt falls under this share of its peak
_LEAST_PHASE = 0.1  # of all the growth: what adds less is no phase


class Stretch(NamedTuple):
    """From one point of the scan to the next."""

    start: Place
    x_start: Number
    end: Number
    x_end: Number
    earlier: Place  # the point before its start
    later: Number  # the time of the point after its end

    @property
    def duration(self) -> Number:
        return self.end - self.start.t


@contextlib.contextmanager
def scan(path: Path, start: Place, horizon: Number, stretches: int) -> Iterator[Stretch]:
    """Run the block for each stretch up to the horizon. If that lies beyond the readings, the stretches grow in a
    geometric series, so that half of them still cover the readings."""
    frame, reach = path.frame, horizon - start.t
    growth = at_least(2 * log(reach / path.length), 0.0)
    ratio = exp(growth / stretches)
    duration = frame.cell(reach * where(growth > 0.0, expm1(growth / stretches) / expm1(growth), 1 / stretches))
    earlier, here, size = Bookmark(path, start), Bookmark(path, start), frame.cell(path.size(start))
    with repeated(frame, stretches) as turn:
        end = where(turn == float(stretches), horizon, here.get().t + duration.get())
        duration.set(duration.get() * ratio)
        there = path.go(here.get(), end)
        x_end = path.size(there)
        yield Stretch(here.get(), size.get(), end, x_end, earlier.get(), at_most(end + duration.get(), horizon))
        earlier.set(here.get())
        here.set(there)
        size.set(x_end)


class Noted:
    """A variable that holds a `Stretch` through a loop. Its sizes are NaN until one is noted."""

    def __init__(self, path: Path, start: Place) -> None:
        self._start, self._earlier = Bookmark(path, start), Bookmark(path, start)
        self._numbers = path.frame.cells(4, math.nan)

    def note(self, stretch: Stretch, only: Number) -> None:
        self._start.set(stretch.start, only)
        self._earlier.set(stretch.earlier, only)
        for cell, x in zip(self._numbers, (stretch.x_start, stretch.end, stretch.x_end, stretch.later), strict=True):
            cell.set(x, only)

    @property
    def stretch(self) -> Stretch:
        x_start, end, x_end, later = (cell.get() for cell in self._numbers)
        return Stretch(self._start.get(), x_start, end, x_end, self._earlier.get(), later)

    @property
    def is_empty(self) -> Number:
        return is_nan(self.stretch.end)


class Highest(Noted):
    """The first stretch with the highest score."""

    def __init__(self, path: Path, start: Place) -> None:
        super().__init__(path, start)
        self.score = path.frame.cell(-math.inf)

    def watch(self, stretch: Stretch, score: Number, counts: Number = True) -> None:
        higher = (score > self.score.get()) & counts
        self.score.set(score, only=higher)
        self.note(stretch, only=higher)


class FirstToReach(Noted):
    """The first stretch that ends at or above a level."""

    def __init__(self, path: Path, start: Place, level: Number) -> None:
        super().__init__(path, start)
        self.level = level

    def watch(self, stretch: Stretch) -> None:
        self.note(stretch, only=self.is_empty & (stretch.x_end >= self.level))


class Phases:
    """Counts phases of growth. Two are distinct if the rate between them is low beside the peaks of both."""

    def __init__(self, path: Path, growth: Number) -> None:
        self._least_gain = _LEAST_PHASE * growth
        self._ended, self._gain, self._peak = path.frame.cells(3)
        self._trough = path.frame.cell(math.inf)  # the least rate since the phase ended

    def watch(self, stretch: Stretch, counts: Number) -> None:
        gain = where(counts, at_least(stretch.x_end - stretch.x_start, 0.0), 0.0)
        rate = gain / stretch.duration
        begins = _PHASE_ENDS * rate > self._trough.get()
        self._ended.set(self.count, only=begins)
        self._gain.set(where(begins, 0.0, self._gain.get()) + gain)
        self._peak.set(where(begins, rate, at_least(self._peak.get(), rate)))
        trough = where(begins, math.inf, self._trough.get())
        self._trough.set(where(rate < _PHASE_ENDS * self._peak.get(), at_most(trough, rate), trough))

    @property
    def count(self) -> Number:
        gain = self._gain.get()
        return self._ended.get() + where((gain > 0.0) & (gain >= self._least_gain), 1.0, 0.0)
