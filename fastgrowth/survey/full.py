"""The full survey of some series, as columns."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..kernels.cost import Readings
from ..kernels.drivers import Block, Floats, Indices, Table, tabulate
from ..kernels.lanes import Frame
from ..kernels.native import kernel
from ..kernels.rows import layout
from ..series.rows import Rows, Selection, as_floats, chunks
from .extent import measure_extents
from .glance import UNDECIDED, glance
from .growth import Given, verdict_on_growth
from .medians import REACH
from .of_counts import verdict_on_counts
from .scales import Traits
from .statistics import SeriesStatistics, SurveyTape, statistics_of
from .verdict import Verdict

_GIVEN = range(len(Given._fields))
_STATISTICS = range(_GIVEN.stop, _GIVEN.stop + len(SeriesStatistics._fields))
_VERDICT = _STATISTICS.stop
_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory


class Survey(NamedTuple):
    stats: SeriesStatistics  # with an entry for each series
    verdict: Floats  # on growth
    despiked: Floats  # (series, readings), if they were asked for


def survey(
    block: Block, readings: Readings, series: Indices | None = None, given: Given | None = None, despiked: bool = False
) -> Survey:
    """Of a block of one species, or of some of its `series`."""
    table = Table(layout(0, 1), np.arange(len(block.y)) if series is None else series, _VERDICT + 1)
    for row, values in zip(_GIVEN, given or Given(0.0, math.nan), strict=True):
        table[row] = values
    tape = SurveyTape(1, readings.weighted, readings.log_scale)
    outputs = tabulate(kernel(survey_kernel, tape), table, block, int(despiked), spare=REACH - despiked)
    return Survey(SeriesStatistics(*table[_STATISTICS]), table[_VERDICT], outputs.reshape(table.count, -1))


def survey_kernel(frame: Frame, tape: SurveyTape) -> None:
    given, (extent,) = Given(*frame.read(_GIVEN)), measure_extents(frame, tape)[0]
    stats = statistics_of(frame, tape, extent, given.subtracted)
    frame.write(_STATISTICS, stats)
    _swap_despiked(frame, tape)
    (variation,) = glance(frame, tape, Traits()).variations
    _swap_despiked(frame, tape)
    frame[_VERDICT] = verdict_on_growth(frame, tape, extent, stats, variation, given)


def _swap_despiked(frame: Frame, tape: SurveyTape) -> None:
    with frame.points(tape.size) as point:
        point[1], point[tape.despiked] = point[tape.despiked], point[1]


def of_species(block: Block, readings: Readings, species: int) -> Block:
    """One species' readings, and its weights if it has any."""
    if readings.species == 1:
        return block
    return block._replace(y=np.ascontiguousarray(block.y[..., species :: readings.species]))


def settle_growth(
    verdicts: Floats, block: Block, readings: Readings, subtracted: Any, min_growth: Floats, can_fall: bool
) -> None:
    """Replace each verdict that a glance left undecided. `subtracted` has a row for each species, and a series grows
    if any of those does. For a law that `can_fall`, a fall is as good as growth."""
    (undecided,) = (verdicts == UNDECIDED.value).nonzero()
    for species in range(readings.species):
        if not undecided.size:
            return
        given = Given(subtracted[species][undecided], min_growth[undecided])
        found = survey(of_species(block, readings, species), readings, undecided, given).verdict
        if readings.counts:
            found = verdict_on_counts(block.y[undecided, :, species], found, given.min_growth)
        if can_fall:
            found[found == Verdict.FALLS.value] = Verdict.OK
        verdicts[undecided] = found
        undecided = undecided[found != Verdict.OK.value]


def surveys_of(t: Rows, y: Rows) -> Iterator[tuple[Selection, Survey]]:
    """Of series of one species as they were read, a chunk at a time."""
    for which in chunks(y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        times, sizes = as_floats(t.block(which)), as_floats(y.block(which))
        order = np.argsort(times, axis=1, kind="stable")
        times, sizes = np.take_along_axis(times, order, 1), np.take_along_axis(sizes, order, 1)
        yield which, survey(Block.of(times, np.where(np.isnan(times), np.nan, sizes)[..., None]), Readings())


def rises_of(t: Rows, y: Rows) -> Floats:
    """How far each series of one species grew. 0 if it did not."""
    rises = np.zeros(len(y))
    for which, found in surveys_of(t, y):
        rises[which] = np.where(found.verdict == Verdict.OK, found.stats.rise, 0.0)
    return rises
