"""The phases of growth of each series, as columns with an entry for each phase."""

import numpy as np

from ..fitting.verdict import POOR_SHAPE, Verdict
from ..series.rows import Floats, Indices
from .posterior import SmoothedChunk
from .rows import Knot, Row

COLUMNS = ("start", "end", "max_specific_rate", "max_rate", "gain")
_KNOTS = (Knot.PHASE_GAIN, Knot.PHASE_START, Knot.PHASE_END, Knot.RATE, Knot.RATE_SCORE, Knot.SPEED)


@np.errstate(all="ignore")
def phases_of(chunk: SmoothedChunk) -> tuple[Indices, Floats]:
    """Each phase's series, and its `COLUMNS`. A series' phases are in order of time."""
    knots, splines = chunk.again(_KNOTS).knots, chunk.splines
    index = np.arange(knots[Knot.PHASE_GAIN].shape[1])
    has_figures = splines[Row.VERDICT] % POOR_SHAPE == Verdict.OK
    on_curve = (index <= splines[Row.SEGMENTS][:, None]) & has_figures[:, None]
    series, last = np.nonzero(~np.isnan(knots[Knot.PHASE_GAIN]) & on_curve)
    start, end, gain = (knots[column][series, last] for column in (Knot.PHASE_START, Knot.PHASE_END, Knot.PHASE_GAIN))
    own, each = splines.take(series), np.arange(len(series))

    within = (index >= start[:, None]) & (index <= last[:, None])
    steepest = np.where(within, knots[Knot.RATE_SCORE][series], -np.inf).argmax(axis=1)
    rate = np.where(within[each, steepest], knots[Knot.RATE][series, steepest] / own.step, np.nan)
    speed = np.where(within, knots[Knot.SPEED][series], -np.inf).max(axis=1) * own[Row.UNIT] / own.step

    # The series' own figures were found between the knots. The phase that holds one has the same number.
    middle = (own[Row.RISE_FROM] + own[Row.RISE_TO]) / 2
    rate = np.where((start <= middle) & (middle <= end), own.values["max_specific_rate"], rate)
    speed = np.where((start <= own[Row.FASTEST]) & (own[Row.FASTEST] <= end), own.values["max_rate"], speed)
    times = own[Row.FIRST] + np.array([start, end]) * own.step
    return series, np.array([*times, rate, speed, gain * own[Row.UNIT]])
