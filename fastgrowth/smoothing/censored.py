"""Readings beyond a detection limit, outside the kernel: each goes in as its limit, with the side that it lies on."""

from dataclasses import replace

import numpy as np

from ..fitting.batch import CHUNK_POINTS, CHUNK_SERIES
from ..fitting.chunk import Chunk, Prepared
from ..series.dataset import Dataset, replaced
from ..series.rows import Floats, Rows, as_floats, chunks
from .rows import OVER, UNDER, Row
from .splines import Splines


def at_limits(chunk: Chunk) -> Chunk:
    """The chunk with its limit in place of each censored reading."""
    if chunk.limits is None:
        return chunk
    limit, sigma = np.fmin(chunk.limits[..., 0], chunk.limits[..., 1]), chunk.sigma
    if sigma is not None:  # a limit seldom comes with a sigma of its own
        least = np.fmin.reduce(as_floats(sigma), axis=1, keepdims=True, initial=np.inf)
        sigma = np.where(np.isnan(sigma) & ~np.isnan(limit), least, sigma)
    return replace(chunk, y=np.where(np.isnan(limit), chunk.y, limit), sigma=sigma)


def sides_of(chunk: Chunk, data: Prepared) -> Floats:
    """For each prepared reading: UNDER, OVER, or 0 if it is not censored. It has no columns if there are no limits."""
    if chunk.limits is None:
        return np.zeros((len(data.block.y), 0))
    sides = UNDER * ~np.isnan(chunk.limits[..., 0]) + OVER * ~np.isnan(chunk.limits[..., 1])
    if data.order is not None:
        sides = np.take_along_axis(sides, data.order, 1)
    return np.ascontiguousarray(np.where(np.isnan(data.block.y[..., 0]), 0.0, sides))


def stand_ins(data: Dataset, splines: Splines) -> Dataset:
    """The data as the cautions are to see them: a censored reading is on the curve, or as near as its limit allows."""
    assert data.limits is not None
    y = Rows(np.empty(data.y.values.shape), len(data), data.y.edges)
    for which in chunks(data.y, CHUNK_SERIES, CHUNK_POINTS):
        own, read, limits = splines.take(which), data.y.block(which), data.limits.block(which)
        curve = np.exp(own.log_size(as_floats(data.t.block(which)))) + own[Row.SUBTRACTED][:, None]
        nearest = np.fmax(np.fmin(curve, limits[..., 0]), limits[..., 1])
        y.place(which, np.where(np.isnan(limits).all(axis=2), read, nearest))
    return replaced(data, y=y, limits=None)
