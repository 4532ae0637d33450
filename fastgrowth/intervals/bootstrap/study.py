"""The bootstrap's work on one chunk of series: measure a statistic on every refit, and conclude from the draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.drivers import Floats
from .limits import Draws, limits, with_noise
from .resampling import Job, Resampler, essentials
from .statistics import CurvePoints, Statistic
from .tiles import REFITS_AT_ONCE

POINTS_AT_ONCE = 1 << 19  # so that the readings of a batch of refits stay in the CPU's cache
_LEAST_REPLICATES = 8  # at once, to fill the lanes however long the series


class Piece(NamedTuple):
    """What some of the replicates of a chunk gave."""

    draws: Draws
    refits: Floats  # their `essentials`, or none of these if they are not to be kept: (series, rows, replicates)


@dataclass
class Study:
    statistic: Statistic
    n: int
    method: str | None  # None asks for the draws themselves
    level: float
    prediction: bool = False
    keeps_refits: bool = False

    @np.errstate(all="ignore")
    def whole(self, job: Job) -> tuple[np.ndarray, ...]:
        source = job.resampler()
        return self._conclude(source, self._measure(source, range(self.n)))

    @np.errstate(all="ignore")
    def piece(self, task: tuple[Job, range]) -> Piece:
        job, replicates = task
        return self._measure(job.resampler(), replicates)

    @np.errstate(all="ignore")
    def from_pieces(self, job: Job, pieces: Sequence[Piece]) -> tuple[np.ndarray, ...]:
        return self._conclude(job.resampler(), _joined(pieces))

    def _measure(self, source: Resampler, replicates: range) -> Piece:
        refits, rows = _refits(source, replicates), source.rows
        point = refits[:, : rows.count]
        low, high = (source.table[each].T[..., None] for each in (rows.low, rows.high))
        failed, confined = np.isnan(point).any(axis=1), (((point <= low) | (point >= high)) & (low < high)).any(axis=1)
        draws = Draws(*self.statistic.of_refits(source, refits), np.asarray(failed), np.asarray(confined))
        return Piece(draws, refits if self.keeps_refits else refits[:, :0])

    def _conclude(self, source: Resampler, piece: Piece) -> tuple[np.ndarray, ...]:
        """The draws, or else the fields of `Limits` and then any refits that are kept."""
        if self.method is None:
            return (self.statistic.restore(source, piece.draws.values),)
        fit = self.statistic.measure(source)
        ends, remarks = limits(source, fit, piece.draws, self.method, self.level)
        ends = self.statistic.restore(source, ends)
        if self.prediction and isinstance(self.statistic, CurvePoints):
            ends = with_noise(source, self.statistic.t, fit.values, ends, self.level)
        found = ends, remarks, piece.draws.failed.sum(axis=1)
        return (*found, piece.refits) if self.keeps_refits else found


def _refits(source: Resampler, replicates: range) -> Floats:
    """Their `essentials`, of which the coordinates come first: (series, rows, replicates)."""
    if source.job.refits is not None:
        return source.job.refits[..., replicates.start : replicates.stop]
    rows, series = essentials(source.rows), source.table.count
    size = max(min(REFITS_AT_ONCE // series, POINTS_AT_ONCE // max(source.block.y.size, 1)), _LEAST_REPLICATES)
    found = np.empty((series, len(rows), len(replicates)))
    for at in range(0, len(replicates), size):
        table = source.refits(replicates[at : at + size])
        for k, row in enumerate(rows):
            found[:, k, at : at + size] = table[row].reshape(series, -1)
    return found


def _joined(pieces: Sequence[Piece]) -> Piece:
    draws = zip(*(piece.draws for piece in pieces), strict=True)
    refits = np.concatenate([piece.refits for piece in pieces], axis=-1)
    return Piece(Draws(*(np.concatenate(parts, axis=-1) for parts in draws)), refits)
