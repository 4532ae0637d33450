"""What each series' readings and residuals show, as a few numbers that the rules can weigh."""

from __future__ import annotations

import functools
from dataclasses import dataclass, fields

import numpy as np

from ..figures.curves import curves_of
from ..fitting.chunk import Chunk
from ..fitting.solution import Solution
from ..series.rows import Floats, Rows, Selection, chunks, sizes_of
from ..series.workers import Workers
from .course import Course

_MOST_SERIES, _LEAST_SERIES, _MOST_POINTS = 8192, 64, 1 << 17  # in one task, which then stays in the cache
_SECONDS_A_READING = 5e-8  # roughly, to decide whether workers pay
_FEWEST_READINGS = 4


@dataclass
class Signs:
    """Each is the property of `Course` with that name, with an entry for each series. NaN where there is no fit."""

    noise: Floats
    late_noise: Floats
    earliest: Floats
    start: Floats
    curve_start: Floats
    top: Floats
    peak_time: Floats
    fall: Floats
    curve_fall: Floats
    waiting_share: Floats
    last_pace: Floats
    last_pace_error: Floats
    line_gain: Floats
    scatter: Floats
    serial: Floats
    decades: Floats
    miss_at_small_sizes: Floats
    suspects: Floats


_NAMES = tuple(field.name for field in fields(Signs))


@dataclass
class Drawn:
    """A chunk of series and their curves at the times of the readings, on its way to a worker."""

    chunk: Chunk
    curves: Floats  # with any baseline

    @classmethod
    def of(cls, solution: Solution, which: Selection) -> Drawn:
        chunk = Chunk.of(solution.data, solution.plan, which)
        some = solution.take(np.arange(which.start, which.stop) if isinstance(which, slice) else which)
        return cls(chunk, curves_of(some).predict(Rows(chunk.t, len(some)))[0].values)

    def courses(self, species: int) -> list[tuple[np.ndarray, np.ndarray, Course]]:
        """The fitted series, in sets that have equally many readings: which they are, where in the chunk's rows
        their readings lie, and their `Course`."""
        data, readings = self.chunk.prepare(), self.chunk.plan.readings
        t, y = data.block.t, data.block.y[..., species]
        places = np.arange(y.shape[1])[None] if data.order is None else data.order
        subtracted = np.broadcast_to(data.subtracted, (readings.species, len(y)))[species]
        curves = self.curves.reshape(*y.shape, readings.species)[..., species] - subtracted[:, None]
        if data.order is not None:
            curves = np.take_along_axis(curves, data.order, 1)
        weights = data.block.y[..., readings.species + species] if readings.weighted else np.ones((1, 1))

        seen = np.isfinite(y + curves)
        counts, found = seen.sum(axis=1), []
        for count in np.unique(counts[counts >= _FEWEST_READINGS]):
            series = np.flatnonzero(counts == count)
            dense = functools.partial(_dense, series=series, seen=seen, count=count)
            earliest = np.broadcast_to(t[:, 0], len(y))[series]
            course = Course(dense(t), dense(y), dense(curves), dense(weights), readings.log_scale, earliest)
            found.append((series, dense(places), course))
        return found


def _dense(values: np.ndarray, series: np.ndarray, seen: np.ndarray, count: int) -> np.ndarray:
    """These series' values where they are `seen`, as (readings, series). What all series share stays one column."""
    if count == seen.shape[1] or values.size == 1:
        return np.ascontiguousarray((values if len(values) == 1 else values[series]).T)
    return np.ascontiguousarray(np.broadcast_to(values, seen.shape)[series][seen[series]].reshape(-1, count).T)


def signs_of(solution: Solution) -> list[Signs]:
    """For each species."""
    y = solution.data.y
    workers = Workers(solution.parallelism, _SECONDS_A_READING * y.values.size)
    selections = list(chunks(y, workers.share(len(solution), _MOST_SERIES, _LEAST_SERIES), _MOST_POINTS))
    tasks = (Drawn.of(solution, which) for which in selections)
    found = np.empty((solution.species, len(_NAMES), len(solution)))
    for which, part in zip(selections, workers.map(_measure, tasks, sizes_of(selections), "series"), strict=True):
        found[..., which] = part
    return [Signs(*columns) for columns in found]


@np.errstate(all="ignore")
def _measure(drawn: Drawn) -> Floats:
    found = np.full((drawn.chunk.plan.readings.species, len(_NAMES), len(drawn.curves)), np.nan)
    for species, columns in enumerate(found):
        for series, _, course in drawn.courses(species):
            columns[:, series] = [getattr(course, name) for name in _NAMES]
    return found
