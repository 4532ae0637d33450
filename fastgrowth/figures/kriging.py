"""What a series' readings tell of the noise of a new one, when that noise is serial.

A tree that stood above its curve at the last visit probably still does. The noise is Markov, so only the nearest
reading on each side matters. This is universal kriging (Goldberger, J. Am. Stat. Assoc. 57, 1962), with the law taken
as linear about the series' parameters.
"""

from typing import NamedTuple

import numpy as np

from ..fitting.curves import draw
from ..fitting.revisit import FittedChunk, standard_errors
from ..fitting.solution import Solution
from ..kernels.drivers import Table
from ..populations.mixed.innovations import packed_readings, residuals_and_noise
from ..series.rows import Floats, Selection


class Kriged(NamedTuple):
    """At each time of each series, on the scale of the fit."""

    shift: Floats  # from the curve to the expected reading
    noise: Floats  # the standard deviation that the neighbours leave open
    error: Floats  # of the expected reading, from the parameters' errors
    curve_error: Floats  # the same of the curve. It is mostly larger, as the residuals make up for a wrong curve.


def kriged(fits: Solution, which: Selection, times: Floats, noise: Floats) -> Kriged:
    """For some series, each with a row of `times`, at which a lone reading would have this `noise`."""
    plan, population = fits.plan, fits.fitted_population()
    table, data = FittedChunk.of(fits, which).restore()
    block = packed_readings(plan, data.block)
    t = np.broadcast_to(block.t, block.y.shape[:2])
    curve, slopes = _curve_and_slopes(fits, table, t)
    residuals, own_noise = residuals_and_noise(plan, population, block, curve)
    standardised = np.concatenate([residuals[..., None], slopes], axis=2) / own_noise[..., None]

    # A place at each end stands for no neighbour, which is as good as one that is endlessly far.
    standardised = np.pad(np.where(np.isnan(t)[..., None], 0.0, standardised), ((0, 0), (1, 1), (0, 0)))
    t = np.pad(np.where(np.isnan(t), np.inf, t), ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    series = np.arange(len(t))[:, None]
    before = np.array([np.searchsorted(own[1:-1], new, side="right") for own, new in zip(t, times, strict=True)])
    gaps = np.array([times - t[series, before], t[series, before + 1] - times])
    weights, unexplained = _bridge(gaps / population.range_of(population.estimates))
    neighbours = standardised[series, np.array([before, before + 1])]
    carried = ((noise * weights)[..., None] * neighbours).sum(axis=0)

    new_slopes = _curve_and_slopes(fits, table, times)[1]
    error, curve_error = (standard_errors(table, each) for each in (new_slopes - carried[..., 1:], new_slopes))
    return Kriged(carried[..., 0], noise * np.sqrt(unexplained), error, curve_error)


def _bridge(ranges: Floats) -> tuple[Floats, Floats]:
    """For a time so many ranges from the readings before and after: their weights, and the share of variance left."""
    fresh, whole = -np.expm1(-2 * ranges), -np.expm1(-2 * ranges.sum(axis=0))
    return np.exp(-ranges) * fresh[::-1] / whole, fresh.prod(axis=0) / whole


def _curve_and_slopes(fits: Solution, table: Table, t: Floats) -> tuple[Floats, Floats]:
    """The sizes, and their slopes on the scale of the fit."""
    drawn = draw(fits.plan.parameterization, table.take(np.arange(table.count)), t, slopes=True)[:, :, 0]
    return drawn[..., 0], drawn[..., 1:] / (drawn[..., :1] if fits.plan.readings.log_scale else 1.0)
