"""The readings that a picture shows: those that can be drawn, in order of time, and thinned if there are too many."""

from typing import NamedTuple

import numpy as np

from ..fitting.solution import Solution
from ..fitting.window import outside
from ..series.rows import Floats, Indices, Rows, as_floats, chunks_among

_READINGS_AT_ONCE = 1 << 20


class ShownReadings(NamedTuple):
    """A row for each series, padded with NaN."""

    t: Floats
    y: Floats  # (series, times, species)
    residuals: Floats
    counts: Indices  # of the times that are shown
    visible: Indices  # how many times there were before thinning
    hidden: Indices  # how many readings the axis cannot hold
    inside: Indices  # (series, 2): the start and the stop of the stretch that the fit's window takes in

    @property
    def is_thinned(self) -> np.ndarray:
        return self.counts < self.visible


def shown_readings(fits: Solution, is_fitted: np.ndarray, residuals: Rows | None, most: int) -> ShownReadings:
    """At most `most` times of each series. `residuals` has a row for each series that is fitted."""
    count, width = len(fits), min(most, int(fits.data.y.lengths.max(initial=0)))
    t, sizes = np.full((count, width), np.nan), np.full((2, count, width, fits.species), np.nan)
    counts, visible, hidden = np.zeros((3, count), np.int64)
    shown = ShownReadings(t, sizes[0], sizes[1], counts, visible, hidden, np.zeros((count, 2), np.int64))
    row_of_residuals = np.cumsum(is_fitted) - 1
    for has_fit in (False, True):
        chosen = np.flatnonzero((is_fitted == has_fit) & (fits.data.y.lengths > 0))
        for which in chunks_among(fits.data.y, chosen, count, _READINGS_AT_ONCE):
            own = residuals.block(row_of_residuals[which]) if has_fit and residuals is not None else None
            _fill(shown, fits, which, own, most)
    return shown


def _fill(shown: ShownReadings, fits: Solution, which: Indices, residuals: Floats | None, most: int) -> None:
    """The rows of some series of like lengths."""
    y = as_floats(fits.data.y.block(which)).reshape(len(which), -1, fits.species)
    t = np.broadcast_to(as_floats(fits.data.t.block(which)), y.shape[:2])
    can_draw = np.isfinite(t)[..., None] & np.isfinite(y)
    if fits.plan.readings.log_scale:
        can_draw &= y > 0
    drawable, is_visible = np.where(can_draw, y, np.nan), can_draw.any(axis=2)
    shown.hidden[which] = (~can_draw & ~np.isnan(y) & ~np.isnan(t)[..., None]).sum(axis=(1, 2))
    shown.visible[which] = is_visible.sum(axis=1)

    order = np.argsort(np.where(is_visible, t, np.inf), axis=1, kind="stable")
    is_kept = _kept(np.take_along_axis(drawable, order[..., None], axis=1), shown.visible[which], most)
    shown.counts[which] = is_kept.sum(axis=1)
    rows, places = np.nonzero(is_kept)[0], np.cumsum(is_kept, axis=1)[is_kept] - 1
    source, target = (rows, order[is_kept]), (which[rows], places)
    shown.t[target], shown.y[target] = t[source], drawable[source]
    if residuals is not None:
        shown.residuals[target] = np.where(can_draw, residuals.reshape(y.shape), np.nan)[source]

    window = fits.plan.select(which).options.window
    is_inside = np.zeros(t.shape, bool)
    is_inside[rows, places] = True if window is None else ~outside(window, t, y)[source]
    start = is_inside.argmax(axis=1)
    shown.inside[which] = np.column_stack([start, start + is_inside.sum(axis=1)])


def _kept(y: Floats, lengths: Indices, most: int) -> np.ndarray:
    """Which times of each series are shown, of its first `lengths`."""
    is_kept = np.arange(y.shape[1]) < lengths[:, None]
    for length in set(lengths[lengths > most].tolist()):
        alike = np.flatnonzero(lengths == length)
        is_kept[alike] = False
        is_kept[alike[:, None], _extremes(y[alike, :length], most)] = True
    return is_kept


def _extremes(y: Floats, most: int) -> Indices:
    """The places of each series' ends, and of the lowest and highest reading of each stretch, so no spike is lost."""
    count, length, species = y.shape
    width = -(-length // ((most - 2) // (2 * species)))
    stretches = np.pad(y, ((0, 0), (0, -length % width), (0, 0)), mode="edge").reshape(count, -1, width, species)
    starts = width * np.arange(stretches.shape[1])[:, None]
    places = [starts + np.fmax(sign * stretches, -np.inf).argmax(axis=2) for sign in (-1, 1)]
    return np.hstack([np.tile([0, length - 1], (count, 1)), *(each.reshape(count, -1) for each in places)])
