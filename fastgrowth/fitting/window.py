"""The option `window`: which part of each series is fitted."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..series.dataset import Dataset
from ..series.groups import in_series_order
from ..series.medians import Packed
from ..series.rows import Floats
from .checks import PerSeries, per_series

Window = tuple[PerSeries, PerSeries] | str  # its start and its end, each NaN where it is open; or "to_peak"

_EDGE = 1e-12  # a time within this share of an edge is on it, as 0.1 + 0.2 is on 0.3
# From so many readings on, the running median reaches so far each way, and that many in a row cannot fake a peak.
_REACHES = ((0, 1), (12, 2), (48, 3))
_BEYOND_NOISE = 4.0  # standard deviations: a smaller rise or fall may be chance
# A short series' noise cannot be told from its bends. There a change of this share of the peak counts in any case.
_SHORT, _PLAIN_CHANGE = 12, 0.05
_PLAIN_DIGITS = 2.5  # nor is a change of so few steps of the last digit more than rounding


def checked_window(name: str, given: Any, data: Dataset) -> Window:
    """From (start, end), each a time, None or one for each series; or from such a pair for each series."""
    usage = (
        f"{name} must be a pair of times (start, end) with None for an open end, a pair for each series, or 'to_peak'"
    )
    if isinstance(given, str) or not hasattr(given, "__len__"):
        raise InputError(f"{usage}, not {given!r}.")
    if isinstance(given, Mapping):
        given = in_series_order(data, name, given)
    elif len(getattr(given, "shape", ())) == 2:  # a frame would be walked by its columns
        given = np.asarray(given)
    if _is_pair_for_each_series(given, len(data)):
        given = [[math.nan if end is None else end for end in ends] for ends in zip(*given, strict=True)]
    if isinstance(given, Mapping) or len(given) != 2:
        raise InputError(f"{usage}. It has {len(given)} entries, and there are {len(data)} series.")
    start, end = (per_series(name, math.nan if each is None else each, data) for each in given)
    if (crossed := np.ravel(start >= end)).any():
        first, last = (np.broadcast_to(each, crossed.shape)[crossed][0] for each in (start, end))
        raise InputError(f"{name} must start before it ends, but it runs from {first:g} to {last:g}.")
    return start, end


def _is_pair_for_each_series(given: Any, count: int) -> bool:
    """With two series, a tuple of two lists or arrays is (starts, ends), as it is for `bounds`."""
    if len(given) != count or not all(np.ndim(each) == 1 and len(each) == 2 for each in given):
        return False
    return count != 2 or not isinstance(given, tuple) or isinstance(given[0], tuple)


def outside(window: Window, t: Floats, y: Floats) -> np.ndarray:
    """Which times a window leaves out, as (series, times). `y` is (series, times, species), in any order of time."""
    start, end = (np.array(math.nan), peak_times(t, y[..., 0])) if isinstance(window, str) else window
    start, end = start[..., None], end[..., None]
    with np.errstate(invalid="ignore"):
        return np.broadcast_to((t < start - _EDGE * abs(start)) | (t > end + _EDGE * abs(end)), y.shape[:2])


def peak_times(t: Floats, y: Floats) -> Floats:
    """When each series peaks. NaN unless it rises to that peak and falls from it, by more than its noise."""
    if not y.size:
        return np.full(len(y), math.nan)
    t = np.broadcast_to(t, y.shape)
    by_time = np.argsort(t, axis=1, kind="stable")
    usable = np.where(np.isfinite(y) & np.isfinite(t), y, math.nan)
    readings = Packed.of(np.take_along_axis(usable, by_time, 1))
    smooth = _smoothed(readings)
    top = np.fmax.reduce(smooth, axis=1)
    # The median is level across a sharp peak, so the readings themselves say which of those times it is.
    peak = np.where(smooth == top[:, None], readings.values, -math.inf).argmax(axis=1)

    each, last, margin = np.arange(len(y)), readings.counts[:, 0] - 1, _margin(readings, top)
    lower = np.fmin(smooth, readings.values)  # the median lifts the ends of a short series
    is_peak = (top - lower[:, 0] > margin) & (top - lower[each, last] > margin)
    return np.where(is_peak, t[each, by_time[each, readings.order[each, peak]]], math.nan)


def _smoothed(readings: Packed) -> Floats:
    reaches = np.zeros(len(readings.values), int)
    for least, reach in _REACHES:
        reaches[readings.counts[:, 0] >= least] = reach
    smooth = np.empty(readings.values.shape)
    for reach in np.unique(reaches):
        smooth[reaches == reach] = readings.take(reaches == reach).running_median(reach)
    return np.where(np.isnan(readings.values), math.nan, smooth)


def _margin(readings: Packed, top: Floats) -> Floats:
    """The least rise or fall of each series that is not noise."""
    steps = np.diff(np.sort(readings.values, axis=1), axis=1)
    last_digit = np.where(steps > 0, steps, math.inf).min(axis=1, initial=math.inf)
    margin = np.maximum(_BEYOND_NOISE * readings.noise(), _PLAIN_DIGITS * last_digit)
    return np.where(readings.counts[:, 0] < _SHORT, np.minimum(margin, _PLAIN_CHANGE * abs(top)), margin)
