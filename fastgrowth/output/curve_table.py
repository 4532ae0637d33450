"""The fitted curves and their bands on a grid of times, as a long table. It is made a block of series at a time."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from ..figures.curves import band_at, curves_of
from ..figures.grid import round_numbers
from ..fitting.solution import Solution
from ..series.rows import Floats, Rows
from .batch import Batch
from .frames import to_polars, with_types
from .labels import species_names
from .text import led_by, row_types

_MOST_STEPS = 100  # of the grid that is chosen if none is given
_ROWS_AT_ONCE = 1 << 18
_AGE = re.compile(r"(?<![a-z])age(?![a-z])", re.IGNORECASE)


def usual_times(fits: Solution) -> Floats:
    """Round times over all the readings."""
    first, last = fits.times_fitted
    if np.isnan(first).all():
        return np.empty(0)
    return round_numbers(np.nanmin(first), np.nanmax(last), _MOST_STEPS)


def curve_blocks(batch: Batch, times: Floats, typed: bool) -> Iterator[pl.DataFrame]:
    count, step = len(batch.fits), max(1, _ROWS_AT_ONCE // max(len(times), 1))
    for first in range(0, max(count, 1), step):
        block = _block(batch.take(np.arange(first, min(first + step, count))), times)
        yield with_types(block, row_types(batch.fits.data)) if typed else block


def _block(batch: Batch, times: Floats) -> pl.DataFrame:
    fits = batch.fits
    shape = (len(fits), len(times), fits.species)

    def column(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, shape).ravel()

    sizes = curves_of(fits).predict(Rows(times[None], len(fits)))[0].values.reshape(shape)
    lower, upper = np.where(np.isnan(sizes), np.nan, _band(batch, times))
    first, last = (end[:, None] for end in fits.times_fitted)
    figures = {_heading_of_times(fits): column(times[:, None])}
    if fits.species > 1:
        figures["species"] = column(np.array(species_names(fits), object))
    figures |= {"fitted": column(sizes), "lower": column(lower), "upper": column(upper)}
    figures["extrapolated"] = column(~((first <= times) & (times <= last))[..., None])
    names = led_by(fits.data.groups or {"id": fits.ids}, figures)
    labels = to_polars({name: x for name, x in names.items() if name not in figures})
    return labels[column(np.arange(len(fits))[:, None, None])].hstack(to_polars(figures))


def _heading_of_times(fits: Solution) -> str:
    """Only the data's own heading tells ages from calendar years."""
    return "age" if _AGE.search(fits.data.time_name) else str(fits.plan.model.against)


def _band(batch: Batch, times: Floats) -> Floats:
    """(2, series, times, species), with any baseline."""
    if batch.bootstrap is not None:
        return np.moveaxis(batch.bootstrap.band(times, prediction=False), -1, 0)
    return band_at(batch.fits, times, batch.level)
