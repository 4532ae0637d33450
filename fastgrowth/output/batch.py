"""Fits paired with their own intervals, so that taking some series takes both."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..figures.curves import curves_of
from ..figures.selection import figure_names
from ..fitting.solution import Solution
from ..series.rows import Indices
lazy from ..experiments.site_curves import SiteSummary
lazy from ..intervals.bootstrap.run import Bootstrap
lazy from ..intervals.likelihood import LikelihoodLimits
lazy from .quantities import NamedQuantity

type AnyIntervals = Bootstrap | LikelihoodLimits

DELTA_LEVEL = 0.95


class Batch(NamedTuple):
    fits: Solution
    intervals: AnyIntervals | None = None
    quantities: tuple[NamedQuantity, ...] = ()
    sites: SiteSummary | None = None  # the site curves that were asked for, in place of the usual ones

    @property
    def level(self) -> float:
        """Of every interval and band that is shown."""
        return DELTA_LEVEL if self.intervals is None else self.intervals.level

    @property
    def bootstrap(self) -> Bootstrap | None:
        """Only a bootstrap has bands and the intervals of growth figures. Else they come from standard errors."""
        return self.intervals if self.intervals is not None and isinstance(self.intervals, Bootstrap) else None

    def method_label(self, what: str) -> str:
        """Such as "95% band (posterior)"."""
        method = curves_of(self.fits).error_method if self.bootstrap is None else self.bootstrap.label
        if what == "interval" and self.intervals is not self.bootstrap:
            method = "profile likelihood" + f"; for growth figures, {method}" * bool(figure_names(self.fits.plan))
        return f"{self.level * 100:g}% {what} ({method})"

    def take(self, which: Indices) -> Batch:
        if np.array_equal(which, np.arange(len(self.fits))):
            return self  # and so keeps any growth figures that are already worked out
        intervals = None if self.intervals is None else self.intervals.take(which)
        return Batch(self.fits.take(which), intervals, tuple(each.take(which) for each in self.quantities))


def paired(fits: Solution, intervals: AnyIntervals | None) -> Batch:
    """The intervals may be of a larger batch that these fits were taken from, but never of other fits."""
    if intervals is None or intervals.solution is fits:
        return Batch(fits, intervals)
    which = _positions_in(intervals.solution, fits)
    if which is None:
        raise InputError("these intervals are of other fits. Give what fg.bootstrap returned for the fits to be shown.")
    return Batch(fits, Batch(intervals.solution, intervals).take(which).intervals)


def _positions_in(source: Solution, fits: Solution) -> Indices | None:
    """Where each of the fits is in the source, if all are there."""
    if source.model != fits.model:
        return None
    if np.array_equal(source.estimates.stacked(), fits.estimates.stacked(), equal_nan=True):
        return np.arange(len(fits))
    alike = np.flatnonzero(np.isin(source.rss, fits.rss) | np.isnan(source.rss))
    positions = dict(zip(_identities(source.take(alike)), alike, strict=True))
    which = [positions.get(identity) for identity in _identities(fits)]
    return None if None in which else np.array(which, np.int64)


def _identities(fits: Solution) -> list[tuple[str, bytes]]:
    return [(name, numbers.tobytes()) for name, numbers in zip(fits.ids, fits.estimates.stacked().T, strict=True)]


def sample(among: Indices, most: int) -> Indices:
    """At most `most` of the positions, in order, and the same ones every time."""
    return among if len(among) <= most else np.sort(np.random.default_rng(0).choice(among, most, replace=False))
