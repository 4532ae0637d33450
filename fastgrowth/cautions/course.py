"""The course of some series: their levels, their pace and their residuals, measured so that no spike misleads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..series.medians import SD_PER_MEDIAN
from ..series.rows import Floats

_LONG = 24  # from so many readings on, two in a row can be told from the course
_READINGS_PER_LEVEL = 30  # a level is the mean of one reading in so many
_FEWEST_FOR_NOISE = 8
_STRETCHES = 5  # the pace is taken over each fifth of the run
_SMALL = 0.01  # of the top: least squares on a linear scale hardly sees a reading under this
_UNDER_SCATTER = 0.1  # even noise seldom leaves two readings this close above zero, beside its own size
_PRECISE = 0.7  # small readings whose logarithms scatter by less than this are measured, not lost in the noise
_SPIKE_NOISES, _SPIKE_SHARE = 6.0, 0.05  # a suspect is off by so many times the noise, and this share of the rise
_SHORT, _SHORT_SPIKE_SHARE = 16, 0.15  # on fewer readings a spike swells the noise, so its size alone must do


@dataclass
class Course:
    """Series with equally many readings, by rising time and without gaps. Arrays are (readings, series)."""

    t: Floats
    y: Floats  # less any known baseline
    curve: Floats
    weights: Floats
    log_scale: bool
    earliest: Floats  # each series' first time, even if that has no reading

    @cached_property
    def smooth(self) -> Floats:
        """A running median, which keeps a rise or a fall as it is and takes out a spike."""
        once = _median_of_three(self.y)
        return _median_of_five(once, self.y) if len(self.y) >= _LONG else once

    @cached_property
    def noise(self) -> Floats:
        """The standard deviation of a reading, from changes that no smooth curve could make."""
        return _noise(self.y - self.curve)

    @cached_property
    def late_noise(self) -> Floats:
        """The same over the later half, where noise that grows with the size is greatest."""
        half = min(len(self.y) // 2, max(len(self.y) - _FEWEST_FOR_NOISE, 0))
        return _noise(self.y[half:] - self.curve[half:])

    @cached_property
    def _level(self) -> Floats:
        """A running mean of `smooth`, so that a long series' highest and lowest are not those of its noise."""
        width = max(1, len(self.y) // _READINGS_PER_LEVEL)
        if width == 1:
            return self.smooth
        sums = np.cumsum(self.smooth, axis=0)
        return np.concatenate([sums[width - 1 : width], sums[width:] - sums[:-width]]) / width

    @cached_property
    def start(self) -> Floats:
        return self._level[0]

    @property
    def curve_start(self) -> Floats:
        return self.curve[0]

    @cached_property
    def top(self) -> Floats:
        return self._level.max(axis=0)

    @cached_property
    def _peak(self) -> np.ndarray:
        return self.smooth.argmax(axis=0)

    @property
    def peak_time(self) -> Floats:
        return _at(self.t, self._peak)

    @property
    def fall(self) -> Floats:
        """From the top to the level at the end."""
        return self.top - self._level[-1]

    @property
    def curve_fall(self) -> Floats:
        return self.curve.max(axis=0) - self.curve[-1]

    @property
    def waiting_share(self) -> Floats:
        """Of the time that the size takes to get halfway up, the share that the first quarter of that rise takes,
        on a log scale. It is a quarter in exponential growth, less if growth slows, and more after a level start."""
        halfway = (self.start + self.top) / 2
        quarter = self.start * (halfway / self.start) ** 0.25
        return (self._time_at(quarter) - self.t[0]) / (self._time_at(halfway) - self.t[0])

    def _time_at(self, size: Floats) -> Floats:
        """When the series first reaches a size, as if it grew exponentially between readings."""
        after = np.maximum((self.smooth >= size).argmax(axis=0), 1)
        low, high = _at(self.smooth, after - 1), _at(self.smooth, after)
        early, late = _at(self.t, after - 1), _at(self.t, after)
        return early + (late - early) * np.clip(np.log(size / low) / np.log(high / low), 0, 1)

    @cached_property
    def _last_pace(self) -> tuple[Floats, Floats]:
        step = max(1, len(self.y) // _STRETCHES)
        sizes = np.log(self.smooth) if self.log_scale else self.smooth
        noise = self.late_noise / self.smooth[-1] if self.log_scale else self.late_noise
        rises, times = sizes[step:] - sizes[:-step], self.t[step:] - self.t[:-step]
        at_greatest_pace = times[-1] * np.where(times > 0, rises / times, 0.0).max(axis=0)
        return rises[-1] / at_greatest_pace, noise / at_greatest_pace

    @property
    def last_pace(self) -> Floats:
        """The rise in a unit of time over the last stretch, as a share of the greatest over any such stretch."""
        return self._last_pace[0]

    @property
    def last_pace_error(self) -> Floats:
        return self._last_pace[1]

    @cached_property
    def residuals(self) -> Floats:
        """As they were fitted."""
        return self.weights * (np.log(self.y / self.curve) if self.log_scale else self.y - self.curve)

    @cached_property
    def _squares(self) -> Floats:
        return _dot(self.residuals, self.residuals)

    @property
    def line_gain(self) -> Floats:
        """The curve's sum of squares over that of a straight line, on the scale of the fit."""
        sizes = np.log(self.y) if self.log_scale else self.y
        mass = np.broadcast_to(self.weights**2, (len(sizes), self.weights.shape[1]))
        t, sizes = (x - _dot(mass, x) / mass.sum(axis=0) for x in (self.t, sizes))
        explained = _dot(mass * t, sizes) ** 2 / _dot(mass * t, t)
        return self._squares / np.maximum(_dot(mass * sizes, sizes) - explained, 0.0)

    @property
    def scatter(self) -> Floats:
        """The root mean square of the readings about the curve."""
        off = self.y - self.curve
        return np.sqrt(_dot(off, off) / len(off))

    @property
    def serial(self) -> Floats:
        """The correlation of each residual with the one before."""
        return _dot(self.residuals[1:], self.residuals[:-1]) / self._squares

    @cached_property
    def decades(self) -> Floats:
        """How many powers of ten the readings span. NaN if some are under zero, where noise hides the small ones."""
        least = np.where(self.smooth > 0, self.smooth, np.inf).min(axis=0)
        return np.where(self.y.min(axis=0) >= 0, np.log10(self.top / least), np.nan)

    @property
    def miss_at_small_sizes(self) -> Floats:
        """By what factor the curve misses the small readings, as a logarithm. NaN unless they are well measured."""
        misses, wide = np.full(self.y.shape[1], np.nan), np.flatnonzero(self.decades > -np.log10(_SMALL))
        y, curve = self.y[:, wide], self.curve[:, wide]
        small = (y > 0) & (self.smooth[:, wide] < _SMALL * self.top[wide])
        off = np.where(small, np.log(y / np.maximum(curve, 1e-300)), np.nan)
        steps = np.diff(np.log(np.where(small, y, np.nan)), axis=0)
        bends = np.diff(steps, axis=0)
        bend_count = np.isfinite(bends).sum(axis=0)
        precise = np.nansum(bends**2, axis=0) <= 6 * _PRECISE**2 * bend_count
        rising = np.nansum(steps, axis=0) > 2 * _PRECISE
        unseen = (y < _UNDER_SCATTER * self.scatter[wide]).sum(axis=0) >= 2
        measured = precise & rising & unseen
        misses[wide] = np.where(measured, np.sqrt(np.nansum(off**2, axis=0) / small.sum(axis=0)), np.nan)
        return misses

    @cached_property
    def is_suspect(self) -> np.ndarray:
        """Which readings stand far out from those around them."""
        rise = self.top - self._level.min(axis=0)
        least = np.maximum(_SPIKE_NOISES * self.noise, _SPIKE_SHARE * rise)
        if len(self.y) < _SHORT:
            least = np.minimum(least, _SHORT_SPIKE_SHARE * rise)
        return abs(self.y - self.smooth) > least

    @property
    def suspects(self) -> Floats:
        return self.is_suspect.sum(axis=0).astype(float)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->j", a, b)


def _at(values: Floats, places: np.ndarray) -> Floats:
    """One reading of each series."""
    return values[places, np.arange(len(places)) if values.shape[1] > 1 else 0]


def _noise(residuals: Floats) -> Floats:
    bends = np.sort(abs(np.diff(residuals, 2, axis=0)).T.copy(), axis=1)
    return SD_PER_MEDIAN / np.sqrt(6) * bends[:, bends.shape[1] // 2]


def _middle(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def _median_of_three(y: Floats) -> Floats:
    inner = _middle(y[:-2], y[1:-1], y[2:])
    # Tukey's rule for an end: it stands, unless it is far from where its neighbours point.
    first, last = (_middle(y[k], inner[k], 3 * inner[k] - 2 * inner[j]) for k, j in ((0, 1), (-1, -2)))
    return np.concatenate([first[None], inner, last[None]])


def _median_of_five(ends: Floats, y: Floats) -> Floats:
    """The first two and the last two are taken from `ends`."""
    a, b, c, d, e = (y[k : len(y) - 4 + k] for k in range(5))
    low, high = np.maximum(np.minimum(a, b), np.minimum(d, e)), np.minimum(np.maximum(a, b), np.maximum(d, e))
    return np.concatenate([ends[:2], _middle(low, high, c), ends[-2:]])
