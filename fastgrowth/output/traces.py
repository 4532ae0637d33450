"""What there is to draw of each series: its readings, residuals, curve and band. It is worked out for all at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..figures.curves import curves_of
from ..series.rows import Floats, Indices
from .batch import Batch
from .shown_readings import ShownReadings, shown_readings

Range = tuple[float, float]


@dataclass
class Trace:
    """Times rise. Sizes are (times, species), with any baseline, and NaN where there is nothing to draw."""

    t: Floats
    y: Floats
    residuals: Floats
    grid: Floats  # the times of the curve and its band, and empty if there is no fit
    curve: Floats
    low: Floats
    high: Floats
    logged: bool  # whether sizes go on a log axis
    note: str  # on what is not drawn
    inside: slice  # the readings within the fit's window
    time_range: Range
    size_range: Range  # on the axis' scale

    @property
    def left_out(self) -> Indices:
        """The readings before and after the window."""
        return np.delete(np.arange(len(self.t)), self.inside)

    @property
    def set_aside(self) -> np.ndarray:
        """Which readings inside the window a fit did not use, such as a bubble: (times, species)."""
        unused = ~np.isnan(self.y) & np.isnan(self.residuals) & bool(self.grid.size)
        unused[self.left_out] = False
        return unused


@dataclass
class Traces:
    """A row for each series. Sizes are (series, times, species), and a series with no fit has NaN for its curve."""

    readings: ShownReadings
    is_fitted: np.ndarray
    grid: Floats
    curve: Floats
    low: Floats
    high: Floats
    logged: bool
    notes: list[str]
    baseline: Floats  # (series, species)

    def __len__(self) -> int:
        return len(self.grid)

    def __iter__(self) -> Iterator[Trace]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, i: int) -> Trace:
        readings = self.readings
        read, drawn = np.s_[i, : readings.counts[i]], np.s_[i, : self.curve_points[i]]
        return Trace(
            t=readings.t[read],
            y=readings.y[read],
            residuals=readings.residuals[read],
            grid=self.grid[drawn],
            curve=self.curve[drawn],
            low=self.low[drawn],
            high=self.high[drawn],
            logged=self.logged,
            note=self.notes[i],
            inside=slice(*readings.inside[i].tolist()),
            time_range=tuple(self.time_ranges[i].tolist()),
            size_range=tuple(self.size_ranges[i].tolist()),
        )

    @cached_property
    def curve_points(self) -> Indices:
        return self.is_fitted * self.grid.shape[1]

    @cached_property
    def time_ranges(self) -> Floats:
        return extents([self.readings.t, self.grid], 0.03)

    @cached_property
    def size_ranges(self) -> Floats:
        """On the axis' scale. Each holds the readings and the curve, and the band unless that would dwarf them."""
        core = [on_axis(each, self.logged) for each in (self.readings.y, self.curve)]
        least, most = extents(core, 0.25).T[..., None, None]
        band = [np.clip(on_axis(each, self.logged), least, most) for each in (self.low, self.high)]
        return extents(core + band, 0.05)


def traces(batch: Batch, curve_points: int, most_readings: int, banded: bool = True) -> Traces:
    fits, is_fitted = batch.fits, ~np.isnan(batch.fits.rss)
    grid = np.full((len(fits), curve_points), np.nan)
    sizes, residuals = np.full((len(fits), 3, curve_points, fits.species), np.nan), None
    if is_fitted.any():
        part = batch.take(np.flatnonzero(is_fitted))
        with np.errstate(all="ignore"):
            grid[is_fitted], sizes[is_fitted] = _curves(part, np.linspace(0, 1, curve_points), banded)
        residuals = curves_of(part.fits).residuals()
    readings, logged = shown_readings(fits, is_fitted, residuals, most_readings), fits.plan.readings.log_scale
    has_gap = is_fitted[:, None] & ~np.isfinite(sizes).all(axis=(2, 3))
    notes = _notes(readings, logged, has_gap[:, 0], has_gap[:, 1:].any(axis=1) & banded)
    curve, low, high = sizes.swapaxes(0, 1)
    return Traces(readings, is_fitted, grid, curve, low, high, logged, notes, fits.baseline_levels)


