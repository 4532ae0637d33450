"""The statistics of one species' readings: their levels, rise, peak and spikes, measured so that no spike misleads."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..kernels.cost import Readings
from ..kernels.lanes import Frame, Point
from ..kernels.maths import Number, at_least, at_most, is_nan, or_else, where
from .extent import Extent
from .medians import REACH, running_medians
from .noise import last_digit, noise_of

FAR_BEYOND_NOISE = 6.0  # standard deviations. Among a thousand readings, noise makes rises and spikes of about 3.5.
BEYOND_NOISE = 4.0  # likewise, for one difference between two levels
PLAIN_DIGITS = 2.5  # steps of the last digit: a smaller change is flicker

_SPIKE_SHARE = 0.05  # of the range: a smaller spike moves nothing, and may be a corner that the median rounds
_SHORT, _SHORT_SPIKE_SHARE = 16.0, 0.15  # on fewer readings a spike swells the noise, so its size alone must do
# Under so many readings, noise cannot be told from bends. A change of this share of the peak then counts in any case.
_VERY_SHORT, _PLAIN_CHANGE = 12.0, 0.05


@dataclass(frozen=True)
class SurveyTape(Readings):
    """After the readings and weights of one species come its fitted curve, if there is one, and REACH fields more."""

    has_curve: bool = False

    @property
    def curve(self) -> int:
        return super().size

    @property
    def notes(self) -> range:
        return range(self.curve + self.has_curve, self.curve + self.has_curve + REACH)

    @property
    def size(self) -> int:
        return self.notes.stop

    @property
    def despiked(self) -> int:
        """The reading or, in place of a spike, its median. It is the first note, and so a kernel's output."""
        return self.notes[0]

    @property
    def median(self) -> int:
        return self.notes[1]

    @property
    def spare(self) -> int:
        return self.notes[2]

    def off_curve(self, point: Point) -> Number:
        return point[1] - point[self.curve] if self.has_curve else point[1]


class SeriesStatistics(NamedTuple):
    """Levels are those of the running median."""

    count: Number
    noise: Number  # the standard deviation of a reading: about the curve, if there is one
    last_digit: Number
    first_reading: Number
    last_reading: Number
    start: Number  # the first level
    end: Number
    top: Number
    top_time: Number
    rise: Number  # the greatest, from one level to any later one
    reached: Number  # the level at which that rise ends
    fall: Number  # the greatest, likewise
    spikes: Number = 0.0  # how many

    @property
    def flicker(self) -> Number:
        return PLAIN_DIGITS * self.last_digit

    @property
    def peak_time(self) -> Number:
        """NaN unless the series rises to its top and falls from it, by more than its noise."""
        margin, is_short = at_least(BEYOND_NOISE * self.noise, self.flicker), self.count < _VERY_SHORT
        margin = where(is_short, at_most(margin, _PLAIN_CHANGE * abs(self.top)), margin)
        # The median lifts the ends of a short series.
        start = where(is_short, at_most(self.start, self.first_reading), self.start)
        end = where(is_short, at_most(self.end, self.last_reading), self.end)
        return where((self.top - start > margin) & (self.top - end > margin), self.top_time, math.nan)


def statistics_of(frame: Frame, tape: SurveyTape, extent: Extent, subtracted: Number) -> SeriesStatistics:
    """It leaves the medians and the despiked readings on the tape."""
    running_medians(frame, tape.size, 1, tape.median, tape.notes)
    digit = last_digit(frame, tape, extent.magnitude + abs(subtracted))
    noise = at_least(noise_of(frame, tape.size, tape.off_curve, tape.spare), digit / math.sqrt(12.0))
    stats = SeriesStatistics(extent.count, noise, digit, *_levels(frame, tape))
    return stats._replace(spikes=_flatten_spikes(frame, tape, _least_spike(stats)))


def _levels(frame: Frame, tape: SurveyTape) -> list[Number]:
    first, last, start, end, top_time, reached = frame.cells(6, math.nan)
    bottom, (top, top_reading), (rise, fall) = frame.cell(math.inf), frame.cells(2, -math.inf), frame.cells(2)
    with frame.points(tape.size) as point:
        y, level = point[1], point[tape.median]
        first.set(or_else(first.get(), y))
        start.set(or_else(start.get(), level))
        last.set(or_else(y, last.get()))
        end.set(or_else(level, end.get()))
        # The median is level across a sharp peak, so the readings themselves say which of those times it is.
        is_top = (level > top.get()) | ((level == top.get()) & (y > top_reading.get()))
        for cell, x in ((top, level), (top_time, point[0]), (top_reading, y)):
            cell.set(x, only=is_top)
        bottom.set(at_most(bottom.get(), level))
        reached.set(level, only=level - bottom.get() >= rise.get())
        rise.set(at_least(rise.get(), level - bottom.get()))
        fall.set(at_least(fall.get(), top.get() - level))
    return [cell.get() for cell in (first, last, start, end, top, top_time, rise, reached, fall)]


def _least_spike(stats: SeriesStatistics) -> Number:
    change, far = at_least(stats.rise, stats.fall), at_least(FAR_BEYOND_NOISE * stats.noise, stats.flicker)
    usual = at_least(far, _SPIKE_SHARE * change)
    return where((stats.count < _SHORT) & (change > far), at_most(usual, _SHORT_SPIKE_SHARE * change), usual)


def _flatten_spikes(frame: Frame, tape: SurveyTape, least: Number) -> Number:
    """Hampel's filter (Pearson, IEEE Trans. Control Syst. Technol. 10, 2002). Return how many there were."""
    count = frame.cell()
    with frame.points(tape.size) as point:
        y, median = point[1], point[tape.median]
        is_spike = ~is_nan(y) & (abs(y - median) > least)
        point[tape.despiked] = where(is_spike, median, y)
        count.add(where(is_spike, 1.0, 0.0))
    return count.get()
