"""Where to cut a series into panels of equal progress.

Half of its progress is the share of the readings so far, and half the share of the rise. So a rise in the first hour
of three days still gets several panels.
"""

import math

import numpy as np

from .arguments import CUBE_IN, FLOATS, INTS_IN, MATRIX, helper
from .drivers import Block, Floats, Indices
from .native import routine


@helper
def _look_ahead(y: Floats, lowest_to_come: Floats) -> tuple[int, float, float]:
    """Fill `lowest_to_come`. Return how many readings there are, and the first and last level."""
    count, lowest, highest, first, last = 0, math.inf, -math.inf, 0.0, 0.0
    for j in range(len(y) - 1, -1, -1):
        if not math.isnan(y[j]):
            first, last, count = y[j], last if count else y[j], count + 1
            lowest = first if first < lowest else lowest
            highest = first if first > highest else highest
        lowest_to_come[j] = lowest
    return count, first + lowest, highest + last


@helper
def _cut(y: Floats, lowest_to_come: Floats, ends: Floats) -> None:
    """A level is the highest reading yet plus the lowest to come. A spike or a decline can flatten only one."""
    (count, first_level, last_level), half = _look_ahead(y, lowest_to_come), 0.5 * len(ends)
    per_reading, per_rise = half / count, half / (last_level - first_level) if last_level > first_level else 0.0
    taken, panel, highest = 0, 0, -math.inf
    ends[:] = 1.0
    for j in range(len(y)):
        if math.isnan(y[j]):
            continue
        highest = y[j] if y[j] > highest else highest
        progress = taken * per_reading + (highest + lowest_to_come[j] - first_level) * per_rise
        while progress >= panel + 1 and panel < len(ends) - 1:
            ends[panel], panel = taken / count, panel + 1
        taken += 1


@routine(INTS_IN, CUBE_IN, FLOATS, MATRIX)
def _cut_each(series: Indices, y: Floats, room: Floats, ends: Floats) -> None:
    for i in range(len(series)):
        _cut(y[series[i], :, 0], room, ends[i])


def ends_by_progress(block: Block, series: Indices, panels: int, log_scale: bool) -> Floats:
    """For each of these series of one species, the share of its readings that lie in each panel or before it."""
    y, ends = block.y, np.empty((len(series), panels))
    if log_scale:
        y, series = np.log(y[series, :, :1]), np.arange(len(series))
    _cut_each(series, y, np.empty(y.shape[1]), ends)
    return ends
