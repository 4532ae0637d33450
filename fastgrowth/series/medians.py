"""Medians along rows of readings that have gaps, for what must not be misled by a spike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .rows import Floats, Indices

SD_PER_MEDIAN = 1.4826  # of normal noise, from its median absolute value
_SECOND_DIFFERENCE_SD = np.sqrt(6)  # of y[k-1] - 2 y[k] + y[k+1], for noise of size one


class Packed(NamedTuple):
    """Rows with their readings moved to the front, in order, and their gaps behind."""

    values: Floats
    order: Indices  # where each came from
    counts: Indices  # of each row's finite readings, as a column

    @classmethod
    def of(cls, y: Floats) -> Packed:
        order = np.argsort(np.isnan(y), axis=1, kind="stable")
        return cls(np.take_along_axis(y, order, 1), order, np.isfinite(y).sum(axis=1, keepdims=True))

    def take(self, which: np.ndarray) -> Packed:
        return Packed(self.values[which], self.order[which], self.counts[which])

    def unpacked(self, values: Floats) -> Floats:
        """One value for each packed reading, put back in the readings' places."""
        return np.take_along_axis(values, np.argsort(self.order, axis=1), 1)

    def shifted(self, by: int) -> Floats:
        """Each reading's neighbour so many places on, with the row mirrored at its first and its last reading."""
        last = self.counts - 1
        places = abs(np.arange(self.values.shape[1]) + by)
        mirrored = last - abs(last - places)
        return np.take_along_axis(self.values, np.clip(mirrored, 0, None), 1)

    def running_median(self, reach: int) -> Floats:
        """Of each reading and `reach` on either side of it."""
        return np.sort([self.shifted(by) for by in range(-reach, reach + 1)], axis=0)[reach]

    def noise(self) -> Floats:
        """Each row's standard deviation about a smooth curve."""
        second_differences = self.shifted(-1) - 2 * self.values + self.shifted(1)
        return SD_PER_MEDIAN / _SECOND_DIFFERENCE_SD * row_medians(abs(second_differences))


def row_medians(values: Floats, skipped: Floats | int = 0) -> Floats:
    """Of each row, without its NaNs and its `skipped` least values."""
    if not values.size:
        return np.full(len(values), np.nan)
    ordered, each = np.sort(values, axis=1), np.arange(len(values))
    middle = ((~np.isnan(values)).sum(axis=1) + skipped - 1) / 2
    middle = np.clip(middle, 0, values.shape[1] - 1)
    below, above = np.floor(middle).astype(int), np.ceil(middle).astype(int)
    return (ordered[each, below] + ordered[each, above]) / 2
