"""What a robust loss needs beyond its kernel: a start that spikes do not mislead, and a scale from the series."""

from __future__ import annotations

import numpy as np

from ..kernels.drivers import Block, Floats, Indices, Table, sweep
from .engine import engine_for
from .optimise import optimise
from .planning import Plan
from .resolution import last_digit
from .verdict import Verdict

_BENDS = {"soft_l1": 1.287, "cauchy": 2.385}  # in standard deviations: each is then 95% efficient under normal noise
_SD_PER_MEDIAN = 1.4826
_FIRST_SCALE, _LEAST_SCALE = 0.05, 1e-6  # of the series' size
_ROUNDS = 3  # of taking the scale and refitting: it hardly moves after that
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
    order = np.argsort(np.isnan(y), axis=1, kind="stable")
    packed = np.take_along_axis(y, order, 1)
    last = np.isfinite(y).sum(axis=1, keepdims=True) - 1
    window = [_shifted(packed, last, by) for by in range(-2, 3)]
    middle = np.sort(window, axis=0)[2]
    second_differences = window[1] - 2 * packed + window[3]  # these have six times the noise's variance
    noise = _SD_PER_MEDIAN / np.sqrt(6) * _median(abs(second_differences), 0)
    spike = (abs(packed - middle) > _SPIKE * noise[:, None]) & (last >= len(window))
    return np.take_along_axis(np.where(spike, middle, packed), np.argsort(order, axis=1), 1)


def _shifted(packed: Floats, last: Indices, by: int) -> Floats:
    """Each reading's neighbour so many places on, with the row mirrored at its first and its `last` reading."""
    places = abs(np.arange(packed.shape[1]) + by)
    mirrored = last - abs(last - places)
    return np.take_along_axis(packed, np.clip(mirrored, 0, None), 1)


def _median(values: Floats, skipped: Floats | int) -> Floats:
    """Of each row, without its NaNs and its `skipped` least values."""
    if not values.size:
        return np.full(len(values), np.nan)
    ordered, each = np.sort(values, axis=1), np.arange(len(values))
    middle = ((~np.isnan(values)).sum(axis=1) + skipped - 1) / 2
    middle = np.clip(middle, 0, values.shape[1] - 1)
    below, above = np.floor(middle).astype(int), np.ceil(middle).astype(int)
    return (ordered[each, below] + ordered[each, above]) / 2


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
        noise = _SD_PER_MEDIAN * _median(residuals.reshape(table.count, -1), forced)
        table[rows.loss_scale] = np.fmax(_BENDS[plan.loss] * noise, least)
        optimise(plan, table, block)
