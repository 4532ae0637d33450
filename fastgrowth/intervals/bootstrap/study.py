"""The bootstrap's work on one chunk of series: measure a statistic on every refit, and conclude from the draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.drivers import Floats, Table
from .limits import Draws, limits, with_noise
from .resampling import Job, Resampler, essentials
from .statistics import CurvePoints, Statistic

REFITS_AT_ONCE, POINTS_AT_ONCE = 4096, 1 << 19  # so that their table and their readings stay in the CPU's cache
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
        size = REFITS_AT_ONCE // source.table.count
        if source.job.refits is None:
            size = min(size, POINTS_AT_ONCE // max(source.block.y.size, 1))
        size = max(size, _LEAST_REPLICATES)
        batches = (replicates[at : at + size] for at in range(0, len(replicates), size))
        return _joined([self._measure_batch(source, source.refits(batch)) for batch in batches])

    def _measure_batch(self, source: Resampler, table: Table) -> Piece:
        def by_series(rows: np.ndarray) -> np.ndarray:
            return rows.reshape(len(rows), source.table.count, table.count // source.table.count).transpose(1, 0, 2)

        kept = table.values[essentials(table.rows) if self.keeps_refits else [], : table.count]
        found = self.statistic.measure(source, table)
        point, low, high = (table[each] for each in (table.rows.coordinates, table.rows.low, table.rows.high))
        failed = np.asarray(by_series(np.isnan(point)).any(axis=1))
        confined = np.asarray(by_series(((point <= low) | (point >= high)) & (low < high)).any(axis=1))
        return Piece(Draws(by_series(found.values.T), by_series(found.errors.T), failed, confined), by_series(kept))

    def _conclude(self, source: Resampler, piece: Piece) -> tuple[np.ndarray, ...]:
        """The draws, or else the fields of `Limits` and then any refits that are kept."""
        if self.method is None:
            return (self.statistic.restore(source, piece.draws.values),)
        fit = self.statistic.measure(source, source.table)
        ends, remarks = limits(source, fit, piece.draws, self.method, self.level)
        ends = self.statistic.restore(source, ends)
        if self.prediction and isinstance(self.statistic, CurvePoints):
            ends = with_noise(source, self.statistic.t, fit.values, ends, self.level)
        found = ends, remarks, piece.draws.failed.sum(axis=1)
        return (*found, piece.refits) if self.keeps_refits else found


def _joined(pieces: Sequence[Piece]) -> Piece:
    draws = zip(*(piece.draws for piece in pieces), strict=True)
    refits = np.concatenate([piece.refits for piece in pieces], axis=-1)
    return Piece(Draws(*(np.concatenate(parts, axis=-1) for parts in draws)), refits)
