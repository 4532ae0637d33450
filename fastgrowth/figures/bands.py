"""Bands about fitted curves from their standard errors, by the delta method."""

import numpy as np

from ..fitting.curves import draw
from ..fitting.prediction import predict
from ..fitting.revisit import FittedChunk, standard_errors
from ..fitting.solution import Solution
from ..series.rows import Floats, Rows, Selection, chunks
from ..student import t_multiple
from .kriging import kriged
from .scatter import band_of_counts, scatter_factor

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 512, 1 << 18  # to bound the memory
_SIDES = np.array([-1.0, 1.0])[:, None, None]


@np.errstate(all="ignore")
def with_band(fits: Solution, times: Floats, level: float, prediction: bool) -> Floats:
    """A law's answer to `Curves.with_band`."""
    sizes = np.empty((len(fits), 3, times.shape[1] * fits.species))
    for which in chunks(fits.data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        table, own_times = FittedChunk.of(fits, which).restore()[0], np.ascontiguousarray(times[which])
        drawn = draw(fits.plan.parameterization, table.take(np.arange(table.count)), own_times, slopes=True)
        drawn = drawn.reshape(table.count, -1, 1 + table.rows.count)
        curve = drawn[..., 0]
        ends = around(fits, which, curve, standard_errors(table, drawn[..., 1:]), level)
        rows = _new_reading(fits, which, own_times, curve, ends, level) if prediction else (curve, *ends)
        sizes[which] = np.stack(rows, axis=1)
    return sizes


@np.errstate(all="ignore")
def widened_by_noise(fits: Solution, t: Floats, ends: Floats, level: float) -> Floats:
    """The band of a new reading, from that of the curve: (series, times, 1, 2)."""
    subtracted = fits.estimates.subtracted.T
    curve = predict(fits, Rows(t.reshape(1, -1), len(fits)))[0].values - subtracted
    times, ends = np.broadcast_to(t.ravel(), curve.shape), ends[:, :, 0].transpose(2, 0, 1) - subtracted
    wider = np.array(_new_reading(fits, slice(None), times, curve, ends, level)[1:]) + subtracted
    return wider.transpose(1, 2, 0)[:, :, None]


def _new_reading(
    fits: Solution, which: Selection, times: Floats, curve: Floats, ends: Floats, level: float
) -> tuple[Floats, ...]:
    """The reading to expect and its limits, from the curve and its `ends`. Serial noise moves it off the curve."""
    if not fits.plan.options.serial:
        return curve, *with_noise(fits, which, curve, ends, level)
    is_logged, multiple = fits.plan.readings.log_scale, _student(fits, which, level)
    known = kriged(fits, which, times, fits.noise_at(curve, which) * typical_sigma(fits, which))
    reach = np.log(ends / curve) if is_logged else ends - curve  # which may be skewed, and stays so
    reach = np.where(known.curve_error > 0, reach / known.curve_error, multiple) * known.error
    moves = known.shift, *(known.shift + _SIDES * np.hypot(reach, multiple * known.noise))
    return tuple(curve * np.exp(move) if is_logged else curve + move for move in moves)


def around(fits: Solution, which: Selection, curve: Floats, errors: Floats, level: float) -> Floats:
    """The two ends, for some series' curves and their errors: (2, series, points)."""
    reach = _SIDES * _student(fits, which, level) * errors
    if fits.errors_are_factors:
        return np.where(curve == 0, 0.0, curve * np.exp(reach / curve))
    return curve + reach if fits.may_be_negative else np.maximum(curve + reach, 0.0)


def _student(fits: Solution, which: Selection, level: float) -> Floats:
    return t_multiple(fits.interval_df[which, None], level)


def typical_sigma(fits: Solution, which: Selection) -> Floats:
    """A new reading is taken to be as good as the median one of its series. As a column."""
    if fits.data.sigma is None:
        return np.ones((1, 1))
    sigma = fits.data.sigma.block(which)
    sigma = sigma.reshape(len(sigma), -1)
    has_any, typical = ~np.isnan(sigma).all(axis=1), np.full((len(sigma), 1), np.nan)
    typical[has_any, 0] = np.nanmedian(sigma[has_any], axis=1)
    return typical


def with_noise(fits: Solution, which: Selection, curve: Floats, ends: Floats, level: float) -> Floats:
    if fits.plan.readings.counts:
        return band_of_counts(curve, ends, fits.dispersion[which, None], fits.interval_df[which, None], level)
    noise = fits.noise_at(curve, which) * typical_sigma(fits, which) * scatter_factor(fits, which, curve)
    reach = _student(fits, which, level) * noise
    if fits.plan.readings.log_scale:
        return curve * np.exp(_SIDES * np.hypot(np.log(ends / curve), reach))
    return curve + _SIDES * np.hypot(ends - curve, reach)
