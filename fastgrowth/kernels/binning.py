"""A long series as a few weighted means, whose least-squares fit is nearly that of the series itself."""

import math

import numpy as np

from .arguments import CUBE, CUBE_IN, FLOATS, INT, INTS_IN, MATRIX, MATRIX_IN, helper
from .drivers import Block, Floats, Indices
from .native import routine

# Bins are of equal progress. Half of it is the share of the readings so far, and half the share of the rise, so that
# a rise in the first hour of three days still gets many bins.
BINS = 32


@helper
def _look_ahead(y: Floats, lowest_to_come: Floats) -> tuple[int, float]:
    """Fill `lowest_to_come`. Return how many readings there are, and the whole rise."""
    count, lowest, highest, first, last = 0, math.inf, -math.inf, 0.0, 0.0
    for j in range(len(y) - 1, -1, -1):
        reading = y[j, 0]
        if not math.isnan(reading):
            last = last if count else reading
            count, first = count + 1, reading
            lowest = first if first < lowest else lowest
            highest = first if first > highest else highest
        lowest_to_come[j] = lowest
    return count, (highest - first) + (last - lowest)


@helper
def _add_up(t: Floats, y: Floats, lowest_to_come: Floats, times: Floats, bins: Floats) -> None:
    """Fill each bin with its sums: of weighted times, of weighted readings and of weights. The rise so far is that of
    the highest reading yet plus that of the lowest to come. A spike or a decline can flatten one, but not both."""
    count, rise = _look_ahead(y, lowest_to_come)
    per_reading, per_rise = 0.5 * BINS / count, 0.5 * BINS / rise if rise > 0 else 0.0
    by_readings, highest, begun, before = 0.0, -math.inf, math.nan, np.uint64(0)
    time = reading = mass = 0.0
    for j in range(len(y)):
        if math.isnan(y[j, 0]):
            continue
        highest = y[j, 0] if y[j, 0] > highest else highest
        if by_readings == 0:
            begun = highest + lowest_to_come[j]
        progress = by_readings + (highest + lowest_to_come[j] - begun) * per_rise
        place = np.uint64(np.int64(progress if progress < BINS - 1 else BINS - 1))
        kept = 1.0 if place == before else 0.0  # as a branch, this would be mispredicted at every new bin
        weight = y[j, 1] * y[j, 1] if y.shape[1] > 1 else 1.0
        time, reading, mass = kept * time + weight * t[j], kept * reading + weight * y[j, 0], kept * mass + weight
        times[place], bins[place, 0], bins[place, 1] = time, reading, mass
        by_readings, before = by_readings + per_reading, place


@routine(INTS_IN, MATRIX_IN, CUBE_IN, INT, FLOATS, MATRIX, CUBE)
def _fill_bins(series: Indices, t: Floats, y: Floats, every: int, room: Floats, times: Floats, bins: Floats) -> None:
    for i in range(len(series)):
        own_times, own = times[i], bins[i]
        for k in range(BINS):
            own_times[k] = own[k, 0] = own[k, 1] = 0.0
        _add_up(t[series[i] // every], y[series[i]], room, own_times, own)
        for k in range(BINS):
            per_mass = 1.0 / own[k, 1]
            own_times[k], own[k, 0], own[k, 1] = own_times[k] * per_mass, own[k, 0] * per_mass, math.sqrt(own[k, 1])


def binned(block: Block, series: Indices, log_scale: bool) -> Block:
    """A weighted block with a row for each of these series of one species. An empty bin has no time or reading."""
    t, y, every = block
    if log_scale:
        y = np.concatenate([np.log(y[..., :1]), y[..., 1:]], axis=2)
    times, bins = np.empty((len(series), BINS)), np.empty((len(series), BINS, 2))
    _fill_bins(series, t, y, every, np.empty(y.shape[1]), times, bins)
    if log_scale:
        bins[..., 0] = np.exp(bins[..., 0])
    return Block(times, bins, 1)
