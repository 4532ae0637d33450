"""Where to cut a series so that a few cubics follow some curves, such as a fit's slopes along its coordinates."""

import numpy as np

from .arguments import CUBE_IN, FLOATS, INTS_IN, MATRIX, MATRIX_IN, helper
from .drivers import Floats, Indices
from .native import routine
from .panels import NODES, ROOM, left_over


@helper
def _furthest_end(t: Floats, curves: Floats, begin: int, count: int, allowed: float, room: Floats) -> int:
    """By bisection, to within a sixteenth of the panel."""
    good, bad, end = min(begin + NODES, count), count + 1, count
    while bad - good > 1 + (good - begin) // 16:
        if left_over(t, curves, begin, end, room) <= allowed:
            good = end
        else:
            bad = end
        end = (good + bad) // 2
    return good


@routine(MATRIX_IN, CUBE_IN, INTS_IN, INTS_IN, FLOATS, MATRIX, MATRIX)
def _cut(
    t: Floats, curves: Floats, counts: Indices, most: Indices, allowed: Floats, room: Floats, ends: Floats
) -> None:
    each = len(curves) // len(t)
    for i in range(len(t)):
        end = 0
        for panel in range(most[i]):
            end = _furthest_end(t[i], curves[i * each : (i + 1) * each], end, counts[i], allowed[i], room)
            ends[i, panel:] = end
        if end < counts[i]:
            ends[i] = 0.0


def ends_for(t: Floats, weights: Floats, curves: Floats, counts: Indices, most: Indices, allowed: Floats) -> Floats:
    """How many of each series' `counts` readings lie in each panel or before it. Each panel is as long as it can be
    while its cubics miss the `curves`, (series, curves, readings), by no more than the `allowed` weighted squares.
    A series that would need over its `most` panels gets zeros. There are as many columns as any series needs."""
    ends = np.zeros((len(t), most.max()))
    weighted = np.stack(np.broadcast_arrays(curves, weights[:, None]), axis=3).reshape(-1, t.shape[1], 2)
    _cut(t, weighted, counts, most, allowed, np.empty(ROOM), ends)
    return ends[:, : (np.diff(ends, prepend=0) > 0).sum(axis=1).max()].copy()
