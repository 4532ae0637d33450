"""The option `window`: which part of each series is fitted."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.cost import Readings
from ..kernels.drivers import Block
from ..series.dataset import Dataset
from ..series.groups import in_series_order
from ..series.rows import Floats
from ..survey.full import survey
from .checks import PerSeries, per_series

Window = tuple[PerSeries, PerSeries] | str  # its start and its end, each NaN where it is open; or "to_peak"

_EDGE = 1e-12  # a time within this share of an edge is on it, as 0.1 + 0.2 is on 0.3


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
    t = np.atleast_2d(t)
    if not y.size:
        return np.full(len(y), math.nan)
    by_time = np.argsort(t, axis=1, kind="stable")
    usable = np.where(np.isfinite(y) & np.isfinite(t), y, math.nan)
    block = Block.of(np.take_along_axis(t, by_time, 1), np.take_along_axis(usable, by_time, 1)[..., None])
    return survey(block, Readings()).stats.peak_time
