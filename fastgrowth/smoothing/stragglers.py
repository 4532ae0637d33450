"""A few readings long before or after the rest. The knots are even, so these would leave the rest too few of them."""

import numpy as np

from ..fitting.chunk import Prepared
from ..kernels.drivers import Block
from ..series.rows import Floats, Indices
from .rows import MOST_SEGMENTS
from .segments import LEAST_SEGMENTS, LEAST_TIMES

_MOST_STRAGGLERS = 0.25  # of the readings
_LONG_BREAK = 2.0  # times the span of the rest


def without_stragglers(data: Prepared) -> tuple[Prepared, Indices]:
    """The readings that the spline can resolve, and how many each series loses."""
    t, y, _ = data.block
    lost = np.zeros(len(y), np.int64)
    suspected = np.flatnonzero(np.broadcast_to(_has_break(t), len(y)))
    if not suspected.size:
        return data, lost
    times = np.where(np.isnan(y[suspected, :, 0]), np.nan, np.broadcast_to(t, y.shape[:2])[suspected])
    left_out = _late(times)
    left_out |= _late(-np.where(left_out, np.nan, times)[:, ::-1])[:, ::-1]
    y = y.copy()
    y[suspected, :, 0], lost[suspected] = np.where(left_out, np.nan, y[suspected, :, 0]), left_out.sum(axis=1)
    return data._replace(block=Block.of(t, y)), lost


def _has_break(t: Floats) -> np.ndarray:
    """A quick look at rows of rising times, which spares most series the rest."""
    gaps, spans = np.diff(t), np.fmax.reduce(t, axis=1, initial=-np.inf) - np.fmin.reduce(t, axis=1, initial=np.inf)
    return np.fmax.reduce(gaps, axis=1, initial=0.0) > np.maximum(spans, 0.0) / LEAST_SEGMENTS * _LONG_BREAK


def _late(t: Floats) -> np.ndarray:
    """Which readings follow such a break. Rows rise, and are NaN where there is no reading."""
    is_read = ~np.isnan(t)
    elapsed = t - np.fmin.reduce(t, axis=1, keepdims=True)
    # Of the readings before each one: their span, their number, and the segments that they would get.
    span = np.fmax.accumulate(np.pad(elapsed[:, :-1], ((0, 0), (1, 0))), axis=1)
    count = np.cumsum(is_read, axis=1) - is_read
    segments = MOST_SEGMENTS * span / np.fmax.reduce(elapsed, axis=1, keepdims=True)
    are_most = count >= np.maximum((1 - _MOST_STRAGGLERS) * is_read.sum(axis=1, keepdims=True), LEAST_TIMES)
    are_cramped = (span > 0) & (segments < np.minimum(count, LEAST_SEGMENTS))
    return np.logical_or.accumulate(are_most & are_cramped & (elapsed - span > _LONG_BREAK * span), axis=1) & is_read
