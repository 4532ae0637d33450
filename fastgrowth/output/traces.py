"""What there is to draw of each series: its readings, residuals, curve and band."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..figures.curves import curves_of
from ..fitting.solution import Solution
from ..fitting.window import outside
from ..kernels.drivers import Indices
from ..series.rows import Floats, as_floats
from .batch import Batch
from .labels import DELTA_LEVEL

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
    is_thinned: bool
    note: str  # on what is not drawn
    inside: slice  # the readings within the fit's window
    baseline: Floats | float  # of each species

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


def traces(batch: Batch, curve_points: int, most_readings: int, banded: bool = True) -> list[Trace]:
    fits, species = batch.fits, batch.fits.species
    fitted = np.flatnonzero(~np.isnan(fits.rss))
    found = {}
    if fitted.size:
        part = batch.take(fitted)
        with np.errstate(all="ignore"):
            grids, sizes = _curves(part, np.linspace(0, 1, curve_points), banded)
        found = dict(
            zip(fitted.tolist(), zip(curves_of(part.fits).residuals(), grids, sizes, strict=True), strict=True)
        )
    logged, baselines, result = fits.plan.readings.log_scale, fits.baseline_levels, []
    for i in range(len(fits)):
        t, y = as_floats(fits.data.t[i]), as_floats(fits.data.y[i]).reshape(-1, species)
        residuals, grid, drawn = found.get(i, (np.full(y.shape, np.nan), np.empty(0), np.empty((3, 0, species))))
        visible = np.isfinite(t)[:, None] & np.isfinite(y) & ((y > 0) | (not logged))
        hidden = int((~visible & ~np.isnan(y) & ~np.isnan(t)[:, None]).sum())
        y, residuals = np.where(visible, y, np.nan), np.where(visible, residuals.reshape(y.shape), np.nan)
        order = np.flatnonzero(visible.any(axis=1))
        order = order[np.argsort(t[order], kind="stable")]
        kept = order[thinned(y[order], most_readings)]
        cut = len(kept) < len(order)
        notes = {
            f"{hidden:,} reading(s) are infinite{' or not above zero' * logged}, and not drawn.": hidden > 0,
            f"Thinned to {len(kept):,} of {len(order):,} times, keeping the extremes.": cut,
            "Part of the curve could not be computed.": not np.isfinite(drawn[0]).all(),
            "The band is open or unknown at some times.": banded and not np.isfinite(drawn[1:]).all(),
        }
        note = " ".join(text for text, applies in notes.items() if applies)
        readings, inside = (t[kept], y[kept], residuals[kept]), _inside_window(fits, i, kept)
        result.append(Trace(*readings, grid, drawn[0], drawn[1], drawn[2], logged, cut, note, inside, baselines[i]))
    return result


def _inside_window(fits: Solution, i: int, shown: Indices) -> slice:
    """The stretch of these readings of series i, which are in order of time, that its window takes in."""
    window = fits.plan.select(np.array([i])).options.window
    if window is None or not shown.size:
        return slice(0, len(shown))
    t, y = as_floats(fits.data.t[i])[None], as_floats(fits.data.y[i]).reshape(1, -1, fits.species)
    places = np.flatnonzero(~outside(window, t, y)[0, shown])
    return slice(int(places[0]), int(places[-1]) + 1) if places.size else slice(0, 0)


def thinned(y: Floats, most: int) -> Indices:
    """The ends, and the lowest and highest reading of each stretch, so that no spike is lost."""
    if len(y) <= most:
        return np.arange(len(y))
    width = -(-len(y) // ((most - 2) // (2 * y.shape[1])))
    stretches = np.pad(y, ((0, -len(y) % width), (0, 0)), mode="edge").reshape(-1, width, y.shape[1])
    starts = width * np.arange(len(stretches))[:, None]
    extremes = [starts + np.nan_to_num(sign * stretches, nan=-np.inf).argmax(axis=1) for sign in (-1, 1)]
    return np.unique([0, len(y) - 1, *np.ravel(extremes)])


def _curves(batch: Batch, shares: Floats, banded: bool) -> tuple[Floats, Floats]:
    """Times across each series' readings, and there its curve and the band's ends: (series, 3, times, species)."""
    fits = batch.fits
    grids = fits.estimates.first[:, None] + fits.estimates.span[:, None] * shares
    sizes = curves_of(fits).with_band(grids, DELTA_LEVEL)
    if not banded:
        sizes[:, 1:] = np.nan
    elif batch.intervals is not None:
        sizes[:, 1:] = batch.intervals.band_along(shares).transpose(0, 2, 1)
    return grids, sizes.reshape(len(fits), 3, -1, fits.species) + fits.estimates.subtracted.T[:, None, None]


def on_axis(values: Floats, logged: bool) -> Floats:
    """Sizes as an axis measures them."""
    with np.errstate(all="ignore"):
        return np.log10(np.maximum(values, 0.0)) if logged else values


def extent(values: list[Floats], margin: float = 0.0) -> Range:
    """A range of some width that holds the finite values."""
    joined = np.concatenate([np.empty(0), *(np.ravel(each) for each in values)])
    finite = np.clip(joined[np.isfinite(joined)], -1e300, 1e300)
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    room = margin * (high - low) if high - low > 1e-12 * abs(high) else abs(high) / 10 or 1.0
    return low - room, high + room


def size_range(trace: Trace) -> Range:
    """On the axis' scale. It holds the readings and the curve, and the band unless that would dwarf them."""
    core = [on_axis(each, trace.logged) for each in (trace.y, trace.curve)]
    band = [np.clip(on_axis(each, trace.logged), *extent(core, 0.25)) for each in (trace.low, trace.high)]
    return extent(core + band, 0.05)


def shared_ranges(every: list[Trace]) -> tuple[Range, Range]:
    """Of time and size, for pictures on one scale. A series' rare spikes do not set it, and on a log axis nor does
    the noise of a blank."""
    sizes, grown = [], [trace for trace in every if trace.grid.size or not trace.logged]
    for trace in grown or every:
        for readings in on_axis(trace.y, trace.logged).T:
            ordered = np.sort(readings[~np.isnan(readings)])
            rare = len(ordered) // 20
            sizes.append(ordered[rare : len(ordered) - rare])
    return extent([trace.t for trace in every]), extent(sizes, 0.06)


def range_text(ends: Range, logged: bool = False) -> str:
    low, high = (10.0 ** min(end, 308) for end in ends) if logged else ends
    digits = 3 + int(np.log10(max(abs(low), abs(high)) / (high - low) + 1))
    return " to ".join(f"{float(f'{end:.{digits}g}'):.12g}" for end in (low, high)) + " on a log scale" * logged
