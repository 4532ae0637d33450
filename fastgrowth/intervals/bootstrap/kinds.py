"""The kinds of resampling, and the choice among them from each series' residuals."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...fitting.engine import engine_for
from ...fitting.revisit import FittedChunk
from ...fitting.solution import Solution
from ...series.rows import Floats, chunks_among
from ...survey.serial import SerialSums
from . import noise

AUTO, COUNT = "auto", "count"


class Kind(NamedTuple):
    serial: bool  # whether it allows for noise that is correlated from one reading to the next
    uneven: bool  # whether it allows for noise whose size varies along the series
    suits: str


KINDS = {
    "residual": Kind(serial=False, uneven=False, suits="even, independent noise"),
    "wild": Kind(serial=False, uneven=True, suits="noise that varies in size"),
    "case": Kind(serial=False, uneven=True, suits="a doubtful model"),
    "block": Kind(serial=True, uneven=False, suits="readings that stray from the curve in runs"),
    "scaled_block": Kind(serial=True, uneven=True, suits="readings that stray in runs, by amounts that vary in size"),
    COUNT: Kind(serial=False, uneven=False, suits="independent counts"),
}
_CHOICES = np.array([["residual", "wild"], ["block", "scaled_block"]], dtype=object)  # by serial, then by uneven

_FEWEST_POINTS = 10  # of each species. With fewer, no test of the noise has any power.
# In standard deviations of each test's score, so that even, independent noise passes each nine times in ten. That is
# lenient, as a needless allowance costs a little width, while a missed one makes an interval far too narrow.
_SERIAL_BEYOND, _UNEVEN_BEYOND = 1.28, 1.64
_SERIAL_COUNTS_BEYOND = 2.33  # once in a hundred, as shuffled residuals are a poor likeness of small counts
_MOST_SERIES, _MOST_POINTS = 2048, 1 << 18  # at once, to bound the memory


def kinds_for(solution: Solution, asked: str) -> np.ndarray:
    """The name of the kind for each series, or "" for one with no fit."""
    if asked == COUNT and not solution.plan.readings.counts:
        raise InputError("kind='count' is for a fit with noise='poisson'. Fit with that, or leave kind out.")
    has_fit = ~np.isnan(solution.rss)
    kinds = np.where(has_fit, asked, "").astype(object)
    if asked == AUTO:
        for which in chunks_among(solution.data.y, np.flatnonzero(has_fit), _MOST_SERIES, _MOST_POINTS):
            kinds[which] = _choose(FittedChunk.of(solution, which))
    return kinds


@np.errstate(all="ignore")
def _choose(fitted: FittedChunk) -> np.ndarray:
    """Serial correlation is tested first, since it would pass for unevenness: a slow swing makes neighbours large
    together. Unevenness is then looked for in what is new at each reading."""
    residuals, curve, free = _residuals_and_curve(fitted)
    testable = (~np.isnan(residuals)).sum(axis=1).min(axis=1) >= _FEWEST_POINTS
    if fitted.plan.readings.counts:
        serial = testable & (SerialSums.of(residuals).score(free) > _SERIAL_COUNTS_BEYOND)
        return np.where(serial, "block", COUNT).astype(object)
    if not testable.any():
        return np.full(len(testable), _CHOICES[0, 0], dtype=object)
    serial = testable & fitted.plan.model.is_time_course & (noise.serial_score(residuals, free) > _SERIAL_BEYOND)
    innovations = noise.innovations(residuals, np.where(serial, SerialSums.of(residuals).autocorrelation(), 0.0))
    uneven = testable & (abs(noise.unevenness_score(innovations, curve)) > _UNEVEN_BEYOND)
    return _CHOICES[serial.astype(int), uneven.astype(int)]


def _residuals_and_curve(fitted: FittedChunk) -> tuple[Floats, Floats, np.ndarray]:
    """At each reading, on the scale of the fit, and then how many parameters were fitted. Of counts, only the
    residuals are of use."""
    (table, data), readings = fitted.restore(), fitted.plan.readings
    y, weights = np.split(data.block.y, [readings.species], axis=2)
    misses = engine_for(fitted.plan).residuals(table, data.block, slopes=True)[..., 0]  # the kernel that refits need
    in_data_units = misses / table[table.rows.gain][:, None, None] / (weights if readings.weighted else 1.0)
    curve, seen = (np.log(y) if readings.log_scale else y) + in_data_units, ~np.isnan(y)
    return noise.gaps_last(-misses, seen), noise.gaps_last(curve, seen), table.free
