"""What the residuals of a series say about its noise.

Arrays are (series, points, species), with each series' readings first and NaN after them. Sums run in order, so that
the padding of a chunk changes no bit.
"""

import numpy as np

from ...series.rows import Floats
from ...survey.serial import SerialSums

# Each side of the window over which uneven noise is measured, in square roots of the number of readings. Half this
# gave intervals that were too narrow on 49 readings, and no better on 145.
_HALF_WINDOW = 1.0


def gaps_last(x: Floats, seen: np.ndarray) -> Floats:
    return np.take_along_axis(np.where(seen, x, np.nan), np.argsort(~seen, axis=1, kind="stable"), 1)


def gaps_restored(x: Floats, seen: np.ndarray) -> Floats:
    """The reverse of `gaps_last`."""
    return np.where(seen, np.take_along_axis(x, np.maximum(seen.cumsum(axis=1) - 1, 0), 1), np.nan)


def innovations(residuals: Floats, correlation: Floats) -> Floats:
    """What is new at each reading, given each series' correlation from one to the next."""
    correlation = correlation[:, None, None]
    first = residuals[:, :1] * np.sqrt(1 - correlation**2)
    return np.concatenate([first, residuals[:, 1:] - correlation * residuals[:, :-1]], axis=1)


def local_size(noise: Floats) -> Floats:
    """The root mean square of the noise around each reading."""
    count = (~np.isnan(noise)).sum(axis=1, keepdims=True)
    place, reach = np.arange(noise.shape[1])[:, None], np.ceil(_HALF_WINDOW * np.sqrt(count)).astype(np.int64)
    start, end = np.clip(place - reach, 0, count), np.clip(place + reach + 1, 0, count)
    sums = np.nancumsum(np.pad(noise**2, ((0, 0), (1, 0), (0, 0))), axis=1)
    return np.sqrt((np.take_along_axis(sums, end, 1) - np.take_along_axis(sums, start, 1)) / (end - start))


def serial_score(residuals: Floats, parameters: Floats) -> Floats:
    """The autocorrelation in standard errors: about standard normal if the noise is independent, even or not.

    The usual error, 1/√n, is too small for uneven noise, so it is taken from the products themselves (Lobato, Nankervis
    and Savin, Int. Econ. Rev. 42, 2001).
    """
    tamed = np.sign(residuals) * _tamed_size(residuals)
    sums = SerialSums.of(tamed)
    error = np.sqrt(SerialSums.of(tamed**2).products) / sums.squares
    return sums.autocorrelation(parameters) / error


def unevenness_score(noise: Floats, curve: Floats) -> Floats:
    """How closely the size of the noise follows that of the curve: about standard normal if the noise is even."""
    size, level = _centred(_tamed_size(noise)), _centred(curve)
    correlation = _total(size * level) / np.sqrt(_total(size**2) * _total(level**2))
    return correlation * np.sqrt(_total(~np.isnan(noise)))


def _tamed_size(x: Floats) -> Floats:
    """The square root keeps one bubble from deciding a test, and costs little power on normal noise."""
    return np.sqrt(abs(x))


def _centred(x: Floats) -> Floats:
    """Each species less its own mean."""
    return x - np.nancumsum(x, axis=1)[:, -1:] / (~np.isnan(x)).sum(axis=1, keepdims=True)


def _total(x: np.ndarray) -> Floats:
    return np.nancumsum(x.reshape(len(x), -1), axis=1)[:, -1]
