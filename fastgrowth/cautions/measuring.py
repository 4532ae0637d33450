"""Running the kernel of diagnostics.py over a batch of fits."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..figures.curves import curves_of
from ..fitting.chunk import Chunk, Prepared
from ..fitting.prediction import predict
from ..fitting.solution import Solution
from ..kernels.cpu import WIDTH
from ..kernels.drivers import Block, Table, tabulate
from ..kernels.native import kernel
from ..kernels.rows import layout
from ..series.rows import Floats, Rows, Selection
from ..series.workers import ChunkSize, Workers
from ..survey.full import of_species
from ..survey.medians import REACH
from ..survey.statistics import SurveyTape
from .diagnostics import Diagnostics, diagnose

_CHUNK = ChunkSize(most_series=8192, most_points=1 << 17, least_series=4 * WIDTH)  # which then stays in the cache
_SECONDS_A_READING = 3e-8  # roughly, to decide whether workers pay
_FEWEST_READINGS = 4
_COUNT = len(Diagnostics._fields)


@dataclass
class DrawnChunk:
    """A chunk of series and their curves at the times of the readings, on its way to a worker."""

    chunk: Chunk
    curves: Floats  # with any baseline

    @classmethod
    def of(cls, solution: Solution, which: Selection) -> DrawnChunk:
        chunk = Chunk.of(solution.data, solution.plan, which)
        some = solution.take(np.arange(which.start, which.stop) if isinstance(which, slice) else which)
        times = Rows(chunk.t, len(some))
        curves, _ = predict(some, times, as_fitted=True) if some.plan.model.flow else curves_of(some).predict(times)
        return cls(chunk, curves.values)

    @np.errstate(all="ignore")
    def diagnosed(self, data: Prepared, species: int, despiked: bool = False) -> tuple[Floats, Floats]:
        """The diagnostics, as (diagnostics, series), and if asked the prepared readings without their spikes."""
        readings = self.chunk.plan.readings
        t, read, every = of_species(data.block, readings, species)
        subtracted = np.broadcast_to(data.subtracted, (readings.species, len(read)))[species]
        curves = self.curves.reshape(*read.shape[:2], readings.species)[..., species] - subtracted[:, None]
        if data.order is not None:
            curves = np.take_along_axis(curves, data.order, 1)
        fields = np.concatenate([read, curves[..., None]], axis=2)
        unseen = ~np.isfinite(read[..., 0] + curves)
        fields[unseen, 0] = np.nan

        tape = SurveyTape(1, readings.weighted, readings.log_scale, has_curve=True, counts=readings.counts)
        table = Table(layout(0, 1), np.arange(len(read)), _COUNT)
        outputs = tabulate(kernel(diagnose, tape), table, Block(t, fields, every), int(despiked), REACH - despiked)
        found = table[range(_COUNT)]
        found[:, (~unseen).sum(axis=1) < _FEWEST_READINGS] = np.nan
        return found, outputs.reshape(table.count, -1)


def diagnostics_of(solution: Solution) -> list[Diagnostics]:
    """For each species, with an entry for each series. That is NaN where there is no fit."""
    y = solution.data.y
    workers = Workers(solution.parallelism, _SECONDS_A_READING * y.values.size)
    found = np.empty((solution.species, _COUNT, len(solution)))
    for which, part in workers.in_chunks(_measure, partial(DrawnChunk.of, solution), y, _CHUNK, "series"):
        found[..., which] = part
    return [Diagnostics(*columns) for columns in found]


def _measure(drawn: DrawnChunk) -> Floats:
    data = drawn.chunk.prepare()
    return np.array([drawn.diagnosed(data, species)[0] for species in range(drawn.chunk.plan.readings.species)])
