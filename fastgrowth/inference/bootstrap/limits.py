"""From the refits of a chunk of series to the ends of their intervals."""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from ...fitting.revisit import coordinate_covariance
from ...kernels.drivers import Floats
from .resampling import Resampler
from .statistics import Measured

METHODS = ("studentized", "percentile", "bca")
_NEIGHBOURS = 9  # readings over which noise that varies is taken to be even


class Draws(NamedTuple):
    values: Floats  # (series, things, replicates)
    errors: Floats
    failed: np.ndarray  # (series, replicates)
    confined: np.ndarray  # the refit ended on a bound or at a limit


class Remark(enum.IntEnum):
    NONE = 0
    UNDETERMINED = enum.auto()
    MANY_FAILED = enum.auto()
    UNBOUNDED = enum.auto()


def limits(source: Resampler, fit: Measured, draws: Draws, method: str, level: float) -> tuple[Floats, np.ndarray]:
    """The lower and upper ends, (series, things, 2), on the statistic's scale, and a Remark on each interval."""
    tail, ordered = (1 - level) / 2, np.sort(draws.values)
    tails = np.broadcast_to([tail, 1 - tail], (*fit.values.shape, 2))
    if method == "studentized" or (method == "bca" and source.plan.joint):
        ends = _studentized(source, fit, draws, ordered, tails)
    else:
        ends = quantiles(ordered, _bca_tails(source, fit, draws, tails) if method == "bca" else tails)

    # Refits that barely move along an undetermined parameter are on a ridge, and set no lower limit either.
    spread = quantiles(ordered, np.broadcast_to([0.05, 0.95], tails.shape))
    floorless = (fit.undetermined & ~(spread[..., 1] - spread[..., 0] > 0.5)) | np.isposinf(ends[..., 0])
    ends[..., 0] = np.where(floorless, -np.inf, ends[..., 0])
    ends[..., 1] = np.where(fit.undetermined, np.inf, ends[..., 1])
    unknown = np.isnan(fit.values) & ~fit.undetermined
    ends[unknown] = np.nan
    many_failed = np.isnan(draws.values).sum(axis=2) > max(tail * (ordered.shape[2] + 1) - 1, 0) + 1e-9
    cases = [unknown, fit.undetermined, many_failed, np.isinf(ends).any(axis=2)]
    return ends, np.select(cases, [int(remark) for remark in Remark], 0)


def quantiles(ordered: Floats, shares: Floats) -> Floats:
    """A low and a high quantile of sorted draws. A failed draw, NaN, could have been anywhere, so it counts as being
    beyond each end. That widens the interval, and opens it once the failures fill a tail."""
    count = ordered.shape[2]
    good = count - np.isnan(ordered).sum(axis=2, keepdims=True)
    places = np.clip(np.nan_to_num(shares) * (count + 1) - 1 + 1e-9, 0, count - 1) - (count - good) * np.array([1, 0])
    whole = np.floor(places).astype(np.int64)
    below, above = (np.take_along_axis(ordered, np.clip(k, 0, np.maximum(good - 1, 0)), 2) for k in (whole, whole + 1))
    between = np.where(np.isinf(below) | (places - whole < 1e-6), below, below + (places - whole) * (above - below))
    return np.where((places < 0) | (places > good - 1 + 1e-6), [-np.inf, np.inf], between)


def _studentized(source: Resampler, fit: Measured, draws: Draws, ordered: Floats, tails: Floats) -> Floats:
    estimate, error = fit.values[..., None], fit.errors[..., None]
    pivots = np.where(np.isinf(draws.values), -draws.values, (estimate - draws.values) / draws.errors)
    ends = estimate + error * quantiles(np.sort(pivots), tails)
    # A bound or a limit cuts off one tail of the pivot, which would shut the interval on its other side. There the
    # percentiles are used, moved out to Student's t to make up for the few points.
    wider = quantiles(ordered, ndtr(stdtrit(source.freedom[:, None, None], tails)))
    cut_off = (draws.confined.mean(axis=1) > tails[0, 0, 0] / 2)[:, None, None]
    usable = ~cut_off & ~fit.undetermined[..., None] & np.isfinite(ends).all(axis=2, keepdims=True)
    return wider if source.plan.joint else np.where(usable, ends, wider)


def _bca_tails(source: Resampler, fit: Measured, draws: Draws, tails: Floats) -> Floats:
    estimate, (series, _, count) = fit.values[..., None], draws.values.shape
    under = ((draws.values < estimate).sum(axis=2) + (draws.values <= estimate).sum(axis=2)) / 2
    bias = ndtri(np.clip(under / (~np.isnan(draws.values)).sum(axis=2), 0.5 / count, 1 - 0.5 / count))[..., None]
    # The acceleration is the skewness of the readings' influence on the estimate.
    slopes, residuals = source.slopes.reshape(series, -1, 1, source.rows.count), source.residuals.reshape(series, -1, 1)
    pull = (slopes * (coordinate_covariance(source.table)[:, None] * fit.slopes[:, :, None]).sum(axis=3)[:, None]).sum(
        3
    )
    if source.job.kind == "case":
        skew = _skewness(pull * residuals)
    else:
        skew = _skewness(pull) * _skewness(residuals) * np.sqrt(source.seen.sum(axis=(1, 2)))[:, None]
    z = bias + ndtri(tails)
    return ndtr(bias + z / np.maximum(1 - (source.job.kind != "wild") * skew[..., None] / 6 * z, 0.1))


def _skewness(x: Floats) -> Floats:
    return np.nan_to_num((x * x * x).cumsum(axis=1)[:, -1] / (x * x).cumsum(axis=1)[:, -1] ** 1.5)


def with_noise(source: Resampler, t: Floats, curve: Floats, ends: Floats, level: float) -> Floats:
    """Widen a band for the curve at `t` into one for new readings there."""
    noise = np.zeros((len(ends), len(t), source.rows.species))
    for i, k in zip(*np.nonzero(source.seen.any(axis=1)), strict=True):
        seen = source.seen[i, :, k]
        squares, freedom = source.residuals[i, seen, k] ** 2, source.freedom[i]
        variance = squares.mean()
        if source.job.kind in ("wild", "case") and len(squares) > _NEIGHBOURS:
            local = np.convolve(squares, np.full(_NEIGHBOURS, 1 / _NEIGHBOURS), "valid")
            variance, freedom = np.pad(local, _NEIGHBOURS // 2, "edge"), min(freedom, _NEIGHBOURS)
        reach = stdtrit(freedom, (1 + level) / 2) * np.sqrt(variance) * source.spread[i, seen, k]
        noise[i, :, k] = np.interp(t, source.block.t[i // source.block.every, seen], reach)
    noise, curve, sides = noise.reshape(*curve.shape, 1), curve[..., None], np.array([-1, 1])
    if source.plan.readings.log_scale:
        return curve * np.exp(sides * np.hypot(np.log(np.maximum(ends, 0) / curve), noise))
    return curve + sides * np.hypot(ends - curve, noise)