def _notes(readings: ShownReadings, logged: bool, curve_has_gap: np.ndarray, band_has_gap: np.ndarray) -> list[str]:
    notes: list[list[str]] = [[] for _ in readings.counts]
    for i in np.flatnonzero(readings.hidden):
        notes[i].append(
            f"{readings.hidden[i]:,} reading(s) are infinite{' or not above zero' * logged}, and not drawn."
        )
    for i in np.flatnonzero(readings.is_thinned):
        notes[i].append(f"Thinned to {readings.counts[i]:,} of {readings.visible[i]:,} points, keeping the extremes.")
    for i in np.flatnonzero(curve_has_gap):
        notes[i].append("Part of the curve could not be computed.")
    for i in np.flatnonzero(band_has_gap):
        notes[i].append("The band is open or unknown in places.")
    return list(map(" ".join, notes))


def _curves(batch: Batch, shares: Floats, banded: bool) -> tuple[Floats, Floats]:
    """Times across each series' readings, and there its curve and the band's ends: (series, 3, times, species)."""
    fits = batch.fits
    grids = fits.estimates.first[:, None] + fits.estimates.span[:, None] * shares
    sizes = curves_of(fits).with_band(grids, batch.level)
    if not banded:
        sizes[:, 1:] = np.nan
    elif batch.bootstrap is not None:
        sizes[:, 1:] = batch.bootstrap.band_along(shares).transpose(0, 2, 1)
    return grids, sizes.reshape(len(fits), 3, -1, fits.species) + fits.estimates.subtracted.T[:, None, None]


def on_axis(values: Floats, logged: bool) -> Floats:
    """Sizes as an axis measures them."""
    with np.errstate(all="ignore"):
        return np.log10(np.maximum(values, 0.0)) if logged else values


def extents(values: list[Floats], margin: float = 0.0) -> Floats:
    """For each row of the arrays, a range of some width that holds its finite values: (rows, 2)."""
    joined = np.hstack([each.reshape(len(each), math.prod(each.shape[1:])) for each in values], dtype=float)
    joined[np.isinf(joined)] = np.nan
    ends = np.array([np.fmin.reduce(joined, axis=1, initial=np.nan), np.fmax.reduce(joined, axis=1, initial=np.nan)])
    low, high = np.where(np.isnan(ends), [[0.0], [1.0]], np.clip(ends, -1e300, 1e300))
    room_of_point = np.where(abs(high) / 10 > 0, abs(high) / 10, 1.0)
    room = np.where(high - low > 1e-12 * abs(high), margin * (high - low), room_of_point)
    return np.column_stack([low - room, high + room])


def extent(values: list[Floats], margin: float = 0.0) -> Range:
    """One range for all the values."""
    low, high = extents([np.ravel(each)[None] for each in values], margin)[0].tolist()
    return low, high


def shared_ranges(every: Traces) -> tuple[Range, Range]:
    """Of time and size, for pictures on one scale. A series' rare spikes do not set it, and on a log axis nor does
    the noise of a blank."""
    y = every.readings.y
    if every.logged and every.is_fitted.any():
        y = y[every.is_fitted]
    ordered = np.sort(on_axis(y, every.logged), axis=1)  # with NaN last
    counts, places = (~np.isnan(ordered)).sum(axis=1, keepdims=True), np.arange(y.shape[1])[:, None]
    rare = counts // 20
    return extent([every.readings.t]), extent([ordered[(places >= rare) & (places < counts - rare)]], 0.06)


def range_text(ends: Range, logged: bool = False) -> str:
    low, high = (10.0 ** min(end, 308) for end in ends) if logged else ends
    digits = 3 + int(np.log10(max(abs(low), abs(high)) / (high - low) + 1))
    return " to ".join(f"{float(f'{end:.{digits}g}'):.12g}" for end in (low, high)) + " on a log scale" * logged
