"""From the refits of a chunk of series to the ends of their intervals."""

import enum
from typing import NamedTuple

import numpy as np
lazy from scipy import special

from ...figures.scatter import band_of_counts
from ...fitting.revisit import coordinate_covariance
from ...kernels.drivers import Floats
from ...student import t_multiple
from .kinds import COUNT
from .resampling import Resampler
from .statistics import Measured

METHODS = ("studentized", "percentile", "bca")
WIDENED_PERCENTILE = "widened percentile"  # stands in where refits have no standard errors of their own
_ROUNDING = 1e-9  # keeps a place that should be a whole number from falling just under it
_ON_A_DRAW = 1e-6  # a place this near a draw's own needs no interpolation
# Refits whose middle nine tenths span less than this, on a log scale, have barely moved. Along an undetermined
# parameter that shows a ridge, so they set no lower limit either.
_BARELY_MOVED, _MIDDLE = 0.5, (0.05, 0.95)
# One arm of a studentized interval is this many times the other where the standard error changes by about half from
# end to end. The pivot's spread at the estimate is then a poor guide to its spread at the truth.
_LOPSIDED = 1.5
_LEAST_BCA_DIVISOR = 0.1  # past zero, the BCa formula would swap the ends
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
    tail = (1 - level) / 2
    ends = _ends(source, fit, draws, method, np.broadcast_to([tail, 1 - tail], (*fit.values.shape, 2)))
    ends[_on_a_ridge(fit, draws) | np.isposinf(ends[..., 0]), 0] = -np.inf
    ends[fit.undetermined, 1] = np.inf
    unknown = np.isnan(fit.values) & ~fit.undetermined
    ends[unknown] = np.nan

    room_in_a_tail = max(tail * (draws.values.shape[2] + 1) - 1, 0) + _ROUNDING
    remarks = {
        Remark.NONE: unknown,
        Remark.UNDETERMINED: fit.undetermined,
        Remark.MANY_FAILED: _count_failures(draws.values) > room_in_a_tail,
        Remark.UNBOUNDED: np.isinf(ends).any(axis=2),
    }
    return ends, np.select(list(remarks.values()), [int(remark) for remark in remarks], int(Remark.NONE))


def _ends(source: Resampler, fit: Measured, draws: Draws, method: str, tails: Floats) -> Floats:
    if method == "percentile":
        return quantiles(draws.values, tails)
    if method == WIDENED_PERCENTILE:
        return quantiles(draws.values, _student_tails(source, tails))
    if method == "bca":
        return quantiles(draws.values, _bca_tails(source, fit, draws, tails))
    return _studentized(source, fit, draws, tails)


def quantiles(draws: Floats, shares: Floats) -> Floats:
    """A low and a high quantile of the draws, which it reorders. A failed draw, NaN, could have been anywhere, so it
    counts as being beyond each end. That widens the interval, and opens it once the failures fill a tail."""
    count, failures = draws.shape[-1], _count_failures(draws)[..., None]
    last = count - failures - 1
    places = np.clip(np.nan_to_num(shares) * (count + 1) - 1 + _ROUNDING, 0, count - 1)
    places[..., :1] -= failures
    is_open = (places < 0) | (places > last + _ON_A_DRAW)
    whole = np.where(is_open, [0, count - 1], places).astype(np.int64)
    _sort_tails(draws, int(whole[..., 0].max(initial=0)) + 1, int(whole[..., 1].min(initial=count - 1)))
    below = np.take_along_axis(draws, whole, -1)
    above = np.take_along_axis(draws, np.minimum(whole + 1, np.maximum(last, 0)), -1)
    on_a_draw = np.isinf(below) | (places - whole < _ON_A_DRAW)
    found = np.where(on_a_draw, below, below + (places - whole) * (above - below))
    return np.where(is_open, [-np.inf, np.inf], found)


def _sort_tails(draws: Floats, low: int, high: int) -> None:
    """Up to the place `low`, and from `high` on. NumPy has vector code to partition at one place, but not at two."""
    if low >= high:
        draws.sort()
        return
    draws.partition(low)
    draws[..., low + 1 :].partition(high - low - 1)
    draws[..., :low].sort()
    draws[..., high:].sort()


def _count_failures(draws: Floats) -> np.ndarray:
    """A maximum is NaN if any draw is, so only those rows need counting."""
    failures, some = np.zeros(draws.shape[:-1], np.int64), np.isnan(draws.max(axis=-1))
    failures[some] = np.isnan(draws[some]).sum(axis=1)
    return failures


def _on_a_ridge(fit: Measured, draws: Draws) -> np.ndarray:
    guesses, ridge = draws.values[fit.undetermined], fit.undetermined.copy()
    low, high = quantiles(guesses, np.broadcast_to(_MIDDLE, (len(guesses), 2))).T
    ridge[fit.undetermined] = ~(high - low > _BARELY_MOVED)
    return ridge


def _student_tails(source: Resampler, tails: Floats) -> Floats:
    """Moved out to Student's t, which makes up for knowing the noise from few points (Hesterberg, Am. Stat. 69,
    2015)."""
    return np.broadcast_to(special.ndtr(special.stdtrit(source.interval_df[:, None, None], tails[:, :1])), tails.shape)


