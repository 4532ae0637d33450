"""What a robust loss needs beyond its kernel: a start that spikes do not mislead, and a scale from the series."""

from __future__ import annotations

import numpy as np

from ..kernels.drivers import Block, Floats, Table, sweep
from ..series.medians import SD_PER_MEDIAN, Packed, row_medians
from .engine import engine_for
from .optimise import optimise
from .planning import Plan
from .resolution import last_digit
from .verdict import Verdict

_BENDS = {"soft_l1": 1.287, "cauchy": 2.385}  # in standard deviations: each is then 95% efficient under normal noise
_FIRST_SCALE, _LEAST_SCALE = 0.05, 1e-6  # of the series' size
_ROUNDS = 3  # of taking the scale and refitting: it hardly moves after that
_REACH = 2  # readings on either side, in the running median
_SPIKE = 6  # standard deviations from the running median: normal noise never gets so far


def survey_without_spikes(plan: Plan, table: Table, block: Block) -> None:
    """Take the scales, the initial estimate and the evidence of growth from the series with its spikes flattened."""
    rows, y = table.rows, block.y.copy()
    for k in range(rows.species):
        y[..., k] = _without_spikes(y[..., k])
    usable = np.flatnonzero(np.isin(table[rows.verdict], (Verdict.OK, Verdict.FLAT)))
    calm = table.take(usable)
    sweep(engine_for(plan).survey, calm, block._replace(y=y))
    calm[rows.tss] = table[rows.tss][usable]
    table.put(usable, calm)
    table[rows.loss_scale] = _FIRST_SCALE


def _without_spikes(y: Floats) -> Floats:
    """Hampel's filter: a reading far from the median of the five around it is replaced by that median."""
    readings = Packed.of(y)
    middle = readings.running_median(_REACH)
    spike = (abs(readings.values - middle) > _SPIKE * readings.noise()[:, None]) & (readings.counts > 2 * _REACH + 1)
    return readings.unpacked(np.where(spike, middle, readings.values))


def settle_scale(plan: Plan, table: Table, block: Block) -> None:
    """Take the scale from the median residual and refit, a few times over."""
    rows = table.rows
    unseen = np.isnan(block.y[table.series, :, : rows.species])
    forced = np.maximum(table.free - 1, 0)  # a fit can put about this many residuals at zero
    least: Floats | float = _LEAST_SCALE
    if not (plan.readings.log_scale or plan.readings.weighted):  # where most readings tie, the median residual is 0
        least = np.fmax(least, last_digit(block.y[table.series, :, 0]) * table[rows.gain] / 2)
    for _ in range(_ROUNDS):
        residuals = np.where(unseen, np.nan, abs(engine_for(plan).residuals(table, block)[..., 0]))
        noise = SD_PER_MEDIAN * row_medians(residuals.reshape(table.count, -1), forced)
        table[rows.loss_scale] = np.fmax(_BENDS[plan.loss] * noise, least)
        optimise(plan, table, block)
