"""The bootstrap's work on one chunk of series: measure a statistic on every refit, and conclude from the draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...kernels.rows import Stop
from .limits import Draws, limits, with_noise
from .resampling import Job, Resampler
from .statistics import CurvePoints, Statistic

REFITS_AT_ONCE, POINTS_AT_ONCE = 4096, 1 << 19


@dataclass
class Study:
    statistic: Statistic
    n: int
    method: str | None  # None asks for the draws themselves
    level: float
    prediction: bool = False

    def whole(self, job: Job) -> tuple[np.ndarray, ...]:
        with np.errstate(all="ignore"):
            source = Resampler(job)
            return self._conclude(source, self._draws(source, range(self.n)))

    def piece(self, task: tuple[Job, range]) -> Draws:
        job, replicates = task
        with np.errstate(all="ignore"):
            return self._draws(Resampler(job), replicates)

    def from_pieces(self, job: Job, pieces: list[Draws]) -> tuple[np.ndarray, ...]:
        with np.errstate(all="ignore"):
            return self._conclude(Resampler(job), _joined(pieces))

    def _draws(self, source: Resampler, replicates: range) -> Draws:
        rows, count, pieces = source.rows, source.table.count, []
        size = max(8, min(REFITS_AT_ONCE // count, POINTS_AT_ONCE // max(source.block.y.size, 1)))
        for at in range(0, len(replicates), size):
            table = source.refits(replicates[at : at + size])
            found = self.statistic.measure(source, table)
            values, errors = (x.reshape(count, -1, x.shape[1]).transpose(0, 2, 1) for x in found[:2])
            point, low, high = (table[each] for each in (rows.coordinates, rows.low, rows.high))
            confined = (((point <= low) | (point >= high)) & (low < high)).any(axis=0).reshape(count, -1)
            pieces.append(Draws(values, errors, (table[rows.stop] == Stop.NOT_TRIED).reshape(count, -1), confined))
        return _joined(pieces)

    def _conclude(self, source: Resampler, draws: Draws) -> tuple[np.ndarray, ...]:
        if self.method is None:
            return (self.statistic.restore(source, draws.values),)
        fit = self.statistic.measure(source, source.table)
        ends, remarks = limits(source, fit, draws, self.method, self.level)
        ends = self.statistic.restore(source, ends)
        if self.prediction and isinstance(self.statistic, CurvePoints):
            ends = with_noise(source, self.statistic.t, fit.values, ends, self.level)
        return ends, remarks, draws.failed.sum(axis=1)


def _joined(pieces: list[Draws]) -> Draws:
    return Draws(*(np.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True)))
