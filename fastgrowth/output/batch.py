"""Fits paired with their own intervals, so that taking some series takes both."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..api.fits import Fits
from ..errors import InputError
from ..inference.bootstrap.run import Intervals
from ..kernels.drivers import Indices


class Batch(NamedTuple):
    fits: Fits
    intervals: Intervals | None = None

    def take(self, which: Indices) -> Batch:
        if np.array_equal(which, np.arange(len(self.fits))):
            return self  # and so keeps any growth figures that are already worked out
        return Batch(self.fits._take(which), None if self.intervals is None else self.intervals._take(which))


def paired(fits: Fits, intervals: Intervals | None) -> Batch:
    """The intervals may be of a larger batch that these fits were taken from, but never of other fits."""
    if intervals is None:
        return Batch(fits)
    if not isinstance(intervals, Intervals):
        raise InputError(f"intervals must be what fg.bootstrap returned, not {type(intervals).__name__}.")
    source = intervals._fits
    if source.model == fits.model and len(source._kept) == len(fits._kept):
        if source is fits or np.array_equal(source._kept, fits._kept, equal_nan=True):
            return Batch(fits, intervals)
        alike = np.flatnonzero(np.isin(source.rss, fits.rss) | np.isnan(source.rss))
        places = {_identity(source, i): i for i in alike}
        which = [places.get(_identity(fits, i)) for i in range(len(fits))]
        if None not in which:
            return Batch(fits, intervals._take(np.array(which, np.int64)))
    raise InputError("these intervals are of other fits. Give what fg.bootstrap returned for the fits to be shown.")


def _identity(fits: Fits, i: int | np.integer) -> tuple[str, bytes]:
    return fits.ids[i], fits._kept[:, i].tobytes()


def sample(among: Indices, most: int) -> Indices:
    """At most `most` of the positions, in order, and the same ones every time."""
    return among if len(among) <= most else np.sort(np.random.default_rng(0).choice(among, most, replace=False))