def _studentized(source: Resampler, fit: Measured, draws: Draws, tails: Floats) -> Floats:
    """The bootstrap-t interval (Efron and Tibshirani, An Introduction to the Bootstrap, 1993, chapter 12). Where that
    fails, the percentile interval widened to Student's t."""
    estimate = fit.values[..., None]
    ends = estimate + fit.errors[..., None] * quantiles(_pivots(estimate, draws), tails)
    # A bound or a limit cuts off one tail of the pivot, which would shut the interval on its other side.
    cut_off = draws.confined.mean(axis=1) > tails[0, 0, 0] / 2
    failed = cut_off[:, None] | fit.undetermined | ~np.isfinite(ends).all(axis=2)
    doubtful = _is_lopsided(abs(ends - estimate)) & source.job.is_auto

    wanted = failed | doubtful
    percentiles = quantiles(draws.values[wanted], _student_tails(source, tails)[wanted])
    both = np.stack([ends[wanted], percentiles])
    spanning_both = np.stack([both[..., 0].min(axis=0), both[..., 1].max(axis=0)], axis=1)
    ends[wanted] = np.where(failed[wanted, None], percentiles, spanning_both)
    if source.job.kind == COUNT:
        ends[wanted] = _spanning_students(source, fit, ends, tails)[wanted]
    return ends


def _spanning_students(source: Resampler, fit: Measured, ends: Floats, tails: Floats) -> Floats:
    """A few counts that rise abruptly by chance give resamples that all do, so their refits never show how gentle the
    rise could be. The fit's own standard error does."""
    reach = t_multiple(source.interval_df[:, None], 1 - 2 * tails[0, 0, 0]) * fit.errors
    return np.stack([np.fmin(ends[..., 0], fit.values - reach), np.fmax(ends[..., 1], fit.values + reach)], axis=2)


def _pivots(estimate: Floats, draws: Draws) -> Floats:
    pivots = estimate - draws.values
    pivots /= draws.errors
    np.negative(draws.values, out=pivots, where=np.isinf(draws.values))  # a draw that ran off has no error
    return pivots


def _is_lopsided(arms: Floats) -> np.ndarray:
    return arms.max(axis=2) > _LOPSIDED * arms.min(axis=2)


def _bca_tails(source: Resampler, fit: Measured, draws: Draws, tails: Floats) -> Floats:
    """Efron's correction of the tails for bias and for acceleration (J. Am. Stat. Assoc. 82, 1987)."""
    estimate, count = fit.values[..., None], draws.values.shape[2]
    under = ((draws.values < estimate).sum(axis=2) + (draws.values <= estimate).sum(axis=2)) / 2
    share_under = np.clip(under / (~np.isnan(draws.values)).sum(axis=2), 0.5 / count, 1 - 0.5 / count)
    bias = special.ndtri(share_under)[..., None]
    z = bias + special.ndtri(tails)
    return special.ndtr(bias + z / np.maximum(1 - _acceleration(source, fit)[..., None] * z, _LEAST_BCA_DIVISOR))


def _acceleration(source: Resampler, fit: Measured) -> Floats:
    """A sixth of the skewness of the readings' influence on each estimate."""
    if source.job.kind == "wild":  # random signs leave none
        return np.zeros(fit.values.shape)
    series = len(fit.values)
    residuals = source.residuals.reshape(series, -1, 1)
    direction = (coordinate_covariance(source.uncorrected)[:, None] * fit.slopes[:, :, None]).sum(axis=3)
    influence = (source.slopes.reshape(series, -1, 1, source.rows.count) * direction[:, None]).sum(axis=3)
    if source.job.kind == "case":
        return _skewness(influence * residuals) / 6
    # Any residual may land on any reading.
    return _skewness(influence) * _skewness(residuals) * np.sqrt(source.seen.sum(axis=(1, 2)))[:, None] / 6


def _skewness(x: Floats) -> Floats:
    """Of the sum along the second axis. It is added up in order, so that padding changes no bit."""
    return np.nan_to_num((x * x * x).cumsum(axis=1)[:, -1] / (x * x).cumsum(axis=1)[:, -1] ** 1.5)


def with_noise(source: Resampler, t: Floats, curve: Floats, ends: Floats, level: float) -> Floats:
    """Widen a band for the curve at `t` into one for new readings there."""
    if source.plan.readings.counts:
        dispersion, df = source.table[source.rows.noise][:, None] ** 2, source.interval_df[:, None]
        return np.moveaxis(band_of_counts(curve, np.moveaxis(ends, 2, 0), dispersion, df, level), 0, 2)
    noise, df = np.zeros((len(ends), len(t), source.rows.species)), source.interval_df
    for series, species in np.argwhere(source.seen.any(axis=1)).tolist():
        times = source.block.t[series // source.block.every, source.seen[series, :, species]]
        noise[series, :, species] = np.interp(t, times, _reach_of_noise(source, series, species, df[series], level))
    noise, curve, sides = noise.reshape(*curve.shape, 1), curve[..., None], np.array([-1, 1])
    if source.plan.readings.log_scale:
        return curve * np.exp(sides * np.hypot(np.log(np.maximum(ends, 0) / curve), noise))
    return curve + sides * np.hypot(ends - curve, noise)


def _reach_of_noise(source: Resampler, series: int, species: int, df: float, level: float) -> Floats:
    """How far from the curve a new reading may lie, at each of the old ones."""
    seen = source.seen[series, :, species]
    squares = source.residuals[series, seen, species] ** 2
    variance = squares.mean()
    if source.kind.uneven and len(squares) > _NEIGHBOURS:
        local = np.convolve(squares, np.full(_NEIGHBOURS, 1 / _NEIGHBOURS), "valid")
        variance, df = np.pad(local, _NEIGHBOURS // 2, "edge"), min(df, _NEIGHBOURS)
    return t_multiple(df, level) * np.sqrt(variance) * source.spread[series, seen, species]
