"""What a robust loss needs beyond its kernel: a start that spikes do not mislead, and a scale from the series."""

import numpy as np

from ..kernels.drivers import Block, Floats, Table, sweep
from ..survey.full import of_species, survey
from ..survey.glance import UNDECIDED
from ..survey.noise import SD_PER_MEDIAN
from .engine import engine_for
from .optimise import optimise
from .planning import Plan
from .verdict import Verdict

_BENDS = {"soft_l1": 1.287, "cauchy": 2.385}  # in standard deviations: each is then 95% efficient under normal noise
_FIRST_SCALE, _LEAST_SCALE = 0.05, 1e-6  # of the series' size
_ROUNDS = 3  # of taking the scale and refitting: it hardly moves after that


def look_without_spikes(plan: Plan, table: Table, block: Block) -> None:
    """Take the scales and the initial estimate from the series with its spikes flattened."""
    rows, y = table.rows, block.y.copy()
    for k in range(rows.species):
        y[..., k] = survey(of_species(block, plan.readings, k), plan.readings, despiked=True).despiked
    usable = np.flatnonzero(np.isin(table[rows.verdict], (Verdict.OK, UNDECIDED)))
    despiked = table.take(usable)
    sweep(engine_for(plan).first_look, despiked, block._replace(y=y))
    for row in (rows.tss, rows.verdict, rows.stop, rows.refine):  # these do not depend on the loss
        despiked[row] = table[row][usable]
    table.put(usable, despiked)
    table[rows.loss_scale] = _FIRST_SCALE


def settle_scale(plan: Plan, table: Table, block: Block) -> None:
    """Take the scale from the median residual and refit, a few times over."""
    rows = table.rows
    unseen = np.isnan(block.y[table.series, :, : rows.species])
    forced = np.maximum(table.free - 1, 0)  # a fit can put about this many residuals at zero
    least: Floats | float = _LEAST_SCALE
    if not (plan.readings.log_scale or plan.readings.weighted):  # where most readings tie, the median residual is 0
        stats = survey(of_species(block, plan.readings, 0), plan.readings, table.series).stats
        least = np.fmax(least, stats.last_digit * table[rows.gain] / 2)
    for _ in range(_ROUNDS):
        residuals = np.where(unseen, np.nan, abs(engine_for(plan).residuals(table, block)[..., 0]))
        noise = SD_PER_MEDIAN * _row_medians(residuals.reshape(table.count, -1), forced)
        table[rows.loss_scale] = np.fmax(_BENDS[plan.loss] * noise, least)
        optimise(plan, table, block)


def _row_medians(values: Floats, skipped: np.ndarray) -> Floats:
    """Of each row, without its NaNs and its `skipped` least values."""
    if not values.size:
        return np.full(len(values), np.nan)
    ordered, each = np.sort(values, axis=1), np.arange(len(values))
    middle = ((~np.isnan(values)).sum(axis=1) + skipped - 1) / 2
    middle = np.clip(middle, 0, values.shape[1] - 1)
    below, above = np.floor(middle).astype(int), np.ceil(middle).astype(int)
    return (ordered[each, below] + ordered[each, above]) / 2
