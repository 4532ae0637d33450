"""The area under a series that did not grow. It has no curve, so the area is that under its readings."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..fitting.chunk import Chunk
from ..fitting.solution import Solution
from ..series.rows import Floats, Indices, chunks_among
from ..survey.serial import SerialSums, variance_inflation

_MOST_SERIES, _MOST_POINTS = 2048, 1 << 18  # at once, to bound the memory
_MOST_CORRELATION = 0.97  # a steady drift looks like a correlation of 1, at which the error would be infinite


class FlatAreas(NamedTuple):
    series: Indices  # those that did not grow, and whose readings span some time
    areas: Floats
    errors: Floats
    effective_df: Floats  # on which the errors are known


def flat_areas(solution: Solution) -> FlatAreas:
    return solution.once(_flat_areas)


def _flat_areas(solution: Solution) -> FlatAreas:
    flat = np.flatnonzero(np.isnan(solution.rss))
    flat = flat[solution.take(flat).status == "no_growth"]
    found = np.full((3, len(solution)), np.nan)
    for which in chunks_among(solution.data.y, flat, _MOST_SERIES, _MOST_POINTS):
        t, y = _readings(solution, which)
        found[:, which] = _trapezoids(t, y, above_first=solution.plan.parameterization.baseline)
    series = np.flatnonzero(np.isfinite(found[0]))
    return FlatAreas(series, *found[:, series])


def _readings(solution: Solution, which: Indices) -> tuple[Floats, Floats]:
    """Less any known baseline, by rising time, and with the missing ones moved to the end as NaN."""
    plan = solution.plan
    # A log scale would set aside the readings at or under zero, which are half of those of a blank.
    plan = replace(plan, readings=replace(plan.readings, log_scale=False))
    block = Chunk.of(solution.data, plan, which).prepare().block
    y = block.y[..., 0]
    t = np.where(np.isnan(y), np.nan, block.t)
    order = np.argsort(np.isnan(y), axis=1, kind="stable")
    return np.take_along_axis(t, order, 1), np.take_along_axis(y, order, 1)


@np.errstate(all="ignore")
def _trapezoids(t: Floats, y: Floats, above_first: bool) -> tuple[Floats, Floats, Floats]:
    """Each area, its standard error and that error's degrees of freedom. Where the baseline was to be fitted, the
    first reading stands in for it."""
    steps = np.pad(np.nan_to_num(np.diff(t)), ((0, 0), (1, 1)))
    weights, span = (steps[:, :-1] + steps[:, 1:]) / 2, _sum(steps)
    if above_first:
        weights[:, :1] -= span[:, None]
    variance, independent = _scatter(y)
    area = np.where(span > 0, _sum(weights * y), np.nan)
    return area, np.sqrt(variance * _sum(weights**2)), np.maximum(independent - 1, 1)


def _scatter(y: Floats) -> tuple[Floats, Floats]:
    """The variance about the mean, raised for the correlation of neighbours, and how many independent readings the
    series is worth."""
    count = (~np.isnan(y)).sum(axis=1)
    sums = SerialSums.of(y - (_sum(y) / count)[:, None])
    correlation = np.nan_to_num(sums.autocorrelation()).clip(0, _MOST_CORRELATION)
    independent = np.maximum(count / variance_inflation(correlation), 1)
    return sums.squares / (count - 1) * count / independent, independent


def _sum(x: Floats) -> Floats:
    """Of each row's numbers, in order, so that the padding of a chunk changes no bit."""
    return np.nancumsum(np.pad(x, ((0, 0), (1, 0))), axis=1)[:, -1]
